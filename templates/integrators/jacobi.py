"""Stabilized explicit steps of order 4."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from ..core.types import Array
from .method import _one_pass
from .stabilized import _Stabilized, _weighted_sum


def _jacobi_reach(count: int) -> float:
    """How far a step of so many stages damps along the negative axis, by a factor below 0.9."""
    return 0.338 * count**2 - 2.7


class _Jacobi(_Stabilized):
    """A Runge-Kutta-Jacobi method: a recurrence damps, and four more stages give order 4.

    That plan is Abdulle's, SIAM J. Sci. Comput. 23 (2002) 2041. Here the recurrence is that
    of Jacobi's polynomials, whose coefficients need no table. The last stages amplify
    rounding errors as the eighth power of the number of stages, which is therefore limited.
    """

    name, power, reach = "rkj4", 4, _jacobi_reach(40)

    def _passes(self, stiffness: float) -> float:
        return _jacobi_count(stiffness) + 2

    def _step(self, dt: float, stiffness: float) -> tuple[Array, Array, Array]:
        recurrence, finish, of_error = _jacobi_stages(_jacobi_count(stiffness))
        before, stage, rate = self.u, self.u, self.rate
        for time, of_before, of_rate in recurrence:
            before, stage = stage, _next_stage(
                of_before, of_rate * dt, before, stage, rate
            )
            rate = self._rate(time, stage)
        rates = [rate]
        for time, row in finish:
            new = _weighted_sum([1.0, *(dt * a for a in row)], [stage, *rates])
            rates.append(self._rate_within(time, new))
        error = _weighted_sum([dt * e for e in of_error], [self.rate, *rates])
        return new, rates[-1], error

    def _rate_within(self, part: float, stage: Array) -> Array:
        """One stage lies just beyond the step. Past the goal, its rate is extrapolated."""
        if part <= 1 or (self.goal - self.t) / self.dt > part:
            return self._rate(part, stage)
        rates = [self._rate(1 - k * (part - 1), stage) for k in range(4)]
        return _weighted_sum([4.0, -6.0, 4.0, -1.0], rates)


@_one_pass
def _next_stage(
    of_before: float, of_rate: float, before: Array, stage: Array, rate: Array
) -> Array:
    """Written as a change, so that a field at rest stays so to the last bit."""
    return of_before * (before - stage) + of_rate * rate + stage


def _jacobi_count(stiffness: float) -> int:
    return max(math.ceil(math.sqrt((stiffness + 2.7) / 0.338)), 5)


@functools.lru_cache(maxsize=64)
def _jacobi_stages(count: int) -> tuple[list[Any], list[Any], list[float]]:
    """The time and the weights of each stage, and the weights of the rates in the error.

    The recurrence multiplies a mode by P(1 + 2 z / reach) / P(1), where P has the indices
    8 and -1/2. That falls as z**-4, which makes up for the growth in the last four stages.
    """
    a, b, recurrence = 8, -0.5, []
    before = series = np.zeros(8)
    for n in range(1, count - 3):
        m, divisor = 2 * n + a + b, (n + a) * (n + a + b)
        of_rate = m * (m - 1) / divisor / _jacobi_reach(count)
        of_last = 1 + (n - 1) * (n + b - 1) * m / (m - 2) / divisor
        following = series + (of_last - 1) * (series - before)
        before, series = series, following + of_rate * _series_of_rate(series)
        recurrence.append((float(series[0]), 1 - of_last, of_rate))
    times, rows = _finish(series)
    rates = [_series_of_rate(np.zeros(8)), _series_of_rate(series)]
    for row in rows:
        rates.append(_series_of_rate(series + np.dot(row, rates[1:])))
    # The estimate has no term below order 4. It sees the data and the linear terms, by
    # so much that a whole run errs by about the tolerance.
    terms = np.transpose(rates)[[0, 1, 2, 3, 4, 7]]
    of_error = np.linalg.solve(terms, [0, 0, 0, 0, 0.004, -0.004])
    return recurrence, list(zip(times, rows, strict=True)), of_error.tolist()


def _series_of_rate(series: Array) -> Array:
    """From the terms of a stage to those of dt times its rate, for Butcher's first 8 trees."""
    c, q, r, s = series[:4]
    return np.array([1, c, c * c, q, c**3, c * q, r, s])


def _finish(series: Array) -> tuple[list[float], list[list[float]]]:
    """Four stages that complete a `series` to that of the exact solution.

    The result is the time of each after the first and of the end, and their rows of weights.
    """
    rest = 1 / np.array([1, 2, 3, 6, 4, 8, 12, 24]) - series
    start, bend = series[:2]
    c = start + (1 - start) * np.array([0, 1 / 3, 2 / 3])
    powers = np.vander(c, increasing=True)
    # The sums of b[i] * a[i, j] over i, and the term of order 2 in each stage.
    d = np.linalg.solve(powers.T, rest[[1, 3, 6]] - rest[0] * series[:3])
    q = np.array([bend, bend + (c[1] - start) * start, 0])
    q[2] = (rest[7] - rest[0] * series[3] - d @ q) / d[2]
    null = np.append(np.linalg.solve(powers, q), -1)
    c = np.append(c, null @ rest[[1, 2, 4, 5]] / (null @ rest[:4]))
    b = np.linalg.solve(np.vander(c, increasing=True).T, rest[[0, 1, 2, 4]])
    a32 = (q[2] - bend - (c[2] - start) * start) / (c[1] - start)
    later: list[Any] = [[], [a32], [(d[1] - b[2] * a32) / b[3], d[2] / b[3]]]
    rows = [
        [end - start - sum(row), *row] for end, row in zip(c[1:], later, strict=True)
    ]
    return [*c[1:].tolist(), 1.0], [np.array(row).tolist() for row in (*rows, b)]
