"""The equation at a node: a row, with the time scheme applied where it has one stage."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from fdgen.analysis.nodes import HALF, Nodes, Point, Weighted
from fdgen.discretize.system import At, Field, Row, System, inputs
from fdgen.discretize.unfolding import unfolded
from fdgen.schemes.time import Multistep, Newmark, RungeKutta, StaggeredLeapfrog, Theta

OLD, NOW, NEW = sp.S.NegativeOne, sp.S.Zero, sp.S.One


class NodeEquations(Nodes):
    """The equations in the notation of `Scheme(difference=)`.

    A point's indices count steps from the node (x, y, ...).
    """

    def __init__(self, system: System, counts: Sequence[sp.Expr]) -> None:
        super().__init__(system, counts)
        self.is_three_level = _is_three_level(system)
        self.levels = _levels(system, self.is_three_level)
        self.is_semi_discrete = system.stepper is not None and not self.levels
        self.origin: Point = tuple(sp.Dummy() for _ in system.axes)

    def rows_at(self, point: Point) -> list[Row]:
        """Each unknown's row, and its rate's if that is stepped too."""
        rows = {field: self.row_at(field, point) for field in self.system.fields}
        if self.is_three_level or self.is_semi_discrete:
            for rate in [field for field in rows if field.order]:
                unknown = self._unknown(rate)
                if rows[unknown].mass is None:
                    del rows[rate]
                elif rows[rate].mass is not None or self.is_semi_discrete:
                    del rows[unknown]
        return [row for field, row in rows.items() if not _is_spare(field, row)]

    def equation(self, row: Row, point: Point) -> sp.Eq:
        if row.mass is None:
            level = NOW if self.is_semi_discrete else NEW
            level -= HALF * int(self._is_halved(self.fields[row.field]))
            sides = row.value, sp.S.Zero
            if self._is_assignment(row):
                sides = row.field, row.solved
            elif row.face is None and self.fields[row.field].is_auxiliary:
                mean = next(part for part in row.value.args if part.is_Symbol)
                sides = mean, mean - row.value
            left, right = (self.value(side, point, level) for side in sides)
        elif self.is_semi_discrete:
            left = self.rate(self.value(row.mass, point, NOW))
            right = self.value(row.value, point, NOW)
        else:
            field, levels = self.fields[row.field], self.levels
            mass, divisor = row.mass, self.dt
            if self.is_three_level and field.order:
                mass, divisor = self._unknown(field).symbol, self.dt**2
            elif self.is_three_level:  # a condition gives the rate
                levels = _theta_levels(HALF)
            if self._is_halved(field):
                levels = [(level - HALF, a, b) for level, a, b in levels]
            changes = [(a, self.value(mass, point, k)) for k, a, _ in levels if a != 0]
            left = self.total(changes, divisor)
            right = self.blend(row, point, [(b, k) for k, _, b in levels if b != 0])
        return sp.Eq(left, right, evaluate=False)

    def _is_halved(self, field: Field) -> bool:
        """Does it live at the half steps in time?"""
        stepper, place = self.system.stepper, self.system.fields.index(field)
        return isinstance(stepper, StaggeredLeapfrog) and place in stepper.halved

    def _is_assignment(self, row: Row) -> bool:
        """Is the row clearest solved for its node: an update, a value or a copy?"""
        if row.solved is None:
            return False
        is_copy = isinstance(row.solved, At)
        return row.face is None or is_copy or not row.solved.has(*self.fields)

    def blend(self, row: Row, point: Point, shares: Weighted) -> sp.Expr:
        """The row's right side, weighted over levels."""
        return self.total([(b, self.value(row.value, point, k)) for b, k in shares])

    def rate(self, value: sp.Expr) -> sp.Expr:
        return sp.Derivative(value, self.t)

    def field(self, field: Field, point: Point, level: sp.Expr) -> sp.Expr:
        if isinstance(self.system.stepper, StaggeredLeapfrog):
            if level.is_Integer == self._is_halved(field):  # friction takes a mean
                around = (level + HALF, level - HALF)
                return self.total([(HALF, self.field(field, point, k)) for k in around])
        elif not level.is_Integer:  # the stage of a one-stage Runge-Kutta method
            shares = (level, NEW), (1 - level, NOW)
            return self.total([(b, self.field(field, point, k)) for b, k in shares])
        point = tuple(i + HALF * int(k in field.halfway) for k, i in enumerate(point))
        if not field.order:
            return self.data(field.unknown, 0, point, level)
        if self.is_semi_discrete:
            return self.data(field.unknown, 1, point, level)
        if self.is_three_level and level == NOW and self.system.stepper == Newmark(0):
            ends = [(k / 2, self.data(field.unknown, 0, point, k)) for k in (NEW, OLD)]
            return self.total(ends, self.dt)
        return self.data(
            sp.Function(field.symbol.name if field.halfway else field.name)(
                *field.unknown.args
            ),
            0,
            point,
            level,
        )

    def data(
        self, function: sp.Expr, rate: int, point: Point, level: sp.Expr
    ) -> sp.Expr:
        axes = enumerate(self.system.axes)
        places = {axis.nodes: self.even(k, point[k]) for k, axis in axes}
        value = function.xreplace(places | {self.t: self.time(level)})
        return value.diff(self.t, rate) if rate else value

    def even(self, axis: int, index: sp.Expr) -> sp.Expr:
        offset = index - self.origin[axis]
        return self.system.axes[axis].nodes + offset * self.steps[axis]

    def time(self, level: sp.Expr) -> sp.Expr:
        return self.t + level * self.dt

    def _unknown(self, rate: Field) -> Field:
        return next(f for f in self.system.fields if f.unknown == rate.unknown)


