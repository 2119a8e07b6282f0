"""What a staggered grid can take, and how each condition enters on it.

A condition on an unknown that lives halfway across the wall gives its value on the wall,
which the differences next to the wall then read. Any other replaces a row, as usual.
"""

from __future__ import annotations

from typing import NoReturn

import sympy as sp

from fdgen.discretize.conditions.placement import Face, place
from fdgen.discretize.conditions.singular_ends import singularity
from fdgen.discretize.equations.jets import partial
from fdgen.discretize.equations.pde import Condition, Pde
from fdgen.errors import SpecError
from fdgen.spec.notation import text


def halfway_axes(pde: Pde, function: sp.Expr) -> frozenset[int]:
    """The axes along which `function` lives between the nodes."""
    return frozenset(
        map(pde.model.variables.index, pde.scheme.staggered.get(function, ()))
    )


def check_staggering(pde: Pde) -> None:
    model, names = pde.model, [span.symbol for span in pde.model.axes]
    for unknown, axes in pde.scheme.staggered.items():
        if unknown not in model.unknowns:
            raise SpecError(
                f"staggered has the key {unknown}, but the unknowns are "
                f"{', '.join(map(str, model.unknowns))}."
            )
        for axis in set(axes) - set(names):
            raise SpecError(
                f"staggered puts {text(unknown)} between the nodes of {axis}, but the axes "
                f"are {', '.join(map(str, names))}."
            )
    for balance in pde.balances:
        if balance.mass != balance.field:
            _refuse(
                f"for {balance.label}",
                f"Each equation must give the rate of an unknown, here of {text(balance.unknown)}.",
            )


def staggered_face(pde: Pde, axis: int, side: int) -> Face:
    jets, face, name = pde.jets, Face(axis, side), pde.face_name(axis, side)
    halfway = [u for u in pde.model.unknowns if axis in halfway_axes(pde, u)]
    for balance in pde.balances:
        if singularity(pde, balance, axis, side):
            _refuse(
                f"where {balance.label} is singular, at {name}", "Leave staggered out."
            )
    others = []
    for condition in pde.on(axis, side):
        unknown = _given_by(
            pde, condition, [u for u in halfway if u not in face.values]
        )
        if unknown is None:
            others.append(condition)
            continue
        own = jets.of(unknown)
        value = condition.value.xreplace(
            {jets.of(u): v for u, v in face.values.items()}
        )
        solved = -value.xreplace({own: 0}) / partial(value, own)
        face.values = {u: v.xreplace({own: solved}) for u, v in face.values.items()}
        face.values[unknown] = solved
        face.natural.append((condition, unknown))
    pairs = zip(pde.balances, pde.principals[axis], strict=True)
    free = {b: int(p.order > 0 and b.unknown not in halfway) for b, p in pairs}
    face.placements = place(pde, face, others, free)
    for placement in face.placements:
        if jets.depth(placement.condition.value, axis, placement.balance.unknown) < 0:
            _refuse(
                f"with the condition {placement.condition.boundary.label}",
                "Solve it for the value of one unknown.",
            )
    return face


def _given_by(pde: Pde, condition: Condition, halfway: list[sp.Expr]) -> sp.Expr | None:
    """The one of these unknowns for which `condition` can be solved, if there is one."""
    jets, value = pde.jets, condition.value
    held = [s for s in jets.unknowns(value) if jets[s].function in halfway]
    for symbol in held:
        if symbol != jets.of(jets[symbol].function):
            _refuse(
                f"with the condition {condition.boundary.label}, which holds {symbol.name}",
                f"Give the value of an unknown there, or put {text(jets[symbol].function)} "
                "on the nodes.",
            )
    linear = (s for s in held if not jets.unknowns(partial(value, s)))
    found = None if pde.rates_in(value) else next(linear, None)
    return None if found is None else jets[found].function


def _refuse(what: str, advice: str) -> NoReturn:
    raise SpecError(f"A staggered grid is not supported {what}. {advice}")
