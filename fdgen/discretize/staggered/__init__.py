"""Grids on which some unknowns live halfway between the nodes."""
