"""The fields that have no flux through any edge, so that their totals must not leak."""

from __future__ import annotations

import dataclasses
import itertools
import warnings

import sympy as sp

from fdgen.discretize.checks.properties import is_linear
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.conservation_laws import Law, law_of
from fdgen.discretize.equations.jets import Mid, partial
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.errors import SpecWarning
from fdgen.shapes.duties import Duty
from fdgen.shapes.terms import Terms
from fdgen.spec.model import Edge
from fdgen.spec.shapes import by_components

_NORMAL = tuple(sp.Dummy(f"n_{axis}", real=True) for axis in range(3))


def leaky_laws(
    terms: Terms, duties: list[Duty], has_corners: bool
) -> dict[Balance, Law]:
    """The laws of the closed fields, unless the stencils keep a total of their own.

    They do for plain diffusion, whose operator has one left null vector for all fields, and
    for a single linear equation with no drift. That total is the true one to the order of
    the scheme, unless the shape `has_corners` that the stencils do not allow for. A wave's
    damping keeps no such total.
    """
    pde, closed = terms.pde, {}
    for balance in pde.balances:
        own = [duty for duty in duties if duty.unknown == balance.unknown]
        is_sloped = own and not any(duty.is_firm for duty in own)
        if not (is_sloped and (law := law_for(pde, balance))):
            continue
        inflows = {_inflow(terms, law, duty, duties) for duty in own}
        if inflows == {0}:
            closed[balance] = law
        elif None not in inflows and balance.time_order == 1 and _has_drift(pde, law):
            warnings.warn(
                f"In {balance.label}, a drift holds {balance.field.name} against an edge"
                " whose flux is stated. On a shape the total then leaks steadily, by an"
                " error of the scheme's order. Check a long run on two grids, or state the"
                " inflow as a source inside a closed edge.",
                SpecWarning,
                stacklevel=2,
            )
    is_plain = all(_is_plain(pde, balance, law) for balance, law in closed.items())
    is_mild = is_linear(pde) and not pde.balances[1:]
    is_mild &= not any(_has_drift(pde, law) for law in closed.values())
    has_waves = any(balance.time_order == 2 for balance in closed)
    return closed if has_corners or has_waves or not (is_plain or is_mild) else {}


def sealed(terms: Terms, balance: Balance, law: Law, rate: sp.Expr) -> sp.Expr:
    """The `rate` at all points, with the divergence in it made to add up to nothing."""
    source = terms.nodal(law.source / law.capacity)
    return without_total(terms, balance, law, "moved", rate - source) + source


def without_total(
    terms: Terms, balance: Balance, law: Law | None, hint: str, rate: sp.Expr
) -> sp.Expr:
    """`rate`, less what it adds to the total of the balance's field."""
    measure = terms.nodal(law.capacity * sp.Mul(*law.areas)) if law else sp.S.One
    by_field = balance.time_order == 1 and not is_linear(terms.pde)
    given = terms.arrays.fields.index(balance.field), measure, by_field
    return terms.mapped(f"{balance.field.name}_{hint}", "sealing", rate, given=given)


def law_for(pde: Pde, balance: Balance) -> Law | None:
    """The conservation law of a balance. A wave's is that of its rate."""
    order = min(balance.time_order, 1)
    return law_of(pde.jets, dataclasses.replace(balance, time_order=order))


def notes(laws: dict[Balance, Law]) -> list[str]:
    names = " and ".join(balance.field.name for balance in laws)
    note = (
        f"No flux of {names} passes the edge. What the stencils there would leak is put "
        "back, so that only sources change the total."
    )
    return [note] * bool(laws)


def _has_drift(pde: Pde, law: Law) -> bool:
    """Is there a flux even where the field itself is level?"""
    jets, fluxes = pde.jets, sp.Tuple(*_fluxes(pde, law))
    slopes = [symbol for symbol in jets.unknowns(fluxes) if any(jets[symbol].space)]
    if len({jets[symbol].function for symbol in slopes}) > 1:
        return True
    return bool(jets.unknowns(fluxes.xreplace(dict.fromkeys(slopes, sp.S.Zero))))


