"""Carrying a map or a surface up to the true edge of a shape."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from fdgen.results.solution import Array

Level = Callable[..., Array]  # of the coordinates: negative inside, positive outside

_EDGE_POINTS = 601  # along an axis, to trace the edge: more than there are pixels
_FACET_POINTS = 65  # along an axis of a surface
_RINGS = 4  # two fill the cells that a smooth edge cuts; a sharp tip takes more


def continued(lines: Sequence[Array], values: Array, lives: Array) -> Array:
    """`values` carried on along the grid lines, a few nodes past those that live."""
    values, known = values.copy(), lives.copy()
    for _ in range(_RINGS):
        total, weights = np.zeros(values.shape), np.zeros(values.shape)
        for axis, nodes in enumerate(lines):
            for way in (1, -1):
                arrays = values, known, total, weights
                _reach(
                    nodes[::way], *(np.moveaxis(a, axis, -1)[:, ::way] for a in arrays)
                )
        new = ~known & (weights > 0)
        values[new] = total[new] / weights[new]
        known |= new
    return values


def _reach(
    nodes: Array, values: Array, known: Array, total: Array, weights: Array
) -> None:
    """Add to each node's `total` the guess from the two before it in its row."""
    paired = np.pad(known[:, :-2] & known[:, 1:-1], [(0, 0), (1, 0)])
    slopes = np.pad((np.diff(values) / np.diff(nodes))[:, :-1], [(0, 0), (1, 0)])
    guess = values[:, :-1] + np.where(paired, slopes, 0) * np.diff(nodes)
    # A copy of one neighbour counts only where no line through two arrives.
    weight = np.where(paired, 1, 1e-9) * known[:, :-1]
    total[:, 1:] += weight * np.where(known[:, :-1], guess, 0)
    weights[:, 1:] += weight


def clip_to_edge(
    panel: Any, colours: Any, lines: Sequence[Array], level: Level
) -> None:
    """Draw the edge, and hide the part of `colours` that lies beyond it."""
    fine = [np.linspace(nodes[0], nodes[-1], _EDGE_POINTS) for nodes in lines]
    heights = _heights(level, fine).T
    if not (heights > 0).any():
        return
    if (heights > 0).all():
        colours.set_visible(False)
        return
    inside = panel.contourf(*fine, heights, levels=[2 * heights.min() - 1, 0])
    colours.set_clip_path(inside.get_paths()[0], panel.transData)
    inside.remove()
    panel.contour(*fine, heights, levels=[0], colors="black", linewidths=1)


def facets(lines: Sequence[Array], values: Array, level: Level) -> list[Array]:
    """The polygons of a surface over the shape: cells, cut off where the edge passes."""
    fine = [
        np.interp(np.linspace(0, 1, _FACET_POINTS), np.linspace(0, 1, n.size), n)
        for n in lines
    ]
    x, y = np.meshgrid(*fine, indexing="ij")
    z = RegularGridInterpolator(lines, values)((x, y))
    nodes = np.stack([x, y, z, _heights(level, fine)], -1)
    around = nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]
    corners = np.stack(around, 2).reshape(-1, 4, 4)
    following = np.roll(corners, -1, axis=1)
    here, there = corners[..., 3], following[..., 3]
    crossed = (here <= 0) != (there <= 0)
    share = np.divide(here, here - there, out=np.zeros(here.shape), where=crossed)
    crossings = corners + share[..., None] * (following - corners)
    # Going round a cell, each corner is followed by the crossing on its side.
    points = np.stack([corners, crossings], 2).reshape(-1, 8, 4)[..., :3]
    kept = np.stack([here <= 0, crossed], 2).reshape(-1, 8)
    kept &= np.isfinite(points).all(-1)
    return [cell[k] for cell, k in zip(points, kept, strict=True) if k.sum() > 2]


def _heights(level: Level, lines: Sequence[Array]) -> Array:
    """`level` over a grid, as finite numbers. Where it has no value is outside."""
    with np.errstate(all="ignore"):
        heights = level(*np.ix_(*lines)) + np.zeros([nodes.size for nodes in lines])
    size = np.abs(heights[np.isfinite(heights)]).max(initial=1)
    return np.nan_to_num(heights, nan=size, posinf=size, neginf=-size)
