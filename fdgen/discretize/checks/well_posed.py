"""Refusing statements whose solution does not exist, or hangs on rounding errors."""

from __future__ import annotations

import warnings

import sympy as sp

from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.pde import Pde
from fdgen.errors import SpecError, SpecWarning
from fdgen.spec.expressions import check_supported
from fdgen.spec.notation import text


def check_initial_conditions(pde: Pde) -> None:
    """Each unknown needs one for each time derivative below its highest."""
    model = pde.model
    if model.time is None:
        return
    time, start = model.time.symbol, text(model.time.start)
    for balance in pde.balances:
        rate = pde.jets.of(balance.unknown, time=1)
        needed = balance.time_order or any(c.value.has(rate) for c in pde.conditions)
        for order in (0, 1):
            given = [
                i
                for i in model.initials
                if (i.unknown, i.order) == (balance.unknown, order)
            ]
            name = text(balance.unknown) + f".diff({time})" * order
            if order < needed and not given:
                raise SpecError(
                    f"The initial condition for {name} is missing. Add one such as "
                    f"sp.Eq({name}, 0).subs({time}, {start})."
                )
            if len(given) > 1 or (given and order and order >= needed):
                raise SpecError(
                    f"The initial condition {given[-1].label} is surplus: {balance.label} "
                    f"takes {int(needed)} for {text(balance.unknown)}. Remove it."
                )
            if given and not needed:
                warnings.warn(
                    f"{name} has no time derivative, so it follows from the equations. "
                    f"The initial condition {given[0].label} serves as a guess only.",
                    SpecWarning,
                    stacklevel=2,
                )
    for initial in model.initials:
        check_supported(initial.value.doit(), f"The condition {initial.label}")


def check_direction(pde: Pde) -> None:
    """The highest even derivative must damp short waves, or carry them."""
    jets, time = pde.jets, pde.model.time
    for index, balance in enumerate(pde.balances):
        if time is None or not balance.is_pointwise:
            continue
        for axis in jets.axes:
            principal = pde.principals[axis][index]
            alone = all(
                jets.depth(balance.value, axis, u) < principal.order
                for u in pde.model.unknowns
                if u != balance.unknown
            )
            if principal.order % 2 or not principal.order or not alone:
                continue
            factor = pde.coefficient(balance, axis, principal.order)
            sense = pde.direction**balance.time_order * (-1) ** (principal.order // 2)
            if sampling.sign(jets, sense * factor) > 0:
                term = jets.of(balance.unknown, axis, principal.order).name
                raise SpecError(
                    f"{balance.label} is ill-posed as {time.symbol} runs from "
                    f"{text(time.start)} to {text(time.end)}: like heat run backward, it "
                    f"makes short waves grow without bound. Check the sign of {term}"
                    + (
                        ", and the direction of time."
                        if balance.time_order == 1
                        else "."
                    )
                )


def check_elliptic(pde: Pde) -> None:
    """A steady equation with conditions all round must not be a wave equation in disguise."""
    jets = pde.jets
    if pde.model.time is not None or len(pde.balances) > 1:
        return
    (balance,) = pde.balances
    if any(jets.depth(balance.value, axis) > 2 for axis in jets.axes):
        return
    terms = {
        sampling.sign(jets, pde.coefficient(balance, axis, 2)): jets.of(
            balance.unknown, axis, 2
        ).name
        for axis in jets.axes
    }
    if 1 in terms and -1 in terms:
        raise SpecError(
            f"In {balance.label}, {terms[1]} and {terms[-1]} have opposite signs. That is a "
            "wave equation, for which conditions on all faces are ill-posed. Check the "
            "signs, or declare one of the axes with time=."
        )


def check_eigenproblem(pde: Pde, rows: list[sp.Expr], linear: bool) -> None:
    """`rows` must be (A - eigenvalue * B) u."""
    eigenvalue, jets = pde.model.eigenvalue, pde.jets
    if eigenvalue is None:
        return
    everything = sp.Tuple(*rows)
    if not everything.has(eigenvalue):
        raise SpecError(
            f"The eigenvalue {eigenvalue} stands in no equation or condition."
        )
    if not linear or any(jets.expand(row).diff(eigenvalue, 2) != 0 for row in rows):
        raise SpecError(
            f"Nonlinear eigenproblems are not supported: the equations must be linear in "
            f"{eigenvalue} and in the unknowns. For {eigenvalue}**2, use one symbol."
        )
    for row in map(jets.expand, rows):
        rest = sp.expand(row.xreplace(dict.fromkeys(jets.unknowns(row), 0)))
        if rest != 0:
            raise SpecError(
                f"An eigenproblem must be homogeneous, but {text(jets.restore(row))} = 0 "
                f"has the term {text(jets.restore(rest))}, with no unknown in it."
            )
