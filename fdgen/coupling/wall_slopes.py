"""The slope at a wall whose value is given, as the balance of its half cell has it.

A one-sided difference would leak: what the field loses there would differ from what a tank
gains by the scheme's error. So the wall's node is given the equation that it would have
under a stated slope, and that is solved for the slope. The result holds the rate of the
wall's value, which joins the mass of whichever row reads it.
"""

from __future__ import annotations

import dataclasses
import warnings
from dataclasses import dataclass
from typing import Any

import sympy as sp

from fdgen.calculus import transform
from fdgen.calculus.arrays import Arrays
from fdgen.coupling.grids import Grid, named, off_face
from fdgen.discretize.assembly import assembled
from fdgen.discretize.differences.registry import Registry, layer_index
from fdgen.discretize.system import At, Derived, Layer, Row
from fdgen.errors import SpecError


@dataclass(frozen=True)
class WallSlope:
    """`value` is linear in `rate`, which stands for the rate of the array `mass`."""

    value: sp.Expr
    rate: sp.Symbol
    mass: sp.Symbol


def wall_slope(grid: Grid, unknown: sp.Expr, axis: int, side: int) -> WallSlope | None:
    """None unless a condition gives the value of a diffusing `unknown` at this face."""
    pde, jets, face = (
        grid.lowering.pde,
        grid.jets,
        grid.lowering.faces.get((axis, side)),
    )
    (balance,) = (b for b in pde.balances if b.unknown == unknown)
    principal = pde.principals[axis][pde.balances.index(balance)]
    own = [p.condition for p in face.placements if p.balance == balance] if face else []
    if not (own and balance.time_order and balance.is_pointwise):
        return None
    if (principal.unknown, principal.order) != (unknown, 2) or jets.depth(
        own[0].value, axis
    ):
        return None
    model, x = pde.model, pde.model.axes[axis].symbol
    given = sp.Function("wall slope")(*(v for v in model.variables if v != x))
    stated = dataclasses.replace(own[0].boundary, expression=unknown.diff(x) - given)
    variant = dataclasses.replace(
        model,
        boundaries=tuple(
            stated if b is own[0].boundary else b for b in model.boundaries
        ),
        parameters={**model.parameters, given: None},
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            other = Grid(grid.group, *assembled(variant, pde.scheme))
    except SpecError:
        return None
    pairs = zip(other.system.fields, grid.system.fields, strict=True)
    other.join(grid.arrays, grid.resolve, {a.symbol: b.symbol for a, b in pairs})
    return _solved(
        other, other.jets.of(unknown, time=balance.time_order - 1), given, axis, side
    )


def _solved(
    grid: Grid, field: sp.Symbol, given: sp.Expr, axis: int, side: int
) -> WallSlope | None:
    registry, where = grid.lowering.registry, (axis, layer_index(side))
    rows = [row for row in grid.system.rows if row.field == field]
    if any(row.face == where for row in rows):
        return None
    (sample,) = (
        s.symbol for s in grid.system.samples if s.function == given and not s.midpoints
    )
    slot = sp.Dummy()
    value = _written_out(registry.layer(rows[0].value, axis, side), registry, axis)
    value = value.xreplace(
        {layer: slot for layer in value.atoms(At) if layer.args[0] == sample}
    )
    factor = sp.factor_terms(value.diff(slot))
    samples = registry.needed([value])[0]
    if factor == 0 or factor.has(slot) or any(s.function == given for s in samples):
        return None
    rest, factor = (
        off_face(grid.lift(e, grid.axes[axis]))
        for e in (value.xreplace({slot: 0}), factor)
    )
    rate = sp.Dummy("rate")
    mass = named(grid.arrays, "stored", grid.lift(rows[0].mass))
    return WallSlope(
        (Layer(rate, grid.axes[axis], where[1]) - rest) / factor, rate, mass
    )


def _written_out(value: Any, registry: Registry, axis: int) -> sp.Expr:
    """An expression on a face, with each difference across it as a sum of layers."""

    def layer_of(operand: sp.Expr, layer: int) -> sp.Expr:
        side = int(layer < 0)
        return visit(registry.layer(operand, axis, side, -1 - layer if side else layer))

    def expand(layer: At) -> sp.Expr:
        term, index = registry.record_of(layer.args[0]), int(layer.args[2])
        if not (isinstance(term, Derived) and term.difference.axis == axis):
            return layer
        difference, side, step = (
            term.difference,
            int(index < 0),
            registry.axes[axis].step,
        )
        depth, reach = -1 - index if side else index, difference.reach(side)
        if depth < reach:
            weights, share = difference.rows(side)[depth]
        else:
            inward = difference.weights[::-1] if side else difference.weights
            weights, share = (*[sp.S.Zero] * (depth - reach), *inward), sp.S.Zero
        datum = term.data[side]
        total = (
            share * visit(datum) * step ** int(not difference.source) if share else 0
        )
        for place, weight in enumerate(weights):
            total += weight and weight * layer_of(
                term.operand, layer_index(side, place)
            )
        return total / step**difference.derivative

    def visit(part: Any) -> sp.Expr:
        return sp.sympify(part).replace(lambda e: isinstance(e, At), expand)

    return visit(value)


def with_rate_in_mass(arrays: Arrays, row: Row, slope: WallSlope) -> Row | None:
    """`row` without the wall's rate, or None if that has no constant factor in a balance."""
    if slope.rate not in arrays.sources(row.value):
        return row
    factor = transform.derivative(arrays, row.value, {slope.rate: sp.S.One}, "unit_")
    if (
        row.mass is None
        or not arrays.is_steady(factor)
        or slope.rate in arrays.sources(factor)
    ):
        return None
    share = transform.derivative(arrays, row.value, {slope.rate: slope.mass}, "wall_")
    value = transform.fixed(arrays, row.value, {slope.rate: sp.S.Zero})
    return dataclasses.replace(row, mass=row.mass - share, value=value)
