"""The first steps of a scheme that needs a past: Euler's, extrapolated."""

import math
from collections.abc import Iterator

import numpy as np

from ..core.types import Array, _Step
from ..slots import _obeying, _Problem
from .stages import _Stages


def _extrapolated(euler: _Step, order: int) -> _Step:
    """A step of this `order` that needs no past."""

    def step(t: float, state: Array, dt: float) -> Array:
        return np.asarray(
            sum(w * new for w, new in _divided(euler, order, t, state, dt))
        )

    return step


def _extrapolated_stages(
    problem: _Problem, euler: _Step, order: int, share: int
) -> _Step:
    """The same, ending on a stage. Were the states themselves combined, the result might
    lie past a pole, and the total of what is stored would change.

    A `share` of 1 in the rate settles the nodes that store nothing.
    """
    stages = _Stages(problem)

    def step(t: float, state: Array, dt: float) -> Array:
        known = np.zeros(state.shape)
        for weight, new in _divided(euler, order, t, state, dt):
            rate = problem.residual(t + dt, new)
            known += weight * (problem.mass(t + dt, new) - share * dt * rate)
        return stages(t + dt, share * dt, known, new)

    return step


def _divided(
    euler: _Step, order: int, t: float, state: Array, dt: float
) -> Iterator[tuple[float, Array]]:
    """The results of 1, 2, ... steps, each with the weight that cancels their errors."""
    counts = range(1, order + 1)
    for count in counts:
        new = state
        for index in range(count):
            new = euler(t + index * dt / count, new, dt / count)
        others = math.prod(count - other for other in counts if other != count)
        yield count ** (order - 1) / others, new


def _forward_euler(problem: _Problem) -> _Step:
    def step(t: float, state: Array, dt: float) -> Array:
        return _obeying(problem, t + dt, state + dt * problem.residual(t, state))

    return step


def _forward_euler_of_mass(problem: _Problem) -> _Step:
    stages = _Stages(problem)

    def step(t: float, state: Array, dt: float) -> Array:
        known = problem.mass(t, state) + dt * problem.residual(t, state)
        return stages(t + dt, 0, known, state)

    return step


def _backward_euler(problem: _Problem) -> _Step:
    stages = _Stages(problem)
    return lambda t, state, dt: stages(t + dt, dt, problem.mass(t, state), state)


def _continues(t: float, due: float, step: float) -> bool:
    """Is `t` the time at which the last `step` ended, but for rounding?"""
    return math.isclose(t, due, rel_tol=1e-14, abs_tol=1e-6 * abs(step))
