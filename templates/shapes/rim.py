"""Sorting the nodes near an edge: those outside, those on the rim, and the inner ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import spatial

from ..core.types import Array
from .outline import _HAIR, _directions, _Outline, _probes, _quartered, _tiles

# Nodes within this many steps of the edge make up the rim. It is no round number, so that
# no likely shape leaves the choice to rounding.
_RIM = 0.3217
# A node that lies outside by less than this many steps counts as on the edge.
_NUDGE = 1e-5


class _Exits(NamedTuple):
    """Where lines from some nodes leave the domain."""

    places: Array
    ways: Array  # of the lines, in whole steps
    shares: Array  # of those, from the nodes
    sides: Array

    def on(self, outline: _Outline, part: Any) -> Array:
        """Which are on the edge that this part of the region, or this face, makes."""
        return outline.parts(part, self.places, _HAIR * self.ways)

    def only(self, chosen: Array) -> _Exits:
        return _Exits(*(each[..., chosen] for each in self))


def _line_exits(
    outline: _Outline, starts: Array, ways: Array, reach: Any = 1
) -> _Exits:
    """A share is infinite if the line goes for `reach` within the domain."""
    shares, sides = outline.exits(starts, reach * ways)
    return _Exits(
        starts + reach * np.minimum(shares, 1) * ways, ways, reach * shares, sides
    )


def _cut_cells(outline: _Outline) -> Array:
    """The lowest corner of each cell that the edge may pass, by halving large blocks."""
    size = 2 ** int(np.clip(math.log2(outline.counts.min() / 16), 0, 3))
    centres, half = size * _tiles(-(-outline.counts // size)), np.full(
        len(outline.counts), size / 2
    )
    while True:
        # A little wider, so that an edge along a grid line marks the cells on both sides.
        centres = centres[:, outline.cuts(centres, half + 1e-3)[0].any(axis=0)]
        if half[0] < 1:
            cells = centres.astype(int)
            return cells[:, (cells < outline.counts[:, None]).all(axis=0)]
        centres, half = _quartered(centres, half), half / 2


def _near_edge(outline: _Outline, grid: tuple[int, ...]) -> Array:
    """The corners of those cells."""
    corners = _cut_cells(outline)[..., None] + np.indices([2] * len(grid)).reshape(
        len(grid), 1, -1
    )
    marks = np.zeros(grid, bool)
    marks.flat[np.ravel_multi_index(tuple(corners), grid, "wrap")] = True
    return np.array(np.unravel_index(np.flatnonzero(marks), grid))


def _nudged(outline: _Outline, places: Array) -> tuple[Array, Array]:
    """Which places are in the domain, and for each one very close by that is well inside.

    An edge that runs through a node thus counts the same, whichever way it is rounded.
    """
    lives, nudged = np.zeros(places.shape[1], bool), places.astype(float)
    skew = np.array([0.031, 0.017, 0.007])[: len(places)]  # so as to lie along no edge
    for way in _directions(
        len(places), (1, 0.3, -0.3, -1) if len(places) == 2 else (1, 0, -1)
    ).T:
        left = np.flatnonzero(~lives)
        moved = places[:, left] + _NUDGE * (way + skew)[:, None]
        holds = outline.holds(moved)
        lives[left], nudged[:, left] = holds, moved
    return lives, nudged


def _nearest_exits(outline: _Outline, starts: Array, firm: Sequence[Any]) -> _Exits:
    """The edge beside each node of the rim. For the other nodes the share is infinite.

    An axis is preferred to a diagonal, and at a corner one of the `firm` parts.
    """
    dimensions, count = starts.shape
    ways = _probes(dimensions).repeat(count, axis=1)
    lengths = np.linalg.norm(ways, axis=0)
    found = _line_exits(
        outline,
        np.tile(starts, len(lengths) // count),
        ways,
        np.where(lengths > 1, _RIM / lengths, 0.9),
    )
    distances = (found.shares * lengths).reshape(-1, count)
    ranks = np.where(lengths > 1, 2, 1) * lengths * (found.shares + 100 * _NUDGE)
    close = np.flatnonzero(found.shares < 100 * _NUDGE)
    for part in firm:
        ranks[close[found.only(close).on(outline, part)]] -= 1
    chosen = ranks.reshape(-1, count).argmin(axis=0) * count + np.arange(count)
    found = found.only(chosen)
    found.shares[distances.min(axis=0) > _RIM] = np.inf
    return found


def _bends(outline: _Outline, places: Array, inward: Array) -> Array:
    """For points on the edge, 1 - cos of the most that it turns within 2.5 steps."""
    periods = outline.periods
    tree = spatial.cKDTree((places.T + periods) % periods, boxsize=periods)
    first, second = tree.query_pairs(2.5, output_type="ndarray").T
    turns = 1 - (inward[:, first] * inward[:, second]).sum(axis=0)
    bends = np.zeros(places.shape[1])
    np.maximum.at(bends, np.append(first, second), np.tile(turns, 2))
    return bends
