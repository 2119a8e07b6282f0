"""What can be said of a problem as a whole: linear or not, floating, worth a note."""

from __future__ import annotations

import warnings
from typing import Any

import sympy as sp

from fdgen.discretize.jets import Div, Mid
from fdgen.discretize.jumps import jumps_in_fluxes
from fdgen.discretize.layout import Face
from fdgen.discretize.operators import Restraint
from fdgen.discretize.setting import Setting
from fdgen.discretize.system import At
from fdgen.errors import SpecWarning


def statements(setting: Setting) -> list[sp.Expr]:
    return [b.value for b in setting.balances] + [c.value for c in setting.conditions]


def is_linear(setting: Setting) -> bool:
    parts = statements(setting)
    state = set(setting.jets.unknowns(sp.Tuple(*parts)))
    return all(is_affine(part, state) for part in parts)


def is_affine(expression: Any, state: set[sp.Symbol]) -> bool:
    moving = [part for part in expression.args if part.free_symbols & state]
    if not moving:
        return True
    if isinstance(expression, sp.Piecewise):
        return all(
            is_affine(e, state) and not c.free_symbols & state
            for e, c in expression.args
        )
    passes = expression.is_Add or isinstance(expression, Div | Mid | At)
    return (passes or (expression.is_Mul and len(moving) == 1)) and all(
        is_affine(p, state) for p in moving
    )


def floating_fields(setting: Setting) -> tuple[sp.Symbol, ...]:
    if setting.model.eigenvalue is not None:
        return ()
    everything = sp.Tuple(*statements(setting))
    return tuple(
        balance.field
        for balance in setting.balances
        if not balance.time_order
        and not everything.has(balance.field)
        and not any(
            setting.jets[s].function == balance.unknown
            for s in setting.rates_in(everything)
        )
    )


def warn_of_layers(setting: Setting) -> None:
    """A wide stencil reaches across an interface, and then is worse than a narrow one."""
    for balance in setting.balances if setting.scheme.order > 2 else ():
        for x in sorted(jumps_in_fluxes(setting.jets, balance.value), key=str)[:1]:
            warnings.warn(
                f"A coefficient in the flux of {balance.label} is piecewise in {x}. If it "
                f"jumps, order={setting.scheme.order} converges at first order only. Use "
                "order=2, which is exact for layers that meet on a node.",
                SpecWarning,
                stacklevel=2,
            )


def notes_on(
    setting: Setting, faces: dict[tuple[int, int], Face], restraints: list[Restraint]
) -> tuple[str, ...]:
    notes = []
    scheme = setting.scheme
    order = 5 if scheme.advection == "weno5" else scheme.order
    for span, restraint in zip(setting.model.axes, restraints, strict=True):
        if not span.periodic and (
            restraint.degree + 1 < order or restraint.rows < scheme.order
        ):
            notes.append(
                f"Stability costs order at the ends of {span.symbol}: closures as accurate "
                "as the interior would let waves grow there."
            )
    for (axis, side), face in faces.items():
        name = setting.face_name(axis, side)
        if any(end.kind == "axis" for end in face.limits.values()):
            notes.append(
                f"At {name} the slope is zero, and the equation takes its limit."
            )
        if any(end.around for end in face.limits.values()):
            notes.append(
                f"The nodes at {name} are one point, through which the solution is smooth."
            )
    return tuple(notes)
