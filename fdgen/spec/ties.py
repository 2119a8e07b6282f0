"""Reading the conditions of a coupled problem, which may tie any places together."""

from __future__ import annotations

import dataclasses
from typing import Any

import sympy as sp

from fdgen.errors import SpecError, blaming
from fdgen.spec.conditions import initial_of, is_at, repeated
from fdgen.spec.model import Initial, Model, Tie
from fdgen.spec.notation import text
from fdgen.spec.places import occurrences, placed, places_of, taken

Stated = list[tuple[Any, tuple[sp.Expr, sp.Expr]]]  # each entry, with its two sides


def has_ties(model: Model, conditions: Stated) -> bool:
    """Is there a condition that is neither on one face, nor initial, nor periodic for all?"""
    rings, walled = set(), set()
    for index, (_, sides) in enumerate(conditions):
        with blaming("conditions", index):
            whole = placed(sides[0] - sides[1], model)
            ring = repeated(model, sides)
        places = {frozenset(places_of(s)[1].items()) for s in whole.atoms(sp.Subs)}
        found = list(occurrences(whole, model))
        is_start = _is_initial(whole, model)
        if whole.has(sp.DiracDelta) or (whole.has(sp.Integral) and not is_start):
            return True
        if ring:
            rings.add(ring)
        elif found and all(at for _, at in found) and len(places) > 1 and not is_start:
            return True
        else:
            walled |= {(x, unknown) for unknown, at in found for x in at}
    axes = {x for x, _ in rings}
    return any(x in axes and (x, unknown) not in rings for x, unknown in walled)


def read_ties(model: Model, conditions: Stated) -> Model:
    """`model` with its ties, its initial conditions and each unknown's periodic axes."""
    ties, initials, rings = [], [], {}
    for index, (written, sides) in enumerate(conditions):
        with blaming("conditions", index):
            lhs, rhs = (placed(side, model) for side in sides)
            tie = Tie(lhs - rhs, written, _label(lhs, rhs), index)
            if not list(occurrences(lhs - rhs, model)):
                raise SpecError(
                    f"The condition {tie.label} holds no unknown. Differentiate first "
                    "and substitute last, as in sp.Eq(u.diff(x), 0).subs(x, 1)."
                )
            if _is_initial(lhs - rhs, model):
                initials.append(_initial(model, lhs, rhs, written))
            elif ring := repeated(model, sides):
                rings[tie] = ring
            else:
                ties.append(tie)
    # Equal values at the two ends are no periodicity if the slopes are tied otherwise.
    tied = {key for tie in ties for key in _at_both_ends(tie, model)}
    periodic = {ring for ring in rings.values() if ring[1] in model.unknowns} - tied
    ties += [
        tie
        for tie, (x, quantity) in rings.items()
        if not any(x == axis and quantity.has(u) for axis, u in periodic)
    ]
    axes = tuple(
        dataclasses.replace(
            axis,
            periodic=all(
                (axis.symbol, u) in periodic
                for u in model.unknowns
                if axis.symbol in u.args
            ),
        )
        for axis in model.axes
    )
    ties.sort(key=lambda tie: tie.index)
    return dataclasses.replace(
        model,
        axes=axes,
        ties=tuple(ties),
        initials=tuple(initials),
        rings=frozenset(periodic),
        is_coupled=True,
    )


def _label(lhs: sp.Expr, rhs: sp.Expr) -> str:
    """With the place at the end, if there is only one."""
    both = sp.Tuple(lhs, rhs)
    places = {tuple(places_of(s)[1].items()) for s in both.atoms(sp.Subs)}
    if len(places) != 1 or both.has(sp.Integral):
        return f"{text(lhs)} = {text(rhs)}"
    lhs, rhs = both.replace(lambda e: isinstance(e, sp.Subs), lambda e: e.expr)
    where = ", ".join(f"{x} = {text(point)}" for x, point in places.pop())
    return f"{text(lhs)} = {text(rhs)} at {where}"


def _at_both_ends(tie: Tie, model: Model) -> set[tuple[sp.Symbol, sp.Expr]]:
    found = {
        (axis.symbol, unknown, side)
        for unknown, at in occurrences(tie.expression, model)
        for axis in model.axes
        for side in (0, 1)
        if axis.symbol in at and is_at(axis, at[axis.symbol], side)
    }
    return {(x, u) for x, u, side in found if (x, u, 1 - side) in found}


def _is_initial(expression: sp.Expr, model: Model) -> bool:
    time = model.time
    return bool(
        time and any(time.symbol in at for _, at in occurrences(expression, model))
    )


def _initial(model: Model, lhs: sp.Expr, rhs: sp.Expr, written: Any) -> Initial:
    assert model.time is not None
    span, t = model.time, model.time.symbol

    def released(node: sp.Subs) -> sp.Expr:
        leaf, at = places_of(node)
        if t in at and not is_at(span, at[t], 0):
            raise SpecError(
                f"The condition {_label(lhs, rhs)} is not at the start, {t} = "
                f"{text(span.start)}. Give each unknown its value there."
            )
        return taken(leaf, {x: point for x, point in at.items() if x != t})

    left, right = sp.Tuple(lhs, rhs).replace(lambda e: isinstance(e, sp.Subs), released)
    label = f"{text(left)} = {text(right)} at {t} = {text(span.start)}"
    found = initial_of(model, left - right, written, label)
    for axis in model.axes:
        if axis.symbol in found.value.free_symbols - set(found.unknown.args):
            raise SpecError(
                f"The condition {label} varies with {axis.symbol}, but "
                f"{found.unknown} does not."
            )
    return found
