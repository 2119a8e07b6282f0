"""Keeping the past levels of a multistep scheme."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.types import Array, _Step
from .first_steps import _continues
from .stages import _same


def _multistep(
    count: int,
    level: Callable[[float, Array], Any],
    formula: Callable[..., Array],
    begin: _Step,
) -> _Step:
    """Steps by `formula` from the last `count` levels, and by `begin` until there are."""
    levels: deque[Any] = deque(maxlen=count)  # the newest last
    last, due = 0.0, np.nan  # their step, and the time of the next

    def step(t: float, state: Array, dt: float) -> Array:
        nonlocal last, due
        if not _continues(t, due, last):
            levels.clear()
        elif _same(dt, [last]) != last:  # a step aside, which leaves the levels alone
            return begin(t, state, dt)
        last, due = dt, t + dt
        levels.append(level(t, state))
        if len(levels) < count:
            return begin(t, state, dt)
        return formula(t, state, dt, *zip(*levels, strict=True))

    return step
