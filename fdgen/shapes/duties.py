"""Giving each condition to a field, and seeing that every edge has one for each."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.pde import Condition, Pde
from fdgen.discretize.equations.removable_zeros import leading
from fdgen.errors import SpecError, blaming
from fdgen.shapes.geometry import Geometry
from fdgen.spec.model import Boundary, Edge
from fdgen.spec.notation import text
from fdgen.spec.shapes import level_of, normal, side_key, sides_of


@dataclass(frozen=True)
class Duty:
    """A condition, as the rows of an unknown at the points `edge`."""

    unknown: sp.Expr
    boundary: Boundary
    part: Any  # an inequality, or the name of an axis and its end
    edge: sp.Symbol
    is_firm: bool  # it holds no derivative in space


def duties_of(
    pde: Pde, held: list[sp.Expr], stated: tuple[Boundary, ...]
) -> list[Duty]:
    """For each unknown the faces, and then the parts from the smallest.

    `stated` are the conditions of `pde` as the user wrote them.
    """
    jets, model = pde.jets, pde.model
    groups: dict[Any, list[tuple[Boundary, Condition]]] = {}
    for boundary, condition in zip(stated, pde.conditions, strict=True):
        groups.setdefault(_place(boundary), []).append((boundary, condition))
    found = []
    for group in groups.values():
        for (boundary, condition), unknown in zip(
            group, _owners(pde, held, group), strict=True
        ):
            is_firm = not any(
                any(jets[s].space) for s in jets.unknowns(condition.value)
            )
            found.append((unknown, boundary, is_firm))
    for balance, axis, side in itertools.product(pde.balances, jets.axes, (0, 1)):
        u = balance.unknown
        is_given = any((own, b.axis, b.side) == (u, axis, side) for own, b, _ in found)
        if u in held and not is_given and _is_axis(pde, balance, axis, side):
            label = f"{text(u)} is smooth through the axis {pde.face_name(axis, side)}"
            found.append((u, Boundary(axis, side, normal(u), sp.true, label), False))
    found.sort(key=lambda each: (held.index(each[0]), _size(each[1])))
    things = (*model.parameters, *model.variables, *model.unknowns, model.eigenvalue)
    taken = {
        _bare(name)
        for name in (
            *(thing.name for thing in things if thing is not None),
            *model.outputs,
        )
    }
    duties = []
    for unknown, boundary, is_firm in found:
        part: Any = (
            boundary.part
            if isinstance(boundary, Edge)
            else (model.axes[boundary.axis].symbol.name, boundary.side)
        )
        stem = (
            "edge" if isinstance(boundary, Edge) else f"face_{_bare(part[0])}{part[1]}"
        )
        stem += f"_{_bare(unknown.name)}" * (len(held) > 1)
        names = itertools.chain([stem], (f"{stem}_{k}" for k in itertools.count(2)))
        name = next(name for name in names if _bare(name) not in taken)
        taken.add(_bare(name))
        duties.append(Duty(unknown, boundary, part, sp.Symbol(name), is_firm))
    return duties


def _bare(name: str) -> str:
    """The same for two names if they may become one identifier."""
    return re.sub("[^A-Za-z0-9]", "", name)


def _place(boundary: Boundary) -> Any:
    if isinstance(boundary, Edge):
        return frozenset(map(side_key, sides_of(level_of(boundary.part))))
    return boundary.axis, boundary.side


def _size(boundary: Boundary) -> int:
    return len(_place(boundary)) if isinstance(boundary, Edge) else 0


def _owners(
    pde: Pde, held: list[sp.Expr], group: list[tuple[Boundary, Condition]]
) -> tuple[sp.Expr, ...]:
    """A different unknown for each of the conditions at one place."""
    jets = pde.jets

    def affinity(condition: Condition, unknown: sp.Expr) -> float:
        own = [
            jets[s]
            for s in jets.unknowns(condition.value)
            if jets[s].function == unknown
        ]
        return max((1.0 + sum(jet.space) for jet in own), default=-np.inf)

    def total(owners: tuple[sp.Expr, ...]) -> float:
        return sum(affinity(c, u) for (_, c), u in zip(group, owners, strict=True))

    best = max(itertools.permutations(held, len(group)), key=total, default=None)
    if best is None or total(best) < 0:
        labels = " and ".join(boundary.label for boundary, _ in group)
        with blaming("conditions"):
            raise SpecError(
                f"Of the conditions {labels}, one is surplus. On a shape each of"
                f" {', '.join(map(text, held))} takes one condition on each edge; two"
                " for one field, as on a plate, are not supported."
            )
    return best


def _is_axis(pde: Pde, balance: Balance, axis: int, side: int) -> bool:
    """Has the equation a term such as u_r / r at this face, and none such as u / r**2?"""
    span, jets = pde.model.axes[axis], pde.jets
    value, slope, bend = (pde.coefficient(balance, axis, count) for count in range(3))
    if span.periodic or bend == 0 or not (slope / bend).has(span.symbol):
        return False

    def power(ratio: sp.Expr) -> Any:
        plain = ratio.xreplace(dict.fromkeys(jets.within(ratio), 1))
        found = plain != 0 and leading(
            pde.model.with_defaults(plain),
            span.symbol,
            pde.model.with_defaults(span.at(side)),
            1 - 2 * side,
        )
        return found[1] if found else 0

    return bool(power(slope / bend) == -1 and power(value / bend) > -2)


def check_covered(
    pde: Pde, held: list[sp.Expr], duties: list[Duty], geometry: Geometry | None
) -> None:
    """Without a `geometry`, a module finds out about the faces when it runs."""
    model = pde.model
    if geometry is not None and not geometry.is_smooth.any():
        with blaming("region"):
            raise SpecError(
                f"The region {text(model.shape)} is empty: no part of it lies in the"
                " box. Check its inequalities, the parameters and space."
            )
    for unknown in held:
        parts = [duty.part for duty in duties if duty.unknown == unknown]
        if geometry is None:
            keys = {
                side_key(s)
                for p in parts
                if not isinstance(p, tuple)
                for s in sides_of(level_of(p))
            }
            for side in sides_of(level_of(model.shape)):
                if side_key(side) not in keys:
                    raise _missing(
                        unknown, f"the edge {text(side)} = 0", "fd.on(part, {})"
                    )
            continue
        left = geometry.is_smooth.copy()
        for part in parts:
            left &= ~geometry.on(part)
        for span, side in itertools.product(model.axes, (0, 1)):
            x, end = span.symbol, text(span.at(side))
            if not span.periodic and (left & geometry.on((x.name, side))).any():
                raise _missing(
                    unknown,
                    f"the face {x} = {end}, which the domain reaches",
                    f"{{}}.subs({x}, {end})",
                )
        for index in np.flatnonzero(left)[:1]:
            raise _missing(
                unknown,
                f"the edge of the region at {geometry.where(index)}",
                "fd.on(part, {})",
            )


def _missing(unknown: sp.Expr, where: str, spelling: str) -> SpecError:
    example = spelling.format(f"sp.Eq({text(unknown)}, 0)")
    return SpecError(
        f"The condition for {text(unknown)} is missing on {where}. Add one such as"
        f" {example}."
    )
