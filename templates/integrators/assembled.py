"""Taking the linear terms of the rates from their matrix, once a run proves long."""

from __future__ import annotations

import contextlib
import itertools

import numpy as np

from ..core.types import Array, Linear
from ..slots import _matrix, _Problem


def _as_stated(problem: _Problem, _: float) -> _Problem:
    return problem


def _assembling(problem: _Problem, error: float) -> _Problem:
    """`problem`, whose `residual` soon takes `linear_part` from a matrix, which is faster.

    That costs about 30 evaluations and 10 copies of the grid. `error` is how much the
    matrix's rounding may add up to in a unit of time, as a share of the fields.
    """
    calls, product = itertools.count(), None

    def residual(t: float, state: Array) -> Array:
        nonlocal product
        if next(calls) == 30 and state.size < 10**6:
            with contextlib.suppress(ValueError):  # the formulas have been edited
                product = _sound_product(problem, t, state, error)
        if product is None:
            return problem.residual(t, state)
        rows = product(state)
        rows += problem.remainder(t, state)
        return rows

    return problem._replace(residual=residual)


def _sound_product(
    problem: _Problem, t: float, state: Array, error: float
) -> Linear | None:
    """`linear_part` by a matrix, if that is accurate enough and agrees at this state."""
    matrix = _matrix(lambda u: problem.linear_part(problem.span[0], u), state.shape)
    noise = np.finfo(float).eps * np.abs(matrix.data).max(initial=0)
    miss = matrix @ state.ravel() - problem.linear_part(t, state).ravel()
    if noise < error and np.abs(miss).max() <= 100 * noise * np.abs(state).max():
        return lambda u: (matrix @ u.ravel()).reshape(u.shape)
    return None