def _fluxes(pde: Pde, law: Law) -> list[sp.Expr]:
    return [pde.jets.expand(f.replace(Mid, lambda flux, _: flux)) for f in law.fluxes]


def _is_plain(pde: Pde, balance: Balance, law: Law) -> bool:
    """Is the flux a constant times the gradient?"""
    jets = pde.jets
    first, *others = (
        flux / jets.of(balance.unknown, axis, 1)
        for axis, flux in enumerate(_fluxes(pde, law))
    )
    is_even = not any(jets.varies(first, axis) for axis in jets.axes)
    return is_even and set(others) == {first} and set(law.areas) == {1}


def _inflow(terms: Terms, law: Law, duty: Duty, duties: list[Duty]) -> sp.Expr | None:
    """The flux that the conditions state where `duty` holds, if it is mere data."""
    pde, boundary = terms.pde, duty.boundary
    jets, fluxes = pde.jets, _fluxes(pde, law)
    normal, place = _NORMAL[: len(fluxes)], {}
    if not isinstance(boundary, Edge):
        span, way = pde.model.axes[boundary.axis], sp.Integer(2 * boundary.side - 1)
        normal = tuple(way * int(axis == boundary.axis) for axis in jets.axes)
        place = {span.symbol: span.at(boundary.side)}
        area = law.areas[boundary.axis]
        if area.xreplace(place) == 0:  # an axis may hold a source
            flow = sp.cancel(area * fluxes[boundary.axis]).xreplace(place)
            return sp.S.Zero if flow == 0 else None
    through = sp.Add(*(n * flux for n, flux in zip(normal, fluxes, strict=True)))
    read = {jets[s].function for s in jets.unknowns(through)} - {duty.unknown}
    others = (_beside(duty, unknown, duties) for unknown in sp.ordered(read))
    first, *rest = {
        _under(pde, through.xreplace(place), group, normal, place)
        for group in itertools.product([duty], *filter(None, others))
    }
    return None if rest or first is None or first.has(*terms.numbers) else first


def _beside(duty: Duty, unknown: sp.Expr, duties: list[Duty]) -> list[Duty]:
    """The conditions of another field that may hold where `duty` does."""
    theirs = [other for other in duties if other.unknown == unknown]
    if not isinstance(duty.boundary, Edge):
        return [other for other in theirs if other.part == duty.part] or theirs
    # A part of the region may lie on a face, unless the field has a condition for that.
    faces = [other.part for other in duties if other.unknown == duty.unknown]
    return [o for o in theirs if isinstance(o.boundary, Edge) or o.part not in faces]


def _under(
    pde: Pde,
    flux: sp.Expr,
    duties: tuple[Duty, ...],
    normal: tuple[sp.Expr, ...],
    place: dict[sp.Symbol, sp.Expr],
) -> sp.Expr | None:
    """Each condition in turn takes a slope of its own field out of `flux`, if it can."""
    jets, axis = pde.jets, next(k for k, part in enumerate(normal) if part != 0)
    terms = sp.expand_mul(flux).as_coefficients_dict()
    for duty in duties:
        stated = by_components(duty.boundary.expression, pde.model, normal)
        value = jets.expand(to_jets(jets, stated)).xreplace(place)
        slope = jets.of(duty.unknown, axis, 1)
        factor = partial(value, slope)
        if factor != 0 and not factor.has(slope):
            flux = flux.xreplace({slope: -value.xreplace({slope: 0}) / factor})
    # Algebra on long data is slow, so they are kept whole.
    live = {*jets.unknowns(flux), *_NORMAL}
    calls = {f: sp.Dummy() for f in flux.atoms(sp.Function) if not f.has(*live)}
    flux = sp.cancel(sp.nsimplify(flux.xreplace(calls), rational=True))
    flux = flux.xreplace({dummy: f for f, dummy in calls.items()})
    # A ratio of two floats in a condition leaves a trace of their rounding.
    left = sp.expand_mul(flux).as_coefficients_dict().items()
    if all(abs(factor) <= 1e-14 * abs(terms.get(term, 0)) for term, factor in left):
        return sp.S.Zero
    if jets.unknowns(flux) or sp.denom(flux).has(*_NORMAL):
        return None
    return flux
