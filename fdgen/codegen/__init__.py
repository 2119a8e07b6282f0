"""From a discrete system to the text of a standalone module."""
