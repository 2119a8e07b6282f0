"""Compact differences, B result = A operand, and their rows at a wall.

Next to a wall B keeps those of its weights that fall on the grid, so it stays as regular as
it is inside. A then gets the one-sided weights that suit that row of B.
"""

from __future__ import annotations

import dataclasses

import sympy as sp

from fdgen.discretize.difference import Closure, Difference
from fdgen.discretize.differences.weights import one_sided_at
from fdgen.schemes.stencils import Stencil


def compact(explicit: Difference, stencil: Stencil) -> Difference:
    """`explicit`, which has the stencil's own weights, with its implicit side.

    Both sides are scaled so that the implicit one is a mean.
    """
    given = dict(zip(stencil.implicit_offsets, stencil.implicit_weights, strict=True))
    given[sp.S.Zero], total = sp.S.One, 1 + sum(given.values())
    span = range(min(given), max(given) + 1)
    weights = tuple(given.get(k, sp.S.Zero) / total for k in span)
    mean = Difference(f"{explicit.name}_mean", explicit.axis, 0, span[0], weights, None)
    scaled = tuple(weight / total for weight in explicit.weights)
    return dataclasses.replace(explicit, weights=scaled, implicit=mean)


def closed(
    difference: Difference, degrees: list[int], extra: int, coupled: bool
) -> Difference:
    """With rows at the two ends that are exact up to these `degrees`.

    They read `extra` more points than that needs. Unless `coupled`, they are explicit.
    """
    assert difference.implicit is not None
    (left, left_mean), (right, right_mean) = (
        _closures(difference, side, degrees[side], extra, coupled) for side in (0, 1)
    )
    mean = dataclasses.replace(difference.implicit, closures=(left_mean, right_mean))
    return dataclasses.replace(difference, closures=(left, right), implicit=mean)


def _closures(
    difference: Difference, side: int, degree: int, extra: int, coupled: bool
) -> tuple[Closure, Closure]:
    mean, count = difference.implicit, difference.derivative
    assert mean is not None
    inward, rows, means = mean.weights[:: -1 if side else 1], [], []
    for depth in range(max(difference.reach(side), mean.reach(side))):
        kept = {j: w for j, w in enumerate(inward, depth - mean.reach(side)) if j >= 0}
        kept = kept if coupled else {depth: sp.S.One}
        row = sp.zeros(degree + 1 + extra, 1)
        for node, weight in kept.items():
            row += weight * sp.Matrix(one_sided_at(node, count, degree, extra))
        rows.append(tuple((-1) ** (count * side) * row))
        means.append(tuple(kept.get(j, sp.S.Zero) for j in range(max(kept) + 1)))
    return Closure(degree=degree, rows=tuple(rows)), Closure(rows=tuple(means))
