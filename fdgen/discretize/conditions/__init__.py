"""The boundary conditions: how many are needed, and how each one enters."""
