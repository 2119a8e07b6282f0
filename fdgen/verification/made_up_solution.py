"""A made-up solution: smooth, in the range of the real one, with no derivative zero."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy as sp
from sympy import Rational as R

from fdgen.spec.model import Interval, Model
from fdgen.verification.evaluation import Array, Formulas, ends, filled, scattered, tidy
from fdgen.verification.term_sizes import Term, coefficients


@dataclass(frozen=True)
class Range:
    """The values that a field takes, and the axes along which it mostly falls."""

    low: float = 0.0
    high: float = 1.0
    falling: tuple[int, ...] = ()

    def fill(self, shape: sp.Expr) -> sp.Expr:
        """A shape between 0 and 1, put well inside: a density must stay positive."""
        width = tidy(self.high - self.low)
        return tidy((self.low + self.high) / 2, 3) + width * (
            shape * R(3, 5) - R(3, 10)
        )


@dataclass
class _Centres:
    """Ends such as r = 0, through which a smooth field is even or odd."""

    sides: dict[int, set[int]] = field(default_factory=dict)  # for each axis
    around: dict[int, set[int]] = field(default_factory=dict)  # the radii of an angle
    powers: dict[tuple[sp.Expr, int], int] = field(default_factory=dict)  # u ~ r**m


def made_up(
    model: Model,
    ranges: Mapping[sp.Expr, Range],
    order: int,
    is_complex: bool,
    phase: int = 0,
) -> Formulas:
    """A solution that changes appreciably over the model's domain and time span."""

    def solution(centres: _Centres) -> Formulas:
        result = {}
        for index, unknown in enumerate(model.unknowns):
            values = ranges[unknown]
            shape = _shape(model, centres, values, order, phase + R(2 + 7 * index, 5))
            result[unknown] = values.fill(shape)
            if is_complex:
                other = _shape(
                    model, centres, values, order, phase + R(9 + 7 * index, 5)
                )
                result[unknown] += sp.I * tidy(values.high - values.low) * other / 3
            for (held, axis), power in centres.powers.items():
                if held == unknown:
                    result[unknown] *= _radius(model, centres, axis) ** power
        return result

    return solution(_find_centres(model, solution(_Centres())))


def pulse(model: Model, values: Range) -> sp.Expr:
    """Initial data so flat at the walls that any homogeneous condition agrees with them."""
    shape = sp.S.One
    for axis in model.axes:
        shape *= sp.sin(sp.pi * _share(model, axis)) ** (2 if axis.periodic else 6)
    return values.fill(shape / 2)


def _share(model: Model, span: Interval) -> sp.Expr:
    return filled(model, (span.symbol - span.start) / (span.end - span.start))


def _shape(
    model: Model, centres: _Centres, values: Range, order: int, phase: R
) -> sp.Expr:
    # Higher orders need shorter waves, or their error is lost in round-off.
    waves = 2 + order // 2
    shape = sp.S.One
    for index, axis in enumerate(model.axes):
        s, shift = _share(model, axis), phase + R(index, 3)
        sides = centres.sides.get(index, set())
        if index in centres.around:
            wiggle = _harmonic(model, centres, index, shift)
        elif axis.periodic:
            wiggle = sp.sin(2 * sp.pi * s + shift)
        elif len(sides) == 2:
            wiggle = (2 * sp.cos(sp.pi * s) + sp.cos(2 * sp.pi * s) / 3) / 2
        elif sides:
            wiggle = sp.cos((waves - R(1, 2)) * (s - min(sides)))
        else:  # monotonic, since a flux such as |u_x| u_x degenerates at a crest
            wiggle = 2 * s - 1 + sp.sin(waves * s + shift) * R(3, 2 * waves)
            wiggle *= R(-3, 4) if index in values.falling else R(3, 4)
        shape *= R(7, 10) + R(3, 10) * wiggle
    if model.time:
        shape *= R(4, 5) + sp.sin(3 * _share(model, model.time) + phase) / 5
    return shape


def _radius(model: Model, centres: _Centres, axis: int) -> sp.Expr:
    """Zero at the axis's centres, and odd about them."""
    s, sides = _share(model, model.axes[axis]), centres.sides[axis]
    return sp.sin(sp.pi * s) if len(sides) == 2 else 1 - s if 1 in sides else s


def _harmonic(model: Model, centres: _Centres, axis: int, shift: R) -> sp.Expr:
    """r**m cos(m theta), which is smooth where the angle has no meaning."""
    span = model.axes[axis]
    angle, m = span.symbol + shift, 1
    if span.periodic:
        angle = 2 * sp.pi * _share(model, span) + shift
        m = max(1, round(2 * np.pi / np.ptp(ends(model, span))))
    elif axis in centres.sides:
        angle = span.symbol - filled(model, span.at(min(centres.sides[axis])))
    radii = (_radius(model, centres, radius) for radius in sorted(centres.around[axis]))
    return sp.Mul(*radii) ** m * sp.cos(angle)


def _find_centres(model: Model, solution: Formulas) -> _Centres:
    """At a centre, lower terms outgrow the highest like powers of the distance."""
    centres = _Centres()
    walls = [(i, s) for i, a in enumerate(model.axes) for s in (0, 1) if not a.periodic]
    points = [np.full((len(walls), 2), p[0]) for p in scattered(model, 3)]
    gaps = np.zeros((len(walls), 2))
    for row, (axis, side) in enumerate(walls):
        both = ends(model, model.axes[axis])
        gaps[row] = (both[1 - side] - both[side]) * np.array([1e-5, 1e-6])
        points[axis][row] = both[side] + gaps[row]
    for equation in model.equations if walls else ():
        found = coefficients(model, equation, solution, points)
        for row, (axis, side) in enumerate(walls):
            near = {term: values[row] for term, values in found.items()}
            _note_centre(centres, near, gaps[row], axis, side)
    return centres


def _note_centre(
    centres: _Centres, near: dict[Term, Array], gaps: Array, axis: int, side: int
) -> None:
    head = max(
        near, key=lambda term: (term.space[axis], sum(term.space) == term.space[axis])
    )
    for term, values in near.items():
        lower = head.space[axis] - term.space[axis]
        with np.errstate(all="ignore"):
            far, close = np.real(values / near[head]) * gaps**lower
        if not (lower and close and abs(far / close - 1) < 0.01) or term.time:
            continue
        centres.sides.setdefault(axis, set()).add(side)
        for other, count in enumerate(term.space):
            if other != axis and count:
                centres.around.setdefault(other, set()).add(axis)
        if not any(term.space) and term.unknown == head.unknown:
            # u_r + u / r is regular for u ~ r, and r**2 u_rr + ... - m**2 u for r**m.
            power = 1 if lower == 1 else round(np.sqrt(abs(close)))
            centres.powers[term.unknown, axis] = power
