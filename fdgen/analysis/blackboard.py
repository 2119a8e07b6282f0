"""The interior equations and the boundary rows, written with indices."""

from __future__ import annotations

import itertools
import math
import re
import textwrap
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from fdgen.analysis.indices import Bracket, Rate, Side, arranged, entry, index_text
from fdgen.analysis.node_equations import NOW, NodeEquations
from fdgen.analysis.nodes import HALF, Point, Weighted, moved
from fdgen.discretize.system import At, Derived, Mean, Peak, Row, System
from fdgen.discretize.unfolding import unfolded
from fdgen.schemes.time import StaggeredLeapfrog
from fdgen.spec.notation import text

SHORT = 60  # characters of a right side that is still repeated for each level
WENO = "WENO5 is shown by its linear weights, which hold where the solution is smooth."


@dataclass(frozen=True)
class Place:
    """What holds at a node: its equations, then what the names in them stand for."""

    where: str
    equations: tuple[sp.Eq, ...]
    definitions: tuple[sp.Eq, ...]

    @property
    def formulas(self) -> tuple[sp.Eq, ...]:
        return self.equations + self.definitions

    @cached_property
    def length(self) -> int:
        return sum(len(text(formula)) for formula in self.formulas)


@dataclass(frozen=True)
class Blackboard:
    interior: Place
    walls: tuple[Place, ...]
    legend: str  # sentences that explain the indices


def blackboard(system: System, longest: float = math.inf) -> Blackboard:
    """The walls are left out if the interior takes more than `longest` characters."""
    writer = _Writer(unfolded(system))
    interior = writer.place("interior", writer.origin, walls_only=False)
    if interior.length > longest:
        return Blackboard(interior, (), writer.legend())
    walls = [
        place
        for axis in range(len(system.axes))
        for side in (0, 1)
        for place in writer.wall(axis, side)
    ]
    return Blackboard(interior, tuple(walls), writer.legend())


def wrapped(line: str, first: str, later: str) -> str:
    """`line` within 88 columns, and never broken inside an index."""
    return textwrap.fill(
        re.sub(r"\[[^][]{1,40}\]", lambda index: index[0].replace(" ", "\0"), line),
        88,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    ).replace("\0", " ")


