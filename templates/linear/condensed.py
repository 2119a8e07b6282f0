"""Linear systems on several axes whose last fields hold compact differences."""

import functools

import numpy as np
from scipy import sparse
from scipy.sparse import linalg as splinalg

from ..core.types import Array, Linear
from ..slots import _FIELDS, _UNKNOWNS, _matrix, _Problem
from .krylov import _RTOL, _iterative
from .regularity import _Singular
from .sparse_lu import _system_lu


def _condensed_inverse(apply: Linear, problem: _Problem) -> Linear:
    """By iterations on the unknowns alone, since a sparse LU of all fields fills in badly.

    That LU serves on a small grid, and where the iterations fail.
    """
    matrix = _matrix(apply, problem.shape)
    direct = functools.cache(lambda: _system_lu(matrix))
    iterate = functools.cache(lambda: _condensed(matrix, problem))
    if problem.solver == "lu" or matrix.shape[0] <= 4000:
        direct()

    def solve(rows: Array) -> Array:
        if not direct.cache_info().currsize:
            try:
                return iterate()(rows.ravel()).reshape(problem.shape)
            except (RuntimeError, _Singular):
                if problem.solver == "krylov":
                    raise
        return direct()(rows.ravel()).reshape(problem.shape)

    return solve


def _condensed(matrix: sparse.csr_matrix, problem: _Problem) -> Linear:
    """The inverse of [[a, b], [c, d]], where d is banded along lines, by GMRES.

    With each row of d lumped into one number the scheme is an ordinary one of second
    order. Its inverse brings the error down at a rate that does not depend on the grid.
    """
    size = matrix.shape[0] // len(_FIELDS) * _UNKNOWNS
    parts = slice(size), slice(size, None)
    a, b, c, d = (matrix[rows, columns] for rows in parts for columns in parts)
    along_lines, sums = splinalg.splu(d.tocsc()).solve, d @ np.ones(d.shape[0])
    lumped = sparse.diags(np.divide(1, sums, out=0 * sums, where=sums != 0))
    ordinary = _iterative((a - b @ lumped @ c).tocsr(), "auto", len(problem.axes))

    def nearly_identity(u: Array) -> Array:
        return ordinary(a @ u - b @ along_lines(c @ u))

    operator = splinalg.LinearOperator(a.shape, nearly_identity, dtype=matrix.dtype)

    def solve(rows: Array) -> Array:
        wanted = ordinary(rows[:size] - b @ along_lines(rows[size:]))
        tolerance = {_RTOL: 1e-13, "atol": 0}
        u, _ = splinalg.gmres(operator, wanted, restart=60, maxiter=1, **tolerance)
        if np.linalg.norm(nearly_identity(u) - wanted) > 1e-10 * np.linalg.norm(wanted):
            raise RuntimeError('The iterations did not converge. Use solver="lu".')
        return np.concatenate([u, along_lines(rows[size:] - c @ u)])

    return solve
