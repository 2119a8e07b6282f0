"""The eigenvalues of an operator that is far from normal."""

import math
import warnings

import numpy as np
from scipy import sparse
from scipy.sparse import linalg as splinalg

from ..core.types import Array
from ..linear.regularity import _Singular
from .shifts import (
    _Crowded,
    _Inverted,
    _least,
    _Pencil,
    _pencil,
    _rough_eigenvalues,
    _shifted_lu,
)


def _is_nearly_normal(pencil: _Pencil, grid: tuple[int, ...]) -> bool:
    """Is it plain from the entries that rounding cannot move the eigenvalues far?"""
    a, nodes = pencil.a, np.arange(pencil.a.shape[0]).reshape(-1, *grid)
    weights = pencil.b.diagonal()[pencil.rows]
    if (
        pencil.b.count_nonzero() > np.count_nonzero(weights)
        or weights.imag.any()
        or np.ptp(np.sign(weights.real))
    ):
        return False
    inner = nodes[(slice(None),) + (slice(1, -1),) * len(grid)].ravel()
    block = a[inner][:, inner]
    if not inner.size or abs(block - block.conj().T).max() <= 1e-15 * abs(block).max():
        return True
    # On a large grid the full check costs far more than the solver, so diffusion with
    # a weak drift goes without.
    if len(grid) == 1 or a.shape[0] < 20000 or len(nodes) > 1 or np.iscomplexobj(a):
        return False
    if np.median(abs(block) @ np.ones(len(inner)) / np.abs(block.diagonal())) > 2.5:
        return False
    drift = 0.0
    for axis in range(len(grid)):
        step = math.prod(grid[axis + 1 :])
        ratios = np.append(a.diagonal(step) / a.diagonal(-step), np.ones(step))
        drift += (
            np.abs(np.log(ratios.reshape(grid)[(slice(1, -2),) * len(grid)]))
            .sum(axis)
            .max()
        )
    return bool(drift < 20)


def _least_by_scaling(
    pencil: _Pencil, count: int, grid: tuple[int, ...]
) -> tuple[Array, Array]:
    """The eigenvalues of least size and their modes, for an A that is not normal.

    Under a drift the modes grow exponentially, and rounding moves the eigenvalues by as
    large a factor. A diagonal scaling takes that growth out. The adjoint, with its entries
    rounded anew, must give the same values; if not, its modes show a better scaling.
    """
    logs = _first_scaling(pencil, grid)
    attempts: list[tuple[float, float, Array, Array, Array]] = []
    for _ in range(12):
        scaled = _pencil(_scaled(pencil.a, logs), _scaled(pencil.b, logs))
        adjoint = _adjoint(scaled)
        try:
            values, modes = _least(scaled, count, 100)
            others, left = _least(adjoint, min(count, len(adjoint.rows)), 100)
        except _Singular:
            if not attempts:
                raise
            break
        except _Crowded as crowded:
            if attempts:
                break
            failure, (modes, left) = crowded, _rough_modes(scaled, adjoint)
        else:
            doubt = np.abs(values[:count, None] - others.conj()).min(axis=1).max()
            scale = (
                min(np.abs(values[:count]).max(), np.abs(values - values[0]).max()) or 1
            )
            attempts.append((doubt, scale, values[:count], modes[:count], logs))
            if doubt <= 1e-9 * scale + pencil.rounding:
                break
        change = _evening(scaled.a, scaled.b @ modes.T, left.T, pencil.rows)
        if np.ptp(change) < 3:
            break
        logs = logs + change
    if not attempts:
        raise failure
    doubt, scale, values, modes, logs = min(attempts, key=lambda attempt: attempt[0])
    if doubt > 1e-6 * scale + 10 * pencil.rounding:
        message = (
            f"The eigenvalues are ill-conditioned: rounding alone moves them by {doubt:.1e}, "
            f"which is {doubt / np.abs(values).max():.1e} of the largest, and they may be off "
            "by more. The operator is far from normal. Those of a smaller count may be sound."
        )
        warnings.warn(message, RuntimeWarning, stacklevel=5)
    offset = 1e-6 * scale + 100 * pencil.rounding
    return values, np.array(
        [
            _unscaled(pencil, logs, v, m, offset)
            for v, m in zip(values, modes, strict=True)
        ]
    )


def _adjoint(pencil: _Pencil) -> _Pencil:
    a = pencil.a.conj().T.tocsr()
    a.data = a.data * np.random.default_rng(0).uniform(1 - 4e-16, 1 + 4e-16, a.nnz)
    return _pencil(a, pencil.b.conj().T.tocsr())


def _rough_modes(pencil: _Pencil, adjoint: _Pencil) -> tuple[Array, Array]:
    """A right and a left vector near the least eigenvalue. They show how the modes grow."""
    shift: complex = -1e-8 * pencil.largest
    for _ in range(4):
        inverted = _Inverted(pencil, shift)
        ratios, _ = _rough_eigenvalues(
            inverted.image, inverted.noise.astype(inverted.dtype)
        )
        shift += 0.9 / (inverted.unit * ratios[0])
    modes = []
    for inverted in (_Inverted(pencil, shift), _Inverted(adjoint, np.conj(shift))):
        part = inverted.noise
        for _ in range(40):
            part = inverted.image(part / np.abs(part).max())
        modes.append(inverted.mode(part)[None])
    return modes[0], modes[1]


def _scaled(matrix: sparse.csr_matrix, logs: Array) -> sparse.csr_matrix:
    """D^-1 `matrix` D for D = exp(`logs`), which itself may overflow."""
    entries = matrix.tocoo(copy=True)
    entries.eliminate_zeros()
    entries.data = entries.data * np.exp(logs[entries.col] - logs[entries.row])
    return entries.tocsr()


