"""A problem's exact solution on the nodes of a numerical one."""

from __future__ import annotations

from numbers import Number
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from fdgen.present.solution import Array, Solution

if TYPE_CHECKING:
    from fdgen.spec.problem import Problem


def exact_fields(problem: Problem, solution: Solution) -> dict[str, Array]:
    """`problem.exact`, shaped like the fields, for the parameters of this run.

    It is empty if a data function was replaced: the formula is for the default.
    """
    model = problem._model
    if solution.kind == "eigen":
        return {}
    used = {}
    for parameter in model.parameters:
        value = solution.parameters.get(parameter.name)
        if isinstance(parameter, sp.Symbol) and isinstance(value, Number):
            used[parameter] = sp.sympify(value)
        elif value is not None:
            return {}
    nodes = np.meshgrid(*solution.axes.values(), indexing="ij", sparse=True)
    by_name = dict(zip(solution.axes, nodes, strict=True))
    # Dummies, since lambdify would put the user's names into code.
    arguments = {symbol: sp.Dummy(real=True) for symbol in model.variables}
    data = {
        function: default
        for function, default in model.parameters.items()
        if function not in used and default is not None
    }
    fields = {}
    for unknown, expression in model.exact.items():
        for _ in data:  # a default may hold another parameter
            expression = expression.subs(data)
        expression = expression.doit().xreplace(used | arguments)
        formula = sp.lambdify(list(arguments.values()), expression, ["scipy", "numpy"])
        with np.errstate(all="ignore"):  # sin(r)/r at 0 is left as a hole
            values = formula(*(by_name[symbol.name] for symbol in arguments))
        name = unknown.name
        fields[name] = np.broadcast_to(values, solution.fields[name].shape)
    return fields
