"""Cutting the grid into pieces that numpy works through within the cache."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from ..core.heap import _keep_heap
from ..core.types import Array

# Values in a piece of the grid: enough for numpy to reuse its temporary arrays. The speed
# hardly changes from a third of this to twice as many, so it suits any cache.
_SLAB = 40_000


@functools.lru_cache(maxsize=1)
def _slabs(shape: tuple[int, ...], margins: Any) -> list[tuple[int, int]]:
    """Ranges that cover the nodes from the first to the last inside the margins."""
    _keep_heap(_SLAB)
    first = [left for left, _ in margins]
    last = [size - 1 - right for size, (_, right) in zip(shape, margins, strict=True)]
    if np.greater(first, last).any():
        return []
    start, stop = (int(np.ravel_multi_index(node, shape)) for node in (first, last))
    return list(itertools.pairwise([*range(start, stop + 1, _SLAB), stop + 1]))


@functools.lru_cache(maxsize=1)
def _shell(shape: tuple[int, ...], outer: Any, inner: Any) -> list[tuple[Array, ...]]:
    """The nodes between two sets of margins, in pieces."""
    chosen = np.zeros(shape, bool)
    for margins, value in ((outer, True), (inner, False)):
        ends = zip(shape, margins, strict=True)
        chosen[tuple(slice(a, max(size - b, 0)) for size, (a, b) in ends)] = value
    nodes = np.nonzero(chosen)
    starts = range(0, len(nodes[0]), _SLAB)
    return [tuple(index[k : k + _SLAB].copy() for index in nodes) for k in starts]


def _slab_of(values: Array, shape: tuple[int, ...], start: int, stop: int) -> Array:
    """A range of `values`, as if they were repeated over the grid and flattened."""
    if values.shape == shape:
        return values.ravel()[start:stop]
    layer = math.prod(shape[1:])
    first, last = start // layer, -(-stop // layer)
    part = np.empty((last - first, *shape[1:]), values.dtype)
    part[...] = values[first:last] if len(values) > 1 else values
    return part.ravel()[start - first * layer : stop - first * layer]
