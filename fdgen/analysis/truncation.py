"""The leading error terms of each equation, in space and in time."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fdgen.analysis.continuum import Continuum
from fdgen.analysis.reduction import Reduction
from fdgen.calculus.arrays import Arrays
from fdgen.discretize.equations.jets import between_jumps, partial
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.discretize.system import Derived, Row
from fdgen.schemes.amplification import Z, stability_function
from fdgen.schemes.time import (
    Fitted,
    Multistep,
    Newmark,
    StaggeredLeapfrog,
    Theta,
    TimeScheme,
)
from fdgen.spec.symbols import step


@dataclass(frozen=True)
class Error:
    """`term`, in jets, holds each of the model's steps to one of `powers`."""

    powers: tuple[int, ...]
    term: sp.Expr


def errors_of(continuum: Continuum, row: Row) -> list[Error]:
    """The leading terms of discrete (lhs - rhs) - continuous (lhs - rhs)."""
    system, jets = continuum.system, continuum.jets
    if is_written_out(continuum):
        return _of_difference_equation(continuum, row)
    count, time = len(system.model.variables), len(system.axes)
    scale, errors = jets.expand(to_jets(jets, row.scale)), []
    for axis in jets.axes:
        parts = [continuum.leading(row.value if row.mass is None else -row.value, axis)]
        if row.mass is not None and (inertia := continuum.leading(row.mass, axis)):
            parts.append((inertia[0], jets.total(inertia[1], time)))
        if found := [part for part in parts if part]:
            order = min(power for power, _ in found)
            term = sp.Add(*(term for power, term in found if power == order))
            errors.append(
                Error(
                    tuple(order * (k == axis) for k in range(count)),
                    sp.expand_mul(scale * term),
                )
            )
    if row.mass is not None and system.stepper is not None:
        is_rate = any(
            field.symbol == row.field and field.order for field in system.fields
        )
        order, constant = _time_error(system.stepper, is_rate)
        term = continuum.value(row.mass)
        for _ in range(order + 1):
            term = jets.total(term, time)
        dt = step(system.model.variables[time])
        term = constant * term
        if isinstance(
            system.stepper, StaggeredLeapfrog
        ):  # friction takes a mean of two levels
            own = continuum.values[row.field]
            term -= (
                partial(continuum.value(row.value), own)
                * jets.total(jets.total(own, time), time)
                / 8
            )
        errors.append(Error((0,) * time + (order,), scale * dt**order * term))
    return errors


def is_written_out(continuum: Continuum) -> bool:
    """Is the scheme the user's own difference equation? Its terms are plain shifts."""
    terms = [term for term in continuum.system.terms if isinstance(term, Derived)]
    return bool(continuum.system.history) or (
        bool(terms) and not any(t.difference.derivative for t in terms)
    )


def _time_error(stepper: TimeScheme, is_rate: bool) -> tuple[int, sp.Expr]:
    """(q, C) such that the scheme misses u' by C dt**q u^(q + 1), for a linear problem."""
    if isinstance(stepper, Newmark):
        if is_rate:
            return stepper.order, sp.Rational(1, 12) - stepper.beta
        stepper = Theta(sp.Rational(1, 2))
    order = stepper.order
    if isinstance(stepper, StaggeredLeapfrog):
        return order, sp.Rational(1, 24)
    if isinstance(stepper, Fitted):
        return order, sp.Symbol("C_time", finite=True)
    if isinstance(stepper, Multistep):
        pairs = list(enumerate(zip(stepper.alpha, stepper.beta, strict=True)))
        moment = sum(
            a * k ** (order + 1) - (order + 1) * b * k**order for k, (a, b) in pairs
        )
        return order, moment / sp.factorial(order + 1) / sum(stepper.beta)
    series = stability_function(stepper).diff(Z, order + 1).subs(Z, 0)
    return order, sp.expand((1 - series) / sp.factorial(order + 1))


