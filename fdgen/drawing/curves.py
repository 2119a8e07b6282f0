"""Panels of curves: along one axis of space, or against the time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from fdgen.drawing.series import Series, as_text, limits_of, names_of, occupied
from fdgen.results.solution import Array, Solution

_MOST_MARKERS = 41  # nodes on a curve that can still be told apart


def draw_profiles(
    panel: Any,
    layers: list[Series],
    shown: Mapping[int, str],
    moving: bool,
    legend: Mapping[str, Any],
) -> None:
    """One curve across the layers for each state in `shown`, which holds its caption."""
    ((axis, nodes),) = layers[0].axes.items()
    lines, labels = [], [caption or "computed" for caption in shown.values()]
    style = {"marker": _marker(nodes), "linewidth": 2}
    for k, state in enumerate(shown):
        for layer in layers:
            (line,) = panel.plot(nodes, layer.values[state], color=f"C{k}", **style)
        lines.append(line)
    known = [layer.exact[list(shown)].T for layer in layers if layer.exact is not None]
    if known:
        lines += panel.plot(nodes, np.hstack(known), "k--", linewidth=1)[:1]
        labels.append("exact")
    panel.set(xlabel=as_text(axis), ylabel=as_text(names_of(layers)))
    panel.grid(alpha=0.3)
    if len(layers) > 1:
        _name_layers(panel, nodes, layers)
    if moving:
        low, high = limits_of(layers)
        panel.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        panel.set_title(as_text(labels[0]))
        labels[0] = "computed"
    if labels != ["computed"]:
        panel.legend(lines, [as_text(label) for label in labels], **legend)


def _name_layers(panel: Any, nodes: Array, layers: list[Series]) -> None:
    """Mark the joints, and write each layer's name above it."""
    for joint in nodes[sum(layer.lives for layer in layers) > 1]:
        panel.axvline(joint, color="grey", linewidth=1, linestyle=":")
    middles = [nodes[occupied(layer.lives, 0)[[0, -1]]].mean() for layer in layers]
    above = panel.secondary_xaxis("top")
    above.set_xticks(middles, [as_text(layer.name) for layer in layers])
    above.tick_params(length=0)


def draw_history(
    panel: Any, solution: Solution, number: Series, frame: int | None
) -> None:
    """A number against the time, with a dot at `frame`; or against the mode."""
    name, places = next(iter(solution.axes.items()))
    style = {"marker": _marker(places), "linewidth": 2}
    if solution.kind == "eigen":  # eigenvalues may repeat or be complex
        name, places = "mode", np.arange(len(places))
        style = {"marker": "o", "linestyle": ""}
        panel.locator_params(axis="x", integer=True, min_n_ticks=1)
    panel.plot(places, number.values, label="computed", **style)
    if number.exact is not None:
        panel.plot(places, number.exact, "k--", linewidth=1, label="exact")
        panel.legend(fontsize="small")
    if frame is not None:
        panel.plot(places[frame], number.values[frame], "o", color="C1")
        panel.set_title(as_text(f"{name} = {places[frame]:.5g}"))
    panel.set(xlabel=as_text(name), ylabel=as_text(number.name))
    panel.grid(alpha=0.3)


def _marker(nodes: Array) -> str:
    return "." if nodes.size <= _MOST_MARKERS else ""
