"""The formula away from the walls: constants folded, and equal weights factored."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from fdgen.codegen.kernels.functions import Function
from fdgen.discretize.system import Derived

Offset = tuple[int, ...]
Sum = dict[sp.Expr, sp.Expr]  # each summand's scalar weight


class Interior:
    """Writes the outputs at one node into `function`. `read` prints a neighbour."""

    def __init__(
        self, function: Function, read: Callable[[sp.Symbol, Offset], str]
    ) -> None:
        self.function, self.sweep, self.read = function, function.sweep, read
        self.here = (0,) * len(self.sweep.axes)
        self._values: dict[tuple[sp.Symbol, Offset], sp.Symbol] = {}

    def write(self) -> None:
        for output in self.sweep.outputs:
            equation = output.rows[0]
            code = self._code(self._sum(equation.value, self.here))
            self.function.assign(self.sweep.name(output.value), code)

    def _sum(self, expression: sp.Expr, at: Offset) -> Sum:
        sweep = self.sweep
        if sweep.is_scalar(expression):
            return {sp.S.One: expression}
        if expression.is_Add:
            return _merged([(1, self._sum(part, at)) for part in expression.args])
        if expression.is_Mul:
            scale = sp.Mul(*filter(sweep.is_scalar, expression.args))
            rest = [part for part in expression.args if not sweep.is_scalar(part)]
            if len(rest) == 1:
                return _merged([(scale, self._sum(rest[0], at))])
            return {self._pointwise(sp.Mul(*rest), at): scale}
        term = sweep.terms.get(expression)
        if term is None or term.difference.weno:
            return {self._pointwise(expression, at): sp.S.One}
        weights = (w / self._divisor(term) for w in term.difference.weights)
        return _merged(
            [
                (weight, self._sum(term.operand, near))
                for weight, near in zip(weights, _stencil(term, at), strict=True)
                if weight != 0
            ]
        )

    def _divisor(self, term: Derived) -> sp.Expr:
        step = self.sweep.program.system.axes[term.difference.axis].step
        return self.sweep.given(step) ** term.difference.derivative

    def _pointwise(self, expression: sp.Expr, at: Offset) -> sp.Expr:
        symbols = sp.ordered(expression.free_symbols)
        return expression.xreplace({s: self._value(s, at) for s in symbols})

    def _value(self, symbol: sp.Symbol, at: Offset) -> sp.Symbol:
        sweep, function = self.sweep, self.function
        if sweep.is_scalar(symbol):
            return symbol
        if (symbol, at) not in self._values:
            if symbol in sweep.terms:
                code = self._difference(sweep.terms[symbol], at)
                name = sweep.program.names.fresh(f"{symbol.name}_{_suffix(at)}")
                self._values[symbol, at] = function.assign(name, code)
            else:
                self._values[symbol, at] = function.verbatim(self.read(symbol, at))
        return self._values[symbol, at]

    def _difference(self, term: Derived, at: Offset) -> str:
        if not term.difference.weno:
            return self._code(self._sum(term.symbol, at))
        values = [self._code(self._sum(term.operand, p)) for p in _stencil(term, at)]
        return self.function.weno(term, values)

    def _code(self, total: Sum) -> str:
        groups: dict[sp.Expr, list[sp.Expr]] = {}
        for summand, weight in total.items():
            sign = -1 if weight.could_extract_minus_sign() else 1
            groups.setdefault(sign * weight, []).append(sign * summand)
        parts = []
        for weight, summands in groups.items():
            if all(summand.could_extract_minus_sign() for summand in summands):
                weight, summands = -weight, [-summand for summand in summands]
            factor = weight if weight.is_Rational else self._weight(weight)
            inner = sp.Add(*summands)
            if inner.is_Add and factor != 1:  # sympy would multiply a number in
                inner = self.function.verbatim(f"({self.function.code(inner)})")
            parts.append(factor * inner)
        return self.function.code(sp.Add(*parts))

    def _weight(self, weight: sp.Expr) -> sp.Symbol:
        return self.sweep.given(weight.xreplace(self.sweep.inputs), "weight")


def _merged(sums: list[tuple[sp.Expr, Sum]]) -> Sum:
    total: Sum = {}
    for scale, part in sums:
        for summand, weight in part.items():
            total[summand] = total.get(summand, 0) + scale * weight
    return total


def _stencil(term: Derived, at: Offset) -> list[Offset]:
    axis, shift = term.difference.axis, term.difference.shift
    return [
        (*at[:axis], at[axis] + shift + k, *at[axis + 1 :])
        for k in range(len(term.difference.weights))
    ]


def _suffix(at: Offset) -> str:
    return "".join(f"{'mp'[k > 0]}{abs(k)}" if k else "0" for k in at)
