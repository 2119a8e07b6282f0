"""Which equation belongs to which unknown."""

from __future__ import annotations

import sympy as sp

from fdgen.discretize.equations.matching import best_matching
from fdgen.errors import SpecError
from fdgen.spec.model import Model
from fdgen.spec.places import free_axes, occurrences


def held_in_place(expression: sp.Expr, model: Model) -> list[sp.Expr]:
    """The unknowns that `expression` takes at its own place."""
    found = (u for u, places in occurrences(expression, model) if not places)
    return list(dict.fromkeys(found))


def owners(model: Model) -> list[sp.Expr]:
    """The unknown of each equation. It has just the axes along which the equation varies."""
    scores = [[_score(model, e, u) for u in model.unknowns] for e in model.equations]
    for equation, label, row in zip(model.equations, model.labels, scores, strict=True):
        if all(score is None for score in row):
            axes = ", ".join(
                model.axes[k].symbol.name for k in free_axes(equation, model)
            )
            advice = (
                "Declare a constant in unknowns, or move the equation to conditions."
            )
            raise SpecError(
                f"The equation {label} varies along {axes or 'no axis'}, but holds no "
                f"unknown of just those axes at its own place. "
                + (
                    "Take the others at a place, as in u.subs(x, 1)."
                    if axes
                    else advice
                )
            )
    columns = best_matching(scores)
    if columns is None:
        raise SpecError(
            f"The equations do not suit the unknowns {', '.join(map(str, model.unknowns))}. "
            "Each needs one that varies along its own axes and no others. To take a "
            "field at one place, write u.subs(x, 1)."
        )
    return [model.unknowns[column] for column in columns]


def _score(model: Model, equation: sp.Expr, unknown: sp.Expr) -> float | None:
    axes = free_axes(unknown, model)
    if axes != free_axes(equation, model):
        return None
    if unknown not in held_in_place(equation, model):
        return 0 if len(axes) < len(model.axes) else None
    time = model.variables[len(model.axes) :]
    local = equation.xreplace({part: sp.Dummy() for part in equation.atoms(sp.Subs)})
    orders = (
        1000 * sp.Tuple(*term.variables).has(*time) + int(term.derivative_count)
        for term in local.atoms(sp.Derivative)
        if term.has(unknown)
    )
    return 1 + max(orders, default=0)
