"""A made-up solution of a coupled problem, and the problem that it solves."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.coupled import stated
from fdgen.coupling.groups import RING
from fdgen.discretize.system import Block, System
from fdgen.problem import Problem
from fdgen.spec.model import Model
from fdgen.spec.places import occurrences, outermost
from fdgen.verification.evaluation import (
    Array,
    Formulas,
    evaluate,
    explicit,
    scattered,
    vectorized,
)
from fdgen.verification.made_up_solution import Range, made_up
from fdgen.verification.manufacture import restated
from fdgen.verification.stand_ins import with_trial_values
from fdgen.verification.term_sizes import time_scale


def _alone(block: Block, model: Model, links: Formulas) -> Model:
    """The block's own model, with the parameters and the time span of `model`."""
    own = block.system.model
    parameters = {
        key: model.parameters.get(key, value) for key, value in own.parameters.items()
    }
    own = dataclasses.replace(own, time=model.time, parameters=parameters | dict(links))
    return with_trial_values(own)


def made_up_in_blocks(
    system: System,
    model: Model,
    ranges: Mapping[sp.Expr, Range],
    order: int,
    phase: int,
) -> Formulas:
    """One formula for each unknown, even if it runs through several parts."""
    solution: dict[sp.Expr, sp.Expr] = {}
    for index, block in enumerate(system.blocks):
        own = _alone(block, model, {})
        names = {u: stated(block, u) for u in own.unknowns}
        if not set(names.values()) & (ranges.keys() - solution.keys()):
            continue
        spans = {span.symbol: span for span in model.axes}
        spans |= {r.symbol: r for u, r in model.regions.items() if u in names.values()}
        axes = [
            dataclasses.replace(spans.get(a.symbol, a), periodic=a.periodic)
            for a in own.axes
        ]
        own = dataclasses.replace(own, axes=tuple(axes))
        each = {u: ranges.get(name, Range()) for u, name in names.items()}
        found = made_up(own, each, order, system.complex, phase + index)
        for unknown, formula in found.items():
            if names[unknown] in ranges:
                solution.setdefault(
                    names[unknown], formula.subs(RING.symbol, sp.Rational(1, 7))
                )
    return solution


def scale_in_blocks(
    system: System, model: Model, solution: Formulas, reactions: bool
) -> float:
    """The least `time_scale` of any block."""

    def roughly(integral: sp.Integral) -> sp.Expr:
        body, s, lower, upper = outermost(integral)
        body = roughly(body) if isinstance(body, sp.Integral) else body
        return (upper - lower) * body.subs(s, (2 * lower + 3 * upper) / 5)

    scales = []
    for block in system.blocks:
        own = block.system.model
        if not all(stated(block, u) in solution for u in own.unknowns):
            continue
        links = {
            key: explicit(model, stated(block, key), solution).replace(
                lambda part: isinstance(part, sp.Integral), roughly
            )
            for key, _ in block.links
            if key in own.parameters
        }
        links = {k: v for k, v in links.items() if not v.has(*system.model.unknowns, k)}
        formulas = {u: solution[stated(block, u)] for u in own.unknowns}
        scales.append(time_scale(_alone(block, model, links), formulas, reactions))
    return min(scales)


def manufacture_coupled(
    problem: Problem, model: Model, solution: Formulas
) -> tuple[Problem, dict[str, Any]]:
    """`model` with the sources and data of `solution`, and the arguments for its solver.

    Those are the integrals in the sources, which need have no closed form.
    """
    parameters, arguments = dict(model.parameters), dict[str, Any]()

    def as_datum(integral: sp.Integral) -> sp.Expr:
        free = tuple(x for x in model.variables if x in integral.free_symbols)
        name, function = f"exact integral {len(arguments)}", vectorized(integral, free)
        if not free:
            return sp.sympify(function().item())
        parameters[key := sp.Function(name)(*free)] = None
        arguments[name] = function
        return key

    def balanced(expression: sp.Expr) -> sp.Expr:
        smooth = expression.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
        data = explicit(model, smooth, solution)
        return smooth - data.xreplace(
            {part: as_datum(part) for part in _outer_integrals(data)}
        )

    conditions = [balanced(tie.expression) for tie in model.ties]
    conditions += [
        sp.Eq(u.subs(axis.symbol, axis.start), u.subs(axis.symbol, axis.end))
        for axis in model.axes
        for u in model.unknowns
        if (axis.symbol, u) in model.rings
    ]
    equations = [balanced(equation) for equation in model.equations]
    with_data = dataclasses.replace(model, parameters=parameters)
    return restated(problem, with_data, solution, equations, conditions), arguments


def _outer_integrals(expression: sp.Basic) -> Iterator[sp.Integral]:
    if isinstance(expression, sp.Integral):
        yield expression
    else:
        for part in expression.args:
            yield from _outer_integrals(part)


def misses(model: Model) -> Iterator[tuple[str, Array, float, list[Array]]]:
    """For each statement: by how much `exact` misses it, the size of its terms, and where."""
    statements = [
        *(
            (f"the equation {label}", e)
            for label, e in zip(model.labels, model.equations, strict=True)
        ),
        *((f"the condition {tie.label}", tie.expression) for tie in model.ties),
    ]
    for initial in model.initials:
        assert model.time is not None
        t = model.time.symbol
        gap = initial.unknown.diff((t, initial.order)) - initial.value
        terms = (sp.Subs(term, t, model.time.start) for term in sp.Add.make_args(gap))
        statements.append((f"the condition {initial.label}", sp.Add(*terms)))
    for role, expression in statements:
        own = [
            model.regions.get(u)
            for u, at in occurrences(expression, model)
            if not at.keys() - set(model.variables[len(model.axes) :])
        ]
        within = {region.symbol: region for region in own if region}
        axes = tuple(within.get(axis.symbol, axis) for axis in model.axes)
        points = scattered(dataclasses.replace(model, axes=axes), 40)
        # A term that is zero on a face has the size that it has inside.
        inside = expression.replace(
            lambda e: isinstance(e, sp.Subs) and not e.point[0].is_Dummy,
            lambda e: e.expr,
        )
        parts = (
            *sp.Add.make_args(sp.expand_mul(expression)),
            *sp.Add.make_args(inside),
        )
        values = [
            evaluate(model, explicit(model, part, model.exact), points)
            for part in parts
        ]
        size = max(float(np.nanmedian(np.abs(each))) for each in values)
        miss = evaluate(model, explicit(model, expression, model.exact), points)
        yield role, miss, max(size, 1e-6 * _typical(model, points)), points


def _typical(model: Model, points: list[Array]) -> float:
    """The size of the smallest unknown, for a statement whose terms all vanish."""
    formulas = (explicit(model, unknown, model.exact) for unknown in model.unknowns)
    sizes = [float(np.nanmedian(np.abs(evaluate(model, f, points)))) for f in formulas]
    return min(filter(None, sizes), default=0.0)
