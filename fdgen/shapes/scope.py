"""What is not built for shapes, refused by name."""

from __future__ import annotations

import warnings

import sympy as sp

from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jumps import jumps_in_fluxes
from fdgen.discretize.equations.pde import Pde
from fdgen.errors import SpecError, SpecWarning, blaming
from fdgen.schemes.scheme import Scheme, arguments
from fdgen.spec.notation import text

_BUILT = ("order", "time", "advection")


def check_scheme(scheme: Scheme) -> None:
    plain = arguments(Scheme())
    with blaming("scheme"):
        if scheme.order > 4:
            raise SpecError(
                f"order={scheme.order} is not supported on a shape. Use order=2 or"
                " order=4."
            )
        if scheme.advection == "weno5":
            raise SpecError(
                'advection="weno5" (WENO) is not supported on a shape. Use "central" or'
                ' "upwind".'
            )
        for name, value in arguments(scheme).items():
            if name not in _BUILT and value != plain[name]:
                raise SpecError(
                    f"Scheme({name}=...) is not supported on a shape, whose stencils"
                    " are derived for an even grid and its edge. Leave it out."
                )


def held_unknowns(pde: Pde) -> list[sp.Expr]:
    """Those that have second derivatives, and so need a condition on every edge."""
    jets, model = pde.jets, pde.model
    own = {b: jets.unknowns(jets.expand(b.whole)) for b in pde.balances}
    for balance, symbols in own.items():
        for symbol in (s for s in symbols if sum(jets[s].space) > 2):
            raise SpecError(
                f"{balance.label} holds {symbol.name}. Equations above second order in"
                " space, such as those of plates, are not supported on a shape."
            )
    every = {symbol for symbols in own.values() for symbol in symbols}
    held = [
        u
        for u in model.unknowns
        if any(jets[s].function == u and sum(jets[s].space) == 2 for s in every)
    ]
    for balance, symbols in own.items():
        loose = [
            s for s in symbols if any(jets[s].space) and jets[s].function not in held
        ]
        if (loose and balance.unknown not in held) or not held:
            raise SpecError(
                f"{balance.label} has no second derivative in space. Such an equation"
                " is not supported on a shape: add diffusion, or write a wave with"
                " u.diff(t, 2)."
            )
    for unknown in held:
        for axis in jets.axes:
            if not any(
                jets[s].function == unknown and jets[s].space[axis] == 2 for s in every
            ):
                raise SpecError(
                    f"The equations hold no {jets.of(unknown, axis, 2).name}. A field"
                    " that has second derivatives along only some of the axes is not"
                    " supported on a shape."
                )
    return held


def mixed_terms(pde: Pde) -> list[tuple[Balance, sp.Symbol]]:
    """Each mixed derivative, with the balance that holds it."""
    jets = pde.jets
    return [
        (balance, symbol)
        for balance in pde.balances
        for symbol in jets.unknowns(jets.expand(balance.value))
        if max(jets[symbol].space) == 1 < sum(jets[symbol].space)
    ]


def check_equations(pde: Pde, floating: tuple[sp.Symbol, ...]) -> None:
    jets = pde.jets
    for field in floating if pde.model.time else ():
        raise SpecError(
            f"{field.name} is fixed only up to a constant. In a problem in time that is"
            " not supported on a shape: give its value on a part of the edge."
        )
    for balance in pde.balances:
        if jumps_in_fluxes(jets, balance.value):
            fault = f"A coefficient in the flux of {balance.label} is piecewise."
            if pde.scheme.order > 2:
                raise SpecError(
                    f"{fault} At order 4 that is not supported on a shape. Use order=2."
                )
            warnings.warn(
                f"{fault} If it jumps, the error on a shape is of first order.",
                SpecWarning,
                stacklevel=2,
            )
        if balance.time_order == 2 and balance.mass != balance.field:
            raise SpecError(
                f"In {balance.label}, a derivative in space of the acceleration is not"
                " supported on a shape."
            )
        if balance.time_order == 2 and mixed_terms(pde) and pde.scheme.order > 2:
            raise SpecError(
                f"{balance.label} is a wave with mixed derivatives, as in elasticity. At"
                " order 4 that is not supported on a shape. Use order=2."
            )
        others = [b.unknown for b in pde.balances if b.time_order and b is not balance]
        if balance.time_order == 1 and pde.coefficient(balance, 0, 2) == 0:
            for other in (u for u in others if pde.coefficient(balance, 0, 2, u) != 0):
                warnings.warn(
                    f"{balance.label} has second derivatives of {text(other)} and none"
                    f" of {text(balance.unknown)}. If that makes a wave, the edge can"
                    " amplify it in a long run. Written with a second time derivative,"
                    " or as one complex field, a wave stays bounded.",
                    SpecWarning,
                    stacklevel=2,
                )
