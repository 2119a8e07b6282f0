"""Values for the parameters that have no default."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import sympy as sp

from fdgen.spec.laws import Law, LawName, is_coefficient
from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.verification.evaluation import (
    evaluate,
    explicit,
    filled,
    scattered,
    tidy,
    vectorized,
)


def with_trial_values(model: Model) -> Model:
    """`model` with a default for everything: near 1, all different, and none round."""
    values = dict(model.parameters)
    missing = [key for key, default in values.items() if default is None]
    for index, key in enumerate(missing):
        value = sp.Rational(7 + index, 10 + index)
        if not isinstance(key, LawName):
            values[key] = (
                _constant(key, value) if key.is_Symbol else value * _ripple(model, key)
            )
    trial = dataclasses.replace(model, parameters=values)
    for span in model.spans:
        length = span.end - span.start
        open_ends = [key for key in missing if length.has(key)]
        backward = span is model.time and span.end == 0
        if open_ends and not backward and filled(trial, length) <= 0:
            key, free = open_ends[0], sp.Dummy()
            unit = sp.solve(filled(trial, length.xreplace({key: free})) - 1, free)
            values[key] = unit[0] if unit else values[key]
    for index, key in enumerate(missing):
        if isinstance(key, LawName):
            values[key] = _law(trial, key, sp.Rational(7 + index, 10 + index))
    return trial


def trial_arguments(model: Model, trial: Model) -> dict[str, Any]:
    """What `solve` needs for the parameters that `model` leaves open, by their names."""
    arguments: dict[str, Any] = {}
    for key, default in model.parameters.items():
        if default is None:
            value = filled(trial, key)
            number = complex if value.has(sp.I) else float
            if isinstance(value, sp.Lambda):
                arguments[key.name] = vectorized(value.expr, value.variables)
            elif key.args:
                arguments[key.name] = vectorized(value, key.args)
            else:
                arguments[key.name] = number(value)
    return arguments


def trial_notes(model: Model, trial: Model) -> list[str]:
    chosen = [
        _stated(key, filled(trial, key))
        for key, default in model.parameters.items()
        if default is None
    ]
    note = f"For want of defaults the study takes {', '.join(chosen)}."
    return [note] if chosen else []


def _stated(key: sp.Expr, value: sp.Expr) -> str:
    if isinstance(key, LawName):
        return f"{key.signature} = {text(value.expr)}"
    return f"{text(key)} = {text(value)}"


def _law(model: Model, law: LawName, value: sp.Rational) -> sp.Lambda:
    """Smooth, and curved where the solution lies. A coefficient keeps its sign, and any
    other law rises with its first argument, as an enthalpy must."""
    stated = [*model.equations, *(b.expression for b in model.boundaries)]
    variables = [sp.Dummy(name, real=True) for name in law.arguments]
    size = _size(model)
    bend = sp.Add(*(sp.atan(v / size) for v in variables)) / (2 * len(variables))
    if is_coefficient(law, stated) or law.is_nonnegative or law.is_nonpositive:
        formula = (1 + bend) * (-1 if law.is_nonpositive else 1)
    else:
        formula = variables[0] + size * bend
    return sp.Lambda(tuple(variables), value * formula)


def _size(model: Model) -> sp.Rational:
    """How large the start, the guess and the fixed boundary values make the unknowns."""
    known = [initial.value for initial in model.initials if not initial.order]
    known += model.guess.values()
    known += [u - b.expression for b in model.boundaries for u in model.unknowns]
    sizes = [
        np.abs(
            evaluate(model, explicit(model, formula, {}), scattered(model, 20))
        ).max()
        for formula in known
        if not formula.has(Law, *model.unknowns)
    ]
    return tidy(max(filter(np.isfinite, sizes), default=0) or 1, digits=1)


def _constant(symbol: sp.Symbol, value: sp.Rational) -> sp.Expr:
    size = sp.Integer(3 if symbol.is_odd else 2) if symbol.is_integer else value
    return -size if symbol.is_nonpositive else size


def _ripple(model: Model, function: sp.Expr) -> sp.Expr:
    """Positive, and smooth also across a periodic end and through r = 0."""
    ripple = sp.S.One
    for span in model.spans:
        if span.symbol in function.args:
            turn = (1 + span.periodic) * sp.pi / (span.end - span.start)
            ripple *= 1 + sp.cos(turn * (span.symbol - span.start)) / 4
    return ripple
