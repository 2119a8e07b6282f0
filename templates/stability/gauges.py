"""Telling cheaply that the step limit cannot have moved far."""

import numpy as np

from ..core.fields import _grid_max
from ..core.types import Array
from ..slots import _Problem


def _gauges(problem: _Problem, t: float, state: Array) -> list[Array]:
    """Rates that the limit follows from. With none, the limit itself is always found."""
    return []


def _drift(old: list[Array], new: list[Array]) -> float:
    """The most that a gauge has moved, as a share of its largest value."""
    shares = [0.0]
    for before, after in zip(old, new, strict=True):
        if moved := _grid_max(np.abs(after - before).max(initial=0)):
            shares.append(np.divide(moved, _grid_max(np.abs(before).max(initial=0))))
    return float(np.max(shares))
