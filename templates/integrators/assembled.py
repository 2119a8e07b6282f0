"""Taking the linear terms of the rates from their matrix, once a run proves long."""

from __future__ import annotations

import contextlib
import itertools
from typing import Any

import numpy as np

from ..core.types import Array, Linear
from ..slots import _matrix, _Problem


def _as_stated(problem: _Problem, **_: Any) -> _Problem:
    return problem


def _assembling(problem: _Problem, rtol: float, last: float, **_: Any) -> _Problem:
    """`problem`, whose `residual` soon takes `linear_part` from a matrix, which is faster.

    Making it costs about 30 evaluations, and on a large grid too much memory.
    """
    calls, product = itertools.count(), None

    def residual(t: float, state: Array) -> Array:
        nonlocal product
        if next(calls) == 30 and state.size < 300_000 and t != last:
            error = min(rtol / 100, 1e-10) / abs(last - t)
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
    """`linear_part` by a matrix, if that agrees with the formulas at this state.

    Its rounding acts as a false rate of decay or growth, which must be below `error`.
    """
    matrix = _matrix(lambda u: problem.linear_part(problem.span[0], u), state.shape)
    noise = np.finfo(float).eps * np.abs(matrix.data).max(initial=0)
    miss = matrix @ state.ravel() - problem.linear_part(t, state).ravel()
    if noise < error and np.abs(miss).max() <= 100 * noise * np.abs(state).max():
        return lambda u: (matrix @ u.ravel()).reshape(u.shape)
    return None
