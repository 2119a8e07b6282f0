"""Drawing a solution: curves in 1-D, maps or surfaces in 2-D, slices in 3-D."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fdgen.results.labels import printable
from fdgen.results.solution import Array, Solution, real_parts, space_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 6
_MOST_MARKERS = 41  # nodes on a curve that can still be told apart
_MOST_NODES = 257  # along an axis of a map: about one for each pixel


@dataclass(frozen=True)
class Series:
    """One real field. The first axis counts the states, of which a steady one has 1."""

    name: str
    values: Array
    exact: Array | None
    limits: tuple[float, float]  # over all states, so that an animation holds still


@dataclass(frozen=True)
class Sheet:
    """One panel of a 2-D or 3-D picture."""

    title: str
    axes: Mapping[str, Array]
    values: Array
    limits: tuple[float, float]
    colours: str = "viridis"


def as_text(label: str) -> str:
    """`label` in a form that matplotlib does not read as mathematics."""
    return printable(label).replace("$", r"\$")


def series_of(solution: Solution, exact: Mapping[str, Array]) -> list[Series]:
    """The fields to draw. A complex one gives two."""
    found = []
    for name, values in solution.fields.items():
        both = np.stack([values, exact[name]]) if name in exact else values[None]
        if solution.kind == "steady":
            both = both[:, None]
        for label, (part, *known) in real_parts({name: both}):
            found.append(Series(label, part, known[0] if known else None, _range(part)))
    return found


def draw(
    figure: Figure,
    solution: Solution,
    series: list[Series],
    *,
    surface: bool = False,
    frame: int | None = None,
) -> None:
    """Fill `figure` with the states that suit a still picture, or with one `frame`."""
    axes, captions = space_axes(solution), _captions(solution)
    count = len(captions)
    if frame is not None:
        states = [frame]
    elif solution.kind == "eigen":
        states = list(range(min(count, _MOST_CURVES)))
    elif len(axes) == 1:
        states = evenly(count, _MOST_CURVES)
    else:
        states = [count - 1]
    shown = {state: captions[state] for state in states}
    if len(axes) == 1:
        _curves(figure, axes, series, shown, moving=frame is not None)
        return
    sheets = [
        sheet
        for field in series
        for state, caption in shown.items()
        for whole in _sheets(axes, field, state, caption, moving=frame is not None)
        for sheet in _slices(whole)
    ]
    _maps(figure, sheets, surface)


def evenly(count: int, most: int) -> list[int]:
    """At most `most` indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def _range(values: Array) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0, 0)
    # Without a margin a constant field would show its round-off as structure.
    margin = 0.0 if high - low > 1e-12 * abs(high) else 0.01 * abs(high) or 1.0
    return low - margin, high + margin


def _captions(solution: Solution) -> list[str]:
    if solution.kind == "steady":
        return [""]
    name, values = next(iter(solution.axes.items()))
    return [f"{name} = {value:.5g}" for value in values]


def _curves(
    figure: Figure,
    axes: Mapping[str, Array],
    series: list[Series],
    shown: Mapping[int, str],
    moving: bool,
) -> None:
    ((axis, nodes),) = axes.items()
    figure.set_size_inches(7, 1.4 + 2.6 * len(series))
    panels = figure.subplots(len(series), sharex=True, squeeze=False)[:, 0]
    marker = "." if nodes.size <= _MOST_MARKERS else ""
    for panel, field in zip(panels, series, strict=True):
        lines, labels = [], [caption or "computed" for caption in shown.values()]
        for state in shown:
            lines += panel.plot(nodes, field.values[state], marker=marker, linewidth=2)
        if field.exact is not None:
            exact = field.exact[list(shown)].T
            lines += panel.plot(nodes, exact, "k--", linewidth=1)[:1]
            labels.append("exact")
        panel.set_ylabel(as_text(field.name))
        panel.grid(alpha=0.3)
        if moving:
            low, high = field.limits
            panel.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
            panel.set_title(as_text(labels[0]))
            labels[0] = "computed"
        if labels != ["computed"]:
            texts = [as_text(label) for label in labels]
            panel.legend(lines, texts, loc="upper left", bbox_to_anchor=(1, 1))
    panels[-1].set_xlabel(as_text(axis))


def _sheets(
    axes: Mapping[str, Array], field: Series, state: int, caption: str, moving: bool
) -> list[Sheet]:
    """One state, with the exact one and the difference beside it."""
    values = field.values[state]
    title = ", ".join(filter(None, [field.name, caption]))
    sheet = Sheet(title, axes, values, field.limits if moving else _range(values))
    if field.exact is None or moving:
        return [sheet]
    error = values - field.exact[state]
    size = _range(np.abs(error))[1]
    return [
        sheet,
        replace(sheet, title="exact", values=field.exact[state]),
        Sheet("computed - exact", axes, error, (-size, size), "RdBu_r"),
    ]


def _slices(sheet: Sheet) -> list[Sheet]:
    """A 2-D sheet as it is; a 3-D one cut through the middle of each axis."""
    if len(sheet.axes) == 2:
        return [sheet]
    slices = []
    for axis, (name, nodes) in enumerate(sheet.axes.items()):
        middle = nodes.size // 2
        cut = replace(
            sheet,
            title=f"{sheet.title}, {name} = {nodes[middle]:.4g}",
            axes={other: line for other, line in sheet.axes.items() if other != name},
            values=sheet.values.take(middle, axis),
        )
        slices.append(cut)
    return slices


def _maps(figure: Figure, sheets: list[Sheet], surface: bool) -> None:
    columns = 2 if len(sheets) == 4 else min(len(sheets), 3)
    rows = -(-len(sheets) // columns)
    width = 5.6 if len(sheets) == 1 else 4.4
    figure.set_size_inches(width * columns, 0.8 * width * rows)
    for place, sheet in enumerate(sheets, 1):
        kept = [evenly(nodes.size, _MOST_NODES) for nodes in sheet.axes.values()]
        lines = [nodes[k] for nodes, k in zip(sheet.axes.values(), kept, strict=True)]
        mesh = *np.meshgrid(*lines, indexing="ij"), sheet.values[np.ix_(*kept)]
        low, high = sheet.limits
        style = {"cmap": sheet.colours, "vmin": low, "vmax": high, "rasterized": True}
        projection = "3d" if surface else None
        panel: Any = figure.add_subplot(rows, columns, place, projection=projection)
        if surface:
            panel.plot_surface(*mesh, **style)
            panel.set_zlim(low, high)
            panel.locator_params(nbins=5)
            panel.set_box_aspect(None, zoom=0.88)
        else:
            figure.colorbar(panel.pcolormesh(*mesh, shading="gouraud", **style))
            # True to shape, unless the domain is too thin to see.
            shape = np.ptp(lines[1]) / np.ptp(lines[0])
            panel.set_box_aspect(np.clip(shape, 1 / 3, 3))
        across, up = map(as_text, sheet.axes)
        panel.set(title=as_text(sheet.title), xlabel=across, ylabel=up)
