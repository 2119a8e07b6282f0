"""The matrix form of a linear problem in time, for `assemble`."""

import math

import numpy as np
from scipy import sparse

from ..core.arguments import _number
from ..core.types import Array
from ..linear.banded import _tridiagonal_matrix
from ..slots import _DTYPE, _matrices, _matrix, _Problem

_Matrices = tuple[sparse.csr_matrix, sparse.csr_matrix, Array]


def _step_matrices(problem: _Problem, dt: float | None, theta: float) -> _Matrices:
    if dt is None or not _number("dt", dt) > 0:
        raise ValueError(f"dt is {dt}, but assemble needs a positive step.")
    t, end = problem.span
    dt, zero = math.copysign(dt, end - t), np.zeros(problem.shape)
    new = sparse.diags(np.where(problem.differential, theta * dt, -1.0).ravel())
    old = sparse.diags(np.where(problem.differential, (1 - theta) * dt, 0.0).ravel())
    (M0, A0, f0), (M1, A1, f1) = _matrices(problem, t), _matrices(problem, t + dt)
    released = problem.mass(t, zero) - problem.mass(t + dt, zero)
    return M1 - new @ A1, M0 + old @ A0, new @ f1 + old @ f0 + released.ravel()


def _matrices_of_diagonals(problem: _Problem, t: float) -> _Matrices:
    mass = sparse.diags(1.0 * problem.differential, format="csr")
    return mass, _tridiagonal_matrix(*problem.diagonals(t)), problem.source(t).copy()


def _matrices_of_operator(problem: _Problem, t: float) -> _Matrices:
    mass = _matrix(problem.capacity(t, np.zeros(problem.shape)), problem.shape)
    operator = _matrix(lambda z: problem.operator(t, z), problem.shape)
    return mass, operator, problem.source(t).flatten()


def _matrices_of_residual(problem: _Problem, t: float) -> _Matrices:
    source, large = problem.residual(t, np.zeros(problem.shape, _DTYPE)), 2.0**100

    def operator(state: Array) -> Array:
        """Beside so large a state, the source costs no digits."""
        return (problem.residual(t, large * state) - source) / large

    mass = sparse.diags(1.0 * problem.differential.ravel(), format="csr")
    return mass, _matrix(operator, problem.shape), source.ravel()
