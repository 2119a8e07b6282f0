"""Settling the time scheme."""

from __future__ import annotations

import sympy as sp

from fdgen.discretize.equations.pde import Pde
from fdgen.errors import SpecError
from fdgen.schemes.scheme import compact_stencils
from fdgen.schemes.time import CONTROLLED, TR_BDF2, Newmark, Theta, TimeScheme, named


def choose_integrator(pde: Pde) -> str | None:
    name = pde.scheme.time
    if name is None:
        is_free = choose_stepper(pde) is TR_BDF2 and not compact_stencils(pde.scheme)
        return "auto" if is_free else None
    return name if isinstance(name, str) and name in CONTROLLED else None


def choose_stepper(pde: Pde) -> TimeScheme | None:
    """None for a steady problem or the user's difference equation."""
    scheme, model = pde.scheme, pde.model
    orders = {balance.time_order for balance in pde.balances}
    weno = scheme.advection == "weno5"
    if model.time is None and weno:
        raise SpecError(
            'advection="weno5" needs time to step in. For a steady problem use "upwind".'
        )
    if model.time is None or scheme.difference is not None:
        return None
    choice = scheme.time or (
        "ssprk3" if weno else "newmark" if 2 in orders else TR_BDF2
    )
    stepper = (
        named(choice, second_order=2 in orders) if isinstance(choice, str) else choice
    )
    if weno and not stepper.explicit:
        raise SpecError(
            f'advection="weno5" is not supported with the implicit scheme {stepper.name}. '
            'Use time="ssprk3", or advection="upwind".'
        )
    if isinstance(stepper, Newmark) and stepper.explicit and 1 in orders:
        raise SpecError(
            "leapfrog is not supported for a system that mixes first and second order in "
            'time. Use "newmark" or "rk4".'
        )
    if isinstance(stepper, Theta):
        for symbol in sorted(
            sp.sympify(stepper.theta).free_symbols - model.parameters.keys(), key=str
        ):
            raise SpecError(
                f"fd.Theta holds {symbol}, which is not a parameter. Add {{{symbol}: value}} to parameters."
            )
    return stepper
