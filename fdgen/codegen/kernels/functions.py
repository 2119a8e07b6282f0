"""A function of a kernel, which takes as arguments just the names that it uses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.codegen.kernels.sweep import Sweep
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.expressions import FORMS, Printer
from fdgen.codegen.writing.rendering import render
from fdgen.spec.laws import Law

# numba has numpy's elementary functions, but of scipy's only those that are in math.
_IN_MATH = {"erf", "erfc", "gamma"}


@dataclass(frozen=True)
class Kernel:
    """A written kernel, and how to run it."""

    entry: str  # the function that makes a pass over the grid
    arguments: list[sp.Symbol]
    plan: Plan
    is_blocked: bool = False  # it takes a number of steps first, and obeys the walls


@dataclass(frozen=True)
class _Source:
    """The variables of templates/kernels/function.py.jinja."""

    decorator: str
    name: str
    arguments: list[str]
    returns: str
    lines: list[str]


def compiles(expression: sp.Basic, is_complex: bool) -> bool:
    """Can numba evaluate all functions in `expression`? A law is any Python function."""
    names = {type(call).__name__ for call in expression.atoms(sp.Function)}
    special = {n for n in names if FORMS.get(n, "").startswith(("special.", "_"))}
    return special <= (set() if is_complex else _IN_MATH) and not expression.has(Law)


class ScalarPrinter(Printer):
    """Code for one node, which numba compiles."""

    choice = "({1} if {0} else {2})"

    def _print_Function(self, call: sp.Function) -> str:
        if (name := type(call).__name__) in _IN_MATH:
            return f"math.{name}({self.stringify(call.args, ', ')})"
        return super()._print_Function(call)

    def _print_Heaviside(self, step: sp.Heaviside) -> str:
        value, middle = map(self._print, step.args)
        return f"({middle} if {value} == 0 else 1.0 * ({value} > 0))"


class Function:
    """The `lines` of a function, and the symbols that they have `used`."""

    def __init__(self, sweep: Sweep, compiled: bool) -> None:
        self.sweep, self.compiled = sweep, compiled
        self.lines: list[str] = []
        self.used: dict[sp.Symbol, None] = {}
        self._verbatim: dict[sp.Symbol, bool] = {}  # and whether each is a scalar
        # Scalars stand first in a product, so that they are multiplied only once.
        self._printer = (
            ScalarPrinter(self.use, self._is_array)
            if compiled
            else Printer(self.use, self._is_array, self._is_array)
        )

    def _is_array(self, expression: sp.Basic) -> bool:
        return not self.is_scalar(expression)

    def is_scalar(self, expression: sp.Basic) -> bool:
        symbols = expression.free_symbols
        return all(self._verbatim.get(s, self.sweep.is_scalar(s)) for s in symbols)

    def use(self, symbol: sp.Symbol) -> str:
        if symbol in self._verbatim:
            return str(symbol.name)
        self.used[symbol] = None
        return self.sweep.name(symbol)

    def arguments(self, symbols: Iterable[sp.Symbol] | None = None) -> list[str]:
        """The names that this function needs, or those that it hands on to another."""
        return [self.use(s) for s in list(self.used if symbols is None else symbols)]

    def verbatim(self, code: str, is_scalar: bool = False) -> sp.Symbol:
        """A symbol that prints as `code`."""
        symbol = sp.Symbol(code)
        self._verbatim[symbol] = is_scalar
        return symbol

    def assign(self, name: str, value: sp.Expr) -> sp.Symbol:
        self.lines.append(f"{name} = {self.code(value)}")
        return self.verbatim(name, self.is_scalar(value))

    def code(self, expression: sp.Basic) -> str:
        return str(self._printer.doprint(expression))

    def element(self, array: sp.Symbol, indices: Sequence[str]) -> str:
        """An array's value at a node. Along some axes it may have only one."""
        layout = self.sweep.arrays.layout(array)
        if array in self.sweep.inputs:
            indices = [i if axis in layout else "0" for axis, i in enumerate(indices)]
        return f"{self.use(array)}[{', '.join(indices)}]"

    def source(
        self,
        name: str,
        first: Sequence[str] = (),
        returns: str = "Any",
        options: str = "forceinline=True",
    ) -> str:
        """The definition, whose arguments are `first` and then the names it has used."""
        decorator = f"@_compiled({options})" * self.compiled
        arguments = [*first, *self.arguments()]
        record = _Source(decorator, name, arguments, returns, self.lines)
        return render("kernels/function", record)


def call(name: str, *arguments: str) -> str:
    return f"{name}({', '.join(arguments)})"


def shifted(index: str, offset: int, unit: str = "") -> str:
    """Code for `index` plus `offset` units."""
    size = [str(abs(offset))] * (abs(offset) != 1 or not unit) + [unit] * bool(unit)
    return f"{index} {'-+'[offset > 0]} {' * '.join(size)}" if offset else index
