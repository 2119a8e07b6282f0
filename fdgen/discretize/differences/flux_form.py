"""Differencing a conservation law as the balance of each node's cell.

Term by term, differences conserve on an even grid away from walls, and at a wall only
for the simplest fluxes. Elsewhere the whole flux is taken between the nodes and
differenced once. A wall's node then has its half cell, into which the stated flux goes.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import sympy as sp

from fdgen.discretize.conditions.placement import Face, Faces, lends
from fdgen.discretize.conditions.singular_ends import Singularity
from fdgen.discretize.conditions.wall_fluxes import Wall, Walls, wall_of
from fdgen.discretize.differences.midpoint_flux import (
    OPEN,
    Outflow,
    Smoothing,
    at_midpoints,
    in_laplacians,
    on_axis,
)
from fdgen.discretize.differences.upwinding import carriers, flux_speed
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.conservation_laws import Law, curvature, law_of
from fdgen.discretize.equations.jets import Div
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import divergence
from fdgen.discretize.equations.removable_zeros import leading


@dataclass(frozen=True)
class FluxForm:
    """The equations that are differenced as balances, and the faces that go with them."""

    values: dict[Balance, sp.Expr]
    faces: Faces


def flux_form(pde: Pde, faces: Faces) -> FluxForm:
    """The form of each equation that would not conserve as it stands."""
    scheme, values = pde.scheme, {}
    if scheme.difference is not None or scheme.boundary_order or scheme.stencils:
        return FluxForm({}, faces)  # the user has chosen the differences
    for balance in pde.balances:
        law = law_of(pde.jets, balance)
        if law is None or not _suits_advection(pde, balance, law):
            continue
        leaky = [
            axis
            for axis in pde.jets.axes
            if not conserves_by_terms(pde, faces, balance, law, axis)
        ]
        walls = walls_of(pde, faces, balance, law) if leaky else {}
        if not any(_is_worth(pde, law, walls, axis) for axis in leaky):
            continue
        changed = {
            key: _with_wall(pde, face, balance, walls[key])
            for key, face in faces.items()
        }
        if not all(_is_regular(pde, f, balance, law, walls) for f in changed.values()):
            continue
        faces, parts = changed, _divergences(pde, balance, law, walls, leaky)
        values[balance] = (sp.Add(*parts) + law.source) / law.capacity
        for (axis, side), wall in walls.items():
            if wall and wall.is_axis:
                curved = [t.as_coeff_Mul()[1] for t in sp.Add.make_args(parts[axis])]
                limits = {t: on_axis(pde.jets, t, side) for t in curved}
                end = Singularity("axis", values[balance].xreplace(limits), True)
                faces[axis, side].limits[balance] = end
    return FluxForm(values, faces)


def walls_of(pde: Pde, faces: Faces, balance: Balance, law: Law) -> Walls:
    return {key: wall_of(pde, face, balance, law) for key, face in faces.items()}


def conserves_by_terms(
    pde: Pde, faces: Faces, balance: Balance, law: Law, axis: int
) -> bool:
    """Do the plain differences along `axis` keep a total, as they stand?"""
    jets, scheme, flux = pde.jets, pde.scheme, law.fluxes[axis]
    span = pde.model.axes[axis]
    is_even = scheme.grid.get(span.symbol, span.symbol) == span.symbol
    if flux == 0 or law.is_rebuilt or (span.periodic and is_even):
        return flux == 0 or not law.is_rebuilt
    ends = [face for face in faces.values() if face.axis == axis]
    has_rows = any(
        placement.balance == balance and jets.depth(placement.condition.value, axis) > 0
        for face in ends
        for placement in face.placements
    )
    if has_rows:
        return False
    if scheme.order > 2:  # one linear map of one flux always keeps some total
        return len(jets.collect(flux)) == 1
    if not is_even or law.areas[axis] != 1 or any(balance in f.limits for f in ends):
        return False
    if _is_upwinded(pde, balance, axis):
        return False
    slopes = [s for s in jets.unknowns(jets.expand(flux)) if any(jets[s].space)]
    return not flux.has(Div) and all(
        {jets.of(u, axis, 1) for u in face.slopes} >= set(slopes)
        for face in ends
        if not face.covered(balance)
    )


def _is_worth(pde: Pde, law: Law, walls: Walls, axis: int) -> bool:
    """Is there a total along `axis` to keep? Not between two given values."""
    if pde.model.axes[axis].periodic:
        return law.is_complete
    ends = [walls[axis, side] for side in (0, 1)]
    if pde.jets.depth(law.fluxes[axis], axis) == 0:
        return all(ends) and pde.scheme.order == 2
    stated = [wall for wall in ends if wall and not wall.is_axis]
    if pde.scheme.order == 2 and pde.scheme.advection == "central":
        return bool(stated)
    # The other schemes gain nothing at an open end, whose flux hangs on the solution.
    return any(w.conditions or not pde.jets.unknowns(w.flux) for w in stated)


def _suits_advection(pde: Pde, balance: Balance, law: Law) -> bool:
    scheme = pde.scheme
    if not any(_is_upwinded(pde, balance, axis) for axis in pde.jets.axes):
        return True
    return scheme.advection == "upwind" and scheme.order == 2 and law.is_complete


def _is_upwinded(pde: Pde, balance: Balance, axis: int) -> bool:
    is_central = pde.scheme.advection == "central"
    return not is_central and bool(carriers(pde, balance, axis))


def _with_wall(pde: Pde, face: Face, balance: Balance, wall: Wall | None) -> Face:
    """`face` without the rows that the wall's balance makes needless."""
    limits = dict(face.limits)
    if wall is None:
        return dataclasses.replace(face, limits=limits)
    degenerates = limits.pop(balance, None) is not None and not wall.is_axis
    own = [p.condition for p in face.placements if p.balance == balance]
    spare = [condition for condition in own if condition not in wall.conditions]
    placements = [
        (
            dataclasses.replace(p, condition=spare.pop())
            if p.condition in wall.conditions
            else p
        )
        for p in face.placements
        if p.balance != balance
    ]
    principal = pde.principals[face.axis][pde.balances.index(balance)]
    return dataclasses.replace(
        face,
        natural=face.natural + [(c, principal.unknown) for c in wall.conditions],
        placements=placements,
        limits=limits,
        degenerates=face.degenerates or degenerates,
        lends=lends(pde, face.axis, placements),
    )


