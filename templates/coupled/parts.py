"""An axis that is divided into parts, each of which is spaced evenly."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arguments import _require
from ..core.interpolation import _interpolate
from ..core.types import Array


def _joints(
    name: str, ends: Sequence[float], count: int, fewest: list[int]
) -> list[int]:
    """The node at each of `ends`. A part gets its share of `count`, and at least its `fewest`."""
    lengths = np.diff(ends)
    _require(
        lengths > 0,
        f"With these parameters the parts of {name} end at {np.array(ends)}, which must rise.",
    )
    is_thin = np.zeros(len(fewest), bool)
    for _ in fewest:  # what a thin part takes beyond its share, the others give up
        left = count - np.dot(is_thin, fewest)
        shares = np.where(is_thin, 0, lengths * left / (lengths[~is_thin].sum() or 1))
        is_thin = shares < fewest
    counts = np.maximum(np.floor(shares + 1e-9).astype(int), fewest)
    while counts.sum() < count:
        counts[np.argmax(lengths / counts)] += 1
    return [0, *counts.cumsum().tolist()]


def _joined(*parts: Array) -> Array:
    return np.concatenate([parts[0][:1], *(nodes[1:] for nodes in parts)])


def _inward(nodes: Array, whole: Array) -> Array:
    """A part's `nodes`, with its ends a hair inside, so that data take this side's values."""
    hair = 4e-11 * np.ptp(whole) + 4 * np.spacing(np.abs(whole).max())
    return np.clip(nodes, nodes.min() + hair, nodes.max() - hair)


def _of_part(data: Any, axis: int, first: int, last: int) -> Any:
    """Nodal values of the whole grid, cut to some nodes along their own `axis`."""
    if callable(data) or np.ndim(data) <= axis or np.shape(data)[axis] <= last:
        return data
    return np.take(data, range(first, last + 1), axis)


def _in_parts(
    values: Array, nodes: Array, x: Array, axis: int, joints: Sequence[int]
) -> Any:
    """`_interpolate`, from the nodes of one part alone. Outside a field's own it is masked."""
    hair = 1e-12 * np.ptp(nodes)
    spread = x.reshape(x.shape + (1,) * (values.ndim - axis - 1))
    result = np.ma.masked_all(values.shape[:axis] + x.shape + values.shape[axis + 1 :])
    for first, last in itertools.pairwise(joints):
        own = values.take(range(first, last + 1), axis)
        if not np.ma.is_masked(own):
            found = _interpolate(np.asarray(own), nodes[first : last + 1], x, axis)
            is_here = (nodes[first] - hair <= spread) & (spread <= nodes[last] + hair)
            result = np.ma.where(is_here, found, result)
    return result[()] if np.ma.is_masked(result) else result.data[()]
