"""Laws such as k(T) that are given at run time, as sympy expressions.

A law's name is a parameter like any other, so an expression that holds one hangs on
something with no default. With a number or a `Lambda` for that name, it is written out.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import sympy as sp
from sympy.concrete.expr_with_limits import AddWithLimits
from sympy.core.function import AppliedUndef, ArgumentIndexError

from fdgen.errors import SpecError
from fdgen.spec.notation import text

SIGNS = ("positive", "negative", "nonnegative", "nonpositive")
_VARIABLE = sp.Dummy("s", real=True)  # one for all, so that equal integrals are equal


class LawName(sp.Symbol):
    """The parameter that a law is. `arguments` are the names that the user gave those."""

    __slots__ = ("arguments",)
    arguments: tuple[str, ...]

    def __new__(cls, name: str, arguments: tuple[str, ...], **signs: bool) -> LawName:
        symbol: LawName = sp.Symbol.__xnew__(cls, name, **{**signs, "real": True})
        symbol.arguments = arguments
        return symbol

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.arguments)

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, bool]]:
        return (self.name, self.arguments), self._assumptions_orig

    @property
    def signature(self) -> str:
        return f"{self.name}({', '.join(self.arguments)})"


class Law(sp.Function):
    """`Law(name, *orders, *arguments)`: a law, differentiated so often by each argument."""

    @classmethod
    def eval(cls, name: sp.Expr, *rest: sp.Expr) -> sp.Expr | None:
        orders, arguments = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        if isinstance(name, sp.Lambda):
            formula = name.expr.diff(*zip(name.variables, orders, strict=True))
            return formula.xreplace(dict(zip(name.variables, arguments, strict=True)))
        if name.is_number:
            return sp.S.Zero if any(orders) else name
        return None

    @property
    def law(self) -> Any:
        return self.args[0]

    @property
    def orders(self) -> tuple[int, ...]:
        return tuple(map(int, self.args[1 : len(self.args) // 2 + 1]))

    @property
    def arguments(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[len(self.args) // 2 + 1 :])

    def differentiated(self, place: int, count: int = 1) -> sp.Expr:
        orders = (order + count * (i == place) for i, order in enumerate(self.orders))
        return Law(self.law, *orders, *self.arguments)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        place = argindex - 2 - len(self.orders)
        if place < 0:
            raise ArgumentIndexError(self, argindex)
        return self.differentiated(place)

    def undone(self, u: sp.Symbol) -> sp.Expr | None:
        """The law whose slope by `u` this is, if it is one."""
        places = [i for i, argument in enumerate(self.arguments) if argument.has(u)]
        if len(places) != 1 or not self.orders[places[0]]:
            return None
        slope = self.arguments[places[0]].diff(u)
        return self.differentiated(places[0], -1) / slope if slope.is_number else None

    def _eval_Integral(self, *limits: Any, **options: Any) -> sp.Expr:
        """What `sp.integrate` gives for a flux, such as F(u) for F'(u) u_x."""
        found = None
        if len(limits) == 1 and isinstance(limits[0], sp.Dummy):
            found = self.undone(limits[0]) or primitive(self, limits[0], ())
        return found or AddWithLimits.__new__(sp.Integral, self, *limits, **options)

    def _eval_is_real(self) -> bool:
        return True

    def _declared(self, sign: str) -> bool | None:
        return None if any(self.orders) else getattr(self.law, f"is_{sign}")

    def _eval_is_positive(self) -> bool | None:
        return self._declared("positive")

    def _eval_is_negative(self) -> bool | None:
        return self._declared("negative")

    def _subscripts(self) -> list[str]:
        names = getattr(self.law, "arguments", range(1, len(self.orders) + 1))
        pairs = zip(names, self.orders, strict=True)
        return [str(name) for name, order in pairs for _ in range(order)]

    def _sympystr(self, printer: Any) -> str:
        marks = "'" * sum(self.orders)
        if marks and len(self.orders) > 1:
            marks = "_" + "".join(self._subscripts())
        return f"{self.law.name}{marks}({printer.stringify(self.arguments, ', ')})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name, marks = printer._print(sp.Symbol(self.law.name)), "'" * sum(self.orders)
        if marks and len(self.orders) > 1:
            by = (printer._print(sp.Symbol(part)) for part in self._subscripts())
            marks = f"_{{{' '.join(by)}}}"
        listed = ", ".join(map(printer._print, self.arguments))
        call = rf"{{{name}}}{marks}\left({listed}\right)"
        return call if exp is None else f"{{{call}}}^{{{exp}}}"


