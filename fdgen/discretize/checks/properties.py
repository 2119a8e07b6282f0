"""What can be said of a problem as a whole: linear or not, floating, worth a note."""

from __future__ import annotations

import warnings
from typing import Any

import sympy as sp

from fdgen.discretize.conditions.placement import Face
from fdgen.discretize.differences.stencil_choice import Restraint
from fdgen.discretize.equations.jets import Div, Mid
from fdgen.discretize.equations.jumps import jumps_in_fluxes
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.system import At
from fdgen.errors import SpecWarning
from fdgen.schemes.scheme import order_along


def statements(pde: Pde) -> list[sp.Expr]:
    return [b.value for b in pde.balances] + [c.value for c in pde.conditions]


def is_linear(pde: Pde) -> bool:
    parts = statements(pde)
    state = set(pde.jets.unknowns(sp.Tuple(*parts)))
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


def floating_fields(pde: Pde) -> tuple[sp.Symbol, ...]:
    if pde.model.eigenvalue is not None:
        return ()
    everything = sp.Tuple(*statements(pde))
    return tuple(
        balance.field
        for balance in pde.balances
        if not balance.time_order
        and not everything.has(balance.field)
        and not any(
            pde.jets[s].function == balance.unknown for s in pde.rates_in(everything)
        )
    )


def warn_of_layers(pde: Pde) -> None:
    """A wide stencil reaches across an interface, and then is worse than a narrow one."""
    for balance in pde.balances if pde.scheme.order > 2 else ():
        for x in sorted(jumps_in_fluxes(pde.jets, balance.value), key=str)[:1]:
            warnings.warn(
                f"A coefficient in the flux of {balance.label} is piecewise in {x}. If it "
                f"jumps, order={pde.scheme.order} converges at first order only. Use "
                "order=2, which is exact for layers that meet on a node.",
                SpecWarning,
                stacklevel=2,
            )


def notes_on(
    pde: Pde, faces: dict[tuple[int, int], Face], restraints: list[Restraint]
) -> tuple[str, ...]:
    notes = []
    scheme = pde.scheme
    for span, restraint in zip(pde.model.axes, restraints, strict=True):
        order = 5 if scheme.advection == "weno5" else order_along(scheme, span.symbol)
        if not span.periodic and (
            restraint.degree + 1 < order or restraint.rows < scheme.order
        ):
            notes.append(
                f"Stability costs order at the ends of {span.symbol}: closures as accurate "
                "as the interior would let waves grow there."
            )
    for (axis, side), face in faces.items():
        name = pde.face_name(axis, side)
        if any(end.kind == "axis" for end in face.limits.values()):
            notes.append(
                f"At {name} the slope is zero, and the equation takes its limit."
            )
        if any(end.around for end in face.limits.values()):
            notes.append(
                f"The nodes at {name} are one point, through which the solution is smooth."
            )
    return tuple(notes)
