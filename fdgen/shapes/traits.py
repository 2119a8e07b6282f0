"""What can be said of a problem on a shape as a whole."""

from __future__ import annotations

import sympy as sp

from fdgen.discretize.equations.jets import Div
from fdgen.discretize.equations.jumps import jumps_in_fluxes
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import ROUGH
from fdgen.shapes import scope
from fdgen.shapes.duties import Duty
from fdgen.shapes.geometry import Geometry
from fdgen.spec.model import Edge, Model
from fdgen.spec.shapes import Either, level_of


def may_jump(pde: Pde) -> bool:
    """Can a conductivity differ by far between neighbours? A weight that is negative would
    then outweigh the others."""
    jets = pde.jets
    fluxes = (
        term.args[0] for balance in pde.balances for term in balance.value.atoms(Div)
    )
    return pde.scheme.order == 2 and any(
        flux.has(*ROUGH) or any(not any(jets[s].space) for s in jets.within(flux))
        for flux in fluxes
        if any(jets.depth(flux, axis) > 0 for axis in jets.axes)
    )


def is_oblique(pde: Pde, duties: list[Duty]) -> bool:
    """May a condition hold the slope along another direction than the normal?"""
    sloped = [duty.boundary for duty in duties if not duty.is_firm]
    axes = {axis.symbol for axis in pde.model.axes}
    return bool(sloped and scope.mixed_terms(pde)) or any(
        isinstance(boundary, Edge) and axes.intersection(slope.variables)
        for boundary in sloped
        for slope in boundary.expression.atoms(sp.Derivative)
    )


def is_symmetric(pde: Pde) -> bool:
    """Is it an eigenproblem for one real field, with no drift and no mixed term?"""
    jets = pde.jets
    if pde.model.eigenvalue is None or jets.complex or pde.balances[1:]:
        return False
    (balance,) = pde.balances
    has_drift = any(
        sp.expand(
            pde.coefficient(balance, a, 1)
            - jets.total(pde.coefficient(balance, a, 2), a)
        )
        != 0
        for a in jets.axes
    )
    return not (has_drift or scope.mixed_terms(pde))


def is_reentrant(geometry: Geometry | None) -> bool:
    return geometry is not None and bool((geometry.survey.shares > 0.5).any())


def may_be_reentrant(model: Model, geometry: Geometry | None) -> bool:
    """Has the shape such a corner, or may other parameters give its union one?"""
    may_move = model.shape.has(*model.parameters) and level_of(model.shape).has(Either)
    return is_reentrant(geometry) or bool(may_move)


def suits_notches(pde: Pde, duties: list[Duty]) -> bool:
    """May a plane field flow around a re-entrant corner as a harmonic function does?

    Stencils that allow for it have negative weights, which a front must not meet.
    """
    is_sloped = any(isinstance(d.boundary, Edge) and not d.is_firm for d in duties)
    is_rough = may_jump(pde) and bool(
        pde.model.time
        or any(jumps_in_fluxes(pde.jets, balance.value) for balance in pde.balances)
    )
    return (
        is_sloped
        and len(pde.jets.axes) == 2
        and not (is_oblique(pde, duties) or is_rough)
    )


def reentrant(geometry: Geometry | None, duties: list[Duty], is_mended: bool) -> str:
    if geometry is None or not is_reentrant(geometry):
        return ""
    slopes = (
        " With a condition on the slope there, the order can be 2/3 everywhere."
        * (not is_mended and not all(duty.is_firm for duty in duties))
    )
    return (
        "The shape has a re-entrant corner at"
        f" {geometry.where(geometry.survey.shares.argmax())}. A solution is in general"
        " singular there, and that lowers the order of any scheme: at a right angle,"
        f" to 2/3 beside the corner and to 4/3 elsewhere and in eigenvalues.{slopes} Round"
        " the corner off, or compare several grids."
    )
