"""Taking several compiled steps on a piece of the grid while it is in the cache."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from ..core.types import Array
from .compiling import _compiled
from .slots import _LAYERS_READ, _LINES_READ, _THREAD_WORK, _level, _tiling
from .threads import _at_once, _thread_count

# Nodes that take several steps in a row, while they are in the cache.
_PIECE = 30_000
# The most steps that they take.
_DEPTH = 32
# Nodes that the cache holds.
_CACHE = 100_000
# The steps of a pass over memory, and in each phase of it the boxes of each thread.
_Tiling = tuple[int, list[list[tuple[Array]]]]


def _in_blocks(count: int, new: Array, *others: Any) -> None:
    """`count` steps to and fro between two levels, several for each pass over memory."""
    threads = _thread_count(new.size * min(count, _DEPTH) // _THREAD_WORK)
    depth, phases = _tiling(new.shape, threads)
    if len(phases[0]) == 1:
        return _in_turn(*phases[0][0], 0, count, depth, new, *others)
    for done in range(0, count, depth):
        stop = min(done + depth, count)
        for phase in phases if stop > done + 1 else phases[:1]:
            _at_once(_in_turn, phase, done, stop, depth, new, *others)


@functools.lru_cache(maxsize=2)
def _tiling_of_layers(shape: tuple[int, ...], threads: int) -> _Tiling:
    """Pieces of whole layers. The threads take their tiles, and then the gaps."""
    depth, *phases = _layer_ranges(shape[0], math.prod(shape[1:]), threads)
    return depth, [[(_boxes(each),) for each in phase] for phase in phases if phase]


@functools.lru_cache(maxsize=2)
def _tiling_of_strips(shape: tuple[int, ...], threads: int) -> _Tiling:
    """Planes are too large for the cache, so the second axis is cut too.

    The gaps of the first axis are then wide, and the threads share each of them.
    """
    layers, lines, line = shape
    width, (reach, wall) = max(_PIECE // 4 // line, 16), _LINES_READ
    depth, tiles, gaps = _layer_ranges(layers, min(width, lines) * line, threads)
    room = max(lines // (wall + 2 * reach * (depth - 1)), 1)
    whole, _ = _ranges(lines, 1, width, depth, reach, wall)
    parts, seams = _ranges(lines, min(len(tiles), room), width, depth, reach, wall)
    phases = []
    for pairs in ((tiles, whole), (gaps, parts), (gaps, seams)):
        work = [_boxes(*pair) for pair in itertools.product(*pairs)]
        shares = (work[k :: len(tiles)] for k in range(len(tiles)))
        phases.append([(np.concatenate(share),) for share in shares if share])
    return depth, [phase for phase in phases if phase]


def _layer_ranges(
    layers: int, size: int, threads: int
) -> tuple[int, list[Array], list[Array]]:
    """The steps for each pass, and the `_ranges` of layers that have `size` nodes."""
    reach, wall = _LAYERS_READ
    tiles = max(min(threads, layers // wall), 1)
    room = max(layers // tiles - wall, 0) // 2
    depth = min(min(room, _CACHE // size) // reach + 1, _DEPTH)
    length = max(_PIECE // size, reach)
    return depth, *_ranges(layers, tiles, length, depth, reach, wall)


def _ranges(
    layers: int, count: int, length: int, depth: int, reach: int, wall: int
) -> tuple[list[Array], list[Array]]:
    """`count` tiles of an axis, and their gaps: the two ends of each piece at each step.

    Each step lags behind the one before by its `reach`. That leaves a widening gap
    between tiles, which is filled afterwards. The `wall` layers at an end stay together.
    """
    lags, tiles = reach * np.arange(depth), []
    borders = [tile * layers // count for tile in range(count + 1)]
    for low, high in itertools.pairwise(borders):
        first = low + lags[-1] + (lags[-1] if low else wall)
        inner = np.arange(first, min(high, layers - wall), length)[:, None] - lags
        edges = np.vstack(
            [low + lags * (low > 0), inner, high - lags * (high < layers)]
        )
        tiles.append(np.dstack([edges[:-1], edges[1:]]))
    return tiles, [np.dstack([edge - lags, edge + lags]) for edge in borders[1:-1]]


def _boxes(pieces: Array, *strips: Array) -> Array:
    """Rows of a step's number and its ends along each axis, in the order of the work."""
    ends = np.broadcast_arrays(pieces, *(each[:, None] for each in strips))
    levels = np.indices(ends[0].shape)[-2, ..., :1]
    boxes = np.concatenate([levels, *ends], -1).reshape(-1, 1 + 2 * len(ends))
    return np.asarray(boxes[np.all(boxes[:, 1::2] < boxes[:, 2::2], axis=1)])


@_compiled()
def _in_turn(boxes: Array, first: int, stop: int, depth: int, *others: Any) -> None:
    """Some steps on one thread's boxes, which make `depth` of them at a time."""
    for done in range(first, stop, depth):
        for turn in range(boxes.shape[0]):
            level = done + boxes[turn, 0]
            if level < stop:
                _level(level, boxes[turn, 1:], *others)
