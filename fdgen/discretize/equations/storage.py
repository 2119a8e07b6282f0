"""Finding what an equation stores, so that its change is differenced whole.

C(h) h_t loses water at any finite step. The difference of theta(h) does not.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.antiderivatives import KINKED, antiderivative, jumps
from fdgen.discretize.equations.jets import Jets, between_jumps, combine, partial
from fdgen.discretize.equations.jumps import straddle_equation
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.errors import SpecError, SpecWarning
from fdgen.schemes.scheme import Scheme
from fdgen.schemes.time import named
from fdgen.spec.laws import Law, Primitive
from fdgen.spec.notation import text


@dataclass(frozen=True)
class Storage:
    """An equation as `scale * (d(mass)/dt - value)`, in jets. `mass` is pointwise."""

    mass: sp.Expr
    value: sp.Expr
    scale: sp.Expr


def storages(
    jets: Jets,
    scheme: Scheme,
    equations: Sequence[sp.Expr],
    owners: Sequence[int],
    read: Callable[[sp.Expr, str], sp.Expr],
) -> dict[int, Storage]:
    """By the equation's index, those that should not be solved for their rates.

    `read` makes one of `equations` from the user's equation and its label.
    """
    model, found = jets.model, {}
    held = [jets[s] for s in jets.unknowns(sp.Tuple(*equations))]
    if not model.time or scheme.difference is not None:
        return {}
    obstacle = (
        "with complex fields" * jets.complex
        or "beside a second derivative in time" * any(jet.time > 1 for jet in held)
        or "beside a mixed derivative in space and time"
        * any(jet.time and any(jet.space) for jet in held)
        or f'with advection="{scheme.advection}" for coupled waves'
        * (scheme.advection != "central" and _exchange_waves(jets, equations, owners))
    )
    for unknown, index in zip(model.unknowns, owners, strict=True):
        given, label = model.equations[index], model.labels[index]
        slots = {term: sp.Dummy(real=True) for term in _stated(jets, given)}
        stated = {
            slot: straddle_equation(jets, to_jets(jets, term.expr))
            for term, slot in slots.items()
        }
        storage = None
        if not obstacle:
            equation = read(given.xreplace(slots), label) if slots else equations[index]
            storage = _storage(jets, equation, stated, jets.of(unknown))
        if storage is None:
            if not all(_is_linear(jets, mass) for mass in stated.values()):
                _warn(label, obstacle or "with these factors and terms beside it")
        elif stated or not _is_explicit(scheme) or _is_kinked(storage.mass):
            _refuse_jumps(jets, sp.Tuple(*stated.values()), label)
            found[index] = storage
    # A scheme keeps a linear total as it is, unless the state itself is not what it steps.
    if all(_is_linear(jets, storage.mass) for storage in found.values()):
        return {}
    return {i: storage for i, storage in found.items() if not storage.mass.is_Symbol}


def _stated(jets: Jets, equation: sp.Expr) -> list[sp.Derivative]:
    """The derivatives in time that the user has left unevaluated."""
    time = jets.model.variables[-1]
    return [
        term
        for term in sp.ordered(equation.atoms(sp.Derivative))
        if term.variables == (time,)
        and term.has(*jets.model.unknowns)
        and not isinstance(term.expr, AppliedUndef)
    ]


def _storage(
    jets: Jets, equation: sp.Expr, stated: dict[sp.Symbol, sp.Expr], own: sp.Symbol
) -> Storage | None:
    """`stated` has the stored quantity for each symbol that stands for its rate."""
    rates = [s for s in jets.unknowns(equation) if jets[s].time]
    factors = {s: sp.factor_terms(partial(equation, s)) for s in (*stated, *rates)}
    if not factors or any(factor.has(*factors) for factor in factors.values()):
        return None
    first, *others = (set(sp.Mul.make_args(factor)) for factor in factors.values())
    is_alone = bool(stated) and not others
    scale = sp.Mul(
        *(f for f in first.intersection(*others) if is_alone or not jets.unknowns(f))
    )
    shares = {symbol: factor / scale for symbol, factor in factors.items()}
    if any(_moves(jets, share) for share in shares.values()):
        return None
    mass = _potential(jets, {jets.of(jets[s].function): shares[s] for s in rates})
    if mass is None or any(jets.unknowns(shares[slot]) for slot in stated):
        return None
    mass += sp.Add(*(shares[slot] * stored for slot, stored in stated.items()))
    capacity = between_jumps(partial(mass, own))
    if capacity == 0 or any(any(jets[s].space) for s in jets.unknowns(mass)):
        return None
    # The checks of direction and the upwind side count on a mass that grows with its field.
    sign = sampling.sign(jets, capacity) or (
        -1 if all(share.could_extract_minus_sign() for share in shares.values()) else 1
    )
    rest = jets.collect(equation.xreplace(dict.fromkeys(factors, sp.S.Zero)))
    value = combine({key: -sign * part / scale for key, part in rest.items()})
    return Storage(sign * mass, value, sign * scale)


def _potential(jets: Jets, capacities: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """The function of the unknowns that has these slopes, and none by any other."""
    mass, done = sp.S.Zero, list[sp.Symbol]()
    for u in dict.fromkeys(
        [*capacities, *jets.unknowns(sp.Tuple(*capacities.values()))]
    ):
        left = capacities.get(u, 0) - partial(mass, u)
        left = sp.expand_mul(left) if done else left
        if left.has(*done):
            return None
        if (part := antiderivative(left, u, jets.model.parameters)) is None:
            return None
        mass += part
        done.append(u)
    return mass


def _moves(jets: Jets, expression: sp.Expr) -> bool:
    """Does it depend on the time, other than through the unknowns?"""
    time = jets.model.variables[-1]
    data = set(jets.within(expression)) - set(jets.unknowns(expression))
    return expression.has(time) or any(time in jets[s].function.args for s in data)


def _is_linear(jets: Jets, mass: sp.Expr) -> bool:
    """Is it a sum of the unknowns with factors that never change?"""
    slopes = sp.Tuple(*(partial(mass, u) for u in jets.unknowns(mass)))
    is_kinked = any(map(jets.unknowns, mass.atoms(sp.Rel)))
    return not (is_kinked or jets.unknowns(slopes) or _moves(jets, slopes))


def _is_kinked(mass: sp.Expr) -> bool:
    """May its slope jump? That of a table does, but not that of a table's integral."""
    integrals = {integral: sp.Dummy() for integral in mass.atoms(Primitive)}
    return bool(mass.has(sp.Piecewise) or mass.xreplace(integrals).has(Law))


