"""What every method offers to the control of its steps."""

import math
from collections.abc import Callable
from typing import Any

from ..core.types import Array
from ..slots import _PASS, _Problem

# Takes (an error, the state that it belongs to) to its share of the tolerance.
_Share = Callable[[Array, Array], float]
# The rounding error that a transform spreads over the grid, as a share of a field's size.
_NOISE = 1e-14
_NOISE_GROWS = (
    "Where a field is at rest it is unstable, and etdrk4 puts rounding errors there "
    "that can grow. Leave the choice of the time scheme open."
)
_UNSUITED = (
    "With these parameters and this grid, the linear part has no sound modes for "
    "etdrk4. Leave the choice of the time scheme open."
)


def _one_pass(formula: Callable[..., Any]) -> Callable[..., Any]:
    """Marks a sum of stages, which the numba back end would compile into one loop."""
    return formula


class _Method:
    """A way to take steps. It remembers the time and the state that it has reached."""

    name: str
    power: int  # the estimated error of a step grows as dt**power
    longest = math.inf  # the longest step that it can take next
    is_steady = False  # Would it lose by changing its step now?
    inertia = 1.2  # the least growth of its step that is worth new weights
    goal: float  # the time beyond which it must read no data
    radius = 0.0  # the spectral radius of the Jacobian, if it has measured that
    stride = 1.0  # the length of its steps, beside those of order 4
    fee = 1.0  # what it costs to start, in steps

    def __init__(self, problem: _Problem) -> None:
        self.problem, self.size = problem, problem.differential.size
        self.evaluation = _PASS[0] + _PASS[1] * self.size  # the cost of a stage

    def cost(self, dt: float, radius: float) -> float:
        """Roughly how many microseconds it takes to advance by `dt`. Only ratios count."""
        raise NotImplementedError

    def gauge(self, t: float, state: Array) -> float:
        """The spectral radius at this state, if its cost depends on that."""
        return 0.0

    def factor(self, used: float) -> float:
        """By how much to lengthen a step that has `used` so much tolerance."""
        return float(0.85 * max(used, 1e-12) ** (-1 / self.power))

    def suits(self) -> bool:
        """Can it serve with this grid and these parameters?"""
        return True

    def start(self, t: float, state: Array) -> None:
        """Go on from a state that obeys the conditions, and forget the past."""
        raise NotImplementedError

    def lead(self, slope: Array) -> None:
        """After `start`, let the mean rate of the steps before guide the first step."""

    def attempt(self, dt: float, share: _Share) -> tuple[Array, Array]:
        """The next state and its error, which is not finite if the step has failed."""
        raise NotImplementedError

    def accept(self, t: float, used: float, share: _Share) -> float:
        """Move to the last attempt, which ended at `t` and `used` so much tolerance.

        The result is the share to expect of another step as long.
        """
        raise NotImplementedError

    def at(self, t: float) -> Array:
        """A new array with the differential rows at a time within the last step."""
        raise NotImplementedError

    def spoils(self, state: Array, last: float, rtol: float) -> bool:
        """Might its rounding errors grow past `rtol`, from `state` to the time `last`?"""
        return False

    def without_noise(self, state: Array) -> Array:
        """`state`, to be handed to a method that does not watch such errors."""
        return state


_Maker = Callable[[_Problem], _Method]
