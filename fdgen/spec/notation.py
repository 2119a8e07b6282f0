"""Expressions as they stand on a blackboard: u_xx for Derivative(u(x, t), (x, 2))."""

import re
from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter


def text(expression: Any) -> str:
    """One line of plain text."""
    return str(_Text().doprint(expression))


def latex(expression: Any) -> str:
    """The same in LaTeX."""
    return str(_Latex().doprint(expression))


def _subscript(derivative: sp.Derivative) -> list[sp.Symbol] | None:
    """The variables of a derivative of a bare function, in the order of its arguments."""
    function = derivative.expr
    if not isinstance(function, AppliedUndef):
        return None
    if not set(derivative.variables) <= set(function.args):
        return None
    return sorted(derivative.variables, key=function.args.index)


def _is_bare(call: AppliedUndef) -> bool:
    return all(argument.is_Symbol for argument in call.args)


def _decimal(number: sp.Rational) -> str | None:
    """A number that was surely typed as a decimal, spelled as one again."""
    if number.q <= 16 and abs(number.p) < 10**9:
        return None
    short = f"{float(number):.15g}"
    return short if sp.Rational(*Decimal(short).as_integer_ratio()) == number else None


class _Text(StrPrinter):
    def _print_Function(self, call: sp.Function) -> str:
        if isinstance(call, AppliedUndef) and _is_bare(call):
            return str(call.func.__name__)
        return str(super()._print_Function(call))

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return str(symbol.name)

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        variables = _subscript(derivative)
        inner = self._print(derivative.expr)
        names = "".join(v.name for v in variables or derivative.variables)
        return f"{inner}_{names}" if variables else f"({inner})_{names}"

    def _print_Subs(self, node: sp.Subs) -> str:
        """Under an integral along its own axis, a function needs no place."""
        pairs = zip(node.variables, map(self._print, node.point), strict=True)
        places = [f"{x.name} = {point}" for x, point in pairs if x.name != point]
        inner = self.parenthesize(node.expr, PRECEDENCE["Mul"])
        return f"{inner}({', '.join(places)})" if places else str(inner)

    def _print_Relational(self, relation: Any) -> str:
        sign = "=" if relation.rel_op == "==" else relation.rel_op
        return f"{self._print(relation.lhs)} {sign} {self._print(relation.rhs)}"

    def _print_Rational(self, number: sp.Rational) -> str:
        return _decimal(number) or str(super()._print_Rational(number))

    _print_Integer = _print_Rational

    def _print_Float(self, number: sp.Float) -> str:
        return f"{float(number):.15g}"

    def _print_Mul(self, product: sp.Mul) -> str:
        number, rest = product.as_coeff_Mul()
        if number.is_Rational and _decimal(number):
            product = sp.Float(number, 17) * rest
        return str(super()._print_Mul(product))


_COMMANDS = {*greek_letters_set, *(name.title() for name in greek_letters_set)}
_COMMANDS |= {"varepsilon", "varphi", "vartheta", "varrho", "ell", "hbar", "infty"}
_SCRIPT = r"(?:[_^](?:\{[^\W_]+\}|[^\W_]+))"


def _is_formula(name: str) -> bool:
    """May the name go into LaTeX as it is, like \\kappa_{1}, without breaking out?"""
    plain = re.sub(r"\\([A-Za-z]+)", lambda m: "x" if m[1] in _COMMANDS else "\\", name)
    return bool(re.fullmatch(rf"[^\W_]+'*{_SCRIPT}*", plain)) and (
        "{" not in name or (name.count("_") < 2 and name.count("^") < 2)
    )


class _Latex(LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        if _is_formula(symbol.name):
            return str(super()._print_Symbol(symbol, style))
        # Renderers disagree on escapes, so what is not plain is shown by its code.
        shown = re.sub(r"[^\w'.,()+*/ -]|_", lambda m: f"[{ord(m[0]):X}]", symbol.name)
        return rf"\mathrm{{{shown}}}"

    def _print_Subs(self, node: sp.Subs) -> str:
        pairs = zip(node.variables, node.point, strict=True)
        places = [sp.Eq(x, p, evaluate=False) for x, p in pairs if x.name != text(p)]
        inner = self.parenthesize(node.expr, PRECEDENCE["Mul"])
        where = ", ".join(map(self._print, places))
        return rf"\left.{inner}\right|_{{{where}}}" if places else str(inner)

    def _print_Function(self, call: sp.Function, exp: str | None = None) -> str:
        if isinstance(call, AppliedUndef):
            name = self._print(sp.Symbol(call.func.__name__))
            if not _is_bare(call):
                name += rf"\left({', '.join(map(self._print, call.args))}\right)"
            return str(name) if exp is None else f"{{{name}}}^{{{exp}}}"
        return str(super()._print_Function(call, exp))

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        variables = _subscript(derivative)
        if not variables:
            return str(super()._print_Derivative(derivative))
        names = " ".join(self._print(variable) for variable in variables)
        return f"{{{self._print(derivative.expr)}}}_{{{names}}}"
