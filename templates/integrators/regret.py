"""Noticing that implicit steps would be cheaper than the explicit ones in use."""

from __future__ import annotations

from ..core.types import Array
from .tolerance import _Tolerance


class _Regret:
    """Counts what has been spent beyond what implicit steps would have cost.

    Their number follows from how the solution moves, whatever the stiffness.
    """

    slope: Array  # the mean rate over the last `span`
    first_step: float  # the length with which implicit steps should start

    def __init__(self, tolerance: _Tolerance, price: float) -> None:
        """`price` is that of an implicit step."""
        self.tolerance, self.price = tolerance, price

    def restart(self, t: float, state: Array) -> None:
        self.t, self.seen = t, state
        self.span = self.spent = self.excess = 0.0

    def settle(self, t: float, state: Array) -> None:
        """Book what has been `spent`, once that would pay for a few implicit steps."""
        if self.spent < 3 * self.price or t == self.t:
            return
        share, change, span = self.tolerance.share, state - self.seen, t - self.t
        if self.span:
            # In tolerances: how far it has moved, and how far from a straight path.
            moved, bend = share(change, state), share(change - span * self.slope, state)
            bend *= 2 * span / (span + self.span)
            # The steps at order 1, and at order 5 along a sine that bends as much.
            low, high = (bend / 2) ** 0.5, 4 * bend ** (5 / 6) / (moved + 1) ** (2 / 3)
            self.excess = max(0, self.excess + self.spent - self.price * min(low, high))
            self.first_step = 0.8 * abs(span) / max(low, 0.3)
        self.t, self.seen, self.spent = t, state, 0.0
        self.span, self.slope = span, change / span

    def is_due(self, ahead: float) -> bool:
        """Is the excess clear, and would the cost still `ahead` pay for starting anew?

        There is no way back, so a quiet spell must be let pass. If far more than a whole
        implicit run lies ahead, less evidence will do.
        """
        patience = (12 * self.price + 5000) * min(300 * self.price / ahead, 1)
        return self.excess > max(patience, 6 * self.price) and ahead > 50 * self.price
