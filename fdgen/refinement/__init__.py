"""Choosing the grid and the steps that meet a tolerance."""
