"""What a solver must check at run time, since parameters can change it."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from fdgen.discretize import probe
from fdgen.discretize.advection import carriers, speed
from fdgen.discretize.counting import carried, velocities
from fdgen.discretize.grid import chain_rule
from fdgen.discretize.lowering import Lowering
from fdgen.discretize.system import Requirement, Transport
from fdgen.spec.notation import text


def transports(lowering: Lowering) -> Iterator[Transport]:
    """The velocity and diffusivity of each field that diffuses by itself."""
    setting, jets = lowering.setting, lowering.jets
    if jets.complex or setting.model.eigenvalue is not None:
        return
    for axis, grid in enumerate(lowering.registry.axes):
        for balance, principal in zip(
            setting.balances, setting.principals[axis], strict=True
        ):
            if (principal.unknown, principal.order) != (
                balance.unknown,
                2,
            ) or balance.time_order > 1:
                continue
            if not (balance.mass is None or balance.is_pointwise) or (
                setting.model.time and not balance.time_order
            ):
                continue
            diffusivity = setting.orientation(balance) * setting.coefficient(
                balance, axis, 2
            )
            velocity = speed(setting, carriers(setting, balance, axis), balance.unknown)
            is_curved = any(
                face.limits for face in lowering.faces.values() if face.axis == axis
            )
            if (
                is_curved
                or setting.scheme.advection != "central"
                or setting.scheme.stencils
            ):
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
    setting, time = lowering.setting, lowering.setting.model.time
    if time and not (length := setting.direction * (time.end - time.start)).is_number:
        way = "forward" if setting.direction > 0 else "backward"
        yield Requirement(
            sp.Gt(length, 0, evaluate=False),
            f"{time.symbol} must run {way} from {text(time.start)} to {text(time.end)}.",
        )
    for balance in setting.balances:
        for axis in setting.jets.axes:
            stiffness = setting.coefficient(balance, axis, 2)
            is_wave = balance.time_order == 2 and balance.mass == balance.field
            is_given = not (
                stiffness.is_number
                or setting.jets.unknowns(stiffness)
                or setting.jets.complex
            )
            if (
                is_wave
                and is_given
                and setting.jets.depth(balance.value, axis) == 2
                and probe.sign(setting.jets, stiffness) > 0
            ):
                yield Requirement(
                    sp.Ge(lowering.nodal(stiffness), 0, evaluate=False),
                    f"{balance.label} is ill-posed: the square of its wave speed, "
                    f"{setting.spelled(stiffness)}, is negative. Check the parameters' signs.",
                )
    for (axis, side), face in lowering.faces.items():
        waves, name = carried(setting, axis), setting.face_name(axis, side)
        matrix = (1 - 2 * side) * velocities(setting, waves, axis)
        for index, balance in enumerate(waves if matrix.is_diagonal() else ()):
            inward, u = matrix[index, index], text(balance.unknown)
            value = lowering.on_face(inward, axis, side, setting.scheme.order)
            own = [p.condition for p in face.placements if p.balance == balance]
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
                not (setting.gives_slope(own[0]) or setting.jets.unknowns(inward))
                and probe.sign(setting.jets, inward, (axis, side)) > 0
            ):
                yield Requirement(
                    sp.Ge(value, 0, evaluate=False),
                    f"The flow carries {u} out through {name}, so that "
                    f"{own[0].boundary.label} cannot be imposed. Move it to the inflow.",
                    (axis, -side),
                )
