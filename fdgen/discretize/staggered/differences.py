"""The three differences that a staggered grid needs along an axis.

An array that lives halfway between the nodes has as many entries as one on the nodes. Entry i
stands at i + 1/2. The last is spare: it repeats the one before, or on a ring the first.
"""

from __future__ import annotations

import dataclasses
from functools import cache
from itertools import zip_longest

import sympy as sp

from fdgen.discretize.difference import Closure, Difference, Weights
from fdgen.discretize.differences.weights import HALF, central, one_sided_at
from fdgen.discretize.staggered.summation import wall_rows
from fdgen.spec.model import Interval

EXACT = 99  # the degree of a closure that has no error


def padding(axis: int, span: Interval) -> Difference:
    """Gives the n values of some data between the nodes their spare entry."""
    ends = Closure(), Closure(degree=EXACT, rows=((sp.S.One,),))
    return Difference(
        f"padded_{span.symbol.name}",
        axis,
        0,
        0,
        (sp.S.One,),
        None if span.periodic else ends,
        source=True,
        halfway=(False, True),
    )


def crossing(
    axis: int,
    span: Interval,
    order: int,
    derivative: int,
    to_nodes: bool,
    given: tuple[bool, bool],
    extra: int,
) -> Difference:
    """The mean or the first derivative, from the nodes to halfway or back.

    `given` tells at which ends a condition gives the value of a halfway operand. A mean
    reads `extra` more points there than it needs.
    """
    name = f"{'d' if derivative else 'mean_'}{span.symbol.name}"
    difference = Difference(
        f"{name}_{'to_nodes' if to_nodes else 'to_half'}",
        axis,
        derivative,
        1 - to_nodes - order // 2,
        central(derivative, order, True)[1],
        None,
        halfway=(to_nodes, not to_nodes),
    )
    if span.periodic:
        return difference
    left, right = (_closure(order, derivative, to_nodes, end, extra) for end in given)
    sign = (-1) ** derivative
    rows = [tuple(sign * weight for weight in row) for row in right.rows]
    if to_nodes:
        rows = [(sp.S.Zero, *row) for row in rows]
    else:
        rows.insert(0, rows[0])
    if (
        order == 2 and not to_nodes
    ):  # the stencil fits, and only the spare entry needs a row
        left, rows = Closure(), rows[:1]
    datum = tuple(sign * weight for weight in right.datum)
    right = dataclasses.replace(right, rows=tuple(rows), datum=datum)
    return dataclasses.replace(difference, closures=(left, right))


@cache
def _closure(
    order: int, derivative: int, to_nodes: bool, is_given: bool, extra: int
) -> Closure:
    """At the left end."""
    if not derivative:
        return Closure(degree=order - 1, rows=means(order, to_nodes, order - 1, extra))
    found = wall_rows(order)
    if not to_nodes:
        return Closure(degree=order - 1, rows=found.to_midpoints)
    if is_given:
        datum = (found.of_wall_value,)
        return Closure(datum=datum, degree=order - 1, rows=found.to_nodes)
    first, *others = found.to_nodes
    at_wall = one_sided_at(-HALF, 0, order - 1)
    pairs = zip_longest(first, at_wall, fillvalue=0)
    first = tuple(own + found.of_wall_value * share for own, share in pairs)
    return Closure(degree=order - 1, rows=(first, *others))


def means(
    order: int, to_nodes: bool, degree: int, extra: int = 0
) -> tuple[Weights, ...]:
    """The rows that interpolate near the left end, where the central ones do not fit."""
    first, count = (-HALF, order // 2) if to_nodes else (HALF, max(order // 2 - 1, 1))
    return tuple(
        one_sided_at(first + k, 0, degree, extra * (order > 2)) for k in range(count)
    )