def _is_spare(field: Field, row: Row) -> bool:
    """Is it the row of an entry that lies past the end of the axis?"""
    return row.face is not None and row.face[0] in field.halfway


def interior_equations(system: System) -> list[sp.Eq]:
    """The equations at a node that no wall reaches."""
    nodes = NodeEquations(unfolded(system), [sp.Dummy() for _ in system.axes])
    return [nodes.equation(row, nodes.origin) for row in nodes.rows_at(nodes.origin)]


# (level, weight of the mass, weight of the right side), the newest first.
Levels = list[tuple[sp.Expr, sp.Expr, sp.Expr]]


def _theta_levels(theta: sp.Expr) -> Levels:
    return [(NEW, sp.S.One, theta), (NOW, sp.S.NegativeOne, 1 - theta)]


def _levels(system: System, is_three_level: bool) -> Levels:
    """Empty for a scheme that is not one formula over levels."""
    scheme, one = system.stepper, sp.S.One
    if isinstance(scheme, Theta):
        return _theta_levels(scheme.theta)
    if isinstance(scheme, Multistep):
        pairs = zip(scheme.alpha[::-1], scheme.beta[::-1], strict=True)
        scale = sum(scheme.beta)
        return [(NEW - age, a / scale, b / scale) for age, (a, b) in enumerate(pairs)]
    if isinstance(scheme, Newmark) and is_three_level:
        beta = scheme.beta
        return [(NEW, one, beta), (NOW, -2 * one, 1 - 2 * beta), (OLD, one, beta)]
    if isinstance(scheme, Newmark) and not scheme.explicit:
        return _theta_levels(HALF)
    if isinstance(scheme, StaggeredLeapfrog):
        return [(NEW, one, sp.S.Zero), (NOW, -one, sp.S.Zero), (HALF, NOW, one)]
    if isinstance(scheme, RungeKutta) and len(scheme.b) == 1:
        return [(NEW, one, sp.S.Zero), (NOW, -one, sp.S.Zero), (scheme.c[0], NOW, one)]
    return []


def _is_three_level(system: System) -> bool:
    """Can the rates be eliminated exactly, leaving u[n+1] - 2 u[n] + u[n-1]?"""
    scheme = system.stepper
    if not (isinstance(scheme, Newmark) and system.has_plain_mass):
        return False
    rates = {field.symbol for field in system.fields if field.order}
    equations = [row for row in system.rows if row.equation is not None]
    if any(row.mass is not None and row.field not in rates for row in equations):
        return False
    for term in system.terms:
        if sp.Tuple(*inputs(term)).free_symbols & rates:
            rates.add(term.symbol)
    kicks = [row for row in system.rows if row.field in rates and row.mass is not None]
    is_damped = any(row.value.free_symbols & rates for row in kicks)
    return scheme.explicit or not is_damped
