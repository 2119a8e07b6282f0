"""The modes of a problem's linear part, found by trying it out."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft, sparse

from ..core.fields import _by_field
from ..core.types import Array, Linear
from ..slots import _DTYPE, _PERIODIC, _obeying, _Problem


class _Basis(NamedTuple):
    """The way from values to the amplitudes of modes, and back."""

    forward: Linear
    backward: Linear


def _eigenbasis(problem: _Problem) -> tuple[_Basis, Array] | None:
    """Modes and eigenvalues of the linear part under the conditions, if they are sound.

    Each mode is a product of one for each axis, and belongs to one field.
    """
    zero: Array = np.zeros(problem.shape, _DTYPE)
    data = _obeying(problem, problem.span[0], zero.copy())

    def apply(state: Array) -> Array:
        obeying = _obeying(problem, problem.span[0], state.copy())
        return problem.linear_part(problem.span[0], obeying - data)

    masks = _by_field(problem.differential)
    # Fields whose conditions are alike may have the same modes, and go together.
    is_alike = len(masks) > 1 and bool((masks == masks[0]).all())
    for together in (len(masks), 1) if is_alike else (1,):
        blocks = []
        for first in range(0, len(masks), together):
            box = (slice(first, first + together), *_inner_box(masks[first]))
            own = functools.partial(_on_box, problem, apply, box)
            blocks.append((box, _box_basis(own, _by_field(zero)[box])))
        basis = _joined_basis(blocks, zero)
        eigenvalues = _eigenvalues_in(basis, apply, zero, problem.differential)
        if eigenvalues is not None:
            return basis, eigenvalues
    return None


def _inner_box(mask: Array) -> tuple[slice, ...]:
    """The smallest box that holds all of `mask`."""
    axes = set(range(mask.ndim))
    lines = [mask.max(axis=tuple(axes - {axis})) for axis in range(mask.ndim)]
    return tuple(slice(on.argmax(), len(on) - on[::-1].argmax()) for on in lines)


def _on_box(problem: _Problem, apply: Linear, where: tuple, values: Array) -> Array:
    state = np.zeros(problem.shape, values.dtype)
    _by_field(state)[where] = values
    return _by_field(apply(state))[where]


def _eigenvalues_in(
    basis: _Basis, apply: Linear, zero: Array, mask: Array | bool = True
) -> Array | None:
    """The eigenvalues of `apply`, if `basis` makes it diagonal to rounding."""
    trial = mask * (zero + np.random.default_rng(0).random(zero.shape) - 0.5)
    amplitudes, image = basis.forward(trial), mask * apply(trial)
    values = basis.forward(apply(basis.backward(np.ones_like(amplitudes))))
    noise = 16 * np.finfo(float).eps * np.abs(values).max()
    if np.abs(values.imag).max() <= noise:
        values = values.real.copy()
    values[np.abs(values) <= noise] = 0  # or a conserved total would drift
    miss = np.abs(basis.backward(values * amplitudes) - image).max()
    lost = np.abs(basis.backward(amplitudes) - trial).max()
    return values if miss <= 1e-12 * np.abs(image).max() and lost < 1e-12 else None


def _joined_basis(blocks: list[tuple[tuple, _Basis]], zero: Array) -> _Basis:
    """From a state to one vector with the amplitudes in all its boxes."""
    samples = [basis.forward(_by_field(zero)[box]) for box, basis in blocks]
    layout = [(part.size, part.shape, np.isrealobj(part)) for part in samples]

    def forward(state: Array) -> Array:
        fields = _by_field(state)
        parts = [basis.forward(fields[box]).ravel() for box, basis in blocks]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    def backward(amplitudes: Array) -> Array:
        state, first = np.zeros(zero.shape, zero.dtype), 0
        for (box, basis), (size, shape, is_real) in zip(blocks, layout, strict=True):
            part = amplitudes[first : first + size].reshape(shape)
            values = basis.backward(part.real if is_real else part)
            _by_field(state)[box] = values.real if zero.dtype == float else values
            first += size
        return state

    return _Basis(forward, backward)


def _box_basis(apply: Linear, zero: Array) -> _Basis:
    """Fourier's modes along the rings, then those between walls. Axis 0 counts fields."""
    rings = [axis for axis, is_ring in enumerate(_PERIODIC, 1) if is_ring]
    factors = [_fourier_basis(zero, rings)] if rings else []
    for axis in range(1, zero.ndim):
        if axis not in rings:
            factors.append(_wall_basis(_axis_matrix(apply, zero, axis), axis))

    def forward(values: Array) -> Array:
        for factor in factors:
            values = factor.forward(values)
        return values

    def backward(values: Array) -> Array:
        for factor in reversed(factors):
            values = factor.backward(values)
        return values

    return _Basis(forward, backward)


