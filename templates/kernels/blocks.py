"""Taking several compiled steps on a piece of the grid while it is in the cache."""

import functools
import itertools
from typing import Any

import numpy as np

from ..core.types import Array
from .compiling import _compiled
from .slots import _LAYERS_READ, _THREAD_WORK, _level
from .threads import _at_once, _thread_count

# Nodes that take several steps in a row, while they are in the cache.
_PIECE = 30_000
# The most steps that they take.
_DEPTH = 32
# Nodes that the cache holds.
_CACHE = 100_000


def _in_blocks(count: int, new: Array, *others: Any) -> None:
    """`count` steps to and fro between two levels, several for each pass over memory."""
    threads = _thread_count(new.size * min(count, _DEPTH) // _THREAD_WORK)
    depth, tiles, gaps = _tiling(len(new), new[0].size, threads)
    if not gaps:
        return _in_turn(*tiles[0], 0, count, depth, new, *others)
    for done in range(0, count, depth):
        stop = min(done + depth, count)
        for phase in (tiles, gaps)[: stop - done]:
            _at_once(_in_turn, phase, done, stop, depth, new, *others)


@functools.lru_cache(maxsize=1)
def _tiling(layers: int, size: int, threads: int) -> tuple[int, list[Any], list[Any]]:
    """The steps for each pass, and each thread's ranges of layers in two phases.

    A range is its two ends, and how far each moves with a step. First each thread goes
    through a tile in pieces, each step lagging behind the one before. That leaves a
    widening gap between tiles, which the second phase fills.
    """
    reach, wall = _LAYERS_READ
    tiles = max(min(threads, layers // wall), 1)
    room = max(layers // tiles - wall, 0) // 2
    depth = min(min(room, _CACHE // size) // reach + 1, _DEPTH)
    lag, length = reach * (depth - 1), max(_PIECE // size, reach)
    pieces = np.zeros((2, tiles, layers // tiles // length + 2, 4), np.int64)
    borders = [tile * layers // tiles for tile in range(tiles + 1)]
    for tile, (low, high) in enumerate(itertools.pairwise(borders)):
        first = low + lag + (lag if low else wall)
        edges = [low, *range(first, min(high, layers - wall), length), high]
        own = pieces[0, tile, : len(edges) - 1]
        own[:, 0], own[:, 1], own[:, 2:] = edges[:-1], edges[1:], -reach
        own[0, 2], own[-1, 3] = reach * (low > 0), -reach * (high < layers)
        pieces[1, tile, 0] = (low, low, -reach, reach) if low else 0
    return depth, list(zip(pieces[0])), list(zip(pieces[1, 1:]))


@_compiled()
def _in_turn(pieces: Array, first: int, stop: int, depth: int, *others: Any) -> None:
    """Some steps on one thread's ranges, each of which takes `depth` in a row."""
    for done in range(first, stop, depth):
        for turn in range(pieces.shape[0]):
            for level in range(min(depth, stop - done)):
                low = pieces[turn, 0] + level * pieces[turn, 2]
                high = pieces[turn, 1] + level * pieces[turn, 3]
                if low < high:
                    _level(done + level, low, high, *others)
