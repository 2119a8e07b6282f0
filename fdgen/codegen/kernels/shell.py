"""The values at a node near the walls, where each difference is read from a table.

The same code serves numba, with one node, and numpy, with arrays of nodes. For numba
each function is also told along which axes the node is `inside` the margins. There the
plain stencil holds, which is much faster than a table. If nodes go abreast, one more
flag tells whether they stand at the start of their line.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial

import sympy as sp

from fdgen.codegen.kernels.equations import Equations
from fdgen.codegen.kernels.functions import Function, call, shifted
from fdgen.codegen.kernels.stencils import stencil_of, times, weno
from fdgen.codegen.printing.differences import tap_count
from fdgen.codegen.printing.lines import indented, tuple_of
from fdgen.codegen.printing.names import doc
from fdgen.discretize.system import At, Derived


class Shell:
    """`sources` holds a function for each term, after those that it calls."""

    def __init__(self, equations: Equations) -> None:
        self.equations, self.sweep = equations, equations.sweep
        self.compiled = equations.compiled
        self.sources: list[str] = []
        self._calls: dict[sp.Symbol, tuple[str, list[sp.Symbol]]] = {}
        self._inside = [self.sweep.program.local("inside")] * self.compiled

    def outputs(self, caller: Function, inside: Sequence[bool] = ()) -> str:
        """The call that gives all outputs at a node. numba needs to know `inside`."""
        flags = [tuple_of(map(str, inside))] * self.compiled
        arguments = caller.arguments(self._near_walls)
        return call(
            f"_near_walls{self.sweep.suffix}", *self.sweep.indices, *flags, *arguments
        )

    @cached_property
    def _near_walls(self) -> list[sp.Symbol]:
        sweep, function = self.sweep, Function(self.sweep, self.compiled)
        lines, value_of = function.lines, partial(self._value, function, sweep.indices)
        names = [sweep.name(output.value) for output in sweep.outputs]
        formulas, known = self.equations.outputs, {}
        lines.append('"""The new values at any node."""')
        for symbol in dict.fromkeys(s for each in formulas for s in each.values):
            known[symbol] = value_of(symbol)
            if self.equations.term_of(symbol):
                lines.append(f"{sweep.name(symbol)} = {known[symbol]}")
                known[symbol] = sweep.name(symbol)
        for name, output, formula in zip(names, sweep.outputs, formulas, strict=True):
            lines.append(f"{name} = {formula.called(function, known.__getitem__)}")
            for row in output.rows[1:]:
                assert row.face is not None
                axis, layer = row.face
                code = self.code(function, row.value, sweep.indices)
                test = f"{sweep.indices[axis]} == {self.layer(function, axis, layer)}"
                lines.append(f"# This face has a row of its own: {doc(row.label)}")
                if self.compiled:
                    test = f"not {self._inside[0]}[{axis}] and {test}"
                    lines += [f"if {test}:", f"    {name} = {code}"]
                else:
                    lines.append(f"{name} = np.where({test}, {code}, {name})")
        lines.append(f"return {', '.join(names)}")
        return self._define(f"_near_walls{sweep.suffix}", function)

    def layer(self, function: Function, axis: int, layer: int) -> str:
        """A layer's index, counted from the start."""
        if layer >= 0:
            return str(layer)
        return shifted(f"{function.use(self.sweep.fields[0])}.shape[{axis}]", layer)

    def code(self, function: Function, expression: sp.Expr, node: Sequence[str]) -> str:
        """Code for what holds on a face: a row, or the datum of a difference."""
        values = {}
        for part in sp.ordered(_leaves(expression)):
            array, at, inside = part, list(node), self._inside
            if isinstance(part, At):  # the margins do not allow for a face's formulas
                array, axis, layer = part.args
                inside = [tuple_of(["False"] * len(node))] * self.compiled
                at[axis] = self.layer(function, int(axis), int(layer))
            if self.sweep.is_scalar(array):
                values[part] = array
            else:
                values[part] = function.verbatim(
                    self._value(function, at, array, inside)
                )
        return function.code(expression.xreplace(values))

    def _value(
        self,
        function: Function,
        node: Sequence[str],
        array: sp.Symbol,
        inside: list[str] | None = None,
    ) -> str:
        """Code for a field, an input, a term or a sum at a node."""
        inside = self._inside if inside is None else inside
        if not self.equations.term_of(array):
            return function.element(array, node)
        name, used = self._term(array)
        return call(name, *node, *inside, *function.arguments(used))

    def _term(self, symbol: sp.Symbol) -> tuple[str, list[sp.Symbol]]:
        """The function that gives a term, or its sum, and its other arguments."""
        term = self.equations.term_of(symbol)
        if term and symbol not in self._calls:
            name = f"_{self.sweep.name(symbol)}_at"
            function = self._weighted(term, is_sum=symbol != term.symbol)
            if term.difference.weno:
                padded = f"{name}_padded"
                used = self._define(padded, function)
                function = Function(self.sweep, self.compiled)
                others = *self._inside, *function.arguments(used)
                values = [
                    call(padded, *self._beside(term, k), *others) for k in range(6)
                ]
                function.lines.append(f"return {weno(function, term, values)}")
            self._calls[symbol] = name, self._define(name, function)
        return self._calls[symbol]

    def _beside(self, term: Derived, offset: int) -> list[str]:
        node, axis = list(self.sweep.indices), term.difference.axis
        node[axis] = shifted(node[axis], offset)
        return node

    def _weighted(self, term: Derived, is_sum: bool) -> Function:
        sweep, function = self.sweep, Function(self.sweep, self.compiled)
        rows, offsets, weights, row, tap, near, total = map(
            sweep.program.local, "row_of offsets weights row tap near total".split()
        )

        def operand(node: Sequence[str]) -> str:
            value_of = partial(self._value, function, node)
            return self.equations.operand(function, term, value_of)

        difference, node = term.difference, list(sweep.indices)
        axis, index = difference.axis, node[difference.axis]
        node[axis], point = near, f"{index} + {offsets}[{row}, {tap}]"
        if self.compiled and not difference.weno:
            stencil = stencil_of(sweep, term)

            def read(offset: int) -> str:
                return operand(self._beside(term, offset))

            if is_sum:
                plain = [f"return {stencil.sum(function, read)}"]
            else:
                plain = [f"{total} = {stencil.unscaled(function, read)}"]
                plain.append(f"return {times(function, stencil.scale)}{total}")
            function.lines += [f"if {self._inside[0]}[{axis}]:", *indented(plain)]
        table, weight_at = function.use(sweep.table(term)), f"{weights}[{row}, {{}}]"
        lines = [
            f"{rows}, {offsets}, {weights} = {table}",
            f"{row}, {total} = {rows}[{index}], 0.0",
        ]
        if sweep.goes_abreast(term):
            remark = "# The last flag tells the start of a line from its end."
            lines, weight_at = [remark, f"{total} = 0.0"], f"{table}[{{}}, {index}]"
            point = f"{tap} if {self._inside[0]}[-1] else {table}.shape[1] - 1 - {tap}"
        function.lines += [
            *lines,
            f"for {tap} in range({tap_count(difference)}):",
            f"    {near} = {f'np.uint32({point})' if self.compiled else point}",
            f"    {total} = {total} + {weight_at.format(tap)} * {operand(node)}",
        ]
        for column, datum in zip((-2, -1), term.data, strict=True):
            if datum not in (None, 0):
                # A datum may not be finite at the other end, where its weight is 0.
                weight, value = weight_at.format(column), self.code(
                    function, datum, sweep.indices
                )
                part = f"{weight} * {f'({value})' if datum.args else value}"
                function.lines += (
                    [f"if {weight}:", f"    {total} = {total} + {part}"]
                    if self.compiled
                    else [f"{total} = {total} + np.where({weight}, {part}, 0)"]
                )
        function.lines += (
            self._as_sum(function, term, total) if is_sum else [f"return {total}"]
        )
        return function

    def _as_sum(self, function: Function, term: Derived, total: str) -> list[str]:
        stencil = stencil_of(self.sweep, term)
        code = times(function, 1 / stencil.scale) + total
        if centre := stencil.centre:
            own = function.element(term.operand, self.sweep.indices)
            code += f" {'+' if centre < 0 else '-'} {times(function, abs(centre))}{own}"
        remark = (
            "# The sum of neighbours that would give this difference in the interior."
        )
        return [remark, f"return {code}"]

    def _define(self, name: str, function: Function) -> list[sp.Symbol]:
        """Add a function of the node, and give its other arguments."""
        self.sources.append(function.source(name, [*self.sweep.indices, *self._inside]))
        return list(function.used)


def _leaves(expression: sp.Basic) -> set[sp.Basic]:
    if expression.is_Symbol or isinstance(expression, At):
        return {expression}
    return set().union(*map(_leaves, expression.args))
