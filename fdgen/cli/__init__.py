"""The `fdgen` command. Heavy imports wait until a command runs."""
