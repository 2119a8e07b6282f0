"""Solving with banded factors, for which LAPACK calls BLAS twice at each row."""

from ..core.types import Array, Linear
from .compiling import _compiled


def _compiled_substitution(lu: Array, pivots: Array, scales: Array) -> Linear:
    """The same as LAPACK's gbtrs, for a matrix whose rows were multiplied by `scales`."""
    columns, middle = lu.T, len(lu) // 3 * 2
    columns[:, middle] = 1 / columns[:, middle]
    return lambda rows: _substituted(columns, pivots, scales * rows)


@_compiled(_nrt=True)
def _substituted(columns: Array, pivots: Array, values: Array) -> Array:
    size, reach = len(values), columns.shape[1] // 3
    for j in range(size):
        value, values[pivots[j]] = values[pivots[j]], values[j]
        values[j] = value
        for k in range(1, min(reach + 1, size - j)):
            values[j + k] -= columns[j, 2 * reach + k] * value
    for j in range(size - 1, -1, -1):
        values[j] = value = values[j] * columns[j, 2 * reach]
        for k in range(1, min(2 * reach, j) + 1):
            values[j - k] -= columns[j, 2 * reach - k] * value
    return values
