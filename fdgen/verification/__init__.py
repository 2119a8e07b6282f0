"""Refinement studies: the orders that a generated module really has."""
