"""Ends at which an equation degenerates: r = 0, the poles of a sphere, a price of zero."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import Mid
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import divergence
from fdgen.discretize.equations.removable_zeros import leading


@dataclass(frozen=True)
class Singularity:
    """What an equation becomes at such an end.

    "axis": the slope is zero, and the terms that divide it by zero take their limit.
    "pole": the nodes of the face are one point, around which the axes `around` turn.
    "reduced": the highest derivative drops out, and no condition is needed unless
    `inflow` is set. "scaled": all terms vanish alike, so that it needs its conditions.
    """

    kind: Literal["axis", "pole", "reduced", "scaled"]
    value: sp.Expr = sp.S.Zero  # the limit, in jets
    has_mass: bool = False
    around: tuple[int, ...] = ()
    inflow: bool = False


def singularity(pde: Pde, balance: Balance, axis: int, side: int) -> Singularity | None:
    """None if the equation is ordinary at this end."""
    jets, span = pde.jets, pde.model.axes[axis]
    x, end, way = span.symbol, span.at(side), 1 - 2 * side
    groups = jets.collect(balance.value)
    if span.periodic or not any(c.has(x) for key, c in groups.items() if key != 0):
        return None
    order = max(jets.depth(key, axis) for key in groups)
    if order < 1:
        return None
    source = groups.pop(sp.S.Zero, None)
    behaviour = {key: leading(c, x, end, way) for key, c in groups.items()}
    terms = {key: found for key, found in behaviour.items() if found is not None}
    if len(terms) < len(behaviour):
        return None
    # With r**m, compare the powers as they are for the default m.
    powers = {key: pde.model.with_defaults(power) for key, (_, power) in terms.items()}
    if not all(power.is_number for power in powers.values()):
        return None
    head = min(power for key, power in powers.items() if jets.depth(key, axis) == order)
    mass = [sp.S.Zero] if balance.time_order else []
    lowest = min([*powers.values(), *mass])
    if head == lowest == 0:
        return None
    first = [key for key, power in powers.items() if power == lowest]
    around = tuple(
        a for a in jets.axes if a != axis and any(jets.depth(k, a) > 0 for k in first)
    )
    if (
        order == 2
        and head == lowest + 2
        and first
        and all(any(jets.depth(k, a) > 0 for a in around) for k in first)
    ):
        return Singularity("pole", around=around)
    if source is not None and (found := leading(source, x, end, way)):
        terms[sp.S.Zero], powers[sp.S.Zero] = found, pde.model.with_defaults(found[1])

    def at(power: sp.Expr) -> sp.Expr:
        return sp.Add(
            *(
                c * (key if key != 0 else 1)
                for key, (c, _) in terms.items()
                if powers[key] == power
            )
        )

    level = {jets.of(u, axis, 1): 0 for u in pde.model.unknowns}
    strongest = at(lowest)
    vanishes = strongest != 0 and jets.expand(strongest).xreplace(level) == 0
    if order == 2 and head == lowest + 1 and vanishes and mass in ([], [head]):
        limit = divergence(jets, strongest.replace(Mid, lambda flux, _: flux), axis)
        return Singularity("axis", way * limit + at(head), has_mass=bool(mass))
    if head == lowest:
        return Singularity("scaled", strongest, has_mass=mass == [lowest])
    slope = jets.of(balance.unknown, axis, 1)
    drift = way * pde.orientation(balance) * jets.expand(strongest).diff(slope)
    inflow = order == 2 and sampling.sign(jets, drift, (axis, side)) < 0
    return Singularity("reduced", strongest, has_mass=mass == [lowest], inflow=inflow)
