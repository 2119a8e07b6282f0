"""The error with which each condition is imposed, and what the closures allow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

from fdgen.analysis.continuum import Continuum
from fdgen.discretize.differences.weights import central, extrapolation
from fdgen.discretize.equations.jets import between_jumps, partial
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.discretize.system import At, Derived, Row
from fdgen.schemes.stencils import Stencil
from fdgen.spec.model import Boundary

Found = tuple[Any, sp.Expr]  # the order, which may be oo, and the leading term in jets
EXACT: Found = (sp.oo, sp.S.Zero)


def condition_error(continuum: Continuum, boundary: Boundary) -> Found:
    for row in continuum.system.rows:
        if row.boundary is boundary:
            return _of_row(continuum, row)
    slope = next(s for s in continuum.system.slopes if s.boundary is boundary)
    if continuum.system.is_staggered:
        return EXACT  # the value itself goes into the differences
    return _of_ghost(continuum, boundary, continuum.values[slope.field])


def _of_row(continuum: Continuum, row: Row) -> Found:
    assert row.face is not None
    jets, axis = continuum.jets, row.face[0]
    step, layers = continuum.steps[axis], row.value.atoms(At)
    shifts = {at: int(at.args[2]) + (row.face[1] < 0) for at in layers}
    depth = max(map(abs, shifts.values()), default=0) + 2
    along = [a for a in jets.axes if a != axis]
    arrays = sp.Add(*(at.args[0] for at in layers))
    found = [error for a in along if (error := continuum.leading(arrays, a))]
    if depth > 2:
        series = {}
        for at, shift in shifts.items():
            value, series[at] = jets.expand(continuum.value(at.args[0])), sp.S.Zero
            for k in range(depth + 1 if shift else 1):
                series[at] += (shift * step) ** k / sp.factorial(k) * value
                value = jets.total(value, axis)
        value = sp.expand_mul(row.value.xreplace(series))
        for power in range(1, depth + 1):
            value = between_jumps(partial(value, step))
            if (factor := sp.expand_mul(value.xreplace({step: 0}))) != 0:
                sign = 1 if row.mass is None else -1
                found.append((power, sign * factor * step**power / sp.factorial(power)))
                break
    return min(found, key=lambda error: error[0], default=EXACT)


def _of_ghost(continuum: Continuum, boundary: Boundary, field: sp.Symbol) -> Found:
    """The first ghost's rule, solved for the slope, is the difference that is imposed."""
    jets, axis, side = continuum.jets, boundary.axis, boundary.side
    unknown, value = jets[field].function, to_jets(jets, boundary.expression)
    count = max(jets.depth(value, axis, unknown), 1)
    degrees = [
        term.difference.closures[side].degree + term.difference.source
        for term in continuum.system.terms
        if isinstance(term, Derived)
        and term.difference.axis == axis
        and term.data[side] is not None
        if term.difference.closures
        and (term.difference.derivative + term.difference.source == 2)
    ]
    closure = extrapolation(
        1, max(degrees, default=continuum.system.order), side, False, True
    )
    weights = [w / closure.datum[0] for w in (1, *(-w for w in closure.ghosts[0]))]
    stencil = Stencil(
        1,
        tuple((1 - 2 * side) * k for k in range(-1, len(weights) - 1)),
        tuple(weights),
    )
    if count > 1:  # the ghosts of a higher derivative come from its central difference
        first, central_weights = central(count, continuum.system.order, False)
        offsets = tuple(first + k for k in range(len(central_weights)))
        stencil = Stencil(count, offsets, central_weights)
    factor = partial(jets.expand(value), jets.of(unknown, axis, count))
    error = stencil.error_coefficient * continuum.steps[axis] ** stencil.order
    return stencil.order, factor * error * jets.of(unknown, axis, stencil.order + count)


def closure_orders(continuum: Continuum) -> Iterator[int]:
    """The global order that each closure in use allows.

    Ghosts of degree q are off by a term of order q + 1, and so is a solution that is held
    by a value at that end. Each derivative in what holds it costs one order.
    """
    system, jets = continuum.system, continuum.jets
    for term in system.terms:
        if not isinstance(term, Derived) or not term.difference.closures:
            continue
        difference = term.difference
        for side, closure in enumerate(term.difference.closures):
            if difference.depth(side) <= 0 or closure.unused:
                continue
            held = [
                jets.depth(to_jets(jets, b.expression), difference.axis)
                for b in system.model.boundaries
                if (b.axis, b.side) == (difference.axis, side)
            ]
            slopes = max([*held, int(bool(closure.datum))])
            gain = 2 if difference.source and not difference.derivative else 1
            yield closure.degree + gain - min(slopes, max(difference.derivative - 1, 0))
