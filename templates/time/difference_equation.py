"""Stepping by the user's own difference equation, on two or three levels."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.fields import _by_field
from ..core.types import Array, Linear, _Step
from ..linear.regularity import _Singular
from ..slots import _DERIVED, _TIME, _factorize, _Problem, _step_root
from .first_steps import _continues
from .stages import _same

# Takes (time, state, dt, the levels so far, their step) to the next state.
_Begin = Callable[[float, Array, float, Sequence[Array], float], Array]


def _explicit_formula(problem: _Problem) -> Callable[..., Array]:
    """The difference equation, which gives its newest level outright."""

    def advance(t: float, state: Array, dt: float, *older: Array) -> Array:
        new = state.copy()
        problem.advance(t + dt, new, dt, state, *older)
        return new

    return advance


def _implicit_formula(problem: _Problem) -> Callable[..., Array]:
    """The difference equation, solved for its newest level."""
    kept: dict[float, Linear] = {}

    def advance(t: float, state: Array, dt: float, *older: Array) -> Array:
        dt = _same(dt, kept)
        inverse, past = kept.get(dt), (dt, state, *older)
        kept.clear()

        def residual(new: Array) -> Array:
            return problem.residual(t + dt, new, *past)

        def linearize(new: Array) -> Linear:
            return problem.jacobian(t + dt, new, *past)

        try:
            new, kept[dt] = _step_root(
                problem, t + dt, residual, linearize, state, inverse, *past
            )
        except (_Singular, RuntimeError) as failure:
            raise RuntimeError(
                f"The step to {_TIME} = {t + dt:g} failed. {failure}"
            ) from None
        return new

    return advance


def _with_derived_fields(problem: _Problem, t: float, state: Array) -> Array:
    """`state` obeying the conditions, with the fields that have no rate solved for."""
    problem.impose(t, state)
    past, derived = (problem.span[1] - problem.span[0], state), np.zeros(problem.shape)
    derived[_DERIVED] = 1

    def residual(new: Array) -> Array:
        return np.where(derived, problem.residual(t, new, *past), new - state)

    def linearize(new: Array) -> Linear:
        jacobian = problem.jacobian(t, new, *past)
        return lambda change: np.where(derived, jacobian(change), change)

    return _step_root(problem, t, residual, linearize, state, None, *past)[0]


def _linear_root(
    problem: _Problem,
    t: float,
    residual: Linear,
    linearize: Any,
    guess: Array,
    inverse: Any,
    *_: Any,
) -> tuple[Array, Linear]:
    """For a matrix that never changes, so that an earlier `inverse` serves again."""
    inverse = inverse or _factorize(linearize(guess), problem)
    return guess - inverse(residual(guess)), inverse


def _moving_root(
    problem: _Problem, t: float, residual: Linear, linearize: Any, guess: Array, *_: Any
) -> tuple[Array, Linear]:
    """For a matrix that changes in time."""
    return _linear_root(problem, t, residual, linearize, guess, None)


def _three_levels(advance: Callable[..., Array], begin: _Begin) -> _Step:
    """Steps by `advance`, and by `begin` where there is no older level at that step."""
    levels: deque[Array] = deque(maxlen=2)  # at equal steps, the newest last
    last, due = 0.0, np.nan  # their step, and the time of the next

    def step(t: float, state: Array, dt: float) -> Array:
        nonlocal last, due
        if not _continues(t, due, last):
            levels.clear()
            levels.append(state)
            last, due = dt, t + dt
            return begin(t, state, dt, [], dt)
        if _same(dt, [last]) != last:  # a step aside, which leaves the levels alone
            return begin(t, state, dt, levels, last)
        levels.append(state)
        due = t + dt
        return advance(t, state, dt, levels[0])

    return step


def _from_the_state(step: _Step) -> _Begin:
    """For an equation of first order in time, whose state is all that a step needs."""
    return lambda t, state, dt, levels, last: step(t, state, dt)


def _from_the_rate(problem: _Problem, method: Callable[..., Array]) -> _Begin:
    """For one of second order, whose rate is given at the start and estimated later."""
    # The rate at the start, after the first of the equal steps, and after a step aside.
    # The starter's state has each unknown's rate after it.
    start_rate = first_rate = side_rate = problem.starter.initial()[1::2]

    def begin(
        t: float, state: Array, dt: float, levels: Sequence[Array], last: float
    ) -> Array:
        nonlocal first_rate, side_rate

        def moved(rate: Array) -> tuple[Array, Array]:
            both = _by_field(state).repeat(2, axis=0)
            both[1::2] = rate

            def along(share: float, rates: Array) -> Array:
                new = both + share * dt * rates
                problem.impose(t + share * dt, new[::2].reshape(state.shape))
                return new

            new = method(problem.starter.residual, along, t, both, dt)
            return new[::2].reshape(state.shape), new[1::2]

        if not levels:
            new, first_rate = moved(start_rate if t == problem.span[0] else side_rate)
        elif len(levels) == 1:
            new, side_rate = moved(first_rate)
        else:
            new, side_rate = moved((3 * state - 4 * levels[1] + levels[0]) / (2 * last))
        return new

    return begin


def _heun_start(rates: Any, along: Any, t: float, state: Array, dt: float) -> Array:
    k1 = rates(t, state)
    k2 = rates(t + dt, along(1, k1))
    return along(1, (k1 + k2) / 2)


def _rk4_start(rates: Any, along: Any, t: float, state: Array, dt: float) -> Array:
    k1 = rates(t, state)
    k2 = rates(t + dt / 2, along(1 / 2, k1))
    k3 = rates(t + dt / 2, along(1 / 2, k2))
    k4 = rates(t + dt, along(1, k3))
    return along(1, (k1 + 2 * k2 + 2 * k3 + k4) / 6)
