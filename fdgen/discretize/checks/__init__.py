"""What is refused, warned of, or left for a solver to check."""
