"""Coefficients and differences, in the forms in which a kernel reads them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.types import Array


def _laid(values: Any, shape: tuple[int, ...], face: int | None = None) -> Array:
    """`values` as a contiguous array. Those between nodes get a last one repeated."""
    values = np.asarray(values)
    if values.ndim and face is not None:
        values = np.expand_dims(values, face)
    sizes = zip(values.shape, shape, strict=False)
    lacks = [(0, int(1 < have < want)) for have, want in sizes]
    if any(after for _, after in lacks):
        values = np.pad(values, lacks, "edge")
    if values.shape != shape:
        values = np.broadcast_to(values, shape).copy()
    return np.ascontiguousarray(values)


def _taps(
    length: int,
    width: int,
    weights: Sequence[float],
    shift: int,
    divisor: float = 1,
    extra: int = 0,
    period: int = 0,
    **ends: Any,
) -> tuple[Array, Array, Array]:
    """A difference on `length` points: each result's row, and each row's taps.

    A row has `width` offsets and weights, and then the weights of the two ends' data.
    Inside, result[i] = sum(weights[k] * u[i + shift + k]) / divisor. Near the ends the
    rows `left` and `right` take over, which count from the end inward.
    """
    size = length + extra
    depths = [len(ends.get(end, ())) for end in ("left", "right")]
    edge = min(max(len(weights) + abs(shift) + abs(extra), *depths), size)
    results = np.unique([*range(edge), size // 2, *range(size - edge, size)])
    rows, data = [], np.zeros((len(results), 2))
    for row, i in enumerate(results):
        points, values = i + shift + np.arange(len(weights)), weights
        if period:
            points %= period
        elif not max(-shift, depths[0]) <= i < size - depths[1] or points[-1] >= length:
            side = int(i >= max(-shift, depths[0]))
            end, depth = ("right", size - 1 - i) if side else ("left", i)
            values = ends[end][depth] if ends.get(end) else [0]
            points = np.abs(side * (length - 1) - np.arange(len(values)))
            if ends.get(f"{end}_data"):
                data[row, side] = ends[f"{end}_data"][depth]
        rows.append((points - i, values))
    offsets = np.array([np.pad(o, (0, width - len(o)), "edge") for o, _ in rows])
    padded = np.array([[*w] + [0] * (width - len(w)) for _, w in rows])
    row_of = np.full(size, np.searchsorted(results, size // 2), np.uint8)
    row_of[results] = np.arange(len(results))
    return row_of, offsets, np.hstack([padded, data]) / divisor


def _node_weights(row_of: Array, _: Array, weights: Array) -> Array:
    """The weights of `_taps`, indexed [tap, node], for rows that count from the wall."""
    return weights[row_of].T.copy()
