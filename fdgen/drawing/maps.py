"""Panels over two axes: maps or surfaces in 2-D, and slices in 3-D."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdgen.drawing.edges import Level, clip_to_edge, continued, facets
from fdgen.drawing.series import (
    Series,
    as_text,
    evenly,
    limits_of,
    names_of,
    occupied,
    value_range,
)
from fdgen.extras import require
from fdgen.results.solution import Array

_MOST_NODES = 257  # along an axis of a map: about one for each pixel


@dataclass(frozen=True)
class Sheet:
    """One panel of a 2-D or 3-D picture."""

    title: str
    axes: Mapping[str, Array]
    layers: list[tuple[Array, Array]]  # the values of each, and where it lives
    limits: tuple[float, float]
    level: Level | None
    colours: str = "viridis"


def sheets_of(
    layers: list[Series], level: Level | None, state: int, caption: str, moving: bool
) -> list[Sheet]:
    """One state, with the exact one and the difference beside it."""
    parts = [(layer.values[state], layer.lives) for layer in layers]
    limits = limits_of(layers) if moving else value_range(*(v for v, _ in parts))
    title = ", ".join(filter(None, [names_of(layers), caption]))
    sheets = [Sheet(title, layers[0].axes, parts, limits, level)]
    exact, errors = [], []
    for layer in layers:
        if layer.exact is not None and not moving:
            exact.append((layer.exact[state], layer.lives))
            errors.append((layer.values[state] - layer.exact[state], layer.lives))
    if exact:
        size = value_range(*(np.abs(error) for error, _ in errors))[1]
        axes = layers[0].axes
        sheets += [
            Sheet("exact", axes, exact, limits, level),
            Sheet("computed - exact", axes, errors, (-size, size), level, "RdBu_r"),
        ]
    if len(layers[0].axes) == 2:
        return sheets
    return [_slice(sheet, axis) for sheet in sheets for axis in range(3)]


def _slice(sheet: Sheet, axis: int) -> Sheet:
    """A 3-D sheet, cut across `axis` through the middle of its domain."""
    name, nodes = list(sheet.axes.items())[axis]
    planes = occupied(np.any([lives for _, lives in sheet.layers], axis=0), axis)
    middle, level = planes[planes.size // 2], sheet.level
    return replace(
        sheet,
        title=f"{sheet.title}, {name} = {nodes[middle]:.4g}",
        axes={other: line for other, line in sheet.axes.items() if other != name},
        layers=[(v.take(middle, axis), m.take(middle, axis)) for v, m in sheet.layers],
        level=_in_plane(level, axis, nodes[middle]) if level else None,
    )


def _in_plane(level: Level, axis: int, place: float) -> Level:
    return lambda *point: level(*point[:axis], place, *point[axis:])


def draw_map(panel: Any, sheet: Sheet) -> None:
    """Colour the domain, and leave the rest of the box blank."""
    for lines, values in _patches(sheet):
        mesh = np.meshgrid(*lines, indexing="ij")
        colours = panel.pcolormesh(*mesh, values, shading="gouraud", **_style(sheet))
        if sheet.level:
            clip_to_edge(panel, colours, lines, sheet.level)
    panel.figure.colorbar(colours)
    across, up = sheet.axes.values()
    panel.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
    # True to shape, unless the domain is too thin to see.
    panel.set_box_aspect(np.clip(np.ptp(up) / np.ptp(across), 1 / 3, 3))
    _label(panel, sheet)


def draw_surface(panel: Any, sheet: Sheet) -> None:
    """Raise the values over the domain, in a panel with a 3-D projection."""
    for lines, values in _patches(sheet):
        if sheet.level:
            _add_facets(panel, sheet, facets(lines, values, sheet.level))
        elif np.isfinite(values).any():
            mesh = np.meshgrid(*lines, indexing="ij")
            panel.plot_surface(*mesh, values, **_style(sheet))
    panel.set_zlim(*sheet.limits)
    panel.locator_params(nbins=5)
    panel.set_box_aspect(None, zoom=0.88)
    _label(panel, sheet)


def _add_facets(panel: Any, sheet: Sheet, polygons: list[Array]) -> None:
    if polygons:
        art = require("mpl_toolkits.mplot3d.art3d", "Plotting")
        surface = art.Poly3DCollection(
            polygons, cmap=sheet.colours, antialiased=False, rasterized=True
        )
        surface.set(array=[p[:, 2].mean() for p in polygons], clim=sheet.limits)
        panel.add_collection3d(surface)
    across, up = sheet.axes.values()
    panel.set(xlim=across[[0, -1]], ylim=up[[0, -1]])


def _patches(sheet: Sheet) -> list[tuple[list[Array], Array]]:
    """The nodes and the values of each layer, thinned to what can be seen."""
    patches = []
    for values, lives in sheet.layers:
        kept = []
        for axis, count in enumerate(lives.shape):
            # Thinned apart, layers keep the nodes of their joint.
            first, last = (
                (0, count - 1) if sheet.level else occupied(lives, axis)[[0, -1]]
            )
            kept.append(first + np.array(evenly(last - first + 1, _MOST_NODES)))
        lines = [nodes[k] for nodes, k in zip(sheet.axes.values(), kept, strict=True)]
        seen = values[np.ix_(*kept)]
        if sheet.level:
            seen = continued(lines, seen, lives[np.ix_(*kept)])
        patches.append((lines, seen))
    return patches


def _style(sheet: Sheet) -> dict[str, Any]:
    low, high = sheet.limits
    return {"cmap": sheet.colours, "vmin": low, "vmax": high, "rasterized": True}


def _label(panel: Any, sheet: Sheet) -> None:
    across, up = map(as_text, sheet.axes)
    panel.set(title=as_text(sheet.title), xlabel=across, ylabel=up)
