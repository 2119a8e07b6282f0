"""A linear problem along one axis, printed as the three diagonals of its matrix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

import sympy as sp

from fdgen.analysis.nodes import Nodes, Point
from fdgen.codegen.printing.expressions import Part
from fdgen.codegen.printing.program import Hoisting, Program
from fdgen.discretize.system import System

_I, _N = sp.Dummy("i", integer=True), sp.Dummy("N", integer=True)
_VALUE = sp.Function("value")  # of the field, at an index


@dataclass(frozen=True)
class Entries:
    """The rows at `index`, which is a subscript: their three weights, and the rest."""

    index: str
    label: str
    weights: tuple[sp.Expr, ...]
    rest: sp.Expr


class _Slices(Nodes):
    """Reads each array that is free of the field as a slice, or as one of its values."""

    def __init__(self, system: System, hoisting: Hoisting | None = None) -> None:
        super().__init__(system, [_N])
        self.hoisting = hoisting
        if hoisting:
            self.arrays = hoisting.program.arrays

    def value(self, expression: sp.Expr, point: Point, level: sp.Expr) -> sp.Expr:
        if self.hoisting:
            expression = self.hoisting(expression)
        return super().value(expression, point, level)

    def array(self, symbol: sp.Symbol, point: Point, level: sp.Expr) -> sp.Expr:
        if symbol in self.fields:
            return _VALUE(point[0])
        if self.arrays.is_live(symbol):
            return super().array(symbol, point, level)
        layout = self.arrays.layout(symbol)
        if not layout:
            return symbol
        # Midpoint k + 1/2 has the index k, and there is one midpoint less than nodes.
        index, last = point[0] - sp.S.Half * int(layout[0]), _N - int(layout[0])
        if index.has(_I):
            return Part(symbol, index.subs(_I, 1), index.subs(_I, _N - 1) - last)
        return Part(symbol, index - last - 1 if index.has(_N) else index)

    def _unused(self, *_: Any, **__: Any) -> NoReturn:
        raise AssertionError("`array` reads these as parts of arrays")

    field = data = even = time = _unused


def has_plain_interior(system: System) -> bool:
    """Does one formula hold at all nodes but the two ends?"""
    nodes, equation = _Slices(system), system.rows[0]
    return all(
        row.face is None or row.face[1] in (0, -1) for row in system.rows
    ) and not any(
        nodes.meets_wall(equation.value, (index,)) for index in (sp.S.One, _N - 1)
    )


def entries(program: Program) -> Iterator[Entries]:
    """The rows of the interior, and those of the two ends."""
    system, arrays = program.system, program.arrays
    nodes = _Slices(system, Hoisting(program, lambda part: not arrays.is_live(part)))
    for index, subscript in ((_I, "1:-1"), (sp.S.Zero, "0"), (_N, "-1")):
        row = nodes.row_at(system.fields[0], (index,))
        slots = {_VALUE(index + k): sp.Dummy() for k in (-1, 0, 1)}
        value = nodes.value(row.value, (index,), sp.S.Zero).xreplace(slots)
        weights = tuple(value.diff(slot) for slot in slots.values())
        rest = value.xreplace(dict.fromkeys(slots.values(), sp.S.Zero))
        label = row.label
        if index != _I and row.face is None:
            side = int(index == _N)
            stated = (s.boundary for s in system.slopes if s.boundary.side == side)
            label = "the equation" + "".join(f", with {b.label}" for b in stated)
        yield Entries(subscript, label, weights, rest)
