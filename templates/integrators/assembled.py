"""Taking the linear terms of the rates from their matrix, once a run proves long."""

from __future__ import annotations

import functools
import itertools
from typing import Any

import numpy as np
from scipy import sparse

from ..core.types import Array
from ..slots import _FIELDS, _ORDER, _PERIODIC, _REACH, _matrix, _Problem


def _as_stated(problem: _Problem, **_: Any) -> _Problem:
    return problem


def _assembling(problem: _Problem, rtol: float, last: float, **_: Any) -> _Problem:
    """`problem`, whose `residual` comes to take `linear_part` from a matrix, which is faster.

    That is made after as many evaluations as it costs, and used once it is accurate.
    """
    if problem.differential.size * len(_PERIODIC) * _ORDER > 1_500_000:
        return problem  # making it would take over 100 MB
    calls, matrix = itertools.count(1), None
    wait = 20 + len(_FIELDS) * len(_PERIODIC) * (2 * _REACH + 1)

    @functools.cache
    def probed() -> sparse.csr_matrix:
        return _matrix(lambda u: problem.linear_part(problem.span[0], u), problem.shape)

    def residual(t: float, state: Array) -> Array:
        nonlocal matrix, wait
        if matrix is None and next(calls) == wait:
            try:
                noise = np.finfo(float).eps * np.abs(probed().data).max(initial=0)
            except ValueError:  # no matrix holds the formulas, so they have been edited
                noise = np.inf
            # Its rounding acts as a false rate of decay or growth.
            is_fine = noise * abs(last - t) < min(rtol / 100, 1e-10)
            if is_fine and _is_faithful(probed(), problem.linear_part(t, state), state):
                matrix = probed()
            wait *= 2
        if matrix is None:
            return problem.residual(t, state)
        rows = (matrix @ state.ravel()).reshape(state.shape)
        rows += problem.remainder(t, state)
        return np.asarray(rows)

    return problem._replace(residual=residual)


def _is_faithful(matrix: sparse.csr_matrix, terms: Array, state: Array) -> bool:
    """Does it give these `terms`, with a rounding error that is negligible at every node?

    Where a field is level its differences are exactly zero, but a product with the matrix
    is not. If that level is unstable, the error would grow.
    """
    sizes, values = abs(matrix), state.ravel()
    noise = np.finfo(float).eps * (sizes @ np.abs(values))
    if np.abs(matrix @ values - terms.ravel()).max() > 100 * noise.max():
        return False  # the formulas have been edited
    # Summing over its neighbours, a node at which the terms change sign is not level.
    return not np.any(sizes @ np.abs(terms.ravel()) < 1e6 * (sizes @ noise))
