"""The rows that a staggered grid adds on its faces."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from fdgen.discretize.conditions.placement import Face, Placement
from fdgen.discretize.differences.lowering import Lowering
from fdgen.discretize.differences.registry import layer_index
from fdgen.discretize.equations.jets import combine, partial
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
        for placement in face.placements:
            rows += _beside_condition(lowering, face, placement)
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


def _beside_condition(
    lowering: Lowering, face: Face, placement: Placement
) -> Iterator[Row]:
    """The equations that read the slope which a condition has settled.

    On a free surface, the equation that the given normal stress replaces tells the strain
    across the surface. The other stresses must take that strain, or energy is not kept.
    """
    pde, jets, axis = lowering.pde, lowering.jets, face.axis
    replaced, condition = placement.balance, placement.condition.value
    if jets.unknowns(condition) != [replaced.field] or replaced.time_order > 1:
        return
    principal = pde.principals[axis][pde.balances.index(replaced)]
    slope, location = jets.of(principal.unknown, axis, 1), halfway_axes(
        pde, replaced.unknown
    )
    own = partial(replaced.value, slope)
    if principal.order > 1 or own == 0 or own.has(slope):
        return
    rate, change = jets.of(replaced.unknown, time=1), time_derivative(jets, condition)
    surplus = replaced.value + change.xreplace({rate: 0}) / partial(change, rate)
    for balance in pde.balances:
        share = partial(balance.value, slope) / own
        is_beside = halfway_axes(pde, balance.unknown) == location
        if share != 0 and is_beside and not face.covered(balance):
            groups = jets.collect(balance.value - share * surplus)
            value = combine({key: part for key, part in groups.items() if key != slope})
            where = axis, layer_index(face.side)
            yield Row(
                balance.field,
                lowering.registry.layer(
                    lowering.nodal(value, balance), axis, face.side
                ),
                At(balance.field, *where),
                f"{balance.label}, with {placement.condition.boundary.label}",
                where,
                is_limit=True,
            )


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
