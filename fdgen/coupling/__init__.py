"""Coupled problems: each group of unknowns is laid out alone, and the groups are joined."""
