"""Stabilized explicit steps of order 2, which may have hundreds of stages."""

from __future__ import annotations

import functools
import math

from ..core.types import Array
from .stabilized import _Stabilized, _weighted_sum


class _Chebyshev(_Stabilized):
    """The Runge-Kutta-Chebyshev method of order 2, for diffusion of any kind.

    See Sommeijer, Shampine and Verwer, J. Comput. Appl. Math. 88 (1997) 315. With s
    stages it is stable while dt times the spectral radius is below 0.65 (s**2 - 1).
    """

    name, power, stride = "rkc2", 3, 0.2
    reach = 0.65 * 500**2  # rounding errors grow as the square of the number of stages

    def _passes(self, stiffness: float) -> float:
        return 1.3 * _chebyshev_count(stiffness) + 1

    def _step(self, dt: float, stiffness: float) -> tuple[Array, Array, Array]:
        first, stages = _chebyshev_stages(_chebyshev_count(stiffness))
        before, change = 0 * self.u, first * dt * self.rate
        for time, of_last, of_before, of_rate, of_first_rate in stages:
            parts = before, change, self._rate(time, self.u + change), self.rate
            weights = of_before, of_last, of_rate * dt, of_first_rate * dt
            before, change = change, _weighted_sum(weights, parts)
        new = self.u + change
        rate = self._rate(1, new)
        # The paper's estimate has the factor 0.8, not 5. This one makes the error of a
        # whole run no larger than that of TR-BDF2 at the same tolerance.
        weights_of_error = 2.5 * dt, 2.5 * dt, -5.0
        return new, rate, _weighted_sum(weights_of_error, (self.rate, rate, change))


def _chebyshev_count(stiffness: float) -> int:
    return min(1 + int(math.sqrt(1 + 1.54 * stiffness)), 1000)


@functools.lru_cache(maxsize=64)
def _chebyshev_stages(count: int) -> tuple[float, list[tuple[float, ...]]]:
    """The weight of the first stage, then the time and four weights of each other."""
    w0 = 1 + 2 / 13 / count**2
    # Chebyshev's polynomials at w0, and their first two derivatives.
    value, slope, bend = [1.0, w0], [0.0, 1.0], [0.0, 0.0]
    for _ in range(count - 1):
        bend.append(4 * slope[-1] + 2 * w0 * bend[-1] - bend[-2])
        slope.append(2 * value[-1] + 2 * w0 * slope[-1] - slope[-2])
        value.append(2 * w0 * value[-1] - value[-2])
    w1 = slope[-1] / bend[-1]
    b = [bend[max(j, 2)] / slope[max(j, 2)] ** 2 for j in range(count + 1)]
    stages: list[tuple[float, ...]] = []
    for j in range(1, count):
        time, ratio = w1 * b[j] * slope[j], 2 * b[j + 1] / b[j]
        of_first_rate = w1 * ratio * (b[j] * value[j] - 1)
        stages.append(
            (time, w0 * ratio, -b[j + 1] / b[j - 1], w1 * ratio, of_first_rate)
        )
    return w1 * b[1], stages
