"""Reading measured data."""
