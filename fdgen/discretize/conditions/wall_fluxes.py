"""The flux through a wall, as far as the conditions there state it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from fdgen.discretize.conditions.placement import Face
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.conservation_laws import Law
from fdgen.discretize.equations.jets import Jet, Jets, partial
from fdgen.discretize.equations.pde import Condition, Pde
from fdgen.discretize.equations.removable_zeros import UNDEFINED

Given = Mapping[sp.Symbol, sp.Expr]  # the values on a face of some jets
# Counts of operations. Cancelling a long formula of many symbols can take hours.
SHORT, LONG = 6, 250


@dataclass(frozen=True)
class Wall:
    """The flux along the axis at one face, and the derivatives across it that are given."""

    flux: sp.Expr
    given: Given = field(default_factory=dict)
    conditions: tuple[Condition, ...] = ()  # those that then need no row
    is_axis: bool = False  # it has no area, like r = 0


Walls = dict[tuple[int, int], Wall | None]  # by axis and side


def wall_of(pde: Pde, face: Face, balance: Balance, law: Law) -> Wall | None:
    """None if the conditions leave the flux open, as a given value does."""
    jets, axis, span = pde.jets, face.axis, pde.model.axes[face.axis]
    principal = pde.principals[axis][pde.balances.index(balance)]
    unknown, order = principal.unknown, principal.order
    own = tuple(p.condition for p in face.placements if p.balance == balance)
    at_end = {span.symbol: span.at(face.side)}
    if balance in face.limits and face.limits[balance].kind == "pole":
        return None
    if law.areas[axis].subs(at_end) == 0 or _is_axis(face, balance, law):
        given = {jets.of(unknown, axis, k): sp.S.Zero for k in range(1, order, 2)}
        is_even = all(c.value.xreplace(given) == 0 for c in own)
        return Wall(sp.S.Zero, given, own, is_axis=True) if is_even else None
    flux = jets.expand(law.fluxes[axis]).xreplace(at_end)
    if flux.has(*UNDEFINED):
        return None
    if not own and _cancelled(jets, flux) == 0:
        return Wall(sp.S.Zero)
    slopes = {
        jets.of(u, axis, 1): value.xreplace(at_end) for u, value in face.slopes.items()
    }
    if order == 1 and not own:
        values = _solved_all(jets, pde.on(axis, face.side), axis)
        return Wall(sp.S.Zero) if _cancelled(jets, flux.xreplace(values)) == 0 else None
    if order == 2 and not own and unknown in face.slopes:
        return Wall(_cancelled(jets, under(jets, flux, slopes, axis)))
    if order % 2 or len(own) != order // 2 or not own:
        return None
    *lower, _ = sorted(own, key=lambda c: jets.depth(c.value, axis, unknown))
    given = _solved_all(jets, lower, axis)
    depths = [jets[s].space[axis] for s in given if jets[s].function == unknown]
    if depths != list(range(1, order - 1, 2)) and (order, depths) != (4, [2]):
        return None
    head = jets.of(unknown, axis, order - 1)
    # In a system, the condition that states this flux may stand in another's row.
    for condition in (p.condition for p in face.placements):
        there = dataclasses.replace(condition, value=condition.value.xreplace(at_end))
        rest = _without(pde, flux, there, head)
        if rest is not None:
            rest = _cancelled(
                jets, under(jets, rest, slopes | given, axis).xreplace(at_end)
            )
            if jets.depth(rest, axis) < max(order - 1, 1):
                return Wall(rest, given, (*lower, condition))
    return None


def under(jets: Jets, expression: sp.Expr, given: Given, axis: int) -> sp.Expr:
    """`expression` with what is `given` on a face, and so its derivatives along it."""
    known = {}
    for symbol in jets.unknowns(expression):
        jet = jets[symbol]
        across = Jet(jet.function, (0,) * len(jet.space), jet.time)
        value = given.get(jets.symbol(across.along(axis, jet.space[axis])))
        if value is not None:
            for other, count in enumerate(jet.space):
                for _ in range(count * (other != axis)):
                    value = jets.total(value, other)
            known[symbol] = value
    return expression.xreplace(known)


def _is_axis(face: Face, balance: Balance, law: Law) -> bool:
    """For an area such as r**m, which sympy cannot tell to be zero."""
    is_limit = balance in face.limits and face.limits[balance].kind == "axis"
    return is_limit and law.areas[face.axis] != 1


def _solved_all(
    jets: Jets, conditions: list[Condition], axis: int
) -> dict[sp.Symbol, sp.Expr]:
    """Each condition solved for its highest derivative across the face, where it can be."""
    given: dict[sp.Symbol, sp.Expr] = {}
    for condition in conditions:
        value = under(jets, condition.value, given, axis)
        held = jets.unknowns(value)
        if not held or any(jets[symbol].time for symbol in held):
            continue
        head = max(held, key=lambda s: (jets[s].space[axis], -sum(jets[s].space)))
        factor = partial(value, head)
        is_safe = factor.is_nonzero or len(held) == 1
        is_across = sum(jets[head].space) == jets[head].space[axis]
        if is_safe and is_across and not factor.has(head):
            given[head] = -value.xreplace({head: 0}) / factor
    return given


def _without(
    pde: Pde, flux: sp.Expr, condition: Condition, head: sp.Symbol
) -> sp.Expr | None:
    """`flux` less the multiple of a condition that takes `head` out of it."""
    jets, slope = pde.jets, partial(condition.value, head)
    if slope == 0 or pde.rates_in(condition.value):
        return None
    ratio = _cancelled(jets, partial(flux, head) / slope)
    # In a u + b u_x = g, b may be set to zero.
    divisor = _cancelled(
        jets, sp.denom(ratio) / sp.denom(_cancelled(jets, partial(flux, head)))
    )
    is_alone = len(jets.unknowns(condition.value)) == 1
    if not (sp.numer(divisor).is_nonzero or is_alone):
        return None
    if ratio.has(head):  # a law that is not linear in the slope, and the slope given
        values = _solved_all(jets, [condition], condition.boundary.axis)
        return flux.xreplace(values) if head in values else None
    return flux - ratio * condition.value


def _cancelled(jets: Jets, expression: sp.Expr) -> sp.Expr:
    """In lowest terms if that is shorter. Data, functions and roots count as symbols."""
    opaque: dict[sp.Expr, sp.Symbol] = {}

    def masked(part: sp.Expr) -> sp.Expr:
        is_rational = (
            part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer)
        )
        is_data = not jets.unknowns(part) and sp.count_ops(part) > SHORT
        if part.args and (is_data or not is_rational):
            return opaque.setdefault(part, sp.Dummy())
        data, rest = part.as_independent(*jets.unknowns(part), as_Add=True)
        if part.is_Add and sp.count_ops(data) > SHORT:
            return masked(data) + masked(rest)
        return part.func(*map(masked, part.args)) if part.args else part

    result = masked(expression)
    if sp.count_ops(result) < LONG:
        result = min(result, sp.cancel(sp.together(result)), key=sp.count_ops)
    return result.xreplace({dummy: part for part, dummy in opaque.items()})
