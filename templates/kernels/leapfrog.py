"""Leapfrog, by a kernel that overwrites the array v beside each unknown u with

(of_level * u + (of_other + before * friction) * v + kick * force) / (1 + after * friction).

Its callers give those five weights in the order of_level, of_other, kick, before, after.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

from ..core.types import Array, _Pace, _Step, _Steps
from ..slots import _MOVED, _RATES, _limit, _obeying, _Problem
from ..time.fixed_steps import _allowed, _check_step, _unbroken
from .leaps import _leaping
from .slots import _EXCHANGED, _later_levels


def _fused_leapfrog(problem: _Problem) -> _Step:
    """Leapfrog, in two passes over the grid for each step."""
    return functools.partial(_leapfrog_step, problem)


def _leapfrog_steps(
    problem: _Problem, dt: float | None, check: bool, is_unwatched: bool
) -> _Steps:
    """Steps of one size, within a stability limit that never changes."""
    _check_step(dt)
    longest = 0.0
    pace: _Pace | None = None

    def steps(t: float, state: Array, end: float) -> Iterator[tuple[float, Array]]:
        nonlocal longest, pace
        if pace is None:
            limit = _limit(problem, t, state)
            longest = _allowed(problem, dt, limit) if check or dt is None else dt
            # Over a tiny step, the difference of two levels would lose digits.
            may_leap = is_unwatched and longest >= limit / 50
            pace = _unbroken(_leaping(problem, _leapfrog_leap, may_leap))
        return pace(t, state, end, longest)

    return steps


def _leapfrog_step(problem: _Problem, t: float, state: Array, dt: float) -> Array:
    """Half a step of the rates, a whole one of the unknowns, and another half."""
    new = state.copy()
    problem.sweep(t, new, 0.0, 1.0, dt / 2, -dt / 2, 0.0)
    new[_MOVED] += dt * new[_RATES]
    problem.impose(t + dt, new)
    problem.sweep(t + dt, new, 0.0, 1.0, dt / 2, 0.0, dt / 2)
    return _obeying(problem, t + dt, new)


def _leapfrog_leap(
    problem: _Problem, t: float, state: Array, dt: float, count: int
) -> Array:
    """`count` steps of u2 = 2 u1 - u0 + dt**2 u_tt, in a copy of `state`.

    The level before the newest stands in the place of the rates, and is overwritten.
    """
    if count == 1:
        return _leapfrog_step(problem, t, state, dt)
    first = 1.0, dt, dt**2 / 2, -(dt**2) / 2, 0.0  # from u0 and its rate
    later = 2.0, -1.0, dt**2, dt / 2, dt / 2
    rates = 1 / dt, -1 / dt, dt / 2, 0.0, dt / 2  # from the last two levels
    new = state[_EXCHANGED] if count % 2 else state.copy()
    # The arrays at even and at odd steps. The last step must end in `new`.
    even, odd = list(new), [new[place] for place in _EXCHANGED]
    if count % 2:
        even, odd = odd, even
    problem.sweep(t, even, *first)
    _later_levels(problem, t, (even, odd), dt, later, count)
    problem.sweep(t + count * dt, new, *rates)
    return _obeying(problem, t + count * dt, new)


def _levels_one_by_one(
    problem: _Problem, t: float, levels: Any, dt: float, weights: Any, count: int
) -> None:
    """The steps after the first, each with the conditions of its own time."""
    problem.impose(t + dt, levels[1])
    for index in range(1, count):
        problem.sweep(t + index * dt, levels[index % 2], *weights)
        problem.impose(t + (index + 1) * dt, levels[1 - index % 2])


def _levels_in_blocks(
    problem: _Problem, t: float, levels: Any, dt: float, weights: Any, count: int
) -> None:
    """The steps after the first, which the kernel takes by itself."""
    problem.sweep(t + dt, levels[1], *weights, count=count - 1)


def _leapfrog_rates(sweep: Callable[..., None]) -> Callable[[float, Array], Array]:
    """The rates, from the weights that leave `force - friction * v`."""

    def rates(t: float, state: Array) -> Array:
        rows = state.copy()
        sweep(t, rows, 0.0, 0.0, 1.0, -1.0, 0.0)
        rows[_MOVED] = state[_RATES]
        return rows

    return rates
