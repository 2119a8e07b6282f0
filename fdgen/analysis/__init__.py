"""Truncation error and stability, from the difference equations that are emitted."""
