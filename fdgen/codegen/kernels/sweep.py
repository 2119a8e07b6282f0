"""What one pass over the grid computes at each node, and what it must be given."""

from __future__ import annotations

import builtins
import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import sympy as sp

from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import At, Derived, Row

Margins = tuple[tuple[int, int], ...]  # layers at the two ends of each axis


@dataclass(frozen=True)
class Output:
    """`target` gets the value of the last of `rows` that covers the node.

    `value` names that value. In the next step `target` takes the place of `previous`.
    `equation` is the first row's value, with names for the `parts` that it repeats.
    """

    target: sp.Symbol
    value: sp.Symbol
    rows: tuple[Row, ...]
    previous: sp.Symbol
    equation: sp.Expr
    parts: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)


class Sweep:
    """Rows whose every part that is not local in the fields has become an input.

    Inputs are left to numpy: data, coefficients, and maxima or means over the grid.
    """

    def __init__(self, program: Program, suffix: str = "") -> None:
        self.program, self.arrays = program, program.arrays
        self.suffix = suffix  # of its functions' names, if a module has several passes
        self.imposed: list[Row] = []  # the rows that are assigned after the pass
        self.is_abreast = False  # the nodes at an end of a line fill one vector
        self.axes = range(len(program.system.axes))
        self.indices = [program.local(name) for name in "ijk"[: len(self.axes)]]
        self.fields = [*self.arrays.fields, *program.system.history]
        self.inputs: dict[sp.Symbol, sp.Basic] = {}
        self.terms: dict[sp.Symbol, Derived] = {}
        self.outputs: list[Output] = []
        # Inputs that only code can express, such as a difference's table.
        self.tables: dict[sp.Symbol, Derived] = {}
        self.spreads: dict[sp.Symbol, sp.Symbol] = {}
        self.bundles: dict[sp.Symbol, list[sp.Symbol]] = {}  # tuples of scalars
        self.faces: dict[sp.Symbol, int] = {}
        self._symbols: dict[sp.Basic, sp.Symbol] = {}

    def name(self, symbol: sp.Symbol) -> str:
        """The symbol's identifier in a kernel, which needs the builtins for itself."""
        name = self.program.names[symbol]
        is_needed = hasattr(builtins, name) or name in ("math", "numba")
        return self.program.local(name) if is_needed else name

    def local(self, expression: sp.Basic) -> sp.Basic:
        """`expression` in terms of the fields, their differences and inputs."""
        arrays = self.arrays
        if expression in self.fields or expression in (sp.true, sp.false):
            return expression
        if expression.is_Rational:
            return expression
        if not arrays.is_live(expression):
            # A product such as sin(t) f(x, y) is cheaper in its factors.
            is_split = arrays.moves(expression) and arrays.layout(expression)
            if not (is_split and (expression.is_Add or expression.is_Mul)):
                return self.given(expression)
        if expression.is_Symbol:
            return self._term(expression)
        if isinstance(expression, At):
            return At(self.local(expression.args[0]), *expression.args[1:])
        if isinstance(expression, sp.Piecewise):
            pieces = [tuple(map(self.local, piece.args)) for piece in expression.args]
            return sp.Piecewise(*pieces, evaluate=False)
        parts = list(expression.args)
        if expression.is_Add or expression.is_Mul:
            steady = [p for p in parts if arrays.is_steady(p) and arrays.layout(p)]
            parts = [expression.func(*steady), *(p for p in parts if p not in steady)]
        return expression.func(*map(self.local, parts))

    def given(self, expression: sp.Basic, hint: str = "coefficient") -> sp.Symbol:
        """The input that holds `expression`."""
        if expression not in self._symbols:
            is_plain = expression.is_Symbol and not self.arrays.layout(expression)
            if expression.has(At):
                hint = "wall_data"
            elif expression.is_Symbol:
                hint = f"{self.program.names[expression]}_values"
            symbol = expression if is_plain else self.arrays.alias(hint, expression)
            self._symbols[expression], self.inputs[symbol] = symbol, expression
            for layer in expression.atoms(At):
                self.faces[symbol] = int(layer.args[1])
        return self._symbols[expression]

    def _term(self, symbol: sp.Symbol) -> sp.Symbol:
        term = self.arrays.terms[symbol]
        if not isinstance(term, Derived):
            return self.given(symbol)
        if symbol not in self.terms:
            left, right = (None if d is None else self.local(d) for d in term.data)
            self.terms[symbol] = dataclasses.replace(
                term, operand=self.local(term.operand), data=(left, right)
            )
            if term.difference.weno:
                self.spreads[symbol] = sp.Dummy("spread")
        return symbol

    def table(self, term: Derived) -> sp.Symbol:
        """The input that holds the rows of `term`'s difference."""
        for symbol, other in self.tables.items():
            if other.difference == term.difference:
                return symbol
        symbol = sp.Dummy(f"{term.difference.name}_taps")
        self.tables[symbol] = term
        return symbol

    def goes_abreast(self, term: Derived) -> bool:
        """Then its table holds only for the nodes at the ends of a line."""
        return self.is_abreast and term.difference.axis == self.axes[-1]

    def is_scalar(self, expression: sp.Basic) -> bool:
        return all(
            symbol in self.inputs and not self.arrays.layout(symbol)
            for symbol in expression.free_symbols
        )

    def step(self, term: Derived) -> sp.Symbol:
        """The input that holds the step along `term`'s axis."""
        return self.given(self.program.system.axes[term.difference.axis].step)

    @property
    def skips(self) -> Margins:
        """The layers at each end that are imposed in every field that is written."""
        return tuple((self._skip(a, 0), self._skip(a, 1)) for a in self.axes)

    @property
    def margins(self) -> Margins:
        """Those, and the layers on which the interior formula does not hold."""
        return tuple(
            (max(self._margin(axis, 0), left), max(self._margin(axis, 1), right))
            for axis, (left, right) in enumerate(self.skips)
        )

    def _skip(self, axis: int, side: int) -> int:
        fixed, depth = {(row.field, row.face) for row in self.imposed}, 0
        while all(
            (output.rows[0].field, (axis, -1 - depth if side else depth)) in fixed
            for output in self.outputs
        ):
            depth += 1
        return depth

    def _margin(self, axis: int, side: int) -> int:
        def of(expression: sp.Basic) -> int:
            widths = [0]
            for term in self._terms_in([expression]):
                difference, width = term.difference, of(term.operand)
                if difference.axis == axis:
                    repeats = difference.closures is None and not difference.source
                    width += difference.reach(side) + (side and repeats)
                    width = max(width, difference.depth(side))
                widths.append(width)
            return max(widths)

        rows = [row for output in self.outputs for row in output.rows]
        layers = [row.face[1] for row in rows if row.face and row.face[0] == axis]
        depths = [-layer if side else layer + 1 for layer in layers]
        return max(0, *depths, *(of(row.value) for row in rows if not row.face))

    def reach(self, expressions: Iterable[sp.Basic], axis: int) -> int:
        """How far along an axis a node looks, away from that axis's ends."""
        reaches = [0]
        for term in self._terms_in(expressions):
            shift, width = term.difference.shift, len(term.difference.weights)
            own = max(-shift, shift + width - 1) * (term.difference.axis == axis)
            data = [datum for datum in term.data if datum is not None]
            reaches.append(own + self.reach([term.operand, *data], axis))
        return max(reaches)

    def _terms_in(self, expressions: Iterable[sp.Basic]) -> list[Derived]:
        symbols = sp.Tuple(*expressions).free_symbols
        return [term for symbol, term in self.terms.items() if symbol in symbols]
