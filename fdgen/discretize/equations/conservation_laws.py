"""Reading an equation as a conservation law, however it was spelled.

Terms are integrated by parts from the highest derivative down. What that leaves is the
source. The measure, such as r dr, is the one that leaves the least.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import sympy as sp

from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import Div, Jets, Mid, combine, partial
from fdgen.discretize.equations.product_rule import (
    ROUGH,
    Groups,
    antiderivative,
    less,
    simplified,
)
from fdgen.spec.expressions import NUMERICAL

MOST_STEPS = 60  # integration by parts can go round in circles


@dataclass(frozen=True)
class Law:
    """`capacity * d(mass)/dt = sum((area * flux)_x / area) + source`, in jets.

    There is one area and one flux for each axis. An area is 1, or a function of its own
    axis such as r**2. The total is the integral of the mass, the capacity and all areas.
    """

    capacity: sp.Expr
    areas: tuple[sp.Expr, ...]
    fluxes: tuple[sp.Expr, ...]
    source: sp.Expr
    is_complete: bool  # the source holds no derivative of an unknown
    is_rebuilt: bool  # some flux stood in the equation with the product rule applied


def law_of(jets: Jets, balance: Balance) -> Law | None:
    """None unless the equation gives the rate of a real density by some flux."""
    if balance.time_order != 1 or jets.complex or _order(jets, balance.mass) > 0:
        return None
    groups = jets.collect(balance.value.replace(Mid, lambda flux, _: flux))
    measures = list(_measures(jets, groups))
    guarded = [_integrated(jets, groups, *measure, False) for measure in measures]
    complete = [law for law in guarded if law.is_complete] or [
        law
        for measure in measures
        if (law := _integrated(jets, groups, *measure, True)).is_complete
    ]
    highest = _order(jets, balance.value)
    found = complete or [law for law in guarded if _order(jets, law.source) < highest]
    # With the area r, the flux in a sphere would be u_r + u / r.
    return min(
        (law for law in found if any(law.fluxes)),
        key=lambda law: (sp.count_ops(law.source), _divisors(jets, law)),
        default=None,
    )


def _divisors(jets: Jets, law: Law) -> int:
    """How many fluxes divide a value, as opposed to a slope, by their own coordinate."""
    return sum(
        any(p.exp.is_negative and p.has(x) for p in coefficient.atoms(sp.Pow))
        for flux, x in zip(law.fluxes, jets.model.variables, strict=False)
        for key, coefficient in jets.collect(flux).items()
        if key == 1
    )


def curvature(jets: Jets, area: sp.Expr, axis: int) -> sp.Expr:
    """The factor of the flux itself in its divergence: 2 / r for a sphere."""
    return sp.powsimp(partial(area, jets.model.variables[axis]) / area)


def _order(jets: Jets, expression: sp.Expr) -> int:
    """The most derivatives in space that any unknown takes."""
    if expression.is_Symbol:
        return sum(jets[expression].space) if jets.unknowns(expression) else 0
    inner = max((_order(jets, part) for part in expression.args), default=0)
    return inner + isinstance(expression, Div)


def _measures(
    jets: Jets, groups: Groups
) -> Iterator[tuple[sp.Expr, tuple[sp.Expr, ...]]]:
    """The capacities and areas that the coefficients suggest, the plainest first."""
    terms = {key: value for key, value in groups.items() if key != 0}
    factors, areas = set(), []
    for axis in jets.axes:
        head = max(sp.ordered(terms), key=lambda k: jets.depth(k, axis), default=None)
        if head is not None and jets.depth(head, axis) > 0:
            parts = sp.Mul.make_args(sp.factor_terms(1 / terms[head]))
            factors |= {part for part in parts if jets.varies(part, axis)}
        areas.append(_areas(jets, sp.Tuple(*terms.values()), axis))
    capacity = sp.Mul(*factors)
    is_fixed = not jets.unknowns(capacity) and not jets.varies(capacity, len(jets.axes))
    capacities = dict.fromkeys([sp.S.One, capacity if is_fixed else sp.S.One])
    return product(capacities, product(*areas))


def _areas(jets: Jets, coefficients: sp.Tuple, axis: int) -> list[sp.Expr]:
    span, areas = jets.model.axes[axis], [sp.S.One]
    x = span.symbol
    divisors = {p.base for p in coefficients.atoms(sp.Pow) if p.exp.is_negative}
    if x in divisors:
        terms = (t for c in coefficients for t in sp.Add.make_args(sp.expand_mul(c)))
        named = {s for t in terms if t.has(1 / x) for s in t.free_symbols}
        powers = sp.ordered(named & jets.model.parameters.keys())
        areas += [x, x**2, *(x**m for m in powers)]
    if coefficients.has(sp.tan(x), sp.cot(x)) or divisors & {sp.sin(x), sp.cos(x)}:
        areas += [sp.sin(x), sp.cos(x)]
    return areas[:1] if span.periodic else areas


def _integrated(
    jets: Jets,
    stated: Groups,
    capacity: sp.Expr,
    areas: tuple[sp.Expr, ...],
    searches: bool,
) -> Law:
    """Take off each term that is a divergence, with the traces of its product rule.

    Unless it `searches`, a term is taken only if those traces are there in full.
    """
    groups = {key: _times(capacity, value) for key, value in stated.items()}
    fluxes, tried, is_rebuilt = [sp.S.Zero] * len(areas), set(), False
    for _ in range(MOST_STEPS):
        waiting = [k for k in groups if _order(jets, k) and (k, groups[k]) not in tried]
        if not waiting:
            break
        key = max(sp.ordered(waiting), key=lambda k: _order(jets, k))
        tried.add((key, groups[key]))
        found = _fluxes_of(jets, key, groups[key], searches)
        traces = jets.collect(
            sp.Add(*(rest for _, rest in found.values()))
            + sp.Add(*(curvature(jets, areas[a], a) * f for a, (f, _) in found.items()))
        )
        left = {}
        for other, trace in traces.items():
            there = groups.get(other, sp.S.Zero)
            is_free = searches and _order(jets, other) > 0  # never invent a source
            left[other] = simplified(there - trace) if is_free else less(there, trace)
        if not found or None in left.values():
            continue
        for axis, (flux, rest) in found.items():
            fluxes[axis] += flux
            is_rebuilt |= rest != 0
        groups = {k: v for k, v in (groups | left).items() if k != key and v != 0}
    is_complete = not any(_order(jets, key) for key in groups)
    return Law(capacity, areas, tuple(fluxes), combine(groups), is_complete, is_rebuilt)


def _times(capacity: sp.Expr, coefficient: sp.Expr) -> sp.Expr:
    return coefficient if capacity == 1 else capacity * sp.factor_terms(coefficient)


def _fluxes_of(
    jets: Jets, key: sp.Expr, coefficient: sp.Expr, searches: bool
) -> dict[int, tuple[sp.Expr, sp.Expr]]:
    """{axis: (flux, the rest of its derivative)} for the term `coefficient * key`."""
    is_linear = not jets.unknowns(coefficient)
    if isinstance(key, Div):
        inner, axis = key.args[0], int(key.args[1])
        if not is_linear or _jumps(jets, coefficient, axis):
            return {}
        return {axis: (coefficient * inner, jets.total(coefficient, axis) * inner)}
    if key.has(Div) or not (searches or (is_linear and key.is_Symbol)):
        return {}
    head = max(jets.unknowns(key), key=lambda symbol: _order(jets, symbol))
    jet, factor, found = jets[head], coefficient * key / head, {}
    if _order(jets, factor) >= _order(jets, head):
        return {}
    for axis, count in enumerate(jet.space):
        if not count:
            continue
        # A mixed derivative is shared as it is in the gradient of a Laplacian.
        share = factor * count / sum(jet.space)
        lower = jets.symbol(jet.along(axis, count - 1))
        flux = antiderivative(share, lower) if share.has(lower) else share * lower
        names = {type(call).__name__ for call in flux.atoms(sp.Function)}
        # A logarithm would be undefined for the negative values that 1 / u allows.
        is_new = flux.has(sp.Integral, sp.RootSum) or flux.has(sp.log) > share.has(
            sp.log
        )
        if is_new or names - NUMERICAL or _jumps(jets, flux, axis):
            return {}
        held = sp.Dummy(real=True)
        rest = jets.total(flux.xreplace({lower: held}), axis).xreplace({held: lower})
        found[axis] = flux, rest
    return found


def _jumps(jets: Jets, expression: sp.Expr, axis: int) -> bool:
    """A jump leaves no trace in a derivative, so it must not be taken into a flux."""
    return any(jets.varies(part, axis) for part in expression.atoms(*ROUGH))
