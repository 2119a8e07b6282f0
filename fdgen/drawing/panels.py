"""Laying out a solution: each field and output gets the panel that suits its axes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from fdgen.drawing.curves import draw_history, draw_profiles
from fdgen.drawing.maps import draw_map, draw_surface, sheets_of
from fdgen.drawing.series import Series, as_text, evenly, in_layers, value_range
from fdgen.results.quantities import axes_of, quantities_of, quantity
from fdgen.results.solution import Array, Solution, level_of, real_parts, space_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 6
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}


def series_of(solution: Solution, exact: Mapping[str, Array]) -> list[Series]:
    """The fields and the outputs to draw. A complex one gives two."""
    found = []
    for field in quantities_of(solution, rates=False):
        name, axes = field.name, axes_of(solution, [field])
        stated = [quantity(solution, name, exact[name])] if name in exact else []
        arrays = [q.over(axes).values for q in (field, *stated)]
        both = np.stack(arrays) if stated else arrays[0][None]
        lives = field.over(axes).lives
        if solution.kind == "steady":
            both, lives = both[:, None], lives[None]
        space = {k: nodes for k, nodes in space_axes(solution).items() if k in axes}
        found += [
            Series(
                name=label,
                axes=space,
                values=part,
                exact=known[0] if known else None,
                lives=np.asarray(lives.any(0)),
                limits=value_range(part),
                is_output=field.is_output,
            )
            for label, (part, *known) in real_parts({name: both})
        ]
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
    groups, moving = in_layers(series), frame is not None
    count = len(space_axes(solution))
    sheets = [
        sheet
        for layers in groups
        if len(layers[0].axes) > 1
        for level in [level_of(solution) if len(layers[0].axes) == count else None]
        for state, caption in _shown(solution, frame, curves=False).items()
        for sheet in sheets_of(layers, level, state, caption, moving)
    ]
    profiles = [layers for layers in groups if len(layers[0].axes) == 1]
    numbers = [field for field in series if not field.axes]
    histories = [] if solution.kind == "steady" else numbers
    shown = _shown(solution, frame, curves=True)

    if not (sheets or histories) and len({(*p[0].axes,) for p in profiles}) == 1:
        figure.set_size_inches(7, 1.4 + 2.6 * len(profiles))
        stack = figure.subplots(len(profiles), sharex=True, squeeze=False)[:, 0]
        for panel, layers in zip(stack, profiles, strict=True):
            draw_profiles(panel, layers, shown, moving, _BESIDE)
        for panel in stack[:-1]:
            panel.set_xlabel("")
    else:
        places = iter(_grid(figure, len(sheets) + len(profiles) + len(histories)))
        for sheet in sheets:
            panel = figure.add_subplot(
                *next(places), projection="3d" if surface else None
            )
            (draw_surface if surface else draw_map)(panel, sheet)
        # A legend that sought the best place would jump about in an animation.
        legend = {"fontsize": "small", "loc": "upper right" if moving else "best"}
        for layers in profiles:
            draw_profiles(
                figure.add_subplot(*next(places)), layers, shown, moving, legend
            )
        for number in histories:
            draw_history(figure.add_subplot(*next(places)), solution, number, frame)
    if numbers and not histories:
        _write_numbers(figure, numbers)


def _shown(solution: Solution, frame: int | None, curves: bool) -> dict[int, str]:
    """The states to show as curves or as maps, each with its caption."""
    if solution.kind == "steady":
        return {0: ""}
    name, values = next(iter(solution.axes.items()))
    if frame is not None:
        states = [frame]
    elif solution.kind == "eigen":
        states = list(range(min(len(values), _MOST_CURVES)))
    else:
        states = evenly(len(values), _MOST_CURVES) if curves else [len(values) - 1]
    return {state: f"{name} = {values[state]:.5g}" for state in states}


def _grid(figure: Figure, count: int) -> list[tuple[int, int, int]]:
    """Size `figure` for so many panels, and give the place of each."""
    columns = 2 if count == 4 else min(max(count, 1), 3)
    rows = -(-count // columns)
    width = 5.6 if count == 1 else 4.4
    figure.set_size_inches(width * columns, 0.8 * width * rows)
    return [(rows, columns, place + 1) for place in range(count)]


def _write_numbers(figure: Figure, numbers: list[Series]) -> None:
    """The numbers of a steady solution, as lines of text above its panels."""
    lines = []
    for number in numbers:
        value = f"= {number.values[0]:.6g}" if number.lives else "has no value"
        exact = "" if number.exact is None else f" (exact: {number.exact[0]:.6g})"
        lines.append(as_text(f"{number.name} {value}{exact}"))
    figure.set_figheight(figure.get_figheight() + 0.1 + 0.22 * len(lines))
    figure.suptitle("\n".join(lines))
