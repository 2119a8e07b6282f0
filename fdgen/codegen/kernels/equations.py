"""The one place where each term stands: functions of the values at a node.

The interior and the shell only find those values, and both call these functions.
"""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.codegen.kernels.functions import Function, call
from fdgen.codegen.kernels.stencils import stencil_of, times
from fdgen.codegen.kernels.sweep import Output, Sweep
from fdgen.codegen.printing.names import doc
from fdgen.discretize.system import Derived

Sum = dict[sp.Expr, sp.Expr]  # each summand's scalar weight

_ABOUT_SUMS = (
    "A name in `_sum` holds the neighbours' part of a difference, without its scale."
)


@dataclass(frozen=True)
class Formula:
    name: str
    values: list[sp.Symbol]  # of fields, inputs, terms and sums, at the node
    scalars: list[sp.Symbol]

    def called(self, caller: Function, value_of: Callable[[sp.Symbol], str]) -> str:
        values = list(map(value_of, self.values))
        return call(self.name, *values, *caller.arguments(self.scalars))


class Equations:
    """A formula for each output, and for each operand that is more than one array.

    `result` says in words what an output is, and `remarks` stand in its docstring.
    """

    def __init__(
        self, sweep: Sweep, compiled: bool, result: str, remarks: Sequence[str]
    ) -> None:
        self.sweep, self.compiled = sweep, compiled
        self.sources: list[str] = []
        self.sums: dict[sp.Symbol, Derived] = {}  # `Stencil.sum` of these terms
        self._operands: dict[sp.Expr, Formula] = {}
        self.outputs = [self._output(each, result, remarks) for each in sweep.outputs]

    def term_of(self, symbol: sp.Symbol) -> Derived | None:
        """The term that `symbol` stands for, or for whose sum."""
        return self.sums.get(symbol) or self.sweep.terms.get(symbol)

    def operand(
        self, caller: Function, term: Derived, value_of: Callable[[sp.Symbol], str]
    ) -> str:
        """Code for what `term` is the difference of."""
        if term.operand.is_Symbol:
            return value_of(term.operand)
        if term.operand not in self._operands:
            name = f"_operand_of_{self.sweep.name(term.symbol)}"
            about = ["What the equation takes a difference of."]
            if any(datum not in (None, 0) for datum in term.data):
                about.append("What a condition makes of it at a wall stands apart.")
            self._operands[term.operand] = self._formula(name, about, term.operand, {})
        return self._operands[term.operand].called(caller, value_of)

    def _output(self, output: Output, result: str, remarks: Sequence[str]) -> Formula:
        name = "_equation"
        if self.sweep.outputs[1:] or self.sweep.suffix:
            name += f"_of_{self.sweep.name(output.previous)}"
        about = [result, f"The terms of {doc(output.rows[0].label)} stand here."]
        return self._formula(name, [*about, *remarks], output.equation, output.parts)

    def _formula(
        self,
        name: str,
        about: list[str],
        value: sp.Expr,
        parts: Mapping[sp.Symbol, sp.Expr],
    ) -> Formula:
        sweep, function = self.sweep, Function(self.sweep, self.compiled)
        named: dict[sp.Symbol, sp.Symbol] = {}
        for symbol, part in parts.items():
            part, own = part.xreplace(named), sweep.name(symbol)
            function.lines.append(f"{own} = {self._code(function, part)}")
            named[symbol] = function.verbatim(own, function.is_scalar(part))
        function.lines.append(f"return {self._code(function, value.xreplace(named))}")
        scalars = [s for s in sweep.inputs if s in function.used and sweep.is_scalar(s)]
        values = sorted((s for s in function.used if s not in scalars), key=sweep.name)
        if scalars[2:]:  # as one argument they keep every call on the way short
            bundle = sp.Dummy("scalars")
            unpacked = ", ".join(function.arguments(scalars))
            function.lines.insert(0, f"{unpacked} = {sweep.name(bundle)}")
            sweep.bundles[bundle], scalars = scalars, [bundle]
        if self.sums.keys() & values:
            about = [*about, _ABOUT_SUMS]
        function.lines[:0] = _docstring(about)
        function.used = dict.fromkeys([*values, *scalars])
        self.sources.append(function.source(name))
        return Formula(name, values, scalars)

    def _folded(self, function: Function, total: Sum) -> Sum:
        """`total`, with each difference's scale and centre taken into the weights.

        That nearly halves the arithmetic on arrays.
        """
        sweep, folded = self.sweep, dict[sp.Expr, sp.Expr]()
        nested = sp.Tuple(*(part for part in total if not part.is_Symbol)).free_symbols
        for summand in sp.ordered(total):
            weight, term = total[summand], sweep.terms.get(summand)
            parts = {summand: weight}
            if term and not term.difference.weno and summand not in nested:
                stencil = stencil_of(sweep, term)
                name = sweep.program.local(f"of_{sweep.name(summand)}")
                weight = function.assign(name, weight * stencil.scale)
                parts = {self._sum_of(term): weight}
                if stencil.centre:
                    parts[term.operand] = stencil.centre * weight
            folded = _merged([(1, folded), (1, parts)])
        return folded

    def _sum_of(self, term: Derived) -> sp.Symbol:
        for symbol, other in self.sums.items():
            if other == term:
                return symbol
        symbol = sp.Dummy(f"{self.sweep.name(term.symbol)}_sum")
        self.sums[symbol] = term
        return symbol

    def _code(self, function: Function, value: sp.Expr) -> str:
        """`value`, with equal weights factored and no division left for the arrays."""
        if function.is_scalar(value):
            return function.code(value)
        total = self._folded(function, _summands(function, value))
        groups: dict[sp.Expr, list[sp.Expr]] = {}
        for summand, weight in total.items():
            sign = -1 if weight.could_extract_minus_sign() else 1
            groups.setdefault(sign * weight, []).append(sign * summand)
        parts = []
        for weight, summands in groups.items():
            if all(summand.could_extract_minus_sign() for summand in summands):
                weight, summands = -weight, [-summand for summand in summands]
            inner = sp.Add(*summands)
            if weight.is_Add or sp.fraction(weight)[1] != 1:
                hint = (
                    f"of_{self.sweep.name(inner)}"
                    if inner in self.sweep.fields
                    else "weight"
                )
                name = self.sweep.program.names.fresh(hint)
                weight = function.assign(name, _gathered(function, weight))
            if inner.is_Add and weight != 1:  # sympy would multiply a number in
                inner = function.verbatim(f"({function.code(inner)})")
            parts.append(weight * inner)
        return function.code(sp.Add(*parts))


