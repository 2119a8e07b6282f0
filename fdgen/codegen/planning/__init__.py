"""Choosing, from the structure of a system, the functions that solve it."""
