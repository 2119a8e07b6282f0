"""Expressions as numpy code."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from fdgen.calculus.arrays import Arrays
from fdgen.discretize.system import At
from fdgen.errors import SpecError
from fdgen.spec.laws import Law, Primitive

_SAME = "exp log sin cos tan sinh cosh tanh sign floor".split()
_SPECIAL = "erf erfc erfi erfinv erfcinv gamma loggamma polygamma".split()
# Each form stands alone, so that it needs no brackets. `{0}` is the first argument.
FORMS = {
    **{name: f"np.{name}({{all}})" for name in _SAME},
    **{name: f"special.{name}({{all}})" for name in _SPECIAL},
    **{f"a{f}": f"np.arc{f}({{all}})" for f in "sin cos tan tan2".split()},
    **{f"a{f}": f"np.arc{f}({{all}})" for f in "sinh cosh tanh".split()},
    **{f"bessel{c}": f"special.{c}v({{all}})" for c in "jyik"},
    "cot": "(1 / np.tan({0}))",
    "sec": "(1 / np.cos({0}))",
    "csc": "(1 / np.sin({0}))",
    "coth": "(1 / np.tanh({0}))",
    "sech": "(1 / np.cosh({0}))",
    "csch": "(1 / np.sinh({0}))",
    "acot": "np.arctan(np.divide(1, {0}))",
    "sinc": "np.sinc(np.divide({0}, np.pi))",
    "Abs": "np.abs({0})",
    "ceiling": "np.ceil({0})",
    "Mod": "np.mod({all})",
    "re": "np.real({0})",
    "im": "np.imag({0})",
    "conjugate": "np.conj({0})",
    "arg": "np.angle({0})",
    "factorial": "special.gamma({0} + 1)",
    "Ei": "special.expi({0})",
    "Si": "special.sici({0})[0]",
    "Ci": "special.sici({0})[1]",
    "airyai": "special.airy({0})[0]",
    "airyaiprime": "special.airy({0})[1]",
    "airybi": "special.airy({0})[2]",
    "airybiprime": "special.airy({0})[3]",
    "LambertW": "_lambert({all})",
    "Conjugate": "({0}).conj()",
    "RealPart": "np.real({0})",
}


def number(value: sp.Expr) -> str:
    """A real number: a decimal if it was surely typed as one, else an exact fraction."""
    if not value.is_Rational:
        return repr(float(value))
    if value.q <= 16 and value.q not in (5, 10) and abs(value.p) < 10**12:
        return str(value.p) if value.q == 1 else f"{value.p} / {value.q}"
    decimal = repr(float(value))
    if decimal in ("inf", "-inf") or float(decimal) == 0:
        raise SpecError(
            f"The number {value.evalf(3)} is beyond the range of floating point. "
            "Rescale the problem."
        )
    is_exact = Fraction(decimal) == Fraction(value.p, value.q)
    is_long = max(abs(value.p), value.q) >= 10**12
    return decimal if is_exact or is_long else f"{value.p} / {value.q}"


def _is_reciprocal(part: sp.Basic) -> bool:
    return bool(part.is_Pow and part.exp.is_Rational and part.exp.is_negative)


class Printer(StrPrinter):
    """`name_of` gives each symbol's identifier. Factors of higher `rank` stand last."""

    printmethod = "_fdgen_code"
    choice = "np.where({}, {}, {})"  # of a test, its value and the other one

    def __init__(
        self,
        name_of: Callable[[sp.Symbol], str],
        rank: Callable[[sp.Expr], int] = lambda factor: 0,
        is_field: Callable[[sp.Expr], bool] = lambda symbol: False,
    ) -> None:
        super().__init__()
        self.name_of, self.rank, self.is_field = name_of, rank, is_field

    def code(self, expression: sp.Basic) -> str:
        return str(self.doprint(expression))

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return self.name_of(symbol)

    _print_Dummy = _print_Symbol

    def _print_Rational(self, value: sp.Expr) -> str:
        return number(value)

    _print_Integer = _print_Float = _print_Zero = _print_Rational

    def _print_NumberSymbol(self, constant: sp.Expr) -> str:
        return {sp.pi: "np.pi", sp.E: "np.e"}.get(constant, repr(float(constant)))

    _print_Pi = _print_Exp1 = _print_EulerGamma = _print_NumberSymbol
    _print_GoldenRatio = _print_Catalan = _print_NumberSymbol
    _print_TribonacciConstant = _print_NumberSymbol

    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "1j"

    def _print_NaN(self, value: sp.Expr) -> str:
        return {sp.oo: "np.inf", -sp.oo: "-np.inf"}.get(value, "np.nan")

    _print_Infinity = _print_NegativeInfinity = _print_ComplexInfinity = _print_NaN

    def _print_Add(self, total: sp.Add, order: None = None) -> str:
        terms = sorted(total.as_ordered_terms(), key=self.rank, reverse=True)
        codes = [self.parenthesize(t, PRECEDENCE["Add"], strict=True) for t in terms]
        first = next((c for c in codes if not c.startswith("-")), codes[0])
        codes.remove(first)
        signed = (f" - {c[1:]}" if c.startswith("-") else f" + {c}" for c in codes)
        return first + "".join(signed)

    def _print_Mul(self, product: sp.Mul) -> str:
        factor, rest = product.as_coeff_Mul()
        size, _, divisor = self._print(abs(factor)).partition(" / ")
        above, below = [size] * (size != "1"), [divisor] * bool(divisor)
        for part in sorted(rest.as_ordered_factors(), key=self.rank):
            if _is_reciprocal(part):
                inverse = part.base
                if part.exp != -1:
                    inverse = sp.Pow(part.base, -part.exp, evaluate=False)
                below.append(self.parenthesize(inverse, PRECEDENCE["Mul"]))
            else:
                above.append(self.parenthesize(part, PRECEDENCE["Mul"]))
        if above[1:2] == ["1j"] and above[0] == size:
            above[:2] = [f"{size}j"]
        code = "-" * bool(factor < 0) + (" * ".join(above) or "1")
        if len(below) > 1:
            return f"{code} / ({' * '.join(below)})"
        return " / ".join([code, *below])

    def _is_product(self, part: sp.Basic) -> bool:
        """numpy multiplies a field out many times faster than it takes a third power."""
        is_small = part.is_Pow and part.exp in (3, 4) and part.base.is_Symbol
        return bool(is_small and self.is_field(part.base))

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        base, exponent = power.args
        if self._is_product(power):
            return " * ".join([self._print(base)] * int(exponent))
        if exponent == sp.S.Half:
            return f"np.sqrt({self._print(base)})"
        if base.is_negative and power.is_number and not exponent.is_integer:
            return repr(complex(power))
        if _is_reciprocal(power):
            return self._print_Mul(power)
        return "**".join(self.parenthesize(p, PRECEDENCE["Pow"]) for p in power.args)

    def parenthesize(self, item: Any, level: int, strict: bool = False) -> str:
        if item.is_Function or item.is_Symbol:  # a call, whatever sympy prints for it
            return str(self._print(item))
        if (_is_reciprocal(item) or self._is_product(item)) and level >= PRECEDENCE[
            "Mul"
        ]:
            return f"({self._print(item)})"
        return str(super().parenthesize(item, level, strict))

    def _print_Function(self, call: sp.Function) -> str:
        name = type(call).__name__
        if name not in FORMS:
            raise SpecError(f"{name} has no numerical form in fdgen. Rewrite {call}.")
        arguments = [self._print(argument) for argument in call.args]
        return FORMS[name].format(*arguments, all=", ".join(arguments))

    def _print_Law(self, call: Law) -> str:
        name, listed = self._print(call.law), self.stringify(call.arguments, ", ")
        if not any(call.orders):
            return f"{name}({listed})"
        if call.orders == (1,):
            return f"{name}.slope({listed})"
        return f"{name}.derivative({list(call.orders)}, {listed})"

    def _print_Primitive(self, integral: Primitive) -> str:
        """Its first argument has become the name of an `_Antiderivative`."""
        return "{}({})".format(*map(self._print, integral.args))

    def _print_Lambda(self, function: sp.Lambda) -> str:
        variables = self.stringify(function.variables, ", ")
        if isinstance(law := function.expr, Law) and not any(law.orders):
            if law.arguments == function.variables:
                return str(self._print(law.law))
        return f"lambda {variables}: {self._print(function.expr)}"

    def _print_Heaviside(self, step: sp.Heaviside) -> str:
        return f"np.heaviside({self.stringify(step.args, ', ')})"

    def _print_Piecewise(self, pieces: sp.Piecewise) -> str:
        code = "np.nan"
        for value, condition in reversed(pieces.args):
            chosen = self._print(value)
            if condition != sp.true:
                chosen = self.choice.format(self._print(condition), chosen, code)
            code = chosen
        return code

    def _folded(self, function: str, parts: tuple[sp.Basic, ...]) -> str:
        codes = [self._print(part) for part in sp.ordered(parts)]
        return str(reduce(lambda a, b: f"np.{function}({a}, {b})", codes))

    def _print_Max(self, call: sp.Max) -> str:
        return self._folded("maximum", call.args)

    def _print_Min(self, call: sp.Min) -> str:
        return self._folded("minimum", call.args)

    def _print_And(self, both: sp.And) -> str:
        return " & ".join(f"({self._print(part)})" for part in sp.ordered(both.args))

    def _print_Or(self, either: sp.Or) -> str:
        return " | ".join(f"({self._print(part)})" for part in sp.ordered(either.args))

    def _print_Not(self, negation: sp.Not) -> str:
        return f"np.logical_not({self._print(negation.args[0])})"

    def _print_ITE(self, choice: sp.ITE) -> str:
        return f"np.where({self.stringify(choice.args, ', ')})"

    def _print_Relational(self, relation: Any) -> str:
        left, right = (self._print(side) for side in relation.args)
        return f"{left} {relation.rel_op} {right}"


