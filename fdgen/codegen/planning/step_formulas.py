"""A time scheme's coefficients, written out as the lines of one step."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from fdgen.discretize.system import System
from fdgen.schemes.time import Multistep, Newmark, RungeKutta, Theta

DT, T = sp.symbols("dt t")
Context = dict[str, Any]


def arithmetic(expression: sp.Expr) -> str:
    """Python for an expression in plain names, with its fractions exact."""
    return (
        sp.pycode(expression)
        if expression.atoms(sp.Function)
        else str(expression).replace("sqrt", "math.sqrt")
    )


def mass_of(system: System, time: str, state: str) -> str:
    """Code for the quantity whose rate the rows give."""
    if system.stores:
        return f"problem.storage({time}, {state})"
    return (
        state if (system.starter or system).has_plain_mass else f"problem.mass({state})"
    )


def stepper_context(system: System, given: Mapping[str, Any], embeds: bool) -> Context:
    """The variables of the fragment that takes one step. "scheme" names that fragment.

    Without `embeds` a step gives no estimate of its error, even if the tableau has one.
    """
    stepper = system.stepper
    common = {"embedded": False, "restarts": True, "kept": 2}
    if stepper is None:
        second_order = bool(system.starter and len(system.starter.fields) > 1)
        start = (
            _beginning(max(given["time_order"], 2), False)
            if system.starter and not second_order
            else {}
        )
        return (
            common
            | start
            | {
                "scheme": "difference",
                "second_order": second_order,
                "restarts": not second_order,
            }
        )
    if isinstance(stepper, RungeKutta):
        stepper = stepper if embeds else dataclasses.replace(stepper, embedded=None)
        return common | _runge_kutta(stepper, system, given["direct"])
    if isinstance(stepper, Multistep):
        return (
            common | _multistep(stepper) | _beginning(stepper.order, stepper.explicit)
        )
    if isinstance(stepper, Newmark) and stepper.explicit:
        return common | {"scheme": "leapfrog"}
    if isinstance(stepper, Newmark):
        title = "Newmark's average acceleration, which is the trapezoidal rule for the rates too."
        return common | _theta(Theta(sp.Rational(1, 2))) | {"title": title}
    return common | _theta(stepper)


def _theta(stepper: Theta) -> Context:
    theta = stepper.theta if stepper.theta.is_number else sp.Symbol("theta")
    return {
        "scheme": "theta",
        "title": f"The theta scheme: u1 = u0 + {arithmetic((1 - theta) * DT * sp.Symbol('f0') + theta * DT * sp.Symbol('f1'))}.",
        "theta": arithmetic(theta),
        "old_share": arithmetic((1 - theta) * DT),
        "new_share": arithmetic(theta * DT),
    }


def _sum(weights: Sequence[sp.Expr], names: Sequence[str], factor: sp.Expr = DT) -> str:
    """`factor` times the weighted sum, with the scalars gathered in front."""
    total = sp.Add(
        *(w * sp.Symbol(name) for w, name in zip(weights, names, strict=False))
    )
    if total == 0:
        return ""
    number, rest = (
        total.as_content_primitive()
        if all(w.is_Rational for w in weights)
        else (1, total)
    )
    scale = arithmetic(factor * number)
    return (
        arithmetic(rest)
        if scale == "1"
        else (
            f"{scale} * ({arithmetic(rest)})"
            if not rest.is_Symbol
            else f"{scale} * {rest}"
        )
    )


def _runge_kutta(stepper: RungeKutta, system: System, direct: bool) -> Context:
    plain = system.has_plain_mass
    start = "state" if plain else "start"
    lines = [f"start = {mass_of(system, 't', 'state')}"] * (not plain)
    rates = [f"k{index + 1}" for index in range(len(stepper.b))]
    ends_on_a_stage = stepper.a[-1] == stepper.b
    latest = "state"

    def settled(time: str, known: str) -> str:
        return (
            f"_obeying(problem, {time}, {known})"
            if direct
            else f"stages({time}, 0, {known}, {latest})"
        )

    for index, (row, c) in enumerate(zip(stepper.a, stepper.c, strict=True)):
        time, weight = "t" + f" + {arithmetic(c * DT)}" * (c != 0), arithmetic(
            row[index] * DT
        )
        known = " + ".join(filter(None, [start, _sum(row[:index], rates)]))
        later = [other[index] for other in stepper.a[index + 1 :]]
        is_used = any(later) or not ends_on_a_stage or stepper.embedded is not None
        if row[index] != 0:
            lines += [
                f"known = {known}",
                f"stage = stages({time}, {weight}, known, {latest})",
            ]
            lines += [
                f"{rates[index]} = ({mass_of(system, time, 'stage')} - known) / ({weight})"
            ] * is_used
            latest = "stage"
        elif known == start:
            lines.append(f"{rates[index]} = problem.residual(t, state)")
        else:
            lines.append(f"stage = {settled(time, known)}")
            lines += [f"{rates[index]} = problem.residual({time}, stage)"] * is_used
            latest = "stage"
    new = (
        "stage"
        if ends_on_a_stage
        else settled("t + dt", f"{start} + {_sum(stepper.b, rates)}")
    )
    is_embedded = (
        stepper.embedded is not None and ends_on_a_stage and not stepper.explicit
    )
    if stepper.embedded is not None and is_embedded:
        gaps = [
            sp.factor(b - e) for b, e in zip(stepper.b, stepper.embedded, strict=True)
        ]
        lines += [
            "if not estimate:",
            "    return stage, stage",
            f"error = np.where(problem.differential, {_sum(gaps, rates)}, 0)",
            "return stage, stages.inverse(error)  # stiff modes die, and their errors too",
        ]
    else:
        lines.append(f"return {new}")
    return {
        "scheme": "runge_kutta",
        "title": f"{stepper.name}: {len(rates)} stages, of order {stepper.order}.",
        "lines": lines,
        "embedded": is_embedded,
        "kept": 2 * len({row[index] for index, row in enumerate(stepper.a)} - {0}) + 1,
    }


def _multistep(stepper: Multistep) -> Context:
    *alpha, lead = stepper.alpha
    *beta, last = stepper.beta
    ages = range(-len(alpha), 0)
    old = _sum([-a / lead for a in alpha], [f"u[{age}]" for age in ages], sp.S.One)
    rates = _sum([b / lead for b in beta], [f"f[{age}]" for age in ages])
    return {
        "scheme": "multistep",
        "title": f"{stepper.name}: {len(alpha)} steps, of order {stepper.order}.",
        "levels": len(alpha),
        "uses_rates": bool(rates),
        "known": " + ".join(filter(None, [old, rates])),
        "weight": arithmetic(last / lead * DT),
    }


def _beginning(order: int, explicit: bool) -> Context:
    """The weights that cancel the errors of 1, 2, ... Euler steps up to `order`."""
    counts = range(1, order + 1)
    weights = [
        sp.Mul(*(sp.Rational(j, j - k) for k in counts if k != j)) for j in counts
    ]
    return {
        "extrapolation": list(map(arithmetic, weights)),
        "begins_explicitly": explicit,
    }
