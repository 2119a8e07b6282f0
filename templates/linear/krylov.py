"""Krylov iterations, with multigrid if pyamg is installed."""

import functools
import importlib
import inspect
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg as splinalg

from ..core.types import Array, Linear
from ..linear.regularity import _check_regular, _probe, _row_scales
from ..slots import _DIRECT_SIZES, _ORDER, _matrix, _matrix_inverse, _Problem


def _iterative_inverse(apply: Linear, problem: _Problem) -> Linear:
    """The inverse of a linear function of the state, from its matrix."""
    solve = _iterative(_matrix(apply, problem.shape), problem.solver, len(problem.axes))
    return lambda rows: solve(rows.ravel()).reshape(problem.shape)


def _iterative(matrix: sparse.csr_matrix, solver: str, dimensions: int) -> Linear:
    """Krylov iterations if they are asked for or promise more; else, or failing, LU."""
    if solver == "krylov":
        return _krylov(matrix)
    size, (fastest, largest) = matrix.shape[0], _DIRECT_SIZES
    if solver == "lu" or size <= fastest:
        return _matrix_inverse(matrix)
    if dimensions == 2 and size <= largest and not _multigrid():
        return _matrix_inverse(matrix)
    methods = [_krylov, _matrix_inverse][: 1 + (size <= largest)]
    prepared = functools.cache(lambda method: method(matrix))

    def solve(rows: Array) -> Array:
        try:
            return prepared(methods[0])(rows)
        except RuntimeError:
            if len(methods) == 1:
                raise
        prepared.cache_clear()
        del methods[0]
        return solve(rows)

    return solve


def _multigrid() -> Any:
    """pyamg, if it is installed."""
    try:
        return importlib.import_module("pyamg")
    except ImportError:
        return None


def _krylov(matrix: sparse.csr_matrix) -> Linear:
    """The inverse of a matrix, by preconditioned iterations on the true residual."""
    sizes, diagonal = abs(matrix) @ np.ones(matrix.shape[0]), matrix.diagonal()
    scales = _row_scales(sizes)
    if not np.all(diagonal):
        raise RuntimeError(
            'Iterations cannot converge on this matrix. Use solver="lu".'
        )
    # Rows that give a value outright leave the system, which keeps its symmetry.
    is_given = np.diff(matrix.indptr) == 1
    free = np.flatnonzero(~is_given)
    signs = np.abs(diagonal[free]) / diagonal[free] / np.median(sizes[free])
    reduced = matrix[free][:, free]
    reduced.sort_indices()
    reduced.data *= signs.repeat(np.diff(reduced.indptr))
    scales = scales[free] / np.abs(signs)
    probe = _probe(len(free))
    skew = np.abs(scales * (reduced @ probe - (probe @ reduced).conj())).max()
    _check_regular(0.1 / np.abs(scales * (reduced @ np.ones(len(free)))).max())
    iterate = splinalg.cg if skew < 1e-12 else splinalg.bicgstab
    preconditioner, most = _preconditioner(reduced)
    accuracy = 1e-10 if _ORDER == 2 else 1e-13

    def solve(rows: Array) -> Array:
        state = np.where(is_given, rows / diagonal, 0)
        wanted = signs * (rows - matrix @ state)[free]
        # A level that all given values share, such as 273 K, is no part of the work.
        level = state[is_given].mean() if is_given.any() else 0
        part = np.full_like(wanted, level)
        rest = wanted - reduced @ part
        if np.linalg.norm(rest) >= np.linalg.norm(wanted):
            part, rest = np.zeros_like(wanted), wanted
        first = last = np.linalg.norm(scales * rest)
        # Below the second term a residual is rounding error.
        while last > (goal := accuracy * first + 4e-16 * np.linalg.norm(part)):
            unit = np.linalg.norm(rest)
            tolerance = {_RTOL: max(goal / last / 2, 1e-10), "atol": 0}
            step, _ = iterate(
                reduced, rest / unit, M=preconditioner, maxiter=most, **tolerance
            )
            part += unit * step
            rest = wanted - reduced @ part
            before, last = last, np.linalg.norm(scales * rest)
            if not (
                last < before / 2 or last < 1e-14 * np.linalg.norm(part) < 1e-4 * first
            ):
                raise RuntimeError(
                    "The iterations did not converge: the residual is "
                    f'{last / first:.1e} of the data. Use solver="lu"'
                    + ("." if _multigrid() else ", or install pyamg.")
                )
            if last > before / 2:
                break
        state[free] = part if np.isfinite(first) else np.nan
        return state

    return solve


# scipy 1.12 renamed the tolerance.
_RTOL = "rtol" if "rtol" in inspect.signature(splinalg.cg).parameters else "tol"


def _tamed(matrix: sparse.csr_matrix) -> sparse.csr_matrix:
    """`matrix` with its positive entries moved to the diagonal, if only a few rows have large ones.

    Those of a wide stencil at a wall would make multigrid's smoother diverge.
    """
    diagonal = matrix.diagonal()
    positive = matrix.maximum(0)
    sums = positive @ np.ones(len(diagonal))
    if not np.median(sums / diagonal) < 1.3 < np.max(sums / diagonal):
        return matrix
    return (matrix - positive + sparse.diags(sums)).tocsr()


def _preconditioner(matrix: sparse.csr_matrix) -> tuple[Any, int]:
    """An approximate inverse, and how many iterations to allow it at a time."""
    diagonal, pyamg = matrix.diagonal(), _multigrid()
    dominance = np.max(abs(matrix) @ np.ones(len(diagonal)) / np.abs(diagonal))
    # After a short time step the diagonal alone is a good inverse.
    if pyamg is None or np.iscomplexobj(diagonal) or dominance < 1.95:
        return sparse.diags(1 / diagonal), 5000
    hierarchy = pyamg.ruge_stuben_solver(
        _tamed(matrix),
        interpolation="direct",
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
    )
    # Coarsening stops early where lines are not coupled, and pyamg's default is dense.
    if hierarchy.levels[-1].A.shape[0] > 100:
        hierarchy.coarse_solver = pyamg.coarse_grid_solver("splu")

    def cycle(rows: Array, depth: int = 0) -> Array:
        """One V-cycle. pyamg's own also takes two residual norms, which go unused."""
        level, state = hierarchy.levels[depth], np.zeros_like(rows)
        if level is hierarchy.levels[-1]:
            return hierarchy.coarse_solver(level.A, rows)
        level.presmoother(level.A, state, rows)
        state += level.P @ cycle(level.R @ (rows - level.A @ state), depth + 1)
        level.postsmoother(level.A, state, rows)
        return state

    return splinalg.LinearOperator(matrix.shape, cycle, dtype=float), 60
