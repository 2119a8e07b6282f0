"""A problem's exact solution on the nodes of a numerical one."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np
import sympy as sp

from fdgen.problem import Problem
from fdgen.results.solution import Array, Solution, dims_of
from fdgen.spec.model import Model
from fdgen.verification.evaluation import evaluate, explicit


def as_run(model: Model, values: Mapping[str, Any]) -> Model:
    """`model` with the numbers among `values` as its symbols' defaults."""
    numbers = {
        symbol: sp.sympify(values[symbol.name])
        for symbol in model.parameters
        if symbol.is_Symbol and isinstance(values.get(symbol.name), Number)
    }
    return dataclasses.replace(model, parameters={**model.parameters, **numbers})


def exact_fields(problem: Problem, solution: Solution) -> dict[str, Array]:
    """`problem.exact`, shaped like the fields, for the parameters of this run.

    It is empty if a data function was replaced: the formula is for the default.
    """
    model = as_run(problem._model, solution.parameters)
    functions = [key.name for key in model.parameters if not key.is_Symbol]
    replaced = any(solution.parameters.get(name) is not None for name in functions)
    if replaced or solution.kind == "eigen":
        return {}
    return {
        unknown.name: _like_field(model, unknown, solution)
        for unknown in model.exact
        if unknown.name in solution.fields
    }


def _like_field(model: Model, unknown: sp.Expr, solution: Solution) -> Array:
    """One formula over the axes of its unknown, and masked where that is."""
    field, dims = solution.fields[unknown.name], dims_of(solution, unknown.name)
    mesh = np.meshgrid(*(solution.axes[d] for d in dims), indexing="ij", copy=False)
    # Outside the domain the formula may have no value.
    lives: Any = ~np.ma.getmaskarray(field) if np.ma.is_masked(field) else ...
    nodes = {name: line[lives] for name, line in zip(dims, mesh, strict=True)}
    points = [nodes.get(variable.name, 0.0) for variable in model.variables]
    values = evaluate(model, explicit(model, unknown, model.exact), points)
    if lives is ...:
        return values
    whole = np.ma.masked_array(np.zeros(np.shape(field), values.dtype), mask=True)
    whole[lives] = values
    return whole
