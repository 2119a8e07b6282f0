"""The matrix form of a linear problem, read from its kernel."""

import functools
import itertools
import math

import numpy as np
from scipy import sparse

from ..core.types import Array, Linear
from ..linear.combs import _check_matrix, _combs, _teeth
from ..slots import _DTYPE, _PERIODIC, _Problem
from ..time.matrices import _Matrices
from .slots import _kernel_matrix


def _matrices_of_kernel(problem: _Problem, t: float) -> _Matrices:
    def rows(state: Array) -> Array:
        return problem.conditions(t, state, problem.residual(t, state))

    source, large = rows(np.zeros(problem.shape, _DTYPE)), 2.0**100

    def operator(state: Array) -> Array:
        """Beside so large a state, the source costs no digits."""
        return (rows(large * state) - source) / large

    mass = sparse.diags(1.0 * problem.differential.ravel(), format="csr")
    return mass, _kernel_matrix(operator, problem.shape), source.ravel()


def _lattice_matrix(apply: Linear, shape: tuple[int, ...]) -> sparse.csr_matrix:
    """The matrix of a linear function whose rows read along several axes at once.

    A comb for each axis makes a lattice, of which no row reads two nodes.
    """
    grid, size = shape[-len(_PERIODIC) :], math.prod(shape)
    nodes = np.arange(size).reshape(-1, *grid)
    labels = map(_combs, grid, _PERIODIC)
    combs = [label == np.unique(label)[:, None] for label in labels]
    rows, columns, entries = [], [], []
    for field, *lattice in itertools.product(range(len(nodes)), *combs):
        state = np.zeros(nodes.shape, _DTYPE)
        state[field] = functools.reduce(np.multiply.outer, lattice)
        image = apply(state.reshape(shape)).ravel()
        read = nodes[field][np.ix_(*map(_teeth, lattice, _PERIODIC))].ravel()
        rows.append(np.flatnonzero(image))
        columns.append(read[rows[-1] % read.size])
        entries.append(image[rows[-1]])
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.csr_matrix((np.concatenate(entries), places), (size, size))
    _check_matrix(matrix, apply, shape)
    return matrix
