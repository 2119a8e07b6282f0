"""Forward Euler, by a kernel that writes `keep * state + dt * rates` into a new array."""

from collections.abc import Callable

import numpy as np

from ..core.types import Array, _Step
from ..slots import _DTYPE, _Problem


def _fused_euler(problem: _Problem) -> _Step:
    """Forward Euler, in one pass over the grid."""

    def step(t: float, state: Array, dt: float) -> Array:
        new = np.empty(problem.shape, _DTYPE)
        problem.sweep(t, state, new, 1.0, dt)
        problem.impose(t + dt, new)
        return new

    return step


def _euler_one_by_one(
    problem: _Problem, t: float, state: Array, dt: float, count: int
) -> Array:
    """`count` steps of forward Euler between two levels. `state` stays as it was."""
    levels = [np.empty(problem.shape, _DTYPE) for _ in range(min(count, 2))]
    for index in range(count):
        new = levels[index % 2]
        problem.sweep(t + index * dt, state, new, 1.0, dt)
        problem.impose(t + (index + 1) * dt, new)
        state = new
    return state


def _euler_in_blocks(
    problem: _Problem, t: float, state: Array, dt: float, count: int
) -> Array:
    """`count` steps of forward Euler between two levels. `state` stays as it was."""
    odd = np.empty(problem.shape, _DTYPE)
    problem.sweep(t, state, odd, 1.0, dt)
    if count == 1:
        return odd
    even = np.empty_like(odd)
    problem.sweep(t + dt, odd, even, 1.0, dt, count=count - 1)
    return odd if count % 2 else even


def _euler_rates(sweep: Callable[..., None]) -> Callable[[float, Array], Array]:
    """The rates, as a step of length 1 that keeps nothing of the state."""

    def rates(t: float, state: Array) -> Array:
        rows = np.zeros(state.shape, _DTYPE)
        sweep(t, state, rows, 0.0, 1.0)
        return rows

    return rates
