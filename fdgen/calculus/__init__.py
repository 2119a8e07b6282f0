"""What analysis and the generator both derive from a discrete system."""
