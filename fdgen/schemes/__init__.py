"""Stencils and time schemes as exact data. Their orders are computed."""
