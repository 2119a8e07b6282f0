"""What a solver must check at run time, since parameters can change it."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from fdgen.discretize.conditions.counting import carried, velocities
from fdgen.discretize.differences.grid import chain_rule
from fdgen.discretize.differences.lowering import Lowering
from fdgen.discretize.differences.upwinding import carriers, speed
from fdgen.discretize.equations import sampling
from fdgen.discretize.system import Requirement, Transport
from fdgen.spec.notation import text


def transports(lowering: Lowering) -> Iterator[Transport]:
    """The velocity and diffusivity of each field that diffuses by itself."""
    pde, jets = lowering.pde, lowering.jets
    if jets.complex or pde.model.eigenvalue is not None:
        return
    for axis, grid in enumerate(lowering.registry.axes):
        for balance, principal in zip(pde.balances, pde.principals[axis], strict=True):
            if (principal.unknown, principal.order) != (
                balance.unknown,
                2,
            ) or balance.time_order > 1:
                continue
            if not (balance.mass is None or balance.is_pointwise) or (
                pde.model.time and not balance.time_order
            ):
                continue
            diffusivity = pde.orientation(balance) * pde.coefficient(balance, axis, 2)
            velocity = speed(pde, carriers(pde, balance, axis), balance.unknown)
            is_curved = any(
                face.limits for face in lowering.faces.values() if face.axis == axis
            )
            if is_curved or pde.scheme.advection != "central" or pde.scheme.stencils:
                velocity = sp.S.Zero  # 1 / r is geometry, and cannot make it oscillate
            if velocity != 0 or (balance.time_order and not diffusivity.is_number):
                spacing = grid.step / chain_rule(grid, 1, grid.even)[1]
                yield Transport(
                    balance.field,
                    axis,
                    lowering.nodal(velocity, balance),
                    lowering.nodal(diffusivity, balance),
                    spacing,
                )


def requirements(lowering: Lowering) -> Iterator[Requirement]:
    """Time must run as stated, waves must travel, and a flow must enter at its condition."""
    pde, time = lowering.pde, lowering.pde.model.time
    if time and not (length := pde.direction * (time.end - time.start)).is_number:
        way = "forward" if pde.direction > 0 else "backward"
        yield Requirement(
            sp.Gt(length, 0, evaluate=False),
            f"{time.symbol} must run {way} from {text(time.start)} to {text(time.end)}.",
        )
    for balance in pde.balances:
        for axis in pde.jets.axes:
            stiffness = pde.coefficient(balance, axis, 2)
            is_wave = balance.time_order == 2 and balance.mass == balance.field
            is_given = not (
                stiffness.is_number or pde.jets.unknowns(stiffness) or pde.jets.complex
            )
            if (
                is_wave
                and is_given
                and pde.jets.depth(balance.value, axis) == 2
                and sampling.sign(pde.jets, stiffness) > 0
            ):
                yield Requirement(
                    sp.Ge(lowering.nodal(stiffness), 0, evaluate=False),
                    f"{balance.label} is ill-posed: the square of its wave speed, "
                    f"{pde.spelled(stiffness)}, is negative. Check the parameters' signs.",
                )
    for (axis, side), face in lowering.faces.items():
        waves, name = carried(pde, axis), pde.face_name(axis, side)
        matrix = (1 - 2 * side) * velocities(pde, waves, axis)
        for index, balance in enumerate(waves if matrix.is_diagonal() else ()):
            inward, u = matrix[index, index], text(balance.unknown)
            value = lowering.on_face(inward, axis, side, pde.scheme.order)
            own = [p.condition for p in face.placements if p.balance == balance]
            own += [c for c, unknown in face.natural if unknown == balance.unknown]
            if value.is_number:
                continue
            if not own:
                yield Requirement(
                    sp.Le(value, 0, evaluate=False),
                    f"The flow carries {u} in through {name}, which has no condition. "
                    "Give the problem one there.",
                    (axis, -side),
                )
            elif (
                not (pde.gives_slope(own[0]) or pde.jets.unknowns(inward))
                and sampling.sign(pde.jets, inward, (axis, side)) > 0
            ):
                yield Requirement(
                    sp.Ge(value, 0, evaluate=False),
                    f"The flow carries {u} out through {name}, so that "
                    f"{own[0].boundary.label} cannot be imposed. Move it to the inflow.",
                    (axis, -side),
                )
