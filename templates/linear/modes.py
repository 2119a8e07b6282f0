"""The inverse of a sum of one matrix for each axis, by their eigenvectors."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, linalg, sparse

from ..core.types import Array, Linear
from ..linear.regularity import _check_regular
from ..slots import _PERIODIC, _REACH, _band_lu, _divider, _sweeper
from .banded import _bands


class _Modes(NamedTuple):
    """A line's eigenvalues, and the transforms along an axis to its modes and back."""

    values: Array
    forward: Callable[..., Array]
    backward: Callable[..., Array]


def _by_transforms(lines: list[sparse.csr_matrix]) -> Linear | None:
    """The inverse of the sum of `lines`, each acting along its own axis."""
    return _in_modes(dict(enumerate(map(_fast_modes, lines))), _divider)


def _by_modes(lines: list[sparse.csr_matrix]) -> Linear | None:
    """The inverse of the sum of `lines`, each acting along its own axis.

    The longest line that no fast transform suits stays banded. The others that none
    suits are diagonalized as dense matrices.
    """
    modes = {axis: _fast_modes(line) for axis, line in enumerate(lines)}
    slow = [axis for axis in modes if modes[axis] is None and not _PERIODIC[axis]]
    kept = max(slow, key=lambda axis: lines[axis].shape[0], default=None)
    found = {a: modes[a] or _dense_modes(lines[a]) for a in modes if a != kept}
    if kept is None:
        return _in_modes(found, _divider)
    line = lines[kept]
    return _in_modes(
        found,
        lambda values: _sweeper(
            line, kept, values.reshape(-1, 1).repeat(line.shape[0], 1)
        ),
    )


def _in_modes(
    found: dict[int, _Modes | None], divider: Callable[[Any], Linear]
) -> Linear | None:
    """Into the modes of these axes, through the `divider` of their eigenvalues, and back."""
    bases = {axis: basis for axis, basis in found.items() if basis is not None}
    if len(bases) < len(found):
        return None
    divide = divider(sum(np.ix_(*(basis.values for basis in bases.values()))))

    def solve(known: Array) -> Array:
        for axis, basis in bases.items():
            known = basis.forward(known, axis=axis)
        known = divide(known)
        for axis, basis in bases.items():
            known = basis.backward(known, axis=axis)
        return known

    return solve


def _dividing(values: Array) -> Linear:
    """The inverse of a diagonal matrix."""
    sizes = np.abs(values)
    _check_regular(0.1 * sizes.max() / sizes.min())
    factors = 1 / values
    return lambda known: known * factors


def _sweeping(line: sparse.csr_matrix, axis: int, shifts: Array) -> Linear:
    """The inverse of `line` plus each row of `shifts`: many banded systems, as one."""

    def apply(vector: Array) -> Array:
        block = vector.reshape(shifts.shape)
        return (block @ line.T + shifts * block).ravel()

    bands = _bands(apply, shifts.size, _REACH)
    solve, is_real = _band_lu(*bands), np.isrealobj(bands)

    def divide(known: Array) -> Array:
        block = np.moveaxis(known, axis, -1)
        vector = block.ravel()
        if is_real and np.iscomplexobj(vector):
            result = solve(vector.real) + 1j * solve(vector.imag)
        else:
            result = solve(vector)
        return np.moveaxis(result.reshape(block.shape), -1, axis)

    return divide


def _fast_modes(line: sparse.csr_matrix) -> _Modes | None:
    """The sine, cosine or Fourier transform that makes `line` diagonal, if one does."""
    size = line.shape[0]
    probe = np.random.default_rng(0).standard_normal(size)
    pairs = [
        (functools.partial(there, type=kind), functools.partial(back, type=kind))
        for there, back in ((fft.dst, fft.idst), (fft.dct, fft.idct))
        for kind in (1, 3, 2)
    ]
    for there, back in [*pairs, (fft.fft, fft.ifft)]:
        values = there(line @ back(np.ones(size)))
        error = back(values * there(probe)) - line @ probe
        if np.abs(error).max() <= 1e-13 * np.abs(values).max():
            if np.abs(values.imag).max() <= 1e-14 * np.abs(values).max():
                values = values.real
            return _Modes(
                values, *(functools.partial(f, overwrite_x=True) for f in (there, back))
            )
    return None


def _dense_modes(line: sparse.csr_matrix) -> _Modes | None:
    """The eigenvectors of `line`, unless it is too long for that."""
    size = line.shape[0]
    if size > 4096:
        return None
    below, diagonal, above = (line.diagonal(k) for k in (-1, 0, 1))
    is_tridiagonal = np.abs(np.subtract(*line.nonzero())).max(initial=0) == 1
    if is_tridiagonal and np.isrealobj(below) and np.all(below / above > 0):
        # Scaled by these, it is symmetric.
        units = np.cumprod(np.sqrt(np.append(1, below / above)))
        values, vectors = linalg.eigh_tridiagonal(
            diagonal, above * np.sqrt(below / above)
        )
        back, there = units[:, None] * vectors, vectors.T / units
        if not units.max() < 1e10 * units.min():
            return None
    else:
        values, back = np.linalg.eig(line.toarray())
        there = np.linalg.pinv(back)
        if not np.abs(there @ back - np.eye(size)).max() < 1e-6:
            return None
    return _Modes(values, *(functools.partial(_along, m) for m in (there, back)))


def _along(matrix: Array, values: Array, axis: int) -> Array:
    if axis == values.ndim - 1:
        return values @ matrix.T
    lines = values.reshape(math.prod(values.shape[:axis]), len(matrix), -1)
    return (matrix @ lines).reshape(values.shape)
