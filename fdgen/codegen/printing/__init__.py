"""Printing a discrete system as the body of `_discretize`."""
