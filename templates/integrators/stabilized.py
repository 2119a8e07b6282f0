"""What explicit steps share that take more stages as the problem gets stiffer."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..core.types import Array
from ..slots import _obeying, _Problem
from .method import _Method, _Share


class _Stabilized(_Method):
    """Explicit steps that are stable far along the negative real axis."""

    reach: float  # how far, with the most stages
    age, lasts = 0, 0  # the steps since the radius was measured, and until it is again

    def cost(self, dt: float, radius: float) -> float:
        steps = max(1.5 * dt * radius / self.reach, 1)
        return steps * (60 + self.evaluation * self._passes(1.1 * dt * radius / steps))

    def gauge(self, t: float, state: Array) -> float:
        self.t, self.u = t, state
        self._measure()
        return self.radius

    def start(self, t: float, state: Array) -> None:
        if not (self.radius and self.t == t and np.array_equal(self.u, state)):
            self.gauge(t, state)
        self.rate, self.safety, self.failures = self.problem.residual(t, state), 1.1, 0

    def attempt(self, dt: float, share: _Share) -> tuple[Array, Array]:
        # A radius that is only a few steps old is seldom to blame for one failure.
        if self.failures and self.age > (8 if self.failures == 1 else 0):
            self._measure()
        elif self.failures > 2:  # the radius may be more than it seems
            self.safety = 1.5
        self.failures, self.dt = self.failures + 1, dt
        new, rate, error = self._step(dt, abs(dt) * self.safety * self.radius)
        self.following = new, rate
        error *= self.problem.differential
        return new, error

    def accept(self, t: float, used: float, share: _Share) -> float:
        self.past = self.u, self.rate
        self.t, (self.u, self.rate) = t, self.following
        self.failures, self.age = 0, self.age + 1
        if self.age >= self.lasts:
            self._measure()
        return used

    def at(self, t: float) -> Array:
        """Hermite's cubic."""
        (old, old_rate), s = self.past, 1 + (t - self.t) / self.dt
        slopes = self.dt * s * (1 - s) * ((1 - s) * old_rate - s * self.rate)
        return old + s * s * (3 - 2 * s) * (self.u - old) + slopes

    def _passes(self, stiffness: float) -> float:
        """How many evaluations a step is worth."""
        raise NotImplementedError

    def _step(self, dt: float, stiffness: float) -> tuple[Array, Array, Array]:
        """The next state, its rate and its error. `stiffness` is dt times the radius."""
        raise NotImplementedError

    def _rate(self, part: float, stage: Array) -> Array:
        """The rate after a `part` of the step. The `stage` is made to obey the conditions."""
        t = self.t + part * self.dt
        return self.problem.residual(t, _obeying(self.problem, t, stage))

    def _measure(self) -> None:
        before, self.age = self.radius, 0
        self.radius = _spectral_radius(self.problem, self.t, self.u)
        self.lasts = 100 if abs(self.radius - before) < 0.02 * before else 15
        self.longest = self.reach / 1.5 / self.radius if self.radius else math.inf


def _spectral_radius(problem: _Problem, t: float, state: Array) -> float:
    """An estimate from powers of the Jacobian.

    They start near the shortest wave, and its largest value finds the stiffest node at
    once, where a mean over the grid would take many rounds.
    """
    jacobian, growth = problem.jacobian(t, state), []
    wave = problem.differential * _shortest_wave(state.shape)
    for _ in range(4):
        wave = jacobian(wave.astype(state.dtype, copy=False)) * problem.differential
        growth.append(float(np.abs(wave).max()))
        wave /= growth[-1] or 1
    problem.stats["evaluations"] += len(growth)
    radius = math.sqrt(growth[-1] * growth[-2])
    return radius if math.isfinite(radius) else 0.0


def _shortest_wave(shape: tuple[int, ...]) -> Array:
    """Alternating signs, with some noise for the differences that cannot see them."""
    wave = np.random.default_rng(0).uniform(1, 1.1, shape)
    for axis in range(len(shape)):
        wave.swapaxes(0, axis)[::2] *= -1
    return wave


def _weighted_sum(weights: Sequence[float], parts: Sequence[Array]) -> Array:
    """A new array with the sum of at least two `parts`, each times its weight."""
    total = weights[-1] * parts[-1]
    for weight, part in zip(weights[:-1], parts, strict=False):
        total += part if weight == 1 else weight * part
    return total