class Primitive(sp.Function):
    """`Primitive(integrand, u)`: an antiderivative at `u` of a `Lambda` that holds laws.

    The solver finds it by quadrature. Its constant is arbitrary.
    """

    nargs = 2

    @classmethod
    def eval(cls, integrand: sp.Lambda, u: sp.Expr) -> sp.Expr | None:
        is_constant = isinstance(integrand, sp.Lambda) and integrand.expr.is_number
        return integrand.expr * u if is_constant else None

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        if argindex != 2:
            raise ArgumentIndexError(self, argindex)
        return self.args[0](self.args[1])

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.fdiff() * self.args[1].diff(symbol)

    def _eval_is_real(self) -> bool:
        return True

    def _as_integral(self) -> sp.Expr:
        integrand, u = self.args
        s = sp.Symbol("s")
        return sp.Integral(integrand(s), (s, u))

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self._as_integral()))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        integral = rf"\left({printer._print(self._as_integral())}\right)"
        return integral if exp is None else f"{integral}^{{{exp}}}"

    def _numpycode(self, printer: Any) -> str:
        """For `lambdify`, once formulas stand for the laws."""
        integrand, u = self.args
        share = sp.Dummy()
        body = f"lambda {printer._print(share)}: {printer._print(u * integrand(share * u))}"
        quadrature = printer._module_format("scipy.integrate.quad_vec")
        return f"{quadrature}({body}, 0, 1, epsrel=1e-12)[0]"


def primitive(
    integrand: sp.Expr, u: sp.Symbol, constants: Collection[sp.Expr]
) -> sp.Expr | None:
    """The `Primitive` of an expression that holds nothing but `u`, laws and `constants`."""
    others = integrand.free_symbols - {u, *constants}
    if not all(isinstance(symbol, LawName) for symbol in others):
        return None
    return Primitive(sp.Lambda(_VARIABLE, integrand.xreplace({u: _VARIABLE})), u)


def is_constant(parameter: sp.Expr) -> bool:
    """Is this key of a model's parameters a number, and not a data function or a law?"""
    return parameter.is_Symbol and not isinstance(parameter, LawName)


def name_of(law: sp.Expr) -> LawName:
    """The parameter for a key of `parameters` such as k(T)."""
    signs = {sign: True for sign in SIGNS if getattr(law, f"is_{sign}")}
    return LawName(law.name, tuple(map(text, law.args)), **signs)


def with_law(expression: sp.Expr, law: sp.Expr) -> sp.Expr:
    """`expression` with `Law`s for the calls of `law`'s function, and for their slopes."""
    if not expression.has(law.func):
        return expression
    name = name_of(law)

    def call(*arguments: sp.Expr) -> sp.Expr:
        if len(arguments) != len(law.args):
            raise SpecError(
                f"{text(law.func(*arguments))} has {len(arguments)} argument(s), but "
                f"parameters declares {name.signature}."
            )
        return Law(name, *[0] * len(arguments), *arguments)

    expression = expression.replace(law.func, call)
    return expression.replace(_is_partial, _partial).replace(
        _is_needless, lambda e: e.expr.xreplace(dict(zip(*e.args[1:], strict=True)))
    )


def _is_partial(node: sp.Basic) -> bool:
    """Is it sympy's derivative of a law by its arguments, as the chain rule leaves it?"""
    return (
        isinstance(node, sp.Derivative)
        and isinstance(node.expr, Law)
        and all(
            [argument for argument in node.expr.arguments if argument.has(by)] == [by]
            or (not by.is_Symbol and by in node.expr.arguments)
            for by in node.variables
        )
    )


def _partial(derivative: sp.Derivative) -> sp.Expr:
    law = derivative.expr
    for by in derivative.variables:
        law = law.differentiated(law.arguments.index(by))
    return law


def _is_needless(node: sp.Basic) -> bool:
    """Is it a `Subs` that only held the place of an argument for such a derivative?"""
    return (
        isinstance(node, sp.Subs)
        and isinstance(node.expr, Law)
        and not any(part.has(*node.variables) for part in node.expr.atoms(AppliedUndef))
    )


def is_coefficient(name: sp.Symbol, formulas: Iterable[sp.Expr]) -> bool:
    """Does the law's value scale other terms, as a conductivity or a heat capacity does?

    Then its sign matters. Of any other law, such as an enthalpy, the slope does.
    """
    roles = {role for formula in formulas for role in _roles(name, formula)}
    return roles - {"term"} == {"factor"}


def _roles(name: sp.Symbol, node: sp.Basic, role: str = "term") -> Iterator[str]:
    if not node.has(name):
        return
    if isinstance(node, Law) and node.law == name and not any(node.orders):
        yield role
    for part in node.args:
        inner = role
        if isinstance(node, sp.Derivative):
            is_flux = part.has(sp.Derivative)
            inner = role if is_flux else "differentiated"
        elif role == "term" and node.is_Mul:
            beside = sp.Tuple(*(other for other in node.args if other != part))
            inner = "factor" if beside.has(AppliedUndef) else role
        elif role == "term" and node.is_Pow:
            inner = "factor"
        yield from _roles(name, part, inner)
