"""What a module on a shape must check when it runs, since parameters can change it."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from fdgen.discretize.differences.upwinding import carriers, speed
from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.jets import partial
from fdgen.discretize.system import (
    Requirement,
    Transport,
)
from fdgen.shapes import scope
from fdgen.shapes.duties import Duty
from fdgen.shapes.terms import Terms
from fdgen.spec.notation import text


def transports(terms: Terms, held: list[sp.Expr]) -> Iterator[Transport]:
    """The velocity and diffusivity of each field that diffuses by itself."""
    pde, jets = terms.pde, terms.jets
    for balance in (
        () if jets.complex or pde.model.eigenvalue is not None else pde.balances
    ):
        is_plain = balance.is_pointwise and balance.time_order == 1
        for axis in (
            jets.axes
            if balance.unknown in held and (is_plain or not pde.model.time)
            else ()
        ):
            diffusivity = pde.orientation(balance) * pde.coefficient(balance, axis, 2)
            velocity = speed(pde, carriers(pde, balance, axis), balance.unknown)
            velocity *= int(pde.scheme.advection == "central")
            if diffusivity != 0 and (
                velocity != 0 or (is_plain and not diffusivity.is_number)
            ):
                velocity, diffusivity = map(terms.nodal, (velocity, diffusivity))
                yield Transport(
                    balance.field, axis, velocity, diffusivity, terms.axes[axis].step
                )


def requirements(terms: Terms, duties: list[Duty]) -> Iterator[Requirement]:
    """Time must run as stated, waves must travel, and order 4 must be stable."""
    pde, jets, time = terms.pde, terms.jets, terms.model.time
    if pde.scheme.order > 2:
        yield from _mildly_mixed(terms)
        yield from _mildly_stretched(terms, duties) if time else ()
    if time and not (length := pde.direction * (time.end - time.start)).is_number:
        way = "forward" if pde.direction > 0 else "backward"
        message = (
            f"{time.symbol} must run {way} from {text(time.start)} to {text(time.end)}."
        )
        yield Requirement(sp.Gt(length, 0, evaluate=False), message)
    for balance in (b for b in pde.balances if b.time_order == 2 and not jets.complex):
        for stiffness in dict.fromkeys(
            pde.coefficient(balance, a, 2) for a in jets.axes
        ):
            if (
                not (stiffness.is_number or jets.unknowns(stiffness))
                and sampling.sign(jets, stiffness) > 0
            ):
                yield Requirement(
                    sp.Ge(terms.nodal(stiffness), 0, evaluate=False),
                    f"{balance.label} is ill-posed: the square of its wave speed,"
                    f" {pde.spelled(stiffness)}, is negative. Check the parameters'"
                    " signs.",
                )


def _mildly_mixed(terms: Terms) -> Iterator[Requirement]:
    """Beyond this, the stencils of order 4 at an edge have modes that grow."""
    pde, jets = terms.pde, terms.jets
    for balance, symbol in scope.mixed_terms(pde):
        a, c = (
            pde.coefficient(balance, k, 2) for k in jets.axes if jets[symbol].space[k]
        )
        is_own = jets[symbol].function == balance.unknown
        most = (
            sp.Rational(13, 5) * a * c if is_own else sp.Rational(3, 8) * (a + c) ** 2
        )
        sides = (
            sp.Abs(terms.nodal(side))
            for side in (partial(jets.expand(balance.value), symbol) ** 2, most)
        )
        yield Requirement(
            sp.Le(*sides, evaluate=False),
            f"In {balance.label}, {symbol.name} is too strong for order 4 on a shape:"
            " that is supported up to a ratio of 9 between two diffusivities, or a"
            " Poisson ratio of 1/3. Generate with order=2.",
        )


def _mildly_stretched(terms: Terms, duties: list[Duty]) -> Iterator[Requirement]:
    """So have those of a slope, if a step along one axis counts far more than along another."""
    pde, jets = terms.pde, terms.jets
    sloped = {duty.unknown for duty in duties if not duty.is_firm}
    for balance in (b for b in pde.balances if b.unknown in sloped):
        paces = [
            sp.Abs(terms.nodal(pde.coefficient(balance, a, 2)))
            / terms.axes[a].step ** 2
            for a in jets.axes
        ]
        if 0 not in paces:
            yield Requirement(
                sp.Le(
                    sp.Max(*paces, evaluate=False),
                    65 * sp.Min(*paces, evaluate=False),
                    evaluate=False,
                ),
                f"{text(balance.unknown)} spreads more than 8 times as many steps along"
                " one axis as along another. With a condition on its slope that is not"
                " supported at order 4 on a shape. Give each axis an n that evens this"
                " out, or generate with order=2.",
            )
