"""What an integrator does with whole arrays between its passes, compiled."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.types import Array
from ..slots import _FIELDS
from .compiling import _compiled


def _compiled_sum(formula: Callable[..., Any]) -> Callable[..., Any]:
    """`formula`, as one loop with no temporary arrays."""
    return _compiled(_nrt=True)(formula)


def _as_compiled_factor(weight: Array, _: np.dtype) -> Array:
    """A real weight stays real, which halves what a compiled sum reads of it."""
    return weight


def _compiled_sizes(state: Array) -> Array:
    """The largest magnitude in each field, or NaN if the field holds one."""
    bits = np.ascontiguousarray(state, float).view(np.int64)
    return _largest_bits(bits.reshape(len(_FIELDS), -1)).view(float)


@_compiled(_nrt=True)
def _largest_bits(rows: Array) -> Array:
    """Without their signs, floats are in the order of their bits, and NaN comes last."""
    result = np.zeros(len(rows), np.int64)
    for row in range(len(rows)):
        largest = 0
        for place in range(rows.shape[1]):
            largest = max(largest, rows[row, place] & (2**63 - 1))
        result[row] = largest
    return result
