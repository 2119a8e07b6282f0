"""This rank's rows of a matrix. They are in PETSc's order, with the patch's columns."""

import functools
import math
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ..core.arguments import _require
from ..core.fields import _grid_sums
from ..core.types import Array, Linear
from ..linear.tracing import _traced_matrix
from ..slots import _FIELDS
from .patch import _in_field_order, _in_node_order, _Patch, _state_shape
from .problem import _kept, _on_patch
from .slots import _Problem


def _exact_rows(problem: _Problem, *arguments: Any) -> sparse.csr_matrix:
    """This rank's rows of the Jacobian, for the arguments of the residual."""

    def rows(*with_halo: Any) -> sparse.csr_matrix:
        return _rows_of(problem.patch, problem.local.jacobian(*with_halo))

    return _on_patch(problem.patch, rows, *arguments)


def _linear_rows(problem: _Problem, *arguments: Any) -> sparse.csr_matrix:
    """This rank's rows of the matrix, for the arguments of the residual."""

    def rows(*with_halo: Any) -> sparse.csr_matrix:
        found = _rows_of(problem.patch, problem.local.jacobian(*with_halo))
        fault = "A coefficient is not finite. Check the parameters and data."
        _require(np.isfinite(found.data), fault)
        return found

    return _on_patch(problem.patch, rows, *arguments)


def _constant_rows(problem: _Problem, t: float, state: Array) -> sparse.csr_matrix:
    """The same, where they never change."""
    return _kept(problem, "matrix", lambda: _linear_rows(problem, t, state))


def _mass_rows(problem: _Problem, t: float, _: Array) -> sparse.csr_matrix:
    """This rank's rows of the mass matrix, which never changes."""
    mass = functools.partial(problem.local.mass, t)
    return _kept(problem, "mass", lambda: _rows_of(problem.patch, mass))


def _storage_rows(problem: _Problem, t: float, state: Array) -> sparse.csr_matrix:
    """This rank's rows of the derivative of what is stored."""
    patch = problem.patch
    return _rows_of(patch, _on_patch(patch, problem.local.capacity, t, state))


def _rows_of(patch: _Patch, apply: Linear) -> sparse.csr_matrix:
    """This rank's rows of a linear function's matrix, with the patch's columns."""
    return _traced_matrix(apply, _state_shape(patch.grid))[_own_columns(patch)]


def _own_columns(patch: _Patch) -> Array:
    """Where this rank's values stand in a flat state of the patch."""
    shape = _state_shape(patch.grid)
    return _in_node_order(np.arange(math.prod(shape)).reshape(shape)[patch.own])


def _weighted_rows(weights: Array, rows: sparse.csr_matrix) -> sparse.csr_matrix:
    """Each of `rows` times its entry of a state."""
    weighted = rows.copy()
    weighted.data *= _in_node_order(weights).repeat(np.diff(rows.indptr))
    return weighted


def _diagonal_and_sizes(patch: _Patch, rows: sparse.csr_matrix) -> list[Array]:
    """The diagonal of `rows`, and the sum of the magnitudes in each, as states."""
    diagonal = np.ravel(rows[np.arange(rows.shape[0]), _own_columns(patch)])
    sizes = abs(rows) @ np.ones(rows.shape[1])
    return [_in_field_order(values, patch.own_grid) for values in (diagonal, sizes)]


def _balancing_weights(problem: _Problem, rows: sparse.csr_matrix) -> Array:
    """Weights that make the diagonal positive, and conditions as large as equations.

    Multigrid needs that, whatever the units and the signs of a Jacobian's `rows`.
    """
    diagonal, sizes = map(np.nan_to_num, _diagonal_and_sizes(problem.patch, rows))
    equations = problem.equations
    sign, size, count = (_grid_sums(part * equations) for part in (diagonal, sizes, 1))
    typical = np.where(size > 0, size / count / 2, 1)
    conditions = np.copysign(typical / np.where(sizes > 0, sizes, typical), diagonal)
    return np.where(equations, np.copysign(1, sign), conditions)


def _empty_matrix(patch: _Patch) -> Any:
    sizes = (len(_FIELDS) * math.prod(patch.own_grid), None)
    matrix = PETSc.Mat().create(patch.comm)
    matrix.setSizes((sizes, sizes), len(_FIELDS))
    matrix.setType("aij")
    matrix.setPreallocationNNZ(0)
    return matrix


def _load_rows(patch: _Patch, matrix: Any, rows: sparse.csr_matrix) -> None:
    """Make `rows` this rank's part of a PETSc matrix."""
    numbers = _in_field_order(patch.dm.getLGMap().getIndices(), patch.grid).ravel()
    # PETSc wants a place for the diagonal even where it is zero.
    own, starts = numbers[_own_columns(patch)], rows.indptr[:-1]
    values = np.insert(rows.data, starts, 0)
    columns = np.insert(numbers[rows.indices], starts, own)
    ends = rows.indptr + np.arange(len(own) + 1)
    rows = sparse.csr_matrix((values, columns, ends), (len(own), matrix.getSize()[1]))
    rows.sum_duplicates()  # a periodic halo repeats nodes
    indices = (a.astype(PETSc.IntType, copy=False) for a in (rows.indptr, rows.indices))
    matrix.setPreallocationCSR((*indices, rows.data))
