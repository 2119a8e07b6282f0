"""The values at a node away from the walls, where each difference has one stencil."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from fdgen.codegen.kernels.equations import Equations
from fdgen.codegen.kernels.functions import Function
from fdgen.codegen.kernels.stencils import stencil_of, times, weno
from fdgen.discretize.system import Derived

Offset = tuple[int, ...]


class Interior:
    """Finds the outputs at one node, for `function`. `read` prints a neighbour."""

    def __init__(
        self,
        function: Function,
        equations: Equations,
        read: Callable[[sp.Symbol, Offset], str],
    ) -> None:
        self.function, self.sweep = function, function.sweep
        self.equations, self.read = equations, read
        self._lines: list[str] = []
        self._names: dict[tuple[sp.Symbol, Offset], str] = {}

    def lines(self, place: str) -> list[str]:
        """The statements that store each output under the subscript `place`."""
        here = (0,) * len(self.sweep.axes)
        values = [
            formula.called(self.function, lambda symbol: self._value(symbol, here))
            for formula in self.equations.outputs
        ]
        return self._lines + stored(self.function, place, values)

    def _value(self, symbol: sp.Symbol, at: Offset) -> str:
        term = self.equations.term_of(symbol)
        if term is None:
            return self.read(symbol, at)
        if (symbol, at) not in self._names:
            code = self._difference(term, at, is_sum=symbol != term.symbol)
            self._keep(symbol, at, self.sweep.name(symbol), code)
        return self._names[symbol, at]

    def _difference(self, term: Derived, at: Offset, is_sum: bool) -> str:
        axis, shift = term.difference.axis, term.difference.shift

        def read(offset: int) -> str:
            return self._operand(term, (*at[:axis], at[axis] + offset, *at[axis + 1 :]))

        if term.difference.weno:
            return weno(self.function, term, [read(shift + k) for k in range(6)])
        stencil = stencil_of(self.sweep, term)
        if is_sum:
            return stencil.sum(self.function, read)
        return (
            times(self.function, stencil.scale)
            + f"({stencil.unscaled(self.function, read)})"
        )

    def _operand(self, term: Derived, at: Offset) -> str:
        if term.operand.is_Symbol:
            return self._value(term.operand, at)
        if (term.operand, at) not in self._names:
            code = self.equations.operand(
                self.function, term, lambda s: self._value(s, at)
            )
            self._keep(term.operand, at, "operand", code)
        return self._names[term.operand, at]

    def _keep(self, value: sp.Expr, at: Offset, name: str, code: str) -> None:
        """Name a value. Away from the node, as at (-1, 0), the name ends as in `_m1_0`."""
        if any(at) or not value.is_Symbol:
            places = (f"{'mp'[k > 0]}{abs(k)}" if k else "0" for k in at)
            name = self.sweep.program.names.fresh("_".join([name, *places]))
        self._names[value, at] = name
        self._lines.append(f"{name} = {code}")


def stored(function: Function, place: str, values: list[str]) -> list[str]:
    """Statements that store `values`. None is stored before all have been found."""
    outputs = function.sweep.outputs
    targets = [f"{function.use(output.target)}[{place}]" for output in outputs]
    if len(values) == 1:  # one output, or one call that gives all
        return [f"{', '.join(targets)} = {values[0]}"]
    names = [function.sweep.name(output.value) for output in outputs]
    found = [f"{name} = {value}" for name, value in zip(names, values, strict=True)]
    return [*found, f"{', '.join(targets)} = {', '.join(names)}"]
