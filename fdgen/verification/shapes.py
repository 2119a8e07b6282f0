"""The conditions of a problem on a shape, for a known solution."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import sympy as sp

from fdgen.shapes.geometry import geometry_of
from fdgen.spec.model import Boundary, Edge, Model
from fdgen.spec.shapes import by_components, level_of, normal, on, sides_of
from fdgen.verification.evaluation import (
    Array,
    Formulas,
    evaluate,
    explicit,
    scattered,
    vectorized,
)


def _for_solution(
    model: Model,
    expression: sp.Expr,
    solution: Formulas,
    components: tuple[sp.Expr, ...],
) -> sp.Expr:
    return explicit(model, by_components(expression, model, components), solution)


def manufactured_condition(
    model: Model, boundary: Boundary, solution: Formulas
) -> sp.Basic:
    """The same condition, with the data of `solution`."""
    slots = tuple(sp.Dummy(real=True) for _ in model.axes)
    data = _for_solution(model, boundary.expression, solution, slots)
    if isinstance(boundary, Edge):
        components = dict(zip(slots, map(normal, model.variables), strict=False))
        return on(boundary.part, boundary.expression - data.xreplace(components))
    axis = model.axes[boundary.axis]
    outward = {
        slot: (2 * boundary.side - 1) * int(k == boundary.axis)
        for k, slot in enumerate(slots)
    }
    return sp.Subs(
        boundary.expression - sp.sympify(data.xreplace(outward)),
        axis.symbol,
        axis.at(boundary.side),
    )


def edge_misses(model: Model) -> Iterator[tuple[str, Array, float, list[Array]]]:
    """For each condition: by how much `exact` misses it, the size of its terms, and where."""
    geometry, slots = geometry_of(model), tuple(sp.Dummy(real=True) for _ in model.axes)
    assert geometry is not None  # a study gives every parameter a value

    def size(boundary: Boundary) -> int:
        return (
            len(sides_of(level_of(boundary.part))) if isinstance(boundary, Edge) else 0
        )

    def points_of(boundary: Boundary) -> Array:
        face = model.axes[boundary.axis].symbol.name, boundary.side
        return geometry.on(boundary.part if isinstance(boundary, Edge) else face)

    for boundary in model.boundaries:
        own, expression = points_of(boundary), boundary.expression
        held = [u for u in model.unknowns if expression.has(u)]
        for other in model.boundaries:  # that of a smaller part holds in its place
            if size(other) < size(boundary) and other.expression.has(*held):
                own &= ~points_of(other)
        if not own.any():
            continue
        inside, normals = scattered(model, int(own.sum())), geometry.normals(own)
        points = [*geometry.coordinates(own), *inside[len(model.axes) :]]
        miss, *terms = (
            vectorized(
                _for_solution(model, part, model.exact, slots),
                (*model.variables, *slots),
            )
            for part in (expression, *sp.Add.make_args(expression))
        )
        # A term that is zero on the edge has the size that it has inside.
        sizes = [
            np.nanmax(np.abs(term(*where, *normals)))
            for term in terms
            for where in (points, inside)
        ]
        least = min(
            np.abs(evaluate(model, explicit(model, u, model.exact), inside)).max()
            for u in held
        )
        yield (
            f"the condition {boundary.label}",
            miss(*points, *normals),
            float(max(*sizes, 1e-3 * least)),
            points,
        )


def fewest_intervals(model: Model, order: int) -> int:
    """Along each axis, to resolve the holes and necks of a shape. 0 on a box."""
    geometry = None if model.shape is None else geometry_of(model)
    if geometry is None or not geometry.survey.shares.size:
        return 0
    return int(min(np.ceil(max(1.05 * geometry.shortfall(order), 12)), 100_000))
