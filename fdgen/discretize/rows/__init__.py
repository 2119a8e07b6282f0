"""The rows that stand on the faces, and those of a user's own difference equation."""
