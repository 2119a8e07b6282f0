"""What is drawn: real arrays, and the layers among them that share a panel."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fdgen.results.labels import printable
from fdgen.results.quantities import whole_cells
from fdgen.results.solution import Array


@dataclass(frozen=True)
class Series:
    """One real field or output, with NaN where it does not live.

    The first axis of its values counts the states, of which a steady one has 1.
    """

    name: str
    axes: Mapping[str, Array]  # of space, and only its own
    values: Array
    exact: Array | None
    lives: Array  # over `axes`
    limits: tuple[float, float]  # over all states, so that an animation holds still
    is_output: bool


def in_layers(series: list[Series]) -> list[list[Series]]:
    """Groups that share a panel: those that lie side by side on the same axes."""
    groups: list[list[Series]] = []
    for field in series:
        for group in groups:
            if all(_side_by_side(field, other) for other in group):
                group.append(field)
                break
        else:
            groups.append([field])
    return groups


def _side_by_side(one: Series, other: Series) -> bool:
    alike = list(one.axes) == list(other.axes) and one.is_output == other.is_output
    if not alike or one.lives.all() or other.lives.all() or not one.axes:
        return False
    # Layers share the nodes of their joint, but no cell.
    return not whole_cells(one.lives & other.lives).any()


def names_of(layers: list[Series]) -> str:
    return ", ".join(layer.name for layer in layers)


def limits_of(layers: list[Series]) -> tuple[float, float]:
    """The range of all the layers, over all states."""
    lows, highs = zip(*(layer.limits for layer in layers), strict=True)
    return min(lows), max(highs)


def value_range(*arrays: Array) -> tuple[float, float]:
    """The least and the greatest finite value, held apart."""
    finite = np.concatenate([values[np.isfinite(values)] for values in arrays])
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0, 0)
    # Without a margin a constant field would show its round-off as structure.
    margin = 0.0 if high - low > 1e-12 * abs(high) else 0.01 * abs(high) or 1.0
    return low - margin, high + margin


def occupied(lives: Array, axis: int) -> Array:
    """The indices along `axis` at which some node lives; all of them if none does."""
    found = np.flatnonzero(lives.any(tuple(set(range(lives.ndim)) - {axis})))
    return found if found.size else np.arange(lives.shape[axis])


def evenly(count: int, most: int) -> list[int]:
    """At most `most` indices below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def as_text(label: str) -> str:
    """`label` in a form that matplotlib does not read as mathematics."""
    return printable(label).replace("$", r"\$")
