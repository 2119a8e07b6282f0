"""Stencil diagrams, as points for the report's template to draw."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from fdgen.discretize.difference import Difference
from fdgen.discretize.system import Derived, System
from fdgen.discretize.unfolding import unfolded
from fdgen.schemes.time import Theta

Offset = tuple[float, ...]
# Where one step along each axis leads on the page, whose y points down.
_DIRECTIONS = ((1.0, 0.0), (0.0, -1.0), (-0.5, 0.4))
_ORDINALS = ("Value", "First derivative", "Second derivative", "Third derivative")


@dataclass(frozen=True)
class Point:
    """A node, in steps from the point at which the formula holds."""

    x: float
    y: float
    above: str = ""
    below: str = ""


@dataclass(frozen=True)
class Diagram:
    caption: str
    points: tuple[Point, ...]


def diagrams(system: System) -> list[Diagram]:
    """The nodes that the equations join, then the weights of each difference."""
    system = unfolded(system)
    used = (term.difference for term in system.terms if isinstance(term, Derived))
    weighted = (_weights(system, d) for d in used if not (d.source and d.halfway[1]))
    return [_molecule(system), *dict.fromkeys(weighted)]


def _weights(system: System, difference: Difference) -> Diagram:
    name, order = system.axes[difference.axis].nodes.name, difference.derivative
    what = _ORDINALS[order] if order < len(_ORDINALS) else f"Derivative {order}"
    power = {0: "", 1: f", over Δ{name}"}.get(order, f", over Δ{name}^{order}")
    caption = f"{what} along {name}{power}".replace("^2", "²")
    points = (
        Point(
            float(offset),
            0,
            str(weight),
            f"i + {offset}".replace("+ -", "− ") if offset else "i",
        )
        for offset, weight in zip(difference.offsets, difference.weights, strict=True)
    )
    return Diagram(caption + " (WENO5 on smooth data)" * difference.weno, tuple(points))


def _molecule(system: System) -> Diagram:
    """In 1-D the time levels stand above one another, if the scheme has plain levels."""
    names = [axis.nodes.name for axis in system.axes]
    fields = [field.symbol for field in system.fields]
    reach = _reach(system, fields)
    levels: list[set[Offset]] = []
    if len(names) == 1 and system.history:
        levels = [reach, *(_reach(system, list(old)) for old in system.older_levels)]
    elif len(names) == 1 and isinstance(system.stepper, Theta):
        theta = system.stepper.theta
        levels = [{(0.0,)} | (set() if theta == end else reach) for end in (0, 1)]
    if levels:
        points = [Point(x, back) for back, level in enumerate(levels) for (x,) in level]
        caption = f"One step: {names[0]} across, the new time level on top"
    else:
        reach = reach.union(*(_reach(system, [old]) for old in system.history))
        points = [Point(*_on_page(offset)) for offset in reach]
        ways = zip(names, ("across", "up", "toward you"), strict=False)
        caption = "Nodes of one equation: " + ", ".join(map(" ".join, ways))
    return Diagram(caption, tuple(sorted(points, key=lambda p: (p.y, p.x))))


def _on_page(offset: Offset) -> tuple[float, float]:
    steps = list(zip(offset, _DIRECTIONS, strict=False))
    return sum(k * x for k, (x, _) in steps), sum(k * y for k, (_, y) in steps)


def _reach(system: System, arrays: list[sp.Symbol]) -> set[Offset]:
    """The nodes of `arrays` that an interior equation reads, through every term."""
    found: dict[sp.Symbol, set[Offset]] = {
        a: {(0.0,) * len(system.axes)} for a in arrays
    }
    for term in system.terms:
        if isinstance(term, Derived):
            axis = term.difference.axis
            pairs = zip(term.difference.offsets, term.difference.weights, strict=True)
            found[term.symbol] = {
                (*node[:axis], node[axis] + float(offset), *node[axis + 1 :])
                for offset, weight in pairs
                if weight
                for node in _read_by(term.operand, found)
            }
    rows = [row for row in system.rows if row.face is None]
    return _read_by(sp.Tuple(*(sp.Tuple(r.value, r.mass or 0) for r in rows)), found)


def _read_by(
    expression: sp.Basic, found: Mapping[sp.Symbol, set[Offset]]
) -> set[Offset]:
    return {
        node for symbol in expression.free_symbols for node in found.get(symbol, ())
    }