def _fourier_basis(zero: Array, axes: list[int]) -> _Basis:
    sizes = [zero.shape[axis] for axis in axes]
    if zero.dtype != float:
        return _Basis(
            lambda u: fft.fftn(u, sizes, axes), lambda u: fft.ifftn(u, sizes, axes)
        )
    if zero.ndim == 2:  # on a line the call costs more than the transform
        return _Basis(fft.rfft, lambda u: fft.irfft(u, *sizes))
    return _Basis(
        lambda u: fft.rfftn(u, axes=axes), lambda u: fft.irfftn(u, sizes, axes)
    )


def _axis_matrix(apply: Linear, zero: Array, axis: int) -> sparse.dia_matrix:
    """`apply` on the middle line along `axis`, for values that vary along it alone.

    It is read from the images of combs, which widen until no row meets two teeth.
    """
    size = zero.shape[axis]
    middle = tuple(
        slice(None) if a == axis else n // 2 for a, n in enumerate(zero.shape)
    )

    def on_line(line: Array) -> Array:
        return apply(zero + line.reshape(-1, *[1] * (zero.ndim - axis - 1)))[middle]

    nodes, trial = np.arange(size), np.random.default_rng(0).random((size,))
    image = on_line(trial)
    for reach in (1, 2, 5, 12):
        teeth = nodes % (2 * reach + 1)
        images = np.array([on_line(teeth == k) for k in range(2 * reach + 1)])
        offsets = np.arange(-reach, reach + 1)
        columns = images[teeth, (nodes - offsets[:, None]) % size]
        matrix = sparse.dia_matrix((columns, offsets), (size, size))
        if np.abs(matrix @ trial - image).max() <= 1e-12 * np.abs(images).max():
            break
    return matrix


def _wall_basis(matrix: sparse.dia_matrix, axis: int) -> _Basis:
    """The eigenvectors of `matrix`, along `axis`."""
    size = matrix.shape[0]
    if size > 150:  # below that, a product of matrices beats a transform
        pairs = (fft.dst, fft.idst), (fft.dct, fft.idct)
        for kind, (there, back) in itertools.product((1, 3), pairs):
            basis = _trigonometric_basis(there, back, kind, axis=0)
            if (
                _eigenvalues_in(basis, matrix.dot, np.zeros(size, matrix.dtype))
                is not None
            ):
                return _trigonometric_basis(there, back, kind, axis)
    if size > 10_000:  # too many for dense algebra
        return _Basis(np.asarray, np.asarray)  # which the final check will refuse
    vectors = np.linalg.eig(np.nan_to_num(matrix.toarray()))[1]
    if np.linalg.slogdet(vectors)[0] == 0:
        vectors = np.eye(size)  # likewise
    return _Basis(
        _times_along(np.linalg.inv(vectors), axis), _times_along(vectors, axis)
    )


def _trigonometric_basis(
    there: Callable, back: Callable, kind: int, axis: int
) -> _Basis:
    return _Basis(
        lambda u: there(u, kind, axis=axis), lambda u: back(u, kind, axis=axis)
    )


def _times_along(matrix: Array, axis: int) -> Linear:
    """Multiplies every line along `axis` by `matrix`."""
    left, right = matrix.copy(), matrix.T.copy()  # BLAS is fastest on plain rows

    def times(values: Array) -> Array:
        if axis == values.ndim - 1:
            return (values.reshape(-1, len(right)) @ right).reshape(values.shape)
        lines = values.reshape(*values.shape[: axis + 1], -1)
        return (left @ lines).reshape(values.shape)

    return times
