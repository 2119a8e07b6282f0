"""A flux written for the midpoints between the nodes, and the terms that this takes.

High derivatives become second differences in turn, each closed by the slopes that the
walls give. That is the scheme of the same equation stated as a system of second order.
"""

from __future__ import annotations

import sympy as sp

from fdgen.discretize.conditions.wall_fluxes import Wall, Walls, under
from fdgen.discretize.equations.conservation_laws import Law, curvature
from fdgen.discretize.equations.jets import Div, Jet, Jets, combine
from fdgen.discretize.equations.product_rule import simplified

OPEN = sp.Dummy("open")  # in place of the flux at an end where none is stated


class Outflow(Div):
    """`Outflow(flux, axis, curvature, left, right)`: flux_x + curvature * flux.

    It is taken from the flux between the nodes, and `left` and `right` at the ends.
    """

    nargs = 5


class Between(sp.Function):
    """`Between(nodal, axis)`: values on the nodes, interpolated to the midpoints."""

    nargs = 2


class Smoothing(sp.Function):
    """`Smoothing(speed, field, axis)`: speed * field_x per unit step, at the midpoints.

    Half a step times this turns a central flux into an upwind one.
    """

    nargs = 3


class Bent(sp.Function):
    """`Bent(field, value)`: the slope at a wall that makes the second difference `value`."""

    nargs = 2


def at_midpoints(jets: Jets, law: Law, axis: int, walls: Walls) -> sp.Expr:
    """Terms with no gradient are interpolated whole, as a central difference does."""
    total = sp.S.Zero
    for key, coefficient in jets.collect(in_laplacians(jets, law, axis)).items():
        if jets.depth(key, axis) % 2:
            total += coefficient * key
            continue
        for term in sp.Add.make_args(coefficient * key):
            given, rest = term.as_independent(*jets.unknowns(term), as_Add=False)
            total += given * (rest if rest.is_Symbol else Between(rest, axis))
    higher = [s for s in jets.unknowns(total) if max(jets[s].space) > 1]
    return total.xreplace({s: _nested(jets, jets[s], law, walls) for s in higher})


def _laplacian_jet(jets: Jets, jet: Jet, axis: int, bend: sp.Expr) -> sp.Expr:
    """`jet`, with u_xx + bend * u_x for each pair of derivatives along `axis`."""
    result = jets.symbol(jet.along(axis, 0))
    for count in range(jet.space[axis]):
        result = jets.total(result, axis) + bend * result * (count % 2)
    return result


def in_laplacians(jets: Jets, law: Law, axis: int) -> sp.Expr:
    """The flux along `axis`, with each jet standing for its `_laplacian_jet`.

    Term by term, the gradient of a radial Laplacian is unstable next to r = 0.
    """
    flux = law.fluxes[axis]
    for along, area in enumerate(law.areas):
        bend = curvature(jets, area, along)
        for count in range(jets.depth(flux, along), 1, -1) if bend != 0 else ():
            held = [s for s in jets.unknowns(flux) if jets[s].space[along] == count]
            flux = flux.xreplace(
                {s: 2 * s - _laplacian_jet(jets, jets[s], along, bend) for s in held}
            )
            flux = combine({k: simplified(c) for k, c in jets.collect(flux).items()})
    return flux


def _nested(jets: Jets, jet: Jet, law: Law, walls: Walls) -> sp.Expr:
    done = Jet(jet.function, (0,) * len(jet.space), jet.time)
    result = jets.symbol(done)
    for axis, count in enumerate(jet.space):
        bend = curvature(jets, law.areas[axis], axis)
        for _ in range(count // 2):
            ends = [walls.get((axis, side)) for side in (0, 1)]
            data = [_slope(jets, done, axis, bend, wall) for wall in ends]
            slope = jets.total(result, axis) if result.is_Symbol else Div(result, axis)
            term = Outflow(slope, axis, bend, *data)
            result = term
            for side, wall in enumerate(ends):
                if wall and wall.is_axis:
                    span = jets.model.axes[axis]
                    is_there = sp.Eq(span.symbol, span.at(side))
                    limit = on_axis(jets, term, side)
                    result = sp.Piecewise((limit, is_there), (result, True))
            done = done.along(axis, done.space[axis] + 2)
    for axis, count in enumerate(jet.space):
        if count % 2:
            result = Div(result, axis)
    return result


def _slope(
    jets: Jets, jet: Jet, axis: int, bend: sp.Expr, wall: Wall | None
) -> sp.Expr:
    """The slope of `jet` across a wall, if the conditions give it."""
    if wall is None:
        return OPEN
    if wall.is_axis:
        return sp.S.Zero
    slope, second = (jet.along(axis, jet.space[axis] + more) for more in (1, 2))
    if under(jets, jets.symbol(slope), wall.given, axis) != jets.symbol(slope):
        return under(jets, _laplacian_jet(jets, slope, axis, bend), wall.given, axis)
    value = under(jets, jets.symbol(second), wall.given, axis)
    return OPEN if value == jets.symbol(second) else Bent(jets.symbol(jet), value)


def on_axis(jets: Jets, term: Outflow, side: int) -> sp.Expr:
    """`term` where its area vanishes like r**m, so that flux / r tends to flux_r."""
    flux, axis, bend, *ends = term.args
    span = jets.model.axes[axis]
    power = sp.limit(bend * (span.symbol - span.at(side)), span.symbol, span.at(side))
    return (1 + power) * Outflow(flux, axis, 0, *ends)
