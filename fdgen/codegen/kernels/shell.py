"""The formulas near the walls, where each difference is read from a table.

The same code serves numba, with one node, and numpy, with arrays of nodes. For numba
each function is also told along which axes the node is `inside` the margins. There the
plain stencil holds, which is much faster than a table.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from fdgen.codegen.kernels.functions import Function, shifted
from fdgen.codegen.kernels.sweep import Sweep
from fdgen.codegen.printing.differences import tap_count
from fdgen.codegen.printing.inputs import tuple_of
from fdgen.discretize.system import At, Derived


class Shell:
    """`definitions` holds a function for each term, after those that it calls."""

    def __init__(self, sweep: Sweep, compiled: bool) -> None:
        self.sweep, self.compiled = sweep, compiled
        self.definitions: list[dict[str, Any]] = []
        self._calls: dict[sp.Symbol, tuple[str, list[sp.Symbol]]] = {}
        self._inside = [sweep.program.local("inside")] * compiled

    def outputs(self, caller: Function) -> str:
        """The call that gives all outputs at a node."""
        sweep, function = self.sweep, Function(self.sweep, self.compiled)
        names = [sweep.name(output.value) for output in sweep.outputs]
        for name, output in zip(names, sweep.outputs, strict=True):
            for row in output.rows:
                code = self.code(function, row.value, sweep.indices)
                if row.face is None:
                    function.assign(name, code)
                    continue
                axis, layer = row.face
                test = f"{sweep.indices[axis]} == {self.layer(function, axis, layer)}"
                if self.compiled:
                    test = f"not {self._inside[0]}[{axis}] and {test}"
                    function.lines += [f"if {test}:", f"    {name} = {code}"]
                else:
                    function.assign(name, f"np.where({test}, {code}, {name})")
        function.lines.append(f"return {', '.join(names)}")
        self._define("_near_walls", function, "The new values at any node.")
        place = [*sweep.indices, *self._inside]
        return _call(caller, "_near_walls", place, list(function.used))

    def layer(self, function: Function, axis: int, layer: int) -> str:
        """A layer's index, counted from the start."""
        if layer >= 0:
            return str(layer)
        return shifted(f"{function.use(self.sweep.fields[0])}.shape[{axis}]", layer)

    def code(self, function: Function, expression: sp.Expr, node: Sequence[str]) -> str:
        sweep, values = self.sweep, {}
        for part in sp.ordered(_leaves(expression)):
            array, at, inside = part, list(node), self._inside
            if isinstance(part, At):  # the margins do not allow for a face's formulas
                array, axis, layer = part.args
                inside = [tuple_of(["False"] * len(node))] * self.compiled
                at[axis] = self.layer(function, int(axis), int(layer))
            if array in sweep.terms:
                name, used = self._term(sweep.terms[array])
                call = _call(function, name, [*at, *inside], used)
                values[part] = function.verbatim(call)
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
                    values.append(_call(function, padded, node + self._inside, used))
                function.lines.append(f"return {function.weno(term, values)}")
            self._define(name, function)
            self._calls[term.symbol] = name, list(function.used)
        return self._calls[term.symbol]

    def _weighted(self, term: Derived) -> Function:
        sweep, function = self.sweep, Function(self.sweep, self.compiled)
        rows, offsets, weights, row, tap, near, total = map(
            sweep.program.local, "row_of offsets weights row tap near total".split()
        )
        difference, node = term.difference, list(sweep.indices)
        axis, index = difference.axis, node[difference.axis]
        node[axis], point = near, f"{index} + {offsets}[{row}, {tap}]"
        if self.compiled and not difference.weno:
            test, plain = f"{self._inside[0]}[{axis}]", self._plain(function, term)
            function.lines += [f"if {test}:", f"    return {plain}"]
        operand = self.code(function, term.operand, node)
        function.lines += [
            f"{rows}, {offsets}, {weights} = {function.use(sweep.table(term))}",
            f"{row}, {total} = {rows}[{index}], 0.0",
            f"for {tap} in range({tap_count(difference)}):",
            f"    {near} = {f'np.uint32({point})' if self.compiled else point}",
            f"    {total} = {total} + {weights}[{row}, {tap}] * ({operand})",
        ]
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

    def _plain(self, function: Function, term: Derived) -> str:
        """The interior stencil, with equal weights factored."""
        sweep, difference = self.sweep, term.difference
        groups: dict[sp.Expr, list[str]] = {}
        for offset, weight in enumerate(difference.weights, difference.shift):
            node = list(sweep.indices)
            node[difference.axis] = shifted(node[difference.axis], offset)
            if weight != 0:
                value = self.code(function, term.operand, node)
                groups.setdefault(weight, []).append(value)
        # With the fraction in front, no division is left for the loop.
        total = " + ".join(f"{w} * ({' + '.join(v)})" for w, v in groups.items())
        step = sweep.program.system.axes[difference.axis].step
        scale = function.use(sweep.given(step**-difference.derivative, "scale"))
        return f"{scale} * ({total.replace('+ -', '- ')})"

    def _define(self, name: str, function: Function, about: str = "") -> None:
        arguments = [*self.sweep.indices, *self._inside, *function.arguments()]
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
