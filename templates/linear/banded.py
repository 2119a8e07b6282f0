"""Banded LU, for problems along one axis."""

import functools
import itertools
import math

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ..core.types import Array, Linear
from ..slots import _DTYPE, _REACH, _band_lu, _line_inverse, _Problem
from .regularity import _check_regular, _field_scales, _probe, _row_scales


def _tridiagonal_lu(lower: Array, diagonal: Array, upper: Array) -> Linear:
    """The inverse of the matrix whose row i is lower[i], diagonal[i], upper[i]."""
    scales = _row_scales(np.abs(lower) + np.abs(diagonal) + np.abs(upper))
    lower, diagonal, upper = scales * lower, scales * diagonal, scales * upper
    # A dominant diagonal bounds the inverse. Without one, a probe must tell.
    is_dominant = np.abs(diagonal).min() > 0.5 + 50 * np.finfo(float).eps
    factor, substitute = lapack.get_lapack_funcs(("gttrf", "gttrs"), (diagonal,))
    *lu, _ = factor(lower[1:], diagonal, upper[:-1], True, True, True)
    if not is_dominant:
        _check_regular(substitute(*lu, _probe(len(diagonal)))[0])
    return lambda rows: substitute(*lu, scales * rows, overwrite_b=True)[0]


def _banded_lu(*bands: Array) -> Linear:
    """The inverse of the matrix whose row i is the `bands` at i, the lowest first."""
    while len(bands) > 3 and not (bands[0].any() or bands[-1].any()):
        bands = bands[1:-1]
    reach, size = len(bands) // 2, len(bands[0])
    scales = _row_scales(functools.reduce(np.add, map(np.abs, bands)))
    stored = np.zeros((3 * reach + 1, size), bands[0].dtype, "F")
    for offset, band in enumerate(bands, -reach):
        first = max(offset, 0)  # of the columns that the band meets
        last = max(size + min(offset, 0), first)
        stored[2 * reach - offset, first:last] = (scales * band)[
            first - offset : last - offset
        ]
    factor = lapack.get_lapack_funcs("gbtrf", (stored,))
    lu, pivots, _ = factor(stored, reach, reach, overwrite_ab=True)
    substitute = _substitution(lu, pivots, scales)
    _check_regular(substitute(_probe(size) / scales))
    return substitute


def _substitution(lu: Array, pivots: Array, scales: Array) -> Linear:
    """Solves with the banded factors of a matrix whose rows were multiplied by `scales`."""
    reach, solve = len(lu) // 3, lapack.get_lapack_funcs("gbtrs", (lu,))
    return lambda rows: solve(lu, reach, reach, scales * rows, pivots)[0]


def _bands(apply: Linear, size: int, reach: int) -> Array:
    """The matrix of `apply`, with entry [i, j] at [reach + j - i, i].

    It is read from the images of combs, whose teeth are too far apart for a row to
    meet two.
    """
    width = 2 * reach + 1
    comb = np.zeros(size + width, _DTYPE)
    comb[::width] = 1
    images = [apply(comb[width - first :][:size]) for first in range(width)]
    bands = np.empty((width, size), images[0].dtype)
    for k, i in itertools.product(range(width), repeat=2):
        bands[k, i::width] = images[(i + k - reach) % width][i::width]
    return bands


def _banded_inverse(apply: Linear, problem: _Problem, far: int = _REACH) -> Linear:
    """The inverse of a linear function of one field."""
    return _band_lu(*_bands(apply, problem.shape[0], far))


def _interleaved_inverse(apply: Linear, problem: _Problem, far: int = _REACH) -> Linear:
    """The inverse of a linear function of several fields, banded node by node."""
    count, size = problem.shape[0], math.prod(problem.shape)
    reach = count * (far + 1) - 1
    bands = _bands(lambda z: apply(z.reshape(-1, count).T).T.ravel(), size, reach)
    # Whose values a band reads depends on the band, and on whose row it is.
    owners = (np.arange(count) + np.arange(-reach, reach + 1)[:, None]) % count
    bands = bands.reshape(*owners.shape[:1], -1, count).swapaxes(1, 2)
    is_owner = np.eye(count)[owners].transpose(1, 2, 0)
    units = _field_scales((is_owner @ np.abs(bands).swapaxes(0, 1)).swapaxes(0, 1))
    bands *= units[owners, None]
    solve = _banded_lu(*bands.swapaxes(1, 2).reshape(-1, size))
    return lambda rows: np.multiply(
        solve(rows.T.ravel()).reshape(-1, count).T, units[:, None], order="C"
    )


def _ring_inverse(apply: Linear, problem: _Problem) -> Linear:
    """The same on a ring. Taking the nodes from its two ends in turn folds it flat."""
    nodes = np.arange(problem.shape[-1])
    folded = np.stack([nodes, nodes[::-1]], axis=1).ravel()[: len(nodes)]
    back = np.argsort(folded)
    inverse = _line_inverse(
        lambda z: apply(z.take(back, -1)).take(folded, -1), problem, 2 * _REACH + 1
    )
    return lambda rows: inverse(rows.take(folded, -1)).take(back, -1)


def _banded_matrix(apply: Linear, shape: tuple[int, ...]) -> sparse.csr_matrix:
    """The matrix of a linear function of one field."""
    (size,), offsets = shape, np.arange(_REACH, -_REACH - 1, -1)
    return sparse.dia_matrix(
        (_bands(apply, size, _REACH), offsets), (size, size)
    ).T.tocsr()


def _tridiagonal_matrix(
    lower: Array, diagonal: Array, upper: Array
) -> sparse.csr_matrix:
    return sparse.diags([lower[1:], diagonal, upper[:-1]], [-1, 0, 1], format="csr")


def _tridiagonal_product(
    lower: Array, diagonal: Array, upper: Array, u: Array
) -> Array:
    rows = diagonal * u
    rows[1:] += lower[1:] * u[:-1]
    rows[:-1] += upper[:-1] * u[1:]
    return rows
