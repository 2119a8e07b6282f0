"""Reading one expression: exact numbers, and only what fdgen can evaluate."""

from collections.abc import Iterable
from difflib import get_close_matches
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.core.function import Application, AppliedUndef

from fdgen.errors import SpecError
from fdgen.spec.laws import LawName
from fdgen.spec.notation import text

# Each has a vectorized form in numpy or scipy.special, but the last two, of laws.py.
NUMERICAL = frozenset("""
    exp log sin cos tan cot sec csc sinc asin acos atan acot atan2
    sinh cosh tanh coth sech csch asinh acosh atanh
    Abs sign Min Max Heaviside Piecewise floor ceiling Mod re im conjugate arg
    erf erfc erfi erfinv erfcinv gamma loggamma polygamma factorial Ei Si Ci LambertW
    besselj bessely besseli besselk airyai airybi airyaiprime airybiprime
    And Or Not ITE
    Law Primitive
    """.split())


def read_expression(given: Any, role: str) -> sp.Expr:
    """`given` as a sympy expression with exact numbers."""
    try:
        expression = sp.sympify(given, strict=True)
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        raise SpecError(
            f"{role} is {given!r}, but must be a number or a sympy expression."
        )
    if expression.has(sp.nan, sp.zoo) or expression.is_infinite:
        raise SpecError(f"{role} is {text(expression)}, which is not finite.")
    return _exact(expression)


def read_equality(given: Any, role: str) -> tuple[sp.Expr, sp.Expr]:
    """The two sides of an `Eq`, or of a bare expression that equals zero."""
    if isinstance(given, bool):
        raise SpecError(
            f"{role} is {given}, which is what Python makes of `a == b`. "
            "Write sp.Eq(a, b)."
        )
    if given is sp.true or given is sp.false:
        raise SpecError(
            f"{role} is {given}: sympy evaluated it, since no unknown was left in it, its "
            "data were not finite, or an assumption such as positive=True decided it. "
            "Differentiate first and substitute last, as "
            "in sp.Eq(u.diff(x), 0).subs(x, 1); u.subs(x, 1).diff(x) is just 0."
        )
    if isinstance(given, sp.Eq):
        return read_expression(given.lhs, role), read_expression(given.rhs, role)
    if isinstance(given, sp.Rel):
        raise SpecError(
            f"{role} is the inequality {text(given)}. Inequalities are not supported: "
            "expected sp.Eq(a, b)."
        )
    return read_expression(given, role), sp.S.Zero


def _exact(expression: sp.Expr) -> sp.Expr:
    """Floats as the fractions that were meant, so that terms cancel exactly."""
    fractions = {number: _fraction(number) for number in expression.atoms(sp.Float)}
    for power in expression.atoms(sp.Pow):
        # An exponent of p/q makes polynomials of degree p, so an unwieldy one stays.
        if power.exp.is_Float and fractions.get(power.exp, sp.S.One).q > 100:
            del fractions[power.exp]
    return expression.xreplace(fractions)


def _fraction(number: sp.Float) -> sp.Rational:
    value = float(number)
    simple = Fraction(value).limit_denominator(1000)
    return sp.Rational(simple if float(simple) == value else f"{value:.15g}")


def check_supported(expression: sp.Expr, role: str) -> None:
    """Refuse, by name, a term that has no numerical form."""
    for node in sp.preorder_traversal(expression):
        if isinstance(node, sp.Integral | sp.Sum | sp.Product):
            kind = type(node).__name__
            raise SpecError(
                f"{role} holds {text(node)}. {kind} terms are not supported. If it "
                "holds no unknown, evaluate it first with .doit()."
            )
        if isinstance(node, sp.DiracDelta):
            raise SpecError(
                f"{role} holds {text(node)}. DiracDelta has no nodal values: point "
                "sources and interfaces with a jump are not supported. Spread a source "
                "over a few nodes; write a flux as sp.Derivative(k * u.diff(x), x)."
            )
        is_call = isinstance(node, Application) and not isinstance(node, AppliedUndef)
        is_foreign = isinstance(node, sp.Indexed | sp.Limit | sp.Order)
        if is_foreign or (is_call and type(node).__name__ not in NUMERICAL):
            raise SpecError(
                f"{role} holds {text(node)}, and {type(node).__name__} has no numerical "
                "form in fdgen. Rewrite it, or declare a data function in `parameters` "
                "and pass a callable for it."
            )


def check_distinct_names(expressions: Iterable[sp.Basic]) -> None:
    """Two things of one name would read as one, and be solved as two."""
    seen: dict[str, Any] = {}
    for expression in expressions:
        things = [(s.name, s) for s in expression.free_symbols if s.is_Symbol]
        things += [(f.func.__name__, f.func) for f in expression.atoms(AppliedUndef)]
        for name, thing in sorted(things, key=lambda pair: pair[0]):
            other = seen.setdefault(name, thing)
            if other == thing:
                continue
            if isinstance(other, sp.Symbol) != isinstance(thing, sp.Symbol):
                if isinstance(other, LawName) or isinstance(thing, LawName):
                    raise SpecError(
                        f"The law {name} is given at run time. That is not supported in "
                        "a difference equation, exact or guess: write a formula there."
                    )
                raise SpecError(
                    f"{name} names both a symbol and a function. Use the function "
                    "throughout, or rename one of them."
                )
            raise SpecError(
                f"Two different symbols are named {name}: sympy tells them apart by "
                f"their assumptions ({_assumptions(other)} and {_assumptions(thing)}). "
                f"Make {name} once, and use that one everywhere."
            )


def _assumptions(thing: Any) -> str:
    given = getattr(thing, "_assumptions_orig", None) or getattr(thing, "_kwargs", {})
    stated = [f"{k}={v}" for k, v in sorted(given.items()) if k != "commutative"]
    return ", ".join(stated) or "none"


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that suggests the known name closest to `name`, or nothing."""
    close = get_close_matches(name, list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""
