"""What an integrator does with whole arrays between its passes, compiled."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.types import Array
from ..slots import _FIELDS
from .compiling import _compiled


def _compiled_sum(formula: Callable[..., Any]) -> Callable[..., Any]:
    """`formula`, as one loop with no temporary arrays."""
    return _compiled(_nrt=True)(formula)


def _compiled_weighted_sum(weights: Sequence[float], parts: Sequence[Array]) -> Array:
    """`_weighted_sum`, three parts at a time, so that one compiled loop serves any number."""
    total, a = parts[0], weights[0]
    for k in range(1, len(parts), 2):
        c, z = (weights[k + 1], parts[k + 1]) if k + 1 < len(parts) else (0.0, total)
        total, a = _three_parts(a, total, weights[k], parts[k], c, z), 1.0
    return total


@_compiled(_nrt=True)
def _three_parts(a: float, x: Array, b: float, y: Array, c: float, z: Array) -> Array:
    total = np.empty(x.shape, x.dtype)
    for place in range(x.size):
        total.flat[place] = a * x.flat[place] + b * y.flat[place] + c * z.flat[place]
    return total


def _as_compiled_factor(weight: Array, _: np.dtype) -> Array:
    """A real weight stays real, which halves what a compiled sum reads of it."""
    return weight


def _compiled_sizes(state: Array) -> Array:
    """The largest magnitude in each field, or NaN if the field holds one."""
    return _largest_bits(np.ascontiguousarray(state, float), len(_FIELDS))


@_compiled(_nrt=True)
def _largest_bits(state: Array, count: int) -> Array:
    """Without their signs, floats are in the order of their bits, and NaN comes last."""
    rows, result = state.reshape(count, -1).view(np.int64), np.zeros(count, np.int64)
    for row in range(len(rows)):
        largest = 0
        for place in range(rows.shape[1]):
            largest = max(largest, rows[row, place] & (2**63 - 1))
        result[row] = largest
    return result.view(np.float64)
