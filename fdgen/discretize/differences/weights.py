"""Deriving differences: a central stencil, and ghost points by extrapolation."""

from __future__ import annotations

from functools import cache

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from fdgen.discretize.difference import Closure, Weights
from fdgen.schemes.stencils import stencil

HALF = sp.Rational(1, 2)


@cache
def central(
    derivative: int, order: int, staggered: bool
) -> tuple[sp.Rational, Weights]:
    """(first offset, weights) of the narrowest symmetric stencil of this order."""
    count = (
        order + 2 * (derivative // 2)
        if staggered
        else order + 2 * ((derivative + 1) // 2) - 1
    )
    offsets = [k - HALF * (count - 1) for k in range(count)]
    if derivative == 0:
        return offsets[0], _combination(
            [_powers(o, count - 1) for o in offsets], _powers(0, count - 1)
        )
    return offsets[0], tuple(stencil(derivative, offsets).weights)


@cache
def one_sided(derivative: int, order: int, side: int) -> Weights:
    """The weights of a derivative at an end, from that end inward."""
    weights = stencil(derivative, list(range(derivative + order))).weights
    return tuple((-1) ** (derivative * side) * weight for weight in weights)


@cache
def one_sided_at(
    point: sp.Rational | int, derivative: int, degree: int, extra: int = 0
) -> Weights:
    """The smallest weights on 0, 1, ..., `degree + extra` for a derivative at `point`."""
    columns = [_powers(j - point, degree) for j in range(degree + 1 + extra)]
    target = [sp.factorial(k) * int(k == derivative) for k in range(degree + 1)]
    return _combination(columns, target)


@cache
def extrapolation(
    count: int, degree: int, side: int, midpoints: bool, datum: bool, extra: int = 0
) -> Closure:
    """`count` ghosts that continue polynomials up to `degree`.

    With `datum`, the slope at the end (for midpoints, the value) takes one point's
    place. With `extra` more points than that needs, the weights are the smallest.
    """
    first = HALF * int(midpoints)
    columns = [_powers(j, degree) for j in range(degree + 1 - datum + extra)]
    if datum and midpoints:
        columns.append(_powers(-first, degree))
    elif datum:
        columns.append(
            [sp.Integer(1 - 2 * side) * int(k == 1) for k in range(degree + 1)]
        )
    rules = []
    for ghost in range(1, count + 1):
        # The first point alone settles constants, so that its weight costs nothing.
        rest = _combination([c[1:] for c in columns[1:]], _powers(-ghost, degree)[1:])
        constant = sum(
            weight * column[0] for weight, column in zip(rest, columns[1:], strict=True)
        )
        rules.append((sp.S.One - constant, *rest))
    if datum:
        return Closure(
            tuple(rule[:-1] for rule in rules),
            tuple(rule[-1] for rule in rules),
            degree,
        )
    return Closure(tuple(rules), (), degree)


def _powers(point: sp.Rational | int, degree: int) -> list[sp.Rational]:
    return [sp.sympify(point) ** k for k in range(degree + 1)]


def _combination(
    columns: list[list[sp.Rational]], target: list[sp.Rational]
) -> Weights:
    """The smallest weights with which `columns` add up to `target`."""
    if not target:
        return (sp.S.Zero,) * len(columns)
    transposed, right = (
        DomainMatrix.from_Matrix(sp.Matrix(m)).convert_to(sp.QQ)
        for m in (columns, target)
    )
    return tuple(
        (transposed * (transposed.transpose() * transposed).lu_solve(right)).to_Matrix()
    )
