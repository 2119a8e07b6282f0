"""The rows that a staggered grid adds on its faces."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from fdgen.discretize.conditions.placement import Face
from fdgen.discretize.differences.lowering import Lowering
from fdgen.discretize.differences.registry import layer_index
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import combine, partial
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import time_derivative
from fdgen.discretize.staggered.walls import halfway_axes
from fdgen.discretize.system import At, Requirement, Row
from fdgen.errors import SpecError
from fdgen.spec.notation import text


def with_staggered_rows(
    lowering: Lowering, faces: list[Row], fields: list[sp.Symbol]
) -> list[Row]:
    """The rows of the `faces`, after those that they override and before the spare ones."""
    pde, rows = lowering.pde, list[Row]()
    for face in lowering.faces.values():
        rows += _beside_conditions(lowering, face)
        for condition, unknown in face.natural:
            if unknown not in face.read:
                raise SpecError(
                    f"The condition {condition.boundary.label} is not supported with "
                    f"{text(unknown)} between the nodes, since no difference reads its "
                    f"value on the wall. Put {text(unknown)} on the nodes."
                )
    rows += faces
    for field in fields:
        for axis in sorted(halfway_axes(pde, lowering.jets[field].function)):
            if not pde.model.axes[axis].periodic:
                last, before = At(field, axis, -1), At(field, axis, -2)
                label = f"the spare entry of {field.name}"
                rows.append(Row(field, last - before, None, label, (axis, -1), before))
    return rows


def _beside_conditions(lowering: Lowering, face: Face) -> Iterator[Row]:
    """The equations that read a slope which a condition has settled.

    On a free surface, the equation that the given normal stress replaces tells the strain
    across the surface. The other stresses must take that strain, or energy is not kept. On
    the edge between two such faces they take both strains.
    """
    pde, where = lowering.pde, (face.axis, layer_index(face.side))
    for balance in pde.balances:
        own = _settled(pde, face, balance)
        if face.covered(balance) or not any(
            balance.value.has(slope) for slope, _ in own
        ):
            continue
        pieces = []
        for other in lowering.faces.values():
            if other.axis < face.axis and not other.covered(balance):
                span, more = pde.model.axes[other.axis], _settled(pde, other, balance)
                if more:
                    value = _without(pde, balance.value, own + more)
                    pieces.append((value, sp.Eq(span.symbol, span.at(other.side))))
        value = sp.Piecewise(*pieces, (_without(pde, balance.value, own), True))
        yield Row(
            balance.field,
            lowering.registry.layer(
                lowering.nodal(value, balance), face.axis, face.side
            ),
            At(balance.field, *where),
            f"{balance.label}, with the conditions at {pde.face_name(face.axis, face.side)}",
            where,
            is_limit=True,
        )


def _settled(pde: Pde, face: Face, beside: Balance) -> list[tuple[sp.Symbol, sp.Expr]]:
    """Slopes across `face` where `beside` is taken, each with a sum in it that vanishes."""
    jets, found = pde.jets, []
    for placement in face.placements:
        replaced, condition = placement.balance, placement.condition.value
        principal = pde.principals[face.axis][pde.balances.index(replaced)]
        slope = jets.of(principal.unknown, face.axis, 1)
        factor = partial(replaced.value, slope)
        if (
            jets.unknowns(condition) == [replaced.field]
            and replaced.time_order == principal.order == 1
            and halfway_axes(pde, replaced.unknown) == halfway_axes(pde, beside.unknown)
            and not (factor == 0 or factor.has(slope))
        ):
            rate = jets.of(replaced.unknown, time=1)
            change = time_derivative(jets, condition)
            given = -change.xreplace({rate: 0}) / partial(change, rate)
            found.append((slope, replaced.value - given))
    return found


def _without(
    pde: Pde, value: sp.Expr, settled: list[tuple[sp.Symbol, sp.Expr]]
) -> sp.Expr:
    """`value`, with these slopes eliminated."""
    if not settled:
        return combine(pde.jets.collect(value))
    (slope, zero), *others = settled
    known = {slope: -zero.xreplace({slope: 0}) / partial(zero, slope)}
    others = [(other, sum_.xreplace(known)) for other, sum_ in others]
    return _without(pde, value.xreplace(known), others)


def divisors(lowering: Lowering) -> Iterator[Requirement]:
    """A condition that is solved for a value on the wall must go on holding that value."""
    pde = lowering.pde
    for (axis, side), face in lowering.faces.items():
        for condition, unknown in face.natural if face.values else ():
            factor = partial(condition.value, pde.jets.of(unknown))
            value = lowering.where(unknown).on_face(
                factor, axis, side, pde.scheme.order
            )
            if not value.is_nonzero:
                yield Requirement(
                    sp.Ne(value, 0, evaluate=False),
                    f"On this staggered grid {condition.boundary.label} is solved for "
                    f"{text(unknown)}, so {pde.spelled(factor)} must not be zero.",
                    (axis, -side),
                )
