"""Leapfrog on a staggered grid, by a kernel that replaces each field u of one group with

keep * u + kick * rate / (1 + lag * friction).

Group 0 lives at the half steps, and group 1 at the whole ones. Callers give the group, and
then the three weights in that order.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..core.types import Array, _Step
from ..slots import _DTYPE, _GROUPS, _Problem
from .slots import _inner_turns


def _fused_staggered(problem: _Problem) -> _Step:
    return functools.partial(_staggered_leap, problem, count=1)


def _staggered_leap(
    problem: _Problem, t: float, state: Array, dt: float, count: int
) -> Array:
    """`count` steps of Yee's scheme, in a copy of `state`.

    Group 0 takes half a step first and last, so that all fields come to the same time.
    """
    new, end = state.copy(), t + count * dt
    problem.sweep(t, new, 0, 1.0, dt / 2, 0.0)
    _inner_turns(problem, t, new, dt, 2 * count - 1)
    problem.sweep(end, new, 0, 1.0, dt / 2, dt / 2)
    problem.impose(end, new)
    return new


def _turns_one_by_one(
    problem: _Problem, t: float, state: Array, dt: float, turns: int
) -> None:
    """Whole steps of the two groups in turn, each with the conditions of its own time."""
    for turn in range(1, turns + 1):
        problem.impose(t + turn * dt / 2, state)
        problem.sweep(t + turn * dt / 2, state, turn % 2, 1.0, dt, dt / 2)
    problem.impose(t + (turns + 1) * dt / 2, state)


def _turns_in_blocks(
    problem: _Problem, t: float, state: Array, dt: float, turns: int
) -> None:
    """Whole steps of the two groups in turn, which the kernel takes by itself."""
    problem.sweep(t + dt / 2, state, 1, 1.0, dt, dt / 2, count=turns)


def _staggered_rates(sweep: Callable[..., None]) -> Callable[[float, Array], Array]:
    """The rates, as steps of length 1 that keep nothing of the state."""

    def rates(t: float, state: Array) -> Array:
        rows, other = state.astype(_DTYPE), state.astype(_DTYPE)
        sweep(t, rows, 0, 0.0, 1.0, 0.0)
        sweep(t, other, 1, 0.0, 1.0, 0.0)
        rows[_GROUPS[1]] = other[_GROUPS[1]]
        return np.asarray(rows)

    return rates
