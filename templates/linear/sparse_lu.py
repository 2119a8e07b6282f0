"""Sparse LU, and the choice between it and iterations."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg as splinalg

from ..core.arguments import _check_memory, _require
from ..core.types import Linear
from ..slots import _BLOCKS, _SOLVERS, _matrix, _matrix_inverse, _Problem
from .regularity import _check_regular, _field_scales, _probe, _row_scales


def _assembled_inverse(apply: Linear, problem: _Problem) -> Linear:
    """The inverse of a linear function of the state, from its matrix."""
    solve = _matrix_inverse(_matrix(apply, problem.shape))
    return lambda rows: solve(rows.ravel()).reshape(problem.shape)


def _sparse_lu(matrix: sparse.csr_matrix) -> Linear:
    """The inverse of a matrix, as a function of vectors, by SuperLU."""
    size = matrix.shape[0]
    scales = _row_scales(abs(matrix) @ np.ones(size))
    matrix = (sparse.diags(scales) @ matrix).tocsc()
    # An ordering for symmetric patterns halves the fill, if the pivots can stay put.
    options: dict[str, Any] = {}
    if np.abs(matrix.diagonal()).min() > 0.02:
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01}
        options["options"] = {"SymmetricMode": True}
    try:
        solve = splinalg.splu(matrix, **options).solve
    except RuntimeError as error:
        if "singular" not in str(error):
            raise
        _check_regular(np.inf)
    _check_regular(solve(_probe(size)))
    return lambda rows: solve(scales * rows)


def _system_lu(matrix: sparse.csr_matrix) -> Linear:
    """The same for several fields, each in a unit that suits it."""
    owners = np.eye(_BLOCKS).repeat(matrix.shape[0] // _BLOCKS, axis=0)
    sizes = (abs(matrix) @ owners).T.reshape(_BLOCKS, _BLOCKS, -1)
    units = owners @ _field_scales(sizes)
    solve = _sparse_lu(matrix @ sparse.diags(units))
    return lambda rows: units * solve(rows)


def _choice(solver: str) -> str:
    known = ", ".join(_SOLVERS)
    _require(solver in _SOLVERS, f"solver is {solver!r}, but must be one of {known}.")
    return solver


def _affordable(solver: str, grid: tuple[int, ...]) -> str:
    """`solver`, unless it is a sparse LU whose factors cannot fit in memory."""
    if solver == "lu":
        inner = [max(size - 2, 1) for size in grid]
        fill = 64 * min(inner) if len(grid) == 3 else 80 * math.log2(min(inner))
        _check_memory('solver="lu" on this grid', fill * math.prod(inner))
    return solver
