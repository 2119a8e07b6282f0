"""What steps need where a row gives the rate of a stored quantity, such as theta(h)."""

import numpy as np

from ..core.fields import _anywhere, _grid_sums
from ..core.types import Array, _Attempt
from ..slots import _Problem
from .stages import _Stages


def _felt(problem: _Problem, attempt: _Attempt) -> _Attempt:
    """`attempt`, with its error counted less at the nodes whose capacity is below the mean.

    A node that stores nothing follows its neighbours at once, however short the step.
    """

    def weighted(t: float, state: Array, dt: float) -> tuple[Array, Array]:
        new, error = attempt(t, state, dt)
        capacity = _capacities(problem, t + dt, new)
        mean = _grid_sums(capacity) / _grid_sums(problem.differential)
        return new, error * np.where(capacity < mean, capacity / mean, capacity > 0)

    return weighted


def _capacities(problem: _Problem, t: float, state: Array) -> Array:
    """How much each row's storage changes with the fields."""
    return np.abs(problem.capacity(t, state)(np.ones(state.shape)))


def _is_full(problem: _Problem, t: float, state: Array) -> bool:
    """Is the capacity zero somewhere, as in a saturated soil?"""
    return _anywhere(problem.differential & (_capacities(problem, t, state) == 0))


def _stored_and_solved_for(problem: _Problem, t: float, state: Array) -> Array:
    """`state`, with the values that store nothing solved for at time `t`.

    A very short step finds those whose capacity is zero.
    """
    instant = 1e-10 * (problem.span[1] - problem.span[0]) * _is_full(problem, t, state)
    return _Stages(problem)(t, instant, problem.mass(t, state), state)


def _stored_and_assigned(problem: _Problem, t: float, state: Array) -> Array:
    """The same, where the boundary conditions can be assigned."""
    problem.impose(t, state)
    is_full = _is_full(problem, t, state)
    return _stored_and_solved_for(problem, t, state) if is_full else state
