"""Leapfrog for two groups of fields that drive each other: Yee's scheme."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.types import Array, _Step
from ..slots import _GROUPS, _Problem


def _staggered_leapfrog(
    problem: _Problem, friction: Callable[[float], Array] | None = None
) -> _Step:
    """Half a step of one group, a whole one of the other, and another half of the first.

    The halves of two steps make one whole step, from t - dt / 2 to t + dt / 2. Taking them
    apart gives all fields at the same time. `friction` is how fast each field damps itself.
    """
    halved, whole = _GROUPS
    latest, rates = None, np.empty(0)

    def damping(t: float, dt: float, group: list[int]) -> Any:
        """What centres the friction between two levels."""
        return 1 + dt / 2 * friction(t)[group] if friction else 1

    def step(t: float, state: Array, dt: float) -> Array:
        nonlocal latest, rates
        if state is not latest:
            rates = problem.residual(t, state)[halved]
        latest, middle, end = state.copy(), t + dt / 2, t + dt
        latest[halved] += dt / 2 * rates
        problem.impose(middle, latest)
        latest[whole] += (
            dt * problem.residual(middle, latest)[whole] / damping(middle, dt, whole)
        )
        problem.impose(end, latest)
        rates = problem.residual(end, latest)[halved] / damping(end, dt, halved)
        latest[halved] += dt / 2 * rates
        problem.impose(end, latest)
        return latest

    return step
