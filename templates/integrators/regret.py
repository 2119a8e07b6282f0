"""Noticing that implicit steps would be cheaper than the explicit ones in use."""

from __future__ import annotations

import numpy as np

from ..core.types import Array
from ..slots import _PERIODIC, _Problem
from .tolerance import _Tolerance


class _Regret:
    """Counts the evaluations spent beyond what implicit steps would have cost.

    Their number follows from how far the solution moves, whatever the stiffness. Once
    the excess would pay for starting them, they are due. This decides only the cost:
    the error is controlled either way. It reads no clock, so runs can be repeated.
    """

    def __init__(self, problem: _Problem, tolerance: _Tolerance, state: Array) -> None:
        self.tolerance, self.stats = tolerance, problem.stats
        self.first = self.seen = state
        self.paid, self.excess, self.amplitude = self.stats["evaluations"], 0.0, 100.0
        # An implicit step in evaluations: elimination fills a cross-section of the grid.
        self.price = 5 + state.size ** (1 - 1 / len(_PERIODIC)) / 3

    def is_due(self, state: Array) -> bool:
        spent = self.stats["evaluations"] - self.paid
        if spent < 50:
            return False
        share = self.tolerance.share
        self.amplitude = max(self.amplitude, share(state - self.first, state))
        # At order 5, a swing of `amplitude` tolerances takes amplitude**(1/6) steps,
        # times a constant that is generous, as there is no way back.
        swings = share(state - self.seen, state) / self.amplitude
        steps = 10 * swings * self.amplitude ** (1 / 6)
        self.excess = float(np.maximum(self.excess + spent - self.price * steps, 0))
        self.seen, self.paid = state, self.paid + spent
        return self.excess > 200 + 50 * self.price
