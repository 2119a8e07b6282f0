"""The arrays of a discrete system, read at one point of the grid."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import sympy as sp

from fdgen.calculus.arrays import Arrays
from fdgen.discretize.system import At, Derived, Field, Mean, Peak, Row, System
from fdgen.spec.symbols import step

# An index for each axis, such as 2, i - 1 or N - 1/2. Halves are midpoints.
Point = tuple[sp.Expr, ...]
Weighted = Sequence[tuple[sp.Expr, sp.Expr]]
HALF = sp.S.Half


def moved(point: Point, axis: int, index: sp.Expr) -> Point:
    return (*point[:axis], index, *point[axis + 1 :])


class Nodes(ABC):
    """Writes out differences. A subclass says how a single value is spelled.

    `counts` are the numbers of intervals, and may be symbols. A `level` counts steps
    in time from the one that is known.
    """

    def __init__(self, system: System, counts: Sequence[sp.Expr]) -> None:
        self.system, self.counts, self.arrays = system, counts, Arrays(system)
        self.fields = {field.symbol: field for field in system.fields}
        self.samples = {sample.symbol: sample for sample in system.samples}
        self.terms = {term.symbol: term for term in system.terms}
        self.steps: list[sp.Expr] = [axis.step for axis in system.axes]
        time = system.model.time
        self.t = time.symbol if time else sp.Dummy("t")
        self.dt = step(self.t)
        if self.dt in system.model.parameters:
            self.dt = sp.Dummy(self.dt.name, positive=True)
        self._known: dict[tuple[sp.Expr, Point, sp.Expr], sp.Expr] = {}

    @abstractmethod
    def field(self, field: Field, point: Point, level: sp.Expr) -> sp.Expr:
        """The value of an unknown or of its rate."""

    @abstractmethod
    def data(
        self, function: sp.Expr, rate: int, point: Point, level: sp.Expr
    ) -> sp.Expr:
        """The value of a data function, or of its time derivative of order `rate`."""

    @abstractmethod
    def even(self, axis: int, index: sp.Expr) -> sp.Expr:
        """The evenly spaced coordinate."""

    @abstractmethod
    def time(self, level: sp.Expr) -> sp.Expr:
        """The time of a level."""

    def coordinate(self, axis: int, index: sp.Expr) -> sp.Expr:
        grid, even = self.system.axes[axis], self.even(axis, index)
        if grid.mapping is None:
            return even
        return grid.mapping.xreplace({grid.even: even})

    def overall(self, term: Mean | Peak, point: Point, level: sp.Expr) -> sp.Expr:
        """A term that takes in a whole axis or the whole grid."""
        name = "grid_max"
        if isinstance(term, Mean):
            name = f"mean_over_{self.system.axes[term.axis].nodes.name}"
        return sp.Function(name)(self.value(term.operand, point, level))

    def operand(self, term: Derived, point: Point, level: sp.Expr) -> sp.Expr:
        return self.value(term.operand, point, level)

    def total(self, parts: Weighted, divisor: sp.Expr = sp.S.One) -> sp.Expr:
        """sum(weight * value) / divisor, over the weights' common denominator."""
        parts = [(weight, value) for weight, value in parts if weight * value != 0]
        common = sp.ilcm(1, 1, *(weight.as_coeff_Mul()[0].q for weight, _ in parts))
        whole = self.grouped([common * weight * value for weight, value in parts])
        return whole * (1 / (common * divisor))

    def grouped(self, terms: list[sp.Expr]) -> sp.Expr:
        return sp.Add(*terms)

    def value(self, expression: sp.Expr, point: Point, level: sp.Expr) -> sp.Expr:
        """An expression in the system's arrays, at one point and level."""
        key = (expression, point, level)
        if key not in self._known:
            self._known[key] = expression.xreplace(
                {
                    part: self.array(*self._located(part, point), level)
                    for part in _parts(expression)
                }
            )
        return self._known[key]

    def row_at(self, field: Field, point: Point) -> Row:
        """The row that holds for `field` at a node."""
        return next(
            row
            for row in reversed(self.system.rows)
            if row.field == field.symbol
            if row.face is None or point[row.face[0]] == self._layer(*row.face)
        )

    def meets_wall(self, expression: sp.Expr, point: Point) -> bool:
        """Does a closure take the place of an interior stencil in `expression`?"""
        for part in _parts(expression):
            symbol, place = self._located(part, point)
            term = self.terms.get(symbol)
            if isinstance(term, Derived) and (
                self._closure(term, place)
                or any(
                    self.meets_wall(term.operand, neighbour)
                    for _, neighbour in self._interior(term, place)
                )
            ):
                return True
        return False

    def inward(self, axis: int, side: int, depth: sp.Expr | int) -> sp.Expr:
        """The index that lies `depth` steps from a wall."""
        return self.counts[axis] - depth if side else sp.S(depth)

    def _layer(self, axis: int, layer: int, between: bool = False) -> sp.Expr:
        depth = -1 - layer if layer < 0 else layer
        return self.inward(axis, layer < 0, depth + HALF * int(between))

    def _located(self, part: sp.Expr, point: Point) -> tuple[sp.Symbol, Point]:
        """The array that a symbol or an `At` reads, and where."""
        if not isinstance(part, At):
            return part, point
        array, axis, layer = part.args[0], int(part.args[1]), int(part.args[2])
        between = self.arrays.layout(array).get(axis, False)
        return array, moved(point, axis, self._layer(axis, layer, between))

    def array(self, symbol: sp.Symbol, point: Point, level: sp.Expr) -> sp.Expr:
        system = self.system
        if symbol in self.fields:
            return self.field(self.fields[symbol], point, level)
        if symbol in system.history:
            age, place = divmod(system.history.index(symbol), len(system.fields))
            return self.field(system.fields[place], point, level - age - 1)
        if sample := self.samples.get(symbol):
            return self.data(sample.function, sample.rate, point, level - sample.lag)
        if term := self.terms.get(symbol):
            if isinstance(term, Derived):
                return self._difference(term, point, level)
            assert isinstance(term, Mean | Peak)  # a block holds no links
            return self.overall(term, point, level)
        for index, axis in enumerate(system.axes):
            if symbol in (axis.nodes, axis.midpoints):
                return self.coordinate(index, point[index])
            if symbol in (axis.even, axis.even_midpoints):
                return self.even(index, point[index])
            if symbol == axis.step:
                return self.steps[index]
        return self.time(level) if symbol == self.t else symbol

    def _difference(self, term: Derived, point: Point, level: sp.Expr) -> sp.Expr:
        difference, axis = term.difference, term.difference.axis
        stencil, given = self._interior(term, point), []
        if closure := self._closure(term, point):
            side, depth = closure
            weights, share = difference.rows(side)[depth]
            first = HALF * int(difference.source)
            stencil = [
                (weight, moved(point, axis, self.inward(axis, side, first + k)))
                for k, weight in enumerate(weights)
                if weight != 0
            ][:: -1 if side else 1]
            if (datum := term.data[side]) is not None:
                unit = 1 if difference.takes_values else self.steps[axis]
                given = [(share * unit, self.value(datum, point, level))]
        parts = [(weight, self.operand(term, at, level)) for weight, at in stencil]
        parts = given + parts if closure and not closure[0] else parts + given
        if len(parts) == 2 and parts[0][0].is_negative:
            parts.reverse()  # u[i+1] - u[i], as it is spoken
        return self.total(parts, self.steps[axis] ** difference.derivative)

    def _interior(self, term: Derived, point: Point) -> list[tuple[sp.Expr, Point]]:
        """The weights of the interior stencil, each with its point."""
        difference, axis = term.difference, term.difference.axis
        stencil = []
        for weight, offset in zip(difference.weights, difference.offsets, strict=True):
            index = point[axis] + offset - difference.lag
            if difference.closures is None and self.counts[axis].is_number:
                index %= self.counts[axis]
            if weight != 0:
                stencil.append((weight, moved(point, axis, index)))
        return stencil

    def _closure(self, term: Derived, point: Point) -> tuple[int, int] | None:
        """The wall whose ghosts the stencil reaches, and the depth of the result."""
        difference, index = term.difference, point[term.difference.axis]
        if difference.closures is None:
            return None
        for side, depth in enumerate((index, self.counts[difference.axis] - index)):
            is_near = depth.is_number and 0 <= depth < difference.depth(side)
            closure = difference.closures[side]
            if is_near and (closure.ghosts or closure.rows):
                return side, int(depth)
        return None


def _parts(expression: sp.Basic) -> list[sp.Expr]:
    """The symbols and layers in `expression`, in an order that is the same on every run."""
    if isinstance(expression, sp.Symbol | At):
        return [expression]
    found = {part for argument in expression.args for part in _parts(argument)}
    return sorted(found, key=sp.default_sort_key)
