"""Joining the chosen functions and the printed formulas into one file."""