def _is_explicit(scheme: Scheme) -> bool:
    if isinstance(scheme.time, str):
        return scheme.time != "newmark" and named(scheme.time, False).explicit
    return scheme.time.explicit if scheme.time else scheme.advection == "weno5"


def _exchange_waves(
    jets: Jets, equations: Sequence[sp.Expr], owners: Sequence[int]
) -> bool:
    """Do two equations that give rates each hold a slope of the other's unknown?"""
    moving = {
        u: jets.expand(equations[index])
        for u, index in zip(jets.model.unknowns, owners, strict=True)
        if equations[index].has(jets.of(u, time=1))
    }
    return any(
        u != v and moving[u].has(jets.of(v, a, 1)) and moving[v].has(jets.of(u, a, 1))
        for u in moving
        for v in moving
        for a in jets.axes
    )


def _refuse_jumps(jets: Jets, stated: sp.Tuple, label: str) -> None:
    """No value of the unknown holds an amount that lies inside a jump."""
    for mass in stated if stated.has(*KINKED) else ():
        for u in jets.unknowns(mass):
            for kink, rise in (jumps(mass, u) or {}).items():
                # Constants that were typed with a few digits leave a harmless seam.
                seams = sampling.samples(jets, rise / mass.xreplace({u: kink + 1}))
                if any(abs(seam) > 1e-3 for seam in seams):
                    raise SpecError(
                        f"In {label}, the stored quantity jumps at {u.name} = "
                        f"{text(jets.restore(kink))}. That is not supported: spread the "
                        f"jump over a narrow range of {u.name}."
                    )


def _warn(label: str, obstacle: str) -> None:
    warnings.warn(
        f"In {label}, the time derivative cannot be differenced whole {obstacle}. It is "
        "expanded by the chain rule, so its total holds only to the accuracy of the steps.",
        SpecWarning,
        stacklevel=2,
    )
