"""Which fields leapfrog can take at the half steps, between the others' levels."""

from __future__ import annotations

import sympy as sp

from fdgen.discretize.conditions.placement import Faces
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import Div, partial
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.staggered.walls import halfway_axes


def halved_fields(pde: Pde, faces: Faces) -> tuple[int, ...]:
    """The places of one of two groups, each driven by the other alone. Else nothing.

    A field may also damp itself, as long as each point can solve for that on its own.
    """
    rows = (p.condition.value for face in faces.values() for p in face.placements)
    if any(len(pde.jets.unknowns(value)) > 1 or pde.rates_in(value) for value in rows):
        return ()
    neighbours: dict[sp.Expr, set[sp.Expr]] = {u: set() for u in pde.model.unknowns}
    for balance in pde.balances:
        drivers = _drivers(pde, faces, balance)
        if drivers is None:
            return ()
        for other in drivers:
            neighbours[balance.unknown].add(other)
            neighbours[other].add(balance.unknown)
    is_halved: dict[sp.Expr, bool] = {}
    for first in neighbours:
        pending = [(first, is_halved.get(first, False))]
        while pending:
            unknown, side = pending.pop()
            if unknown not in is_halved:
                is_halved[unknown] = side
                pending += [(other, not side) for other in neighbours[unknown]]
            elif is_halved[unknown] != side:
                return ()
    return tuple(k for k, unknown in enumerate(neighbours) if is_halved[unknown])


def _drivers(pde: Pde, faces: Faces, balance: Balance) -> set[sp.Expr] | None:
    """The other unknowns in its rate. None if its own is there as more than friction."""
    jets, own = pde.jets, balance.field
    found = {jets[s].function for s in jets.unknowns(balance.value)}
    parts = [balance.value]
    for face in faces.values():
        for unknown, value in face.values.items():
            if jets.depth(balance.value, face.axis, unknown) < 1:
                continue
            apart = halfway_axes(pde, unknown) ^ halfway_axes(pde, balance.unknown)
            if value.has(own) and (
                apart != {face.axis} or not _is_plain(pde, balance, unknown)
            ):
                return None
            parts.append(value)
    for part in parts:
        held = jets.unknowns(part)
        slopes = [s for s in held if jets[s].function == balance.unknown and s != own]
        in_flux = any(flux.has(own) for flux in part.atoms(Div))
        if slopes or in_flux or jets.unknowns(partial(part, own)):
            return None
        found |= {jets[s].function for s in held}
    return found - {balance.unknown}


def _is_plain(pde: Pde, balance: Balance, unknown: sp.Expr) -> bool:
    """Is the rate linear in `unknown`, and in its first derivatives alone?"""
    jets, value = pde.jets, pde.jets.expand(balance.value)
    held = [s for s in jets.unknowns(value) if jets[s].function == unknown]
    return all(
        sum(jets[s].space) < 2 and not jets.unknowns(partial(value, s)) for s in held
    )
