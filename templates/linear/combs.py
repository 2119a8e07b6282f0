"""The matrix of a formula, read from what it makes of combs."""

import math

import numpy as np
from scipy import sparse

from ..core.types import Array, Linear
from ..slots import _DTYPE, _PERIODIC, _REACH
from .regularity import _probe


def _combs(size: int, is_periodic: bool) -> Array:
    """The comb of each node on a line. No row reads two teeth of one comb."""
    width = 2 * _REACH + 1
    if not is_periodic:
        return np.arange(size) % width
    # The teeth keep their distance around the end too. The repeated node is apart.
    starts = np.linspace(0, size - 1, max((size - 1) // width, 1) + 1).astype(int)
    combs = np.arange(size - 1) - starts[:-1].repeat(np.diff(starts))
    return np.append(combs, combs.max() + 1)


def _teeth(comb: Array, is_periodic: bool) -> Array:
    """For each node on a line, the tooth of `comb` that is nearest."""
    teeth, nodes = np.flatnonzero(comb), np.arange(len(comb))
    if is_periodic:
        teeth = np.concatenate([teeth - nodes[-1], teeth, teeth + nodes[-1]])
    nearest = np.searchsorted((teeth[1:] + teeth[:-1]) / 2, nodes)
    return np.resize(np.flatnonzero(comb), len(teeth))[nearest]


def _probed_matrix(apply: Linear, shape: tuple[int, ...]) -> sparse.csr_matrix:
    """The matrix of a linear function whose rows read along one axis at a time.

    Off its teeth, a comb that is level along the other axes shows the entries of its
    own axis. The diagonal is what the sums of the rows leave.
    """
    grid, size = shape[-len(_PERIODIC) :], math.prod(shape)
    nodes = np.arange(math.prod(grid)).reshape(grid)
    rows, columns, entries = [], [], []
    for field in range(size // nodes.size):

        def image(values: Array | int, field: int = field) -> Array:
            state = np.zeros(shape, _DTYPE)
            state.reshape(-1, *grid)[field] = values
            return apply(state).reshape(-1, *grid)

        def keep(values: Array, read: Array, field: int = field) -> None:
            rows.append(np.flatnonzero(values))
            columns.append(field * nodes.size + read.ravel()[rows[-1] % nodes.size])
            entries.append(values.ravel()[rows[-1]])

        diagonal = image(1)
        for axis, is_periodic in enumerate(_PERIODIC):
            combs = _combs(grid[axis], is_periodic)
            for comb in combs == np.unique(combs)[:, None]:
                teeth = comb.reshape(-1, *[1] * (len(grid) - axis - 1))
                beside = np.where(teeth, 0, image(teeth))
                keep(beside, nodes.take(_teeth(comb, is_periodic), axis))
                diagonal = diagonal - beside
        keep(diagonal, nodes)
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.csr_matrix((np.concatenate(entries), places), (size, size))
    _check_matrix(matrix, apply, shape)
    return matrix


def _check_matrix(
    matrix: sparse.csr_matrix, apply: Linear, shape: tuple[int, ...]
) -> None:
    """Refuse formulas that were edited to read more than the combs can show."""
    probe = _probe(matrix.shape[0]).astype(_DTYPE)
    misses = np.abs(apply(probe.reshape(shape)).ravel() - matrix @ probe)
    if np.any(misses > 1e-8 * (abs(matrix) @ np.ones(len(probe)))):
        raise ValueError(
            "The formulas read further than _REACH, or along two axes at once. Raise "
            "_REACH, or change the problem and generate this file again."
        )
