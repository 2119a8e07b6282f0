"""The problem that a chosen function solves: the same operators, with other data."""

from __future__ import annotations

import dataclasses
from typing import Any

import sympy as sp

from fdgen.errors import SpecError
from fdgen.problem import Problem
from fdgen.spec.expressions import read_expression
from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.spec.reading import check_symbols
from fdgen.verification.evaluation import Formulas, explicit, filled
from fdgen.verification.shapes import manufactured_condition


def read_manufactured(model: Model, given: Any) -> Formulas:
    """The `manufactured` argument of `verify`, as a formula for each unknown."""
    if not hasattr(given, "items"):
        given = {model.unknowns[0]: given}
    if set(given) != set(model.unknowns):
        raise SpecError(
            f"manufactured covers {', '.join(map(text, given))}, but must be a dict "
            f"with a formula for each of {', '.join(map(text, model.unknowns))}."
        )
    solution = {}
    for unknown, value in given.items():
        role = f"manufactured for {text(unknown)}"
        solution[unknown] = formula = read_expression(value, role)
        check_symbols(formula, role, model)
        if formula.has(*model.unknowns):
            raise SpecError(f"{role} holds an unknown, but must be a formula.")
    return solution


def manufacture(
    problem: Problem, model: Model, solution: Formulas, sources: bool = True
) -> Problem:
    """`model`, with the sources and the boundary and initial data of `solution`.

    Without `sources` the equations stay, and `solution` only supplies the data.
    """
    equations = [
        equation - explicit(model, equation, solution) if sources else equation
        for equation in model.equations
    ]
    conditions = _periodicity(model)
    for boundary in model.boundaries:
        if model.shape is not None:
            conditions.append(manufactured_condition(model, boundary, solution))
            continue
        axis = model.axes[boundary.axis]
        end = axis.at(boundary.side)
        data = _at(
            explicit(model, boundary.expression, solution),
            axis.symbol,
            filled(model, end),
        )
        conditions.append(sp.Subs(boundary.expression - data, axis.symbol, end))
    return restated(problem, model, solution, equations, conditions)


def restated(
    problem: Problem,
    model: Model,
    solution: Formulas,
    equations: list[sp.Expr],
    boundaries: list[sp.Basic],
) -> Problem:
    """`problem` with these equations and `boundaries`, starting from `solution`."""
    conditions = [*boundaries]
    for initial in model.initials:
        assert model.time is not None
        t, start = model.time.symbol, model.time.start
        stated = initial.unknown.diff((t, initial.order))
        data = explicit(model, stated, solution).subs(t, filled(model, start))
        conditions.append(sp.Subs(stated - data, t, start))
    # A little off, so that Newton's method has work to do.
    guess = {u: explicit(model, u, solution) * sp.Rational(99, 100) for u in solution}
    return problem.replace(
        equations=equations,
        time=model.time and (model.time.symbol, model.time.start, model.time.end),
        conditions=conditions,
        parameters=model.parameters,
        exact=None,
        guess=None if model.time or problem._system.linear else guess,
        eigenvalue=model.eigenvalue,
    )


def shortened(model: Model, duration: sp.Expr) -> Model:
    """`model` over no more than `duration` of its time span."""
    assert model.time is not None
    span = filled(model, model.time.end - model.time.start)
    if duration >= abs(span):
        return model
    end = model.time.start + sp.sign(span) * duration
    return dataclasses.replace(model, time=dataclasses.replace(model.time, end=end))


def _at(expression: sp.Expr, symbol: sp.Symbol, end: sp.Expr) -> sp.Expr:
    value = expression.subs(symbol, end)
    return sp.limit(expression, symbol, end) if value.has(sp.nan, sp.zoo) else value


def _periodicity(model: Model) -> list[sp.Basic]:
    return [
        sp.Eq(
            unknown.subs(axis.symbol, axis.start), unknown.subs(axis.symbol, axis.end)
        )
        for axis in model.axes
        for unknown in model.unknowns
        if axis.periodic
    ]