class _Writer(NodeEquations):
    def __init__(self, system: System) -> None:
        model = system.model
        own = [*model.variables, *model.parameters, *model.unknowns, model.eigenvalue]
        self.taken = {str(key.name) for key in own if key is not None}
        self.taken |= {field.name for field in system.fields}
        # An index goes into LaTeX as it is, so only a plain name may be part of one.
        names = [axis.nodes.name for axis in system.axes]
        suffixes = [name * (len(names) > 1 and name.isalnum()) for name in names]
        counts = [self._fresh(f"N{suffix}", f"M{suffix}") for suffix in suffixes]
        super().__init__(system, counts)
        self.n = self._fresh(*"nms")
        self.origin = tuple(self._fresh(*"ijklpq") for _ in system.axes)
        self.steps = [self._fresh(step.name) for step in self.steps]
        self.dt = self._fresh(self.dt.name)
        self.evens = {
            index: self._fresh("xi", "eta", "zeta").name
            for index, axis in enumerate(system.axes)
            if axis.mapping is not None
        }
        self.names: dict[sp.Expr, str] = {}
        self.defined: set[sp.Expr] = set()
        self.pending: list[tuple[sp.Expr, sp.Expr, Point, sp.Expr]] = []

    def _fresh(self, *choices: str) -> sp.Symbol:
        """The first of `choices` that is not yet a name, or else a numbered one."""
        numbered = (f"{choices[0]}{count}" for count in itertools.count(2))
        name = next(
            name
            for name in itertools.chain(choices, numbered)
            if name not in self.taken
        )
        self.taken.add(name)
        return sp.Symbol(name, positive=True)

    def place(self, where: str, point: Point, walls_only: bool) -> Place:
        rows = [
            row
            for row in self.rows_at(point)
            if not walls_only or self._is_wall_row(row, point)
        ]
        equations = tuple(
            arranged(self.equation(row, point), self.steps) for row in rows
        )
        definitions = []
        while self.pending:
            name, expression, at, level = self.pending.pop(0)
            if isinstance(term := self.terms.get(expression), Peak):
                value = self._call(term, at, level)
            else:
                value = self.value(expression, at, level)
            definitions.append(arranged(sp.Eq(name, value, evaluate=False), self.steps))
        return Place(where, equations, tuple(definitions))

    def wall(self, axis: int, side: int) -> list[Place]:
        """The nodes at one end of an axis whose rows are not the interior's."""
        places = []
        for depth in range(self.system.axes[axis].fewest + 1):
            index = self.inward(axis, side, depth)
            where = f"{self.origin[axis]} = {index_text(index)}"
            place = self.place(where, moved(self.origin, axis, index), walls_only=True)
            if place.equations:
                places.append(place)
        return places[::-1] if side else places

    def _is_wall_row(self, row: Row, point: Point) -> bool:
        both = sp.Tuple(row.value, row.mass or 0)
        return row.face is not None or self.meets_wall(both, point)

    def legend(self) -> str:
        system, parts = self.system, []
        for index, axis in enumerate(system.axes):
            i, x, count = self.origin[index], axis.nodes.name, self.counts[index]
            part = f"{i} = 0..{count} counts the nodes along {x}"
            if axis.interval.periodic and system.model.shape is None:
                part += " and wraps around"
            if axis.mapping is not None:
                even = sp.Symbol(self.evens[index])
                mapping = text(axis.mapping.xreplace({axis.even: even}))
                part += f", where {x} = {mapping} and {even} has the even step {self.steps[index]}"
            parts.append(part)
        if system.model.time and not self.is_semi_discrete:
            sign = f", and {self.dt} is negative" * (system.direction < 0)
            parts.append(f"{self.n} counts the steps in time{sign}")
        sentences = [f"Here {'; '.join(parts)}."]
        if self.is_semi_discrete and system.stepper:
            sentences.append(f"{system.stepper.name} integrates these in time.")
        if any(isinstance(t, Derived) and t.difference.weno for t in system.terms):
            sentences.append(WENO)
        return " ".join(sentences)

    def data(
        self, function: sp.Expr, rate: int, point: Point, level: sp.Expr
    ) -> sp.Expr:
        axes = enumerate(self.system.axes)
        indices = [point[k] for k, axis in axes if axis.nodes in function.args]
        if self.t in function.args:
            indices += self._level(level)
        value = entry(function.name, indices)
        return Rate(value, self.t, sp.S(rate)) if rate else value

    def rate(self, value: sp.Expr) -> sp.Expr:
        if isinstance(value, Rate):
            return Rate(value.args[0], self.t, value.args[2] + 1)
        return Rate(value, self.t, sp.S.One)

    def even(self, axis: int, index: sp.Expr) -> sp.Expr:
        name = self.evens.get(axis, self.system.axes[axis].nodes.name)
        return entry(name, [index])

    def coordinate(self, axis: int, index: sp.Expr) -> sp.Expr:
        return entry(self.system.axes[axis].nodes.name, [index])

    def time(self, level: sp.Expr) -> sp.Expr:
        return entry(self.t.name, self._level(level))

    def _level(self, level: sp.Expr) -> list[sp.Expr]:
        return [] if self.is_semi_discrete else [self.n + level]

    def grouped(self, terms: list[sp.Expr]) -> sp.Expr:
        return Bracket(*terms) if len(terms) > 1 else sp.Add(*terms)

    def value(self, expression: sp.Expr, point: Point, level: sp.Expr) -> sp.Expr:
        # On a stretched axis x[i+1] - x[i] says more than the mapping taken twice.
        masks, distances = {}, {}
        for index, axis in enumerate(self.system.axes):
            if axis.mapping is not None and expression.has(axis.even_midpoints):
                mask = masks[axis.distance] = sp.Dummy()
                above = self.coordinate(index, point[index] + HALF)
                below = self.coordinate(index, point[index] - HALF)
                distances[mask] = Bracket(above, -below)
        found = super().value(expression.xreplace(masks), point, level)
        return found.xreplace(distances)

    def operand(self, term: Derived, point: Point, level: sp.Expr) -> sp.Expr:
        operand = term.operand
        is_shift = sum(weight != 0 for weight in term.difference.weights) == 1
        is_nested = bool(operand.free_symbols & self.terms.keys())
        if is_shift or not (is_nested or operand.is_Add or sp.count_ops(operand) > 2):
            return self.value(operand, point, level)
        names = [operand.name] if operand in self.terms else ["F", "G", "H"]
        return self._named(operand, point, level, names)

    def overall(self, term: Mean | Peak, point: Point, level: sp.Expr) -> sp.Expr:
        if isinstance(term, Mean):
            return self._call(term, point, level)
        if term.symbol not in self.names:
            self.names[term.symbol] = self._fresh(term.symbol.name).name
            name = self._entry(term.symbol, point, NOW)
            self.pending.append((name, term.symbol, self.origin, NOW))
        return self._entry(term.symbol, point, level)

    def _call(self, term: Mean | Peak, point: Point, level: sp.Expr) -> sp.Expr:
        # A function of a lone symbol would be printed without its argument.
        call = super().overall(term, point, level)
        return call.func(Side(*call.args))

    def blend(self, row: Row, point: Point, shares: Weighted) -> sp.Expr:
        if len(shares) == 1 or self._is_short(row.value, point):
            return super().blend(row, point, shares)
        named = [(b, self._named(row.value, point, k, ["R"])) for b, k in shares]
        return self.total(named)

    def _is_short(self, expression: sp.Expr, point: Point) -> bool:
        return len(text(self.value(expression, point, NOW))) <= SHORT

    def _named(
        self, expression: sp.Expr, point: Point, level: sp.Expr, choices: list[str]
    ) -> sp.Expr:
        """A name for `expression`, defined once for the interior and again at walls."""
        if expression not in self.names:
            self.names[expression] = self._fresh(*choices).name
        at = point
        if not (self.meets_wall(expression, point) or expression.has(At)):
            layout = self.arrays.layout(expression)
            at = tuple(
                index + HALF * int(layout.get(axis, False))
                for axis, index in enumerate(self.origin)
            )
        # Staggered in time, what is read at the half steps is defined at one.
        when = level % 1 if isinstance(self.system.stepper, StaggeredLeapfrog) else NOW
        general = self._entry(expression, at, when)
        if general not in self.defined:
            self.defined.add(general)
            self.pending.append((general, expression, at, when))
        return self._entry(expression, point, level)

    def _entry(self, expression: sp.Expr, point: Point, level: sp.Expr) -> sp.Expr:
        axes = (
            range(len(point)) if expression.has(At) else self.arrays.layout(expression)
        )
        halfway = self._halfway(expression)
        indices = [point[axis] + HALF * int(axis in halfway) for axis in sorted(axes)]
        if self.system.model.time and not self.arrays.is_steady(expression):
            indices += self._level(level)
        return entry(self.names[expression], indices)

    def _halfway(self, expression: sp.Expr) -> set[int]:
        """The axes along which staggering puts `expression` half a step past its index."""
        axes: set[int] = set()
        for symbol in expression.free_symbols:
            if symbol in self.fields:
                axes |= set(self.fields[symbol].halfway)
            elif isinstance(term := self.terms.get(symbol), Derived):
                along = {term.difference.axis}
                axes |= self._halfway(term.operand) - along
                axes |= along if term.difference.halfway[1] else set()
        return axes