def _first_scaling(pencil: _Pencil, grid: tuple[int, ...]) -> Array:
    """A scale for each field, unless that inflates their couplings. Then they share one."""
    size, nodes = pencil.a.shape[0], math.prod(grid)
    logs = _symmetrizing(pencil.a, grid, size)
    if size == nodes or all(
        abs(_scaled(m, logs)).max() <= 10 * abs(m).max() for m in (pencil.a, pencil.b)
    ):
        return logs
    return np.tile(_symmetrizing(pencil.a, grid, nodes), size // nodes)


def _symmetrizing(a: sparse.csr_matrix, grid: tuple[int, ...], count: int) -> Array:
    """Logarithms of `count` scales that give a field's opposite entries the same size."""
    entries, nodes = a.tocoo(), math.prod(grid)
    own = (
        (entries.row // nodes == entries.col // nodes)
        & (entries.row != entries.col)
        & (entries.data != 0)
    )
    rows, columns, forth = entries.row[own], entries.col[own], np.abs(entries.data[own])
    if not own.any():
        return np.zeros(count)
    back = np.abs(np.ravel(a[columns, rows]))
    sizes = np.bincount(rows, forth, a.shape[0])
    # An entry with no opposite, as beside a given value, only keeps the scale continuous.
    weights = np.where(back > 0, forth / sizes[rows] * back / sizes[columns], 1e-9)
    rises = np.where(back > 0, np.log(back / forth) / 2, 0)
    offsets = np.subtract(
        np.unravel_index(columns % nodes, grid), np.unravel_index(rows % nodes, grid)
    )
    for along, length in zip(offsets, grid, strict=True):
        along = (along + length // 2) % length - length // 2  # across a periodic end
        slopes = _driftless(rows, along, entries.data[own].real, a.shape[0])
        wide = (slopes[rows] + slopes[columns]) / 2 * along
        chosen = (
            np.isfinite(wide) & (along != 0) & (np.count_nonzero(offsets, axis=0) == 1)
        )
        rises[chosen], weights[chosen] = wide[chosen], np.maximum(weights[chosen], 1e-3)
    steps = _differences(rows % count, columns % count, count)
    normal = steps.T @ sparse.diags(weights) @ steps
    normal += sparse.diags(1e-14 * normal.diagonal() + 1e-30)  # any constant will do
    return splinalg.spsolve(normal.tocsc(), steps.T @ (weights * rises))


def _driftless(rows: Array, offsets: Array, entries: Array, size: int) -> Array:
    """For each row of a wide stencil, the slope of the logarithm that takes its drift out.

    No scale makes such a stencil symmetric. NaN if the grid does not resolve the drift.
    """
    slopes = np.where(np.bincount(rows, np.abs(offsets) > 1, size) > 0, 0.0, np.nan)
    for _ in range(12):  # Newton's method on the first moment
        terms = entries * offsets * np.exp(offsets * slopes[rows])
        step = np.bincount(rows, terms, size) / np.bincount(rows, terms * offsets, size)
        slopes -= step
    return np.where((np.abs(step) < 1e-10) & (np.abs(slopes) < 1), slopes, np.nan)


def _evening(a: sparse.csr_matrix, right: Array, left: Array, rows: Array) -> Array:
    """Logarithms of the scales at which right and left modes are alike in size."""
    sizes = [
        np.linalg.norm(modes / np.abs(modes).max(axis=0), axis=1)
        for modes in (right, left)
    ]
    known = np.zeros(a.shape[0], bool)
    known[rows] = np.minimum(*sizes)[rows] > 1e-13
    if not known.any():
        return np.zeros(a.shape[0])
    # Where a mode is lost in rounding, the scale follows its neighbours.
    rows, columns = a.nonzero()
    steps = _differences(rows, columns, a.shape[0])
    normal = steps.T @ steps + sparse.diags(known + 1e-12)
    return splinalg.spsolve(
        normal.tocsc(), np.where(known, np.log(sizes[0] / sizes[1]) / 2, 0)
    )


def _differences(starts: Array, ends: Array, size: int) -> sparse.csr_matrix:
    """The matrix that takes v to v[ends] - v[starts]."""
    identity = sparse.identity(size, format="csr")
    return identity[ends] - identity[starts]


def _unscaled(
    pencil: _Pencil, logs: Array, value: complex, mode: Array, offset: float
) -> Array:
    """exp(`logs`) times `mode`, up to a factor.

    Where the scale is large the mode may be so small that it is rounding alone. Inverse
    iteration, at `offset` from its eigenvalue, then finds those tails.
    """
    floor = 1e-15
    for _ in range(3 + int(np.ptp(logs)) // 100):
        mode = mode / np.abs(mode).max()
        sizes = logs + np.log(np.abs(mode))
        if logs.max() + np.log(floor) < sizes.max() + np.log(1e-9):
            break
        if (
            floor < 1e-15
        ):  # what is known goes into the scale, before the rest underflows
            known = np.maximum(np.abs(mode), floor)
            logs, mode = logs + np.log(known), mode / known
        b, floor = _scaled(pencil.b, logs), 1e-60
        inverse = _shifted_lu(_scaled(pencil.a, logs), b, value + 1j * offset)
        for _ in range(20):
            mode = -1j * offset * inverse(b @ mode.astype(complex))
    sizes = logs + np.log(np.abs(mode))
    return np.exp(sizes - sizes.max()) * (
        np.exp(1j * np.angle(mode)) if np.iscomplexobj(mode) else np.sign(mode)
    )