class Part(sp.Function):
    """`Part(array, index)` or `Part(array, start, stop)`, where a stop of 0 is the end."""

    nargs = (2, 3)


class ArrayPrinter(Printer):
    """For the arrays of a system. Those that hold a field stand last in a product."""

    def __init__(self, name_of: Callable[[sp.Symbol], str], arrays: Arrays) -> None:
        super().__init__(
            name_of,
            lambda part: bool(arrays.layout(part)) + 2 * arrays.is_live(part),
            arrays.is_live,
        )
        self.arrays = arrays

    def _print_At(self, layer: At) -> str:
        array, axis, index = layer.args
        layout = self.arrays.layout(array)
        if not (layout or array in self.arrays.terms or array in self.arrays.state):
            return self.code(array)
        where = [":"] * int(axis) + [str(index) if axis in layout else "0"]
        return f"{self.code(array)}[{', '.join(where)}]"

    def _print_Layer(self, layer: At) -> str:
        array, axis, index = layer.args
        return f"{self.code(array)}[{':, ' * int(axis)}{index or ''}:{index + 1 or ''}]"

    def _print_Part(self, part: Part) -> str:
        array, *ends = part.args
        if ends == [0, 0]:
            return self.code(array)
        where = ":".join(str(end or "") for end in ends) if ends[1:] else ends[0]
        return f"{self.code(array)}[{where}]"

    def _print_LambertW(self, call: sp.Function) -> str:
        name = "special.lambertw" if self.arrays.system.complex else "_lambert"
        return f"{name}({self.stringify(call.args, ', ')})"
