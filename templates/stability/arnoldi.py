"""The outlying eigenvalues of a linear function, by Arnoldi's method."""

import numpy as np

from ..core.fields import _grid_sums, _overlaps
from ..core.types import Array, Linear
from ..slots import _DTYPE

_SKETCH = 8192  # how many values are kept of a long vector


def _outlying_modes(apply: Linear, nodes: Array) -> Array:
    """A plan chooses `_largest_modes` in place of this, if the largest is all it needs."""
    return _arnoldi(apply, nodes)


def _largest_modes(apply: Linear, nodes: Array) -> Array:
    """The largest that `_arnoldi` finds, without its 40 vectors if they are long."""
    if _grid_sums(nodes).sum() > 2 * _SKETCH:
        values, doubt = _ritz_values(_sketched_hessenberg(apply, _random_start(nodes)))
        top = np.abs(values).argmax()
        # Any more doubt after fewer steps could hide a larger mode that has few nodes.
        if len(values) == 40 or doubt[top] < 3e-6 * abs(values[top]):
            return _settled_modes(values, doubt)
    return _arnoldi(apply, nodes)


def _random_start(nodes: Array) -> Array:
    return np.random.default_rng(0).standard_normal(nodes.sum()).astype(_DTYPE)


def _arnoldi(apply: Linear, nodes: Array) -> Array:
    """The eigenvalues that 40 steps settle. `apply` takes the values at the `nodes`."""
    vector, size = _random_start(nodes), min(40, int(_grid_sums(nodes).sum()))
    basis = np.zeros((size, len(vector)), vector.dtype)
    small = np.zeros((size + 1, size), vector.dtype)
    for k in range(size + 1):
        before = np.sqrt(_overlaps(vector, vector).real)
        for _ in range(2 if k else 0):  # twice, so that the basis stays orthogonal
            overlaps = _overlaps(basis[:k], vector)
            small[:k, k - 1] += overlaps
            vector -= overlaps @ basis[:k]
        small[k, k - 1] = left = np.sqrt(_overlaps(vector, vector).real) * (k > 0)
        if k == size or (k and not left > 1e-8 * before):
            break
        basis[k] = vector / (left if k else before)
        vector = apply(basis[k])
    return _settled_modes(*_ritz_values(small[: k + 1, :k]))


def _ritz_values(small: Array) -> tuple[Array, Array]:
    """The eigenvalues that a Hessenberg matrix stands for, and how far each may be off."""
    values, vectors = np.linalg.eig(np.nan_to_num(small[:-1]))
    return values, np.abs(small[-1] @ vectors)


def _settled_modes(values: Array, doubt: Array) -> Array:
    values = np.where(np.abs(values.real) > doubt, values, 1j * values.imag)
    return values[doubt < 0.05 * np.abs(values)]


def _sketched_hessenberg(apply: Linear, vector: Array, size: int = 40) -> Array:
    """Arnoldi's matrix, from vectors that are made orthogonal only to the last two.

    Of the others a sketch is kept: short sums with random signs, which have nearly the
    same inner products. Those set the matrix right, for as many steps as they can.
    """
    signs = np.random.default_rng(1).choice(np.array([-1, 1], np.int8), len(vector))
    sketches = np.zeros((size + 1, _SKETCH), vector.dtype)
    small = np.zeros((size + 1, size), vector.dtype)
    recent: list[Array] = []
    for k in range(size + 1):
        for back in range(-len(recent), 0):
            small[k + back, k - 1] = _overlaps(recent[back], vector)
            vector -= small[k + back, k - 1] * recent[back]
        length = np.sqrt(_overlaps(vector, vector).real)
        small[k, k - 1] = length * (k > 0)
        vector /= length
        for start in range(0, len(vector), _SKETCH):
            part = vector[start : start + _SKETCH] * signs[start : start + _SKETCH]
            sketches[k, : len(part)] += part
        recent = [*recent[-1:], vector]
        vector = apply(vector) if k < size else vector
    products = np.nan_to_num([_overlaps(sketches, sketch) for sketch in sketches]).T
    # Once a mode has settled, later vectors repeat it, and tell only of rounding.
    while k > 1 and not np.linalg.cond(products[: k + 1, : k + 1]) < 1e8:
        k -= 1
    if k == 1:
        return np.array([[0.0], [1.0]])  # nothing has settled
    upper = np.linalg.cholesky(products[: k + 1, : k + 1]).conj().T
    return upper @ small[: k + 1, :k] @ np.linalg.inv(upper[:k, :k])
