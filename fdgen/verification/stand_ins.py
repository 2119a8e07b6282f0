"""Values for the parameters that have no default."""

from __future__ import annotations

import dataclasses
from typing import Any

import sympy as sp

from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.verification.evaluation import filled, vectorized


def with_trial_values(model: Model) -> Model:
    """`model` with a default for everything: near 1, all different, and none round."""
    values = dict(model.parameters)
    missing = [key for key, default in values.items() if default is None]
    for index, key in enumerate(missing):
        value = sp.Rational(7 + index, 10 + index)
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
    return trial


def trial_arguments(model: Model, trial: Model) -> dict[str, Any]:
    """What `solve` needs for the parameters that `model` leaves open, by their names."""
    arguments: dict[str, Any] = {}
    for key, default in model.parameters.items():
        if default is None:
            value = filled(trial, key)
            number = complex if value.has(sp.I) else float
            arguments[key.name] = (
                vectorized(value, key.args) if key.args else number(value)
            )
    return arguments


def trial_notes(model: Model, trial: Model) -> list[str]:
    chosen = [
        f"{text(key)} = {text(filled(trial, key))}"
        for key, default in model.parameters.items()
        if default is None
    ]
    note = f"For want of defaults the study takes {', '.join(chosen)}."
    return [note] if chosen else []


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
