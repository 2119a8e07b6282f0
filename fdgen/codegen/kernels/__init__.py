"""Explicit steps as one pass over the grid, in numpy slabs or numba loops."""
