"""A compact difference, which solves a banded system along each line of its axis."""

from typing import Any

import numpy as np
from scipy.sparse import linalg as splinalg

from ..core.types import Array, Linear
from ..differences.table import _Difference
from .tracing import _line_matrix


def _compact(explicit: Linear, mean: _Difference, intervals: int) -> Linear:
    """The function of u whose result has mean(result) = explicit(u)."""
    size = mean.period or intervals + 1  # a periodic line repeats its first node
    matrix = _line_matrix(mean, intervals + 1)[:size, :size].astype(float)
    solve = splinalg.splu(matrix.tocsc(), permc_spec="NATURAL").solve

    def difference(u: Any) -> Array:
        result = explicit(u)
        lines = np.moveaxis(result, mean.axis, 0)
        known = lines[:size].reshape(size, -1)
        found = solve(known.real)
        if np.iscomplexobj(known):
            found = found + 1j * solve(known.imag)
        lines[:size] = found.reshape(size, *lines.shape[1:])
        lines[size:] = lines[:1]
        return result

    return difference
