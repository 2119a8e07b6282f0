"""From derivatives to differences."""
