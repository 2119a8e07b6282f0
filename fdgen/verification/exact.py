"""Checking a stated solution against the problem, before any solver is blamed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import sympy as sp

from fdgen.errors import SpecError
from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.verification.coupled import misses
from fdgen.verification.evaluation import (
    Array,
    ends,
    evaluate,
    explicit,
    scattered,
)
from fdgen.verification.shapes import edge_misses
from fdgen.verification.term_sizes import Term, coefficients

# Of the size of the terms. It lets in a constant given to seven digits, and the tail
# of a pulse at the end of a long domain.
ALLOWED = 1e-6


def check_exact(model: Model, name: str = "exact") -> float:
    """Refuse an `exact` that is no solution. Return by how much, relatively, it is off."""
    for unknown in model.unknowns:
        if unknown not in model.exact:
            raise SpecError(
                f"exact has no entry for {text(unknown)}. Give one for each unknown, "
                "or leave exact out."
            )
    worst = 0.0
    for role, miss, size, points in (misses if model.is_coupled else _misses)(model):
        at = int(np.argmax(np.where(np.isfinite(miss), np.abs(miss), np.inf)))
        if not abs(miss[at]) <= ALLOWED * size:
            place = zip(model.variables, points, strict=True)
            raise SpecError(
                f"{name} does not satisfy {role}: the two sides differ by "
                f"{abs(miss[at]):.3g} at "
                f"{', '.join(f'{v} = {p[at]:.4g}' for v, p in place)}. Correct {name}, "
                "or leave it out: verify then makes up a solution of its own."
            )
        worst = max(worst, float(abs(miss[at]) / size) if size else 0.0)
    return worst


def _misses(model: Model) -> Iterator[tuple[str, Array, float, list[Array]]]:
    inside = scattered(model)

    def values(expression: sp.Expr, points: list[Array]) -> Array:
        return evaluate(model, explicit(model, expression, model.exact), points)

    def on(index: int, side: int) -> list[Array]:
        end = ends(model, model.spans[index])[side]
        return [np.full_like(p, end) if i == index else p for i, p in enumerate(inside)]

    def largest(expression: sp.Expr) -> float:
        """Also on the faces, where a thin layer has its peak."""
        faces = [on(i, side) for i in range(len(inside)) for side in (0, 1)]
        points = [np.concatenate(p) for p in zip(inside, *faces, strict=True)]
        found = np.abs(
            evaluate(model, explicit(model, expression, model.exact), points)
        )
        return float(found[np.isfinite(found)].max(initial=0))

    def size(expression: sp.Expr, points: list[Array]) -> float:
        def reach(term: Term) -> float:
            own = largest(term.of(model, model.exact))
            return (
                own if term.time else max(own, largest(term.unknown) * term.wave(model))
            )

        found = coefficients(model, expression, model.exact, points)
        return sum(float(np.nanmedian(np.abs(c))) * reach(t) for t, c in found.items())

    for equation, label in zip(model.equations, model.labels, strict=True):
        yield f"the equation {label}", values(equation, inside), size(
            equation, inside
        ), inside
    yield from () if model.shape is None else edge_misses(model)
    for boundary in model.boundaries if model.shape is None else ():
        face, condition = on(boundary.axis, boundary.side), boundary.expression
        yield f"the condition {boundary.label}", values(condition, face), size(
            condition, face
        ), face
    for initial in model.initials:
        start = on(len(model.axes), 0)
        stated = initial.unknown.diff((model.variables[-1], initial.order))
        miss = values(stated - initial.value, start)
        yield f"the condition {initial.label}", miss, largest(stated), start
    for index, axis in enumerate(model.axes):
        for unknown in model.unknowns if axis.periodic else ():
            for joined in (unknown, unknown.diff(axis.symbol)):
                miss = values(joined, on(index, 0)) - values(joined, on(index, 1))
                role = f"the periodicity of {text(joined)} in {axis.symbol}"
                yield role, miss, largest(joined), on(index, 0)
