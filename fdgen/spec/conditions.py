"""Reading conditions that hold on one face or at the start, and periodicity."""

from __future__ import annotations

import dataclasses
from typing import Any

import sympy as sp

from fdgen.errors import SpecError, blaming
from fdgen.spec.model import Boundary, Initial, Interval, Model
from fdgen.spec.notation import text
from fdgen.spec.places import occurrences, placed, places_of


def read_conditions(
    model: Model,
    conditions: list[tuple[Any, tuple[sp.Expr, sp.Expr]]],
    indices: list[int] | None = None,
) -> Model:
    """`model` with its boundary conditions, initial conditions and periodic axes.

    `indices` are the places of `conditions` in the problem's list, if it has others too.
    """
    boundaries: list[Boundary] = []
    initials: list[Initial] = []
    joined: dict[int, set[sp.Expr]] = {}
    for index, (written, sides) in enumerate(conditions):
        with blaming("conditions", indices[index] if indices else index):
            condition = _read(model, written, sides)
        if isinstance(condition, Boundary):
            boundaries.append(condition)
        elif isinstance(condition, Initial):
            initials.append(condition)
        else:
            joined.setdefault(condition[0], set()).add(condition[1])
    for axis, terms in joined.items():
        _check_periodic(model, axis, terms, boundaries)
    return dataclasses.replace(
        model,
        axes=tuple(
            dataclasses.replace(axis, periodic=index in joined)
            for index, axis in enumerate(model.axes)
        ),
        boundaries=tuple(boundaries),
        initials=tuple(initials),
    )


def repeated(
    model: Model, sides: tuple[sp.Expr, sp.Expr]
) -> tuple[sp.Symbol, sp.Expr] | None:
    """The axis and the unknown, or its derivative, that a condition makes periodic."""
    whole = placed(sides[0] - sides[1], model)
    ends = sorted(whole.atoms(sp.Subs), key=sp.default_sort_key)
    if (
        len(ends) != 2
        or sp.expand(whole.xreplace(dict.fromkeys(ends, sp.Dummy()))) != 0
    ):
        return None
    (quantity, here), (other, there) = map(places_of, ends)
    for axis in model.axes:
        x = axis.symbol
        if (
            quantity == other
            and quantity.has(*model.unknowns)
            and [*here, *there] == [x, x]
        ):
            if any(
                is_at(axis, here[x], k) and is_at(axis, there[x], 1 - k) for k in (0, 1)
            ):
                return x, quantity
    return None


def _read(
    model: Model, written: Any, sides: tuple[sp.Expr, sp.Expr]
) -> Boundary | Initial | tuple[int, sp.Expr]:
    """One condition. For a periodic one: its axis, and the quantity that repeats."""
    if ring := repeated(model, sides):
        return _index(model, ring[0]), ring[1]
    both = sp.Tuple(*(placed(side, model) for side in sides))
    lhs, rhs = both.replace(lambda e: isinstance(e, sp.Subs), lambda e: e.expr)
    stated = f"{text(lhs)} = {text(rhs)}"
    places = _places(both, model, f"{text(sides[0])} = {text(sides[1])}")
    variable = places[0][0]
    span = next(s for s in model.spans if s.symbol == variable)
    (side,) = {_side(span, value, stated, model) for _, value in places}
    label = f"{stated} at {variable} = {text(span.at(side))}"
    for call, at in map(places_of, both.atoms(sp.Subs)):
        if any(
            v != variable or not is_at(span, value, side) for v, value in at.items()
        ):
            raise SpecError(
                f"The condition {label} takes {text(call)} at another place, which is "
                "not supported at the start."
            )
    if span is model.time:
        return initial_of(model, lhs - rhs, written, label)
    return Boundary(_index(model, variable), side, lhs - rhs, written, label)


def _places(
    stated: sp.Basic, model: Model, shown: str
) -> list[tuple[sp.Symbol, sp.Expr]]:
    """The places of the unknowns, which must all fix one and the same variable."""
    places, example = [at for _, at in occurrences(stated, model)], model.axes[0]
    advice = (
        "Differentiate first and substitute last, as in "
        f"sp.Eq({text(model.unknowns[0])}, 0).subs({example.symbol}, {text(example.start)})."
    )
    if not places:
        raise SpecError(f"The condition {shown} holds no unknown. {advice}")
    if not all(places):
        raise SpecError(f"The condition {shown} does not say where it holds. {advice}")
    fixed = [pair for place in places for pair in place.items()]
    if len({variable for variable, _ in fixed}) > 1:
        raise SpecError(
            f"The condition {shown} fixes more than one variable. Conditions at a point "
            "or on an edge are not supported: each holds on a whole face, or at the start."
        )
    return fixed


def _index(model: Model, variable: sp.Symbol) -> int:
    if variable not in model.variables[: len(model.axes)]:
        raise SpecError(
            f"Conditions that are periodic in {variable} are not supported."
        )
    return model.variables.index(variable)


def is_at(span: Interval, value: sp.Expr, side: int) -> bool:
    gap = sp.expand(value - span.at(side)) / (span.end - span.start)
    return bool(gap.is_number and abs(complex(gap)) < 1e-12)


def _side(span: Interval, value: sp.Expr, stated: str, model: Model) -> int:
    """0 for the start and 1 for the end."""
    for side in (0,) if span is model.time else (0, 1):
        if is_at(span, value, side):
            return side
    where = f"The condition {stated} is at {span.symbol} = {text(value)}"
    if span is model.time:
        raise SpecError(
            f"{where}, but the run starts at {span.symbol} = {text(span.start)}. To run "
            f"backward from there, give time=({span.symbol}, {text(value)}, ...)."
        )
    if value.has(*model.variables):
        raise SpecError(f"{where}. Non-rectangular domains are not supported.")
    raise SpecError(
        f"{where}, but the faces are {span.symbol} = {text(span.start)} and "
        f"{span.symbol} = {text(span.end)}. Move it to one of them, spelled as in space. "
        "For an interface inside the domain, give each side an unknown and a region."
    )


def _check_periodic(
    model: Model, axis: int, terms: set[sp.Expr], boundaries: list[Boundary]
) -> None:
    span = model.axes[axis]
    for boundary in boundaries:
        if boundary.axis == axis:
            raise SpecError(
                f"The condition {boundary.label} is surplus, since {span.symbol} is "
                "periodic for its unknowns."
            )
    for unknown in model.unknowns:
        if unknown not in terms:
            name, x = text(unknown), span.symbol
            raise SpecError(
                f"{x} is periodic, but the condition for {name} is missing. Add "
                f"sp.Eq({name}.subs({x}, {text(span.start)}), {name}.subs({x}, {text(span.end)}))."
            )


def initial_of(model: Model, expression: sp.Expr, written: Any, label: str) -> Initial:
    assert model.time is not None
    for unknown in model.unknowns:
        for order in (1, 0):
            value = sp.Dummy()
            stated = expression.subs(unknown.diff(model.time.symbol, order), value)
            factor = stated.diff(value)
            if factor != 0 and not (stated.has(*model.unknowns) or factor.has(value)):
                return Initial(
                    unknown, order, -stated.subs(value, 0) / factor, written, label
                )
    raise SpecError(
        f"The initial condition {label} must give one unknown, or its first time "
        "derivative, in terms of known quantities."
    )
