"""Which fields have no flux through any edge, so that their totals must not leak."""

from __future__ import annotations

import itertools

import sympy as sp

from fdgen.discretize.checks.properties import is_linear
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.conservation_laws import Law, law_of
from fdgen.discretize.equations.jets import Mid, partial
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.shapes.duties import Duty
from fdgen.shapes.terms import Terms
from fdgen.spec.model import Edge
from fdgen.spec.shapes import by_components


def leaky_laws(pde: Pde, duties: list[Duty]) -> dict[Balance, Law]:
    """The laws of the closed fields, unless the stencils keep some total of their own.

    They do for plain diffusion, whose operator has one left null vector for all fields, and
    for a single linear equation that leaves a constant as it is.
    """
    laws = {b: law for b in pde.balances if (law := law_of(pde.jets, b))}
    closed = {b: law for b, law in laws.items() if _is_closed(pde, b, law, duties)}
    if all(_is_plain(pde, b, law) for b, law in closed.items()):
        return {}
    (law, *_), is_alone = closed.values(), len(pde.balances) == 1
    read = pde.jets.unknowns(sp.Tuple(*_fluxes(pde, law)))
    has_drift = any(not any(pde.jets[symbol].space) for symbol in read)
    return {} if is_alone and is_linear(pde) and not has_drift else closed


def sealed(terms: Terms, balance: Balance, law: Law, rate: sp.Expr) -> sp.Expr:
    """The `rate` at all points, with the divergence in it made to add up to nothing."""
    source = terms.nodal(law.source / law.capacity)
    measure = terms.nodal(law.capacity * sp.Mul(*law.areas))
    given = terms.arrays.fields.index(balance.field), measure, not is_linear(terms.pde)
    hint = f"{balance.field.name}_inflow"
    return terms.mapped(hint, "sealing", rate - source, given=given) + source


def notes(laws: dict[Balance, Law]) -> list[str]:
    names = " and ".join(balance.field.name for balance in laws)
    note = (
        f"No flux of {names} passes the edge. What the stencils there would leak is put "
        "back, so that only sources change the total."
    )
    return [note] * bool(laws)


def _fluxes(pde: Pde, law: Law) -> list[sp.Expr]:
    return [pde.jets.expand(f.replace(Mid, lambda flux, _: flux)) for f in law.fluxes]


def _is_plain(pde: Pde, balance: Balance, law: Law) -> bool:
    """Is the flux a constant times the gradient?"""
    jets = pde.jets
    first, *others = (
        sp.cancel(flux / jets.of(balance.unknown, axis, 1))
        for axis, flux in enumerate(_fluxes(pde, law))
    )
    is_even = not any(jets.varies(first, axis) for axis in jets.axes)
    return is_even and set(others) == {first} and set(law.areas) == {1}


def _is_closed(pde: Pde, balance: Balance, law: Law, duties: list[Duty]) -> bool:
    """Do the conditions on each of the field's edges make its flux vanish?"""
    jets, fluxes = pde.jets, _fluxes(pde, law)
    read = {jets[s].function for s in jets.unknowns(sp.Tuple(*fluxes))}
    own = [duty for duty in duties if duty.unknown == balance.unknown]
    for duty in own:
        boundary = duty.boundary
        normal = tuple(sp.Dummy(real=True) for _ in jets.axes)
        place = {}
        if not isinstance(boundary, Edge):
            span = pde.model.axes[boundary.axis]
            normal = tuple(sp.Integer(axis == boundary.axis) for axis in jets.axes)
            normal = tuple((2 * boundary.side - 1) * part for part in normal)
            place = {span.symbol: span.at(boundary.side)}
            if law.areas[boundary.axis].xreplace(place) == 0:
                continue
        through = sp.Add(*(n * flux for n, flux in zip(normal, fluxes, strict=True)))
        others = (_beside(duty, u, duties) for u in read - {balance.unknown})
        for group in itertools.product([duty], *filter(None, others)):
            if not _vanishes(pde, through.xreplace(place), group, normal, place):
                return False
    return bool(own)


def _beside(duty: Duty, unknown: sp.Expr, duties: list[Duty]) -> list[Duty]:
    """The conditions of another field that may hold where `duty` does."""
    theirs = [other for other in duties if other.unknown == unknown]
    if not isinstance(duty.boundary, Edge):
        return [other for other in theirs if other.part == duty.part] or theirs
    return [other for other in theirs if isinstance(other.boundary, Edge)]


def _vanishes(
    pde: Pde,
    flux: sp.Expr,
    duties: tuple[Duty, ...],
    normal: tuple[sp.Expr, ...],
    place: dict[sp.Symbol, sp.Expr],
) -> bool:
    """Each condition in turn takes one slope of its own field out of `flux`."""
    jets, axis = pde.jets, next(k for k, part in enumerate(normal) if part != 0)
    for duty in duties:
        stated = by_components(duty.boundary.expression, pde.model, normal)
        value = jets.expand(to_jets(jets, stated)).xreplace(place)
        slope = jets.of(duty.unknown, axis, 1)
        factor = partial(value, slope)
        if factor != 0 and not factor.has(slope):
            flux = flux.xreplace({slope: -value.xreplace({slope: 0}) / factor})
    return bool(sp.cancel(sp.nsimplify(flux, rational=True)) == 0)
