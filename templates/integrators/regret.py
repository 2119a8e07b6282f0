"""Noticing that implicit steps would be cheaper than the explicit ones in use."""

from __future__ import annotations

from ..core.types import Array
from .tolerance import _Tolerance


class _Regret:
    """Counts what has been spent beyond what implicit steps would have cost.

    Their number follows from how far the solution moves, whatever the stiffness. Once
    the excess is clear, they are due if the rest of the run would pay for starting them.
    """

    def __init__(self, tolerance: _Tolerance, state: Array, price: float) -> None:
        """`price` is that of an implicit step."""
        self.tolerance, self.price = tolerance, price
        self.first = self.seen = state
        self.spent, self.excess, self.amplitude = 0.0, 0.0, 100.0

    def is_due(self, state: Array, ahead: float) -> bool:
        """`ahead` is what the rest of the run would cost at the present pace."""
        if self.spent < 5 * self.price:
            return False
        share = self.tolerance.share
        self.amplitude = max(self.amplitude, share(state - self.first, state))
        # At order 5, a swing of `amplitude` tolerances takes amplitude**(1/6) steps,
        # times a constant that is generous, as there is no way back.
        swings = share(state - self.seen, state) / self.amplitude
        steps = 8 * swings * self.amplitude ** (1 / 6)
        self.excess = max(0, self.excess + self.spent - self.price * steps)
        self.seen, self.spent = state, 0.0
        # The 5000 microseconds let a quiet spell pass, where all steps are cheap.
        return self.excess > 12 * self.price + 5000 and ahead > 100 * self.price
