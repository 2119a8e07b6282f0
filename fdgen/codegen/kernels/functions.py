"""A function of a kernel, which takes as arguments just the names that it uses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy as sp

from fdgen.codegen.kernels.sweep import Sweep
from fdgen.codegen.printing.expressions import FORMS, Printer
from fdgen.discretize.system import Derived

# numba has numpy's elementary functions, but of scipy's only those that are in math.
_IN_MATH = {"erf", "erfc", "gamma"}


def compiles(expression: sp.Basic, is_complex: bool) -> bool:
    """Can numba evaluate all functions in `expression`?"""
    names = {type(call).__name__ for call in expression.atoms(sp.Function)}
    special = {n for n in names if FORMS.get(n, "").startswith(("special.", "_"))}
    return special <= (set() if is_complex else _IN_MATH)


class ScalarPrinter(Printer):
    """Code for one node, which numba compiles."""

    choice = "({1} if {0} else {2})"

    def _print_Function(self, call: sp.Function) -> str:
        return super()._print_Function(call).replace("special.", "math.")

    def _print_Heaviside(self, step: sp.Heaviside) -> str:
        value, middle = map(self._print, step.args)
        return f"({middle} if {value} == 0 else 1.0 * ({value} > 0))"


class Function:
    def __init__(self, sweep: Sweep, compiled: bool) -> None:
        self.sweep, self.compiled = sweep, compiled
        self.lines: list[str] = []
        self.used: dict[sp.Symbol, None] = {}
        self._verbatim: set[sp.Symbol] = set()
        rank = self._verbatim.__contains__
        self._printer = (ScalarPrinter if compiled else Printer)(
            self.use, lambda part: any(map(rank, part.free_symbols))
        )

    def use(self, symbol: sp.Symbol) -> str:
        if symbol in self._verbatim:
            return str(symbol.name)
        self.used[symbol] = None
        return self.sweep.name(symbol)

    def arguments(self, symbols: Iterable[sp.Symbol] | None = None) -> list[str]:
        """The names that this function needs, or those that it hands on to another."""
        return [self.use(s) for s in list(self.used if symbols is None else symbols)]

    def verbatim(self, code: str) -> sp.Symbol:
        """A symbol that prints as `code`."""
        symbol = sp.Symbol(code)
        self._verbatim.add(symbol)
        return symbol

    def assign(self, name: str, code: str) -> sp.Symbol:
        self.lines.append(f"{name} = {code}")
        return self.verbatim(name)

    def code(self, expression: sp.Basic) -> str:
        return str(self._printer.doprint(expression))

    def element(self, array: sp.Symbol, indices: Sequence[str]) -> str:
        """An array's value at a node. Along some axes it may have only one."""
        layout = self.sweep.arrays.layout(array)
        if array in self.sweep.inputs:
            indices = [i if axis in layout else "0" for axis, i in enumerate(indices)]
        return f"{self.use(array)}[{', '.join(indices)}]"

    def weno(self, term: Derived, values: Sequence[str]) -> str:
        """The WENO derivative, from the operand at the six points of its stencil."""
        sweep, way = self.sweep, 1 if term.difference.shift == -3 else -1
        step = sweep.given(sweep.program.system.axes[term.difference.axis].step)
        listed = ", ".join([*values[::way], self.use(sweep.spreads[term.symbol])])
        return f"{'-' * (way < 0)}_weno_rise({listed}) / {self.use(step)}"


def shifted(index: str, offset: int, unit: str = "") -> str:
    size = f"{abs(offset)} * {unit}".removeprefix("1 * ") if unit else abs(offset)
    return f"{index} {'-+'[offset > 0]} {size}" if offset else index
