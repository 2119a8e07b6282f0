"""Explicit steps of many stages, which are stable far along the negative real axis."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from ..core.types import Array
from ..slots import _obeying, _Problem
from .method import _Method, _one_pass, _Share

_MOST_STAGES = 500  # rounding errors grow as the square of their number


class _Chebyshev(_Method):
    """The Runge-Kutta-Chebyshev method of order 2, for diffusion of any kind.

    See Sommeijer, Shampine and Verwer, J. Comput. Appl. Math. 88 (1997) 315. With s
    stages it is stable while dt times the spectral radius is below 0.65 (s**2 - 1).
    """

    name, power = "rkc2", 3

    def __init__(self, problem: _Problem) -> None:
        self.problem = problem
        self.radius, self.age = 0.0, 0  # the spectral radius, and the steps since

    def start(self, t: float, state: Array) -> None:
        self.t, self.u, self.rate = t, state, self.problem.residual(t, state)
        self.safety, self.failures = 1.1, 0
        self._measure()

    def attempt(self, dt: float, share: _Share) -> tuple[Array, Array]:
        if self.failures and self.age:
            self._measure()
        elif self.failures > 2:  # the radius may be more than it seems
            self.safety = 1.5
        self.failures += 1
        t, u, problem = self.t, self.u, self.problem
        count = 1 + int(math.sqrt(1 + 1.54 * abs(dt) * self.safety * self.radius))
        first, stages = _chebyshev_stages(min(count, 2 * _MOST_STAGES))
        before, change = np.zeros_like(u), first * dt * self.rate
        for time, of_last, of_before, of_rate, of_first_rate in stages:
            stage = _obeying(problem, t + time * dt, u + change)
            rate = problem.residual(t + time * dt, stage)
            weights = of_before, of_last, of_rate * dt, of_first_rate * dt
            before, change = change, _stage(weights, before, change, rate, self.rate)
        new = _obeying(problem, t + dt, u + change)
        self.dt, self.following = dt, (new, problem.residual(t + dt, new))
        # The paper's estimate has the factor 0.8. This one makes the error of a whole
        # run no larger than that of TR-BDF2 at the same tolerance.
        error = 5 * (dt / 2 * (self.rate + self.following[1]) - change)
        return new, error * self.problem.differential

    def accept(self, t: float, used: float, share: _Share) -> float:
        self.past = self.u, self.rate
        self.t, (self.u, self.rate) = t, self.following
        self.failures, self.age = 0, self.age + 1
        if self.age >= 15:
            self._measure()
        return used

    def at(self, t: float) -> Array:
        """Hermite's cubic."""
        (old, old_rate), s = self.past, 1 + (t - self.t) / self.dt
        slopes = self.dt * s * (1 - s) * ((1 - s) * old_rate - s * self.rate)
        return old + s * s * (3 - 2 * s) * (self.u - old) + slopes

    def _measure(self) -> None:
        """Estimate the spectral radius by powers of the Jacobian.

        They start near the shortest wave, and its largest value finds the stiffest
        node at once, where a mean over the grid would take many rounds.
        """
        problem, growth = self.problem, []
        jacobian = problem.jacobian(self.t, self.u)
        wave = _shortest_wave(self.u.shape).astype(self.u.dtype)
        for _ in range(4):
            wave = jacobian(wave * problem.differential) * problem.differential
            growth.append(float(np.abs(wave).max()))
            wave /= growth[-1] or 1
        problem.stats["evaluations"] += len(growth)
        radius = math.sqrt(growth[-1] * growth[-2])
        self.radius, self.age = (radius if math.isfinite(radius) else 0.0), 0
        self.longest = 0.5 * _MOST_STAGES**2 / self.radius if self.radius else math.inf


@_one_pass
def _stage(
    weights: Any, before: Array, last: Array, rate: Array, first: Array
) -> Array:
    """The next stage of the recurrence, from the last two and their rates."""
    a, b, c, d = weights
    return a * before + b * last + c * rate + d * first


def _shortest_wave(shape: tuple[int, ...]) -> Array:
    """Alternating signs, with some noise for the differences that cannot see them."""
    signs = 1 - 2 * (sum(np.indices(shape, sparse=True)) % 2)
    return signs * (1 + 0.1 * np.random.default_rng(0).random(shape))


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
