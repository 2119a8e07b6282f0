"""Steps within a stability limit that moves."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..core.fields import _by_field, _sizes
from ..core.types import Array, _Pace, _Steps
from ..slots import _TIME, _limit, _Problem
from ..time.fixed_steps import _allowed, _check_step, _fixed_steps, _Unstable
from .gauges import _drift, _gauges


def _watched_steps(
    problem: _Problem,
    pace: _Pace,
    dt: float | None,
    check: bool,
    stray: float,
    forced: bool = False,
) -> _Steps:
    """Steps within a limit that moves with the solution or, if `forced`, with the time.

    `stray` is the share of their range by which the fields may move between two readings.
    It is 0 if the equations hold a switch, which gives no warning.
    """
    if dt is not None and not check:
        return _fixed_steps(pace, dt)
    _check_step(dt)
    watch, wait = _Watch(problem, dt, forced, stray), 0

    def steps(t: float, state: Array, end: float) -> Iterator[tuple[float, Array]]:
        nonlocal wait
        while t != end:
            try:
                wait = wait or watch.steps_allowed(t, state, end)
            except _Unstable as fault:
                if t == problem.span[0]:
                    raise
                raise RuntimeError(
                    f"At {_TIME} = {t:g} the solution has changed, and may blow up. {fault}"
                ) from None
            for following in itertools.islice(pace(t, state, end, watch.longest), wait):
                wait, watch.age = wait - 1, watch.age + 1
                if wait == 0:
                    watch.speeds = _sizes(following[1] - state) / abs(following[0] - t)
                t, state = following
                yield following

    return steps


class _Watch:
    """Three checks, each far cheaper and more frequent than the next.

    At least every 16 steps it sees how fast the fields change. The gauges are read if that
    has doubled, if the fields have strayed, when the gauges' trend calls for it, or after the
    `most` steps. The limit is found again when the gauges have moved, or when its own trend
    has used half of the step's margin.
    """

    def __init__(
        self, problem: _Problem, dt: float | None, forced: bool, stray: float
    ) -> None:
        self.problem, self.dt, self.forced, self.stray = problem, dt, forced, stray
        self.most = 512 if stray and not forced else 16
        self.longest, self.limit = 0.0, np.inf
        self.age, self.lifetime, self.vouched = 0, 0.0, 0  # in steps since it was found
        self.stretch = 4  # the most steps from one reading of the gauges to the next
        self.gauges: list[Array] = []
        self.speeds = self.calm = self.room = np.zeros(1)
        self.moved: Array | float = 0.0  # how far the fields have, of their `room`

    def steps_allowed(self, t: float, state: Array, end: float) -> int:
        """How many steps of the length `longest` may be taken before the next check."""
        if not np.all(self.speeds <= 2 * self.calm):
            self.vouched, self.stretch = 0, 4
        self.calm = np.minimum(self.calm, self.speeds)
        self.moved = self.moved + 16 * self.longest * self.speeds
        if self.age >= self.vouched or np.any(self.moved > self.room):
            fields = _by_field(state)
            level = fields[(slice(None), *[slice(1)] * (fields.ndim - 1))]
            self.calm, self.moved = self.speeds, 0.0
            self.room = self.stray * _sizes(fields - level)
            is_known = self.gauges and self.age < self.lifetime
            count = self._glance(t, state, end) if is_known else 0
            count = count or self._look(t, state, end)
            self.vouched = self.age + count
        return min(self.vouched - self.age, 16)

    def _glance(self, t: float, state: Array, end: float) -> int:
        """For how many more steps the gauges vouch."""
        share = min((1 - self.longest / self.limit) / 3, 0.05)
        drift = _drift(self.gauges, _gauges(self.problem, t, state))
        if not drift <= share:
            return 0
        count = self.stretch = min(4 * self.stretch, self.most)
        if count * drift > share * self.age:
            count = int(share / drift * self.age)
        if self.forced and self.dt is None:
            later = _gauges(self.problem, _ahead(t, count * self.longest, end), state)
            return count if _drift(self.gauges, later) <= 2 * share else 0
        return count

    def _look(self, t: float, state: Array, end: float) -> int:
        """Find the limit, and say for how many steps it surely holds."""
        problem, dt = self.problem, self.dt
        self.gauges = []  # they take memory
        before, limit = self.limit, _limit(problem, t, state)
        self.limit, change = limit, abs(limit - before)
        wait = 16 if change < 0.002 * limit else 1  # soon, if it moves fast
        allowed = _allowed(problem, dt, limit)
        if self.forced and dt is None:
            later = _limit(problem, _ahead(t, wait * allowed, end), state)
            allowed = _allowed(problem, dt, min(limit, later))
        if dt is not None or not 0.8 * allowed <= self.longest <= 1.05 * allowed:
            self.longest = allowed
        lasts = self.age * (limit - self.longest) / (2 * change + 1e-12 * limit)
        lasts = min(lasts, 32 * self.age + 16, 2048)
        self.age, self.lifetime = 0, lasts if change < np.inf else 0
        if self.lifetime > wait:
            self.gauges = _gauges(problem, t, state)
        return wait


def _ahead(t: float, span: float, end: float) -> float:
    return t + math.copysign(min(span, abs(end - t)), end - t)
