"""Reading the parts of an axis on which the unknowns live."""

from __future__ import annotations

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import SpecError
from fdgen.spec.expressions import read_expression
from fdgen.spec.model import Interval, Model
from fdgen.spec.notation import text


def read_regions(given: Mapping[Any, Any], model: Model) -> dict[sp.Expr, Interval]:
    """The part of one axis on which each of these unknowns lives."""
    regions = {}
    for unknown, test in given.items():
        if unknown not in model.unknowns:
            names = ", ".join(map(text, model.unknowns))
            raise SpecError(
                f"region has the key {unknown!r}, but the unknowns are {names}."
            )
        regions[unknown] = _part(unknown, test, model)
    axes = sorted({region.symbol.name for region in regions.values()})
    if axes[1:]:
        raise SpecError(
            f"region divides both {axes[0]} and {axes[1]}, which is not supported. "
            "Divide one axis."
        )
    return regions


def joints_of(model: Model, more: tuple[sp.Expr, ...] = ()) -> tuple[sp.Expr, ...]:
    """The ends of the regions and `more` places, rising from the axis's start to its end."""
    regions = list(model.regions.values())
    span = next(a for a in model.axes if a.symbol == regions[0].symbol)
    ends = (end for region in regions for end in (region.start, region.end))
    points = list(dict.fromkeys([span.start, *ends, *more, span.end]))
    values = {point: model.with_defaults(point) for point in points}
    if all(value.is_number for value in values.values()):
        points.sort(key=values.__getitem__)
    else:  # each region's start comes before its end
        sorter = TopologicalSorter({span.end: set(points) - {span.end}})
        for region in regions:
            sorter.add(region.start, *{span.start} - {region.start})
            sorter.add(region.end, region.start)
        try:
            points = list(sorter.static_order())
        except CycleError:
            raise SpecError("The parts of region contradict one another.") from None
    _check_cover(model, span, points)
    return tuple(points)


def _check_cover(model: Model, span: Interval, points: list[sp.Expr]) -> None:
    x = span.symbol
    for outside in {points[0], points[-1]} - {span.start, span.end}:
        raise SpecError(
            f"region has an end at {x} = {text(outside)}, but {x} runs from "
            f"{text(span.start)} to {text(span.end)}. Move it inside."
        )
    regions = [model.regions.get(u, span) for u in model.unknowns if x in u.args]
    for index, (start, end) in enumerate(pairwise(points)):
        if model.with_defaults(end - start) == 0:
            raise SpecError(
                f"region has ends at {x} = {text(start)} and at {x} = {text(end)}, which "
                "coincide. Spell the joint in one way."
            )
        if not any(
            points.index(r.start) <= index < points.index(r.end) for r in regions
        ):
            raise SpecError(
                f"The parts of region leave a gap: no unknown lives from {x} = "
                f"{text(start)} to {text(end)}. Let each part start where another ends."
            )


def _part(unknown: sp.Expr, test: Any, model: Model) -> Interval:
    role = f"The region of {text(unknown)}"
    tests = sp.And.make_args(test) if isinstance(test, sp.And | sp.Rel) else ()
    spans = [a for a in model.axes if any(each.has(a.symbol) for each in tests)]
    fault = SpecError(
        f"{role} is {text(test)}, but must be a part of one of its axes, such as "
        "x <= s or (x >= a) & (x <= b), whose ends are numbers or parameters."
    )
    if len(spans) != 1 or spans[0].symbol not in unknown.args:
        raise fault
    x, ends = spans[0].symbol, [spans[0].start, spans[0].end]
    for each in tests:
        if not isinstance(each, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            raise fault
        room = read_expression(each.gts, role) - read_expression(each.lts, role)
        slope = model.with_defaults(room.diff(x))
        if not (slope.is_positive or slope.is_negative) or room.diff(x).has(x):
            raise fault
        end = sp.expand(-room.subs(x, 0) / room.diff(x))
        if end.has(AppliedUndef) or not end.free_symbols <= model.parameters.keys():
            raise fault
        same = [e for e in (spans[0].start, spans[0].end) if sp.expand(e - end) == 0]
        ends[bool(slope.is_negative)] = same[0] if same else end
    if model.with_defaults(ends[1] - ends[0]).is_nonpositive:
        raise SpecError(f"{role}, {text(test)}, is empty. Move its ends.")
    return Interval(x, *ends)
