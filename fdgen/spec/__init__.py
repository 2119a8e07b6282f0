"""Problems and schemes as the user states them, and every check of a statement."""
