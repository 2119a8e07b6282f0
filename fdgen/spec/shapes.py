"""A region that is no box, and the spelling of the conditions on its edge."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean
from sympy.printing.precedence import PRECEDENCE

from fdgen.errors import SpecError
from fdgen.spec.expressions import check_supported, read_expression
from fdgen.spec.model import Model
from fdgen.spec.notation import text


class normal(sp.Function):
    """`normal(u)`: the derivative along the normal that points out of the domain.

    It stands in a condition on the edge of a region. `normal(x)` is a component of that
    normal.
    """

    nargs = 1

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if argument.is_number else None

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        return normal(self.args[0].diff(variable))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        slope = rf"\partial_n {printer.parenthesize(self.args[0], PRECEDENCE['Mul'])}"
        return slope if exp is None else rf"\left({slope}\right)^{{{exp}}}"


@dataclass(frozen=True, repr=False)
class On:
    """What `on` returns."""

    part: Any
    condition: Any

    def __repr__(self) -> str:
        return f"on({self.part}, {self.condition})"

    def __reduce__(self) -> tuple[Any, ...]:
        # sympy evaluates an Eq as it is unpickled, and an assumption may decide it.
        if isinstance(self.condition, sp.Eq):
            return _on_sides, (self.part, *self.condition.args)
        return On, (self.part, self.condition)


def _on_sides(part: Any, lhs: sp.Expr, rhs: sp.Expr) -> On:
    return On(part, sp.Eq(lhs, rhs, evaluate=False))


def on(part: Any, condition: Any) -> On:
    """A condition that holds on the edge that `part` makes.

    `part` is the problem's `region`, or any piece of its formula. Where two parts share an
    edge, the condition on the smaller one holds.
    """
    return On(part, condition)


def unwrapped(conditions: tuple[Any, ...]) -> tuple[Any, ...]:
    """The equation in each entry of `conditions`."""
    return tuple(c.condition if isinstance(c, On) else c for c in conditions)


def level_of(test: Any, role: str = "region") -> sp.Expr:
    """`test` as nested `Both` and `Either` of smooth sides, each negative where it holds."""
    if isinstance(test, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return _split(read_expression(test.lts, role) - read_expression(test.gts, role))
    if isinstance(test, sp.And | sp.Or):
        parts = (level_of(part, role) for part in sp.ordered(test.args))
        return (Both if isinstance(test, sp.And) else Either)(*parts)
    if isinstance(test, sp.Not | sp.Xor | sp.ITE | sp.Implies):
        if (plain := test.to_nnf(False)) != test:
            return level_of(plain, role)
    raise SpecError(
        f"{role} holds {text(test)}, but must be an inequality in the axes such as "
        "x**2 + y**2 <= 1, or several joined by &, | and ~."
    )


class Both(sp.Function):
    """The largest of some levels: all of their inequalities hold."""


class Either(sp.Function):
    """The least of some levels: one of their inequalities holds."""


def _split(side: sp.Expr) -> sp.Expr:
    """Abs, Max and Min make corners, which show only between sides of their own."""
    for kink in sp.ordered(side.atoms(sp.Abs, sp.Max, sp.Min)):
        slot = (
            sp.Dummy(positive=True) if isinstance(kink, sp.Abs) else sp.Dummy(real=True)
        )
        slope = side.xreplace({kink: slot}).diff(slot)
        if slope.has(slot) or not (slope.is_positive or slope.is_negative):
            continue
        options = kink.args if kink.args[1:] else (kink.args[0], -kink.args[0])
        is_both = bool(slope.is_positive) != isinstance(kink, sp.Min)
        parts = (_split(side.xreplace({kink: option})) for option in options)
        return (Both if is_both else Either)(*parts)
    return side


def sides_of(level: sp.Expr) -> list[sp.Expr]:
    if not isinstance(level, Both | Either):
        return [level]
    return [*dict.fromkeys(side for part in level.args for side in sides_of(part))]


def side_key(side: sp.Expr) -> frozenset[sp.Expr]:
    """The same for all spellings of a side, and for its complement."""
    return frozenset([sp.expand(side), sp.expand(-side)])


def with_shape(model: Model, given: Boolean) -> Model:
    if given is sp.false:
        raise SpecError(
            "region is empty: sympy finds that it holds nowhere. Check its"
            " inequalities."
        )
    level = sp.Tuple(*sides_of(level_of(given)))
    if len(model.axes) == 1:
        raise SpecError(
            f"region is {text(given)}, but a shape needs two or three axes. On one"
            " axis, give its ends in space."
        )
    if level.has(AppliedUndef, *model.variables[len(model.axes) :]):
        raise SpecError(
            f"region is {text(given)}. A shape that moves, or that holds an unknown or"
            " a data function, is not supported: use the axes and constant parameters."
        )
    if model.eigenvalue is not None and level.has(model.eigenvalue):
        raise SpecError(
            f"region holds the eigenvalue {model.eigenvalue}, which is not supported."
        )
    check_supported(level, "region")
    return dataclasses.replace(model, shape=given)


def by_components(
    expression: sp.Expr, model: Model, components: tuple[sp.Expr, ...]
) -> sp.Expr:
    """`expression` with each normal derivative written out in these components of the normal."""
    pairs = list(zip(components, model.variables, strict=False))
    return expression.replace(
        normal, lambda f: sp.Add(*(n * sp.Derivative(f, x) for n, x in pairs))
    )
