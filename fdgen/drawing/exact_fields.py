"""A problem's exact solution on the nodes of a numerical one."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np
import sympy as sp

from fdgen.problem import Problem
from fdgen.results.solution import Array, Solution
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
    mesh = np.meshgrid(*solution.axes.values(), indexing="ij", sparse=True)
    nodes = dict(zip(solution.axes, mesh, strict=True))
    points = [nodes[variable.name] for variable in model.variables]
    return {
        unknown.name: evaluate(model, explicit(model, unknown, model.exact), points)
        for unknown in model.exact
    }
