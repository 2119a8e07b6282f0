"""The formulas near the walls, where each difference is read from a table.

The same code serves numba, with one node, and numpy, with arrays of nodes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from fdgen.codegen.kernels.functions import Function, shifted
from fdgen.codegen.kernels.sweep import Sweep
from fdgen.discretize.system import At, Derived


class Shell:
    """`definitions` holds a function for each term, after those that it calls."""

    def __init__(self, sweep: Sweep, compiled: bool) -> None:
        self.sweep, self.compiled = sweep, compiled
        self.definitions: list[dict[str, Any]] = []
        self._calls: dict[sp.Symbol, tuple[str, list[sp.Symbol]]] = {}

    def outputs(self, caller: Function) -> str:
        """The call that gives all outputs at a node."""
        sweep, function = self.sweep, Function(self.sweep, self.compiled)
        known: dict[sp.Basic, sp.Symbol] = {}
        for output in sweep.outputs:
            name = sweep.name(output.value)
            for row in output.rows:
                code = self.code(function, row.value.xreplace(known), sweep.indices)
                if row.face is None:
                    known[output.value] = function.assign(name, code)
                    continue
                axis, layer = row.face
                test = f"{sweep.indices[axis]} == {self.layer(function, axis, layer)}"
                if self.compiled:
                    function.lines += [f"if {test}:", f"    {name} = {code}"]
                else:
                    function.assign(name, f"np.where({test}, {code}, {name})")
        function.lines.append(f"return {', '.join(s.name for s in known.values())}")
        self._define("_near_walls", function, "The new values at any node.")
        return _call(caller, "_near_walls", sweep.indices, list(function.used))

    def layer(self, function: Function, axis: int, layer: int) -> str:
        """A layer's index, counted from the start."""
        if layer >= 0:
            return str(layer)
        return shifted(f"{function.use(self.sweep.fields[0])}.shape[{axis}]", layer)

    def code(self, function: Function, expression: sp.Expr, node: Sequence[str]) -> str:
        sweep, values = self.sweep, {}
        for part in sp.ordered(_leaves(expression)):
            array, at = part, list(node)
            if isinstance(part, At):
                array, axis, layer = part.args
                at[axis] = self.layer(function, int(axis), int(layer))
            if array in sweep.terms:
                name, used = self._term(sweep.terms[array])
                values[part] = function.verbatim(_call(function, name, at, used))
            elif sweep.is_scalar(array):
                values[part] = array
            elif array in sweep.inputs or array in sweep.fields:
                values[part] = function.verbatim(function.element(array, at))
        return function.code(expression.xreplace(values))

    def _term(self, term: Derived) -> tuple[str, list[sp.Symbol]]:
        if term.symbol not in self._calls:
            sweep, axis = self.sweep, term.difference.axis
            name, function = f"_{sweep.name(term.symbol)}_at", self._weighted(term)
            if term.difference.weno:
                padded, used = f"{name}_padded", list(function.used)
                self._define(padded, function)
                function, values = Function(sweep, self.compiled), []
                for offset in range(len(term.difference.weights)):
                    node = list(sweep.indices)
                    node[axis] = shifted(node[axis], offset)
                    values.append(_call(function, padded, node, used))
                function.lines.append(f"return {function.weno(term, values)}")
            self._define(name, function)
            self._calls[term.symbol] = name, list(function.used)
        return self._calls[term.symbol]

    def _weighted(self, term: Derived) -> Function:
        sweep, function = self.sweep, Function(self.sweep, self.compiled)
        rows, offsets, weights, row, tap, near, total = map(
            sweep.program.local, "row_of offsets weights row tap near total".split()
        )
        node, axis = list(sweep.indices), term.difference.axis
        index = node[axis]
        if self.compiled and not term.difference.weno:
            self._shortcut(function, term)
        node[axis] = near
        function.lines += [
            f"{rows}, {offsets}, {weights} = {function.use(sweep.table(term))}",
            f"{row}, {total} = {rows}[{index}], 0.0",
            f"for {tap} in range({offsets}.shape[1]):",
            f"    {near} = {index} + {offsets}[{row}, {tap}]",
        ]
        operand = self.code(function, term.operand, node)
        function.lines.append(
            f"    {total} = {total} + {weights}[{row}, {tap}] * ({operand})"
        )
        for column, datum in zip((-2, -1), term.data, strict=True):
            if datum not in (None, 0):
                weight = f"{weights}[{row}, {column}]"
                part = f"{weight} * ({self.code(function, datum, sweep.indices)})"
                function.lines.append(
                    f"{total} = {total} + ({part} if {weight} else 0.0)"
                    if self.compiled
                    else f"{total} = {total} + np.where({weight}, {part}, 0)"
                )
        function.lines.append(f"return {total}")
        return function

    def _shortcut(self, function: Function, term: Derived) -> None:
        """A node near one wall is far from most, where the plain stencil is much faster."""
        sweep, difference = self.sweep, term.difference
        axis, parts = difference.axis, []
        for offset, weight in enumerate(difference.weights, difference.shift):
            node = list(sweep.indices)
            node[axis] = shifted(node[axis], offset)
            if weight != 0:
                parts.append(f"{weight} * ({self.code(function, term.operand, node)})")
        step = sweep.program.system.axes[axis].step
        scale = function.use(sweep.given(step**-difference.derivative, "scale"))
        last = self.layer(
            function, axis, -2 - max(difference.shift + len(difference.weights) - 1, 0)
        )
        function.lines += [
            f"if {max(-difference.shift, 0)} <= {sweep.indices[axis]} <= {last}:",
            f"    return {scale} * ({' + '.join(parts)})",
        ]

    def _define(self, name: str, function: Function, about: str = "") -> None:
        arguments = [*self.sweep.indices, *function.arguments()]
        lines = [f'"""{about}"""'] * bool(about) + function.lines
        self.definitions.append({"name": name, "arguments": arguments, "lines": lines})


def _call(
    caller: Function, name: str, node: Sequence[str], used: list[sp.Symbol]
) -> str:
    return f"{name}({', '.join([*node, *caller.arguments(used)])})"


def _leaves(expression: sp.Basic) -> set[sp.Basic]:
    if expression.is_Symbol or isinstance(expression, At):
        return {expression}
    return set().union(*map(_leaves, expression.args))
