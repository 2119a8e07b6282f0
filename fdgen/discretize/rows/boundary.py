"""The rows that stand in for the equations on the faces."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import sympy as sp

from fdgen.discretize.conditions.placement import Face, Placement
from fdgen.discretize.conditions.singular_ends import Singularity
from fdgen.discretize.differences.lowering import Lowering
from fdgen.discretize.differences.registry import UNNAMED, layer_index
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import partial
from fdgen.discretize.equations.product_rule import time_derivative
from fdgen.discretize.system import At, Derived, Mean, Row, Term
from fdgen.errors import SpecError
from fdgen.spec.notation import text

# Where faces meet, the row of the higher rank wins. A condition with a lower derivative
# outranks one with a higher, so that Dirichlet wins.
EQUATION, BORROWED, CONDITION, PERIODIC = 0, 1, 20, 21
Ranked = Iterator[tuple[int, Row]]


def face_rows(lowering: Lowering, fields: list[sp.Symbol]) -> list[Row]:
    """The rows of all faces for `fields`, each after those that it overrides."""
    ranked: list[tuple[int, Row]] = []
    for face in lowering.faces.values():
        for balance, end in face.limits.items():
            ranked += _limit(lowering, face, balance, end)
        for placement in face.placements:
            ranked += _condition(lowering, face, placement)
    for axis, span in enumerate(lowering.pde.model.axes):
        for field in fields if span.periodic else ():
            value = At(field, axis, -1) - At(field, axis, 0)
            label = f"{field.name} is periodic in {span.symbol}"
            ranked.append((PERIODIC, Row(field, value, None, label, (axis, -1))))
    rows = [
        row
        for _, row in sorted(ranked, key=lambda pair: pair[0])
        if row.field in fields
    ]
    return [
        dataclasses.replace(row, solved=_solved(row, rows, fields, lowering))
        for row in rows
    ]


def _condition(lowering: Lowering, face: Face, placement: Placement) -> Ranked:
    pde, jets, balance = lowering.pde, lowering.jets, placement.balance
    value, boundary = placement.condition.value, placement.condition.boundary
    where = (face.axis, layer_index(face.side, placement.depth))
    order = lowering.operators.row_order(face, balance)
    lowering = lowering.where(balance.unknown)

    def row(field: sp.Symbol, value: sp.Expr, mass: sp.Expr | None, label: str) -> Row:
        value = lowering.on_face(value, face.axis, face.side, order)
        return Row(field, value, mass, label, where, boundary=boundary)

    rate = jets.of(balance.unknown, time=max(balance.time_order, 1))
    if rates := pde.rates_in(value):
        factor = partial(value, rate)
        if rates != [rate] or factor.has(rate) or pde.scheme.difference is not None:
            raise SpecError(
                f"The condition {boundary.label} holds {', '.join(s.name for s in rates)}. "
                "A condition may hold one unknown's highest time derivative, linearly and "
                "with no derivative in space, and none with a difference equation."
            )
        yield EQUATION, row(
            balance.field,
            -value.xreplace({rate: 0}) / factor,
            At(balance.field, *where),
            boundary.label,
        )
        return
    depth = jets.depth(value, face.axis, balance.unknown)
    rank = (
        CONDITION - depth - (len(jets.unknowns(value)) > 1 and not depth)
        if depth >= 0
        else BORROWED
    )
    moves = any(
        jets[s].time and jets[s].function == balance.unknown
        for s in jets.unknowns(value)
    )
    if moves and pde.scheme.difference is not None:
        raise SpecError(
            f"The condition {boundary.label} has a time derivative, which is not supported with a difference equation."
        )
    if balance.time_order < 2 or moves:
        yield rank, row(balance.field, value, None, boundary.label)
        return
    yield rank, row(jets.of(balance.unknown), value, None, boundary.label)
    change = time_derivative(jets, value)
    if pde.rates_in(change):
        raise SpecError(
            f"The condition {boundary.label} ties {text(balance.unknown)}, which is of "
            "second order in time, to an unknown that is not. That is not supported."
        )
    yield rank, row(balance.field, change, None, f"the rate of {boundary.label}")


def _limit(
    lowering: Lowering, face: Face, balance: Balance, end: Singularity
) -> Ranked:
    pde, registry = lowering.pde, lowering.registry
    axis, side = face.axis, face.side
    where, name = (axis, layer_index(side)), pde.face_name(axis, side)
    stated = [c.boundary for c, unknown in face.natural if unknown == balance.unknown]
    if end.kind == "pole":
        order = lowering.operators.row_order(face, balance)
        for field in dict.fromkeys((lowering.jets.of(balance.unknown), balance.field)):
            mean = field
            for around in end.around:
                mean = registry.add(f"{field.name}_mean", Mean(UNNAMED, mean, around))
            value = lowering.across(mean, 1, axis, side, order).xreplace(
                {At(mean, *where): At(field, *where)}
            )
            label = f"{field.name} is smooth through {name}"
            yield CONDITION - 1, Row(
                field, value, None, label, where, boundary=stated[0] if stated else None
            )
        return
    label = f"the limit of the equation at {name}"
    if end.has_mass and pde.scheme.difference is not None:
        return  # the user's own formula holds there
    if end.has_mass and not balance.is_pointwise:
        raise SpecError(
            f"{balance.label} is singular at {name}. With a mixed derivative in space "
            "and time that is not supported: give a condition there."
        )
    if end.kind == "reduced":
        value = lowering.on_face(end.value, axis, side, pde.scheme.order)
    else:
        value = registry.layer(lowering.nodal(end.value, balance), axis, side)
    value = lowering.finite(value, end.value, axis, side)
    if end.has_mass or balance.time_order < 2:
        mass = At(balance.field, *where)
        if balance.stores:
            mass = registry.layer(lowering.nodal(balance.mass, balance), axis, side)
        yield EQUATION, Row(
            balance.field,
            value,
            mass if end.has_mass else None,
            label,
            where,
            is_limit=True,
        )
        return
    yield EQUATION, Row(
        lowering.jets.of(balance.unknown), value, None, label, where, is_limit=True
    )
    change = lowering.on_face(
        time_derivative(lowering.jets, end.value), axis, side, pde.scheme.order
    )
    yield EQUATION, Row(balance.field, change, None, f"the rate of {label}", where)


def _only_pads(term: Term) -> bool:
    """Is it just some data, taken where a staggered field lives?"""
    return (
        isinstance(term, Derived)
        and term.difference.source
        and term.difference.halfway[1]
    )


def _solved(
    row: Row, rows: list[Row], fields: list[sp.Symbol], lowering: Lowering
) -> sp.Expr | None:
    """The row solved for its own layer, if no later assignment can spoil it."""
    assert row.face is not None
    own, slot = At(row.field, *row.face), sp.Dummy()
    terms = lowering.registry.needed([row.value])[1]
    if row.mass is not None or not all(map(_only_pads, terms)):
        return None
    later = rows[rows.index(row) + 1 :]
    for layer in row.value.atoms(At) - {own}:
        array, *place = layer.args
        for other in later if array in fields else ():
            assert other.face is not None
            # A row on another axis takes the corner from this one, for its own field.
            crosses = other.face[0] != row.face[0] and array != row.field
            if other.field == array and (crosses or other.face == tuple(place)):
                return None
    value = row.value.xreplace({own: slot})
    factor = value.diff(slot)
    if (
        factor == 0
        or factor.has(slot)
        or value.has(sp.Piecewise)
        and any(c.has(slot) for p in value.atoms(sp.Piecewise) for _, c in p.args)
    ):
        return None
    rest = value.xreplace({slot: 0})
    return sp.factor_terms(-rest) / sp.factor_terms(factor)