def _of_difference_equation(continuum: Continuum, row: Row) -> list[Error]:
    """The whole Taylor series, less the terms that the PDE or a larger term makes void."""
    jets, reduced = continuum.jets, Reduction(continuum)
    steps = [step(x) for x in continuum.model.variables]
    assert row.equation is not None
    equation = continuum.equation(row.equation)
    highest = max(sum(jets[s].space) + jets[s].time for s in jets.unknowns(equation))
    errors: list[Error] = []
    # An equation on one level has no error in time to search for.
    sought = range(
        len(steps) - (bool(continuum.system.history) and not _spans(continuum, row))
    )
    for depth in (highest + 2, highest + 4, highest + 8):
        series = _series(continuum, row, depth, depth - highest) - equation
        groups: dict[tuple[int, ...], sp.Expr] = {}
        for term in sp.Add.make_args(sp.expand(series)):
            powers = tuple(int(term.as_coeff_exponent(h)[1]) for h in steps)
            groups[powers] = groups.get(powers, 0) + term
        errors = []
        for powers in sorted(groups, key=sum):
            is_covered = any(
                all(p >= q for p, q in zip(powers, e.powers, strict=True))
                for e in errors
            )
            if (
                sum(powers) <= depth - highest
                and not is_covered
                and sp.cancel(sp.expand(reduced(groups[powers]))) != 0
            ):
                errors.append(Error(powers, groups[powers]))
        if (
            all(any(e.powers[k] > 0 for e in errors) for k in sought)
            or not continuum.system.linear
        ):
            break
    return errors


def _spans(continuum: Continuum, row: Row) -> bool:
    """Does the row read an older level?"""
    system = continuum.system
    return not Arrays(system).sources(row.value).isdisjoint(system.history)


def _series(continuum: Continuum, row: Row, depth: int, kept: int) -> sp.Expr:
    """The scaled difference equation, to the terms of total degree `kept` in the steps."""
    system, jets, model = continuum.system, continuum.jets, continuum.model
    steps, small = [step(x) for x in model.variables], sp.Dummy(positive=True)
    # An explicit formula reads best about its old level, an implicit one about its new.
    is_old = row.solved is not None or len(system.older_levels) > 1
    back = int(is_old and _spans(continuum, row))
    places: dict[sp.Symbol, list[sp.Expr]] = {}
    lags = {s.symbol: s.lag for s in system.samples} | {
        old: age for age, level in enumerate(system.older_levels, 1) for old in level
    }
    for symbol in (*(field.symbol for field in system.fields), *lags):
        places[symbol] = [sp.S.Zero] * len(system.axes) + [
            back - lags.get(symbol, 0)
        ] * bool(model.time)
    for term in system.terms:
        assert isinstance(term, Derived)
        shift, places[term.symbol] = term.difference, list(places[term.operand])
        places[term.symbol][shift.axis] += shift.offsets[shift.weights.index(1)]
    slots = {symbol: sp.Dummy() for symbol in places}
    value = row.value.xreplace(slots) * jets.expand(to_jets(jets, row.scale))
    if model.time:
        value = value.xreplace(
            {model.time.symbol: model.time.symbol + back * steps[-1]}
        )
    if any(
        p.exp.is_negative and p.base.is_Add and p.has(*steps)
        for p in value.atoms(sp.Pow)
    ):
        value = sp.factor(value)
    shifts = {
        slots[symbol]: continuum.shifted(
            continuum.values[symbol],
            [k * h for k, h in zip(place, steps, strict=True)],
            depth,
        )
        for symbol, place in places.items()
    }
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand_mul(value)):
        powers = [(h, term.as_powers_dict().get(h, 0)) for h in steps]
        weight = sp.Mul(*(h**power for h, power in powers))
        smooth = (
            (term / weight).xreplace(shifts).xreplace({h: small * h for h in steps})
        )
        for k in range(kept - sum(power for _, power in powers) + 1):
            total += weight * smooth.xreplace({small: 0}) / sp.factorial(k)
            smooth = between_jumps(partial(smooth, small))
    return total


def orders(
    errors: list[Error], variables: tuple[sp.Symbol, ...]
) -> dict[sp.Symbol, sp.Expr]:
    """For each variable, the order of the terms that hold its step alone, or else mixed."""
    found = {}
    for index, variable in enumerate(variables):
        own = [e.powers for e in errors if e.powers[index] > 0]
        pure = [
            p[index] for p in own if all(q <= 0 for k, q in enumerate(p) if k != index)
        ]
        found[variable] = min(pure or map(sum, own), default=sp.oo)
    return found