def _is_regular(pde: Pde, face: Face, balance: Balance, law: Law, walls: Walls) -> bool:
    """Can the balance of the half cell be taken at this face, or is it not needed?"""
    jets, wall = pde.jets, walls[face.axis, face.side]
    span, limit = pde.model.axes[face.axis], face.limits.get(balance)
    if face.lends or (limit and limit.kind != "pole"):
        return False
    if wall and any(jets[s].space[face.axis] == 2 for s in wall.given):
        if pde.scheme.order > 2 or span.symbol in pde.scheme.grid:
            return False
    if limit:
        return True
    parts = [in_laplacians(jets, law, axis) for axis in jets.axes]
    if wall is None:  # a condition has the node's row, but the flux reads the node
        parts = [parts[face.axis]]
    else:
        parts.append(law.source)
    factors = [c for part in parts for c in jets.collect(part).values()]
    way, end = 1 - 2 * face.side, span.at(face.side)
    for factor in (*factors, 1 / law.capacity):
        if any(p.exp.is_negative and p.has(span.symbol) for p in factor.atoms(sp.Pow)):
            found = leading(factor, span.symbol, end, way)
            if found is None or not found[1].is_nonnegative:
                return False
    return True


def _divergences(
    pde: Pde, balance: Balance, law: Law, walls: Walls, leaky: list[int]
) -> list[sp.Expr]:
    """The divergence of the flux along each axis."""
    jets, parts = pde.jets, []
    is_central = pde.scheme.advection == "central"
    for axis, (flux, area) in enumerate(zip(law.fluxes, law.areas, strict=True)):
        is_simple = jets.depth(flux, axis) < 2 and area == 1 and is_central
        if flux == 0 or (axis not in leaky and is_simple):
            parts.append(divergence(jets, flux, axis))
            continue
        ends = [walls.get((axis, side)) for side in (0, 1)]
        bend = curvature(jets, area, axis)
        data = [wall.flux if wall else OPEN for wall in ends]
        part: sp.Expr = Outflow(at_midpoints(jets, law, axis, walls), axis, bend, *data)
        speed = 0 if is_central else flux_speed(pde, balance, law, axis)
        if speed != 0:
            damping = Smoothing(speed, jets.of(balance.unknown), axis)
            data = [0 if wall else OPEN for wall in ends]
            part += pde.direction * Outflow(damping, axis, bend, *data)
        parts.append(part)
    return parts