def _gathered(function: Function, weight: sp.Expr) -> sp.Expr:
    """A sum of scalars, in which those with the same number in front share it."""
    groups: dict[sp.Expr, list[sp.Expr]] = {}
    for factor, rest in (part.as_coeff_Mul() for part in sp.Add.make_args(weight)):
        groups.setdefault(factor, []).append(rest)
    parts = []
    for factor, members in groups.items():
        inner = sp.Add(*members)
        if members[1:] and abs(factor) != 1:
            code = f"{times(function, abs(factor))}({function.code(inner)})"
            factor, inner = sp.sign(factor), function.verbatim(code, is_scalar=True)
        parts.append(factor * inner)
    return sp.Add(*parts)


def _summands(function: Function, expression: sp.Expr) -> Sum:
    if function.is_scalar(expression):
        return {sp.S.One: expression}
    if expression.is_Add:
        return _merged([(1, _summands(function, part)) for part in expression.args])
    if not expression.is_Mul:
        return {expression: sp.S.One}
    scale = sp.Mul(*filter(function.is_scalar, expression.args))
    rest = [part for part in expression.args if not function.is_scalar(part)]
    if rest[1:]:
        return {sp.Mul(*rest): scale}
    return _merged([(scale, _summands(function, rest[0]))])


def _merged(sums: list[tuple[sp.Expr, Sum]]) -> Sum:
    total: Sum = {}
    for scale, part in sums:
        for summand, weight in part.items():
            total[summand] = total.get(summand, 0) + scale * weight
    return total


def _docstring(sentences: list[str]) -> list[str]:
    first, *others = sentences
    if not others:
        return [f'"""{first}"""']
    wrapper = textwrap.TextWrapper(84, break_on_hyphens=False, break_long_words=False)
    rest = [line for sentence in others for line in wrapper.wrap(sentence)]
    return [f'"""{first}', "", *rest, '"""']
