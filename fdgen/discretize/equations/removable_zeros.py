"""How explicit expressions behave next to a point where they cannot be evaluated."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp
from sympy.core.function import PoleError

from fdgen.spec.model import Interval, Model

UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo)


def leading(
    expression: sp.Expr, x: sp.Symbol, point: sp.Expr, way: int
) -> tuple[sp.Expr, sp.Expr] | None:
    """(c, p) such that `expression` is about c * s**p at `x = point + way * s`, s > 0."""
    value = _value(expression, {x: point})
    if value is not None and value != 0:
        return value, sp.S.Zero
    # On a long sum, sympy's search for cancellations can take minutes.
    constant, rest = expression.as_independent(x, as_Add=False)
    if constant != 1 and rest.has(x) and (found := leading(rest, x, point, way)):
        return constant * found[0], found[1]
    if value is None and expression.is_Add:
        terms = [leading(term, x, point, way) for term in expression.args]
        if all(term and term[1].is_nonnegative for term in terms):
            limit = sp.Add(*(term[0] for term in terms if term and term[1] == 0))
            if limit != 0 and all(term and term[1].is_number for term in terms):
                return limit, sp.S.Zero
    s = sp.Dummy(positive=True)
    try:
        factor, power = expression.subs(x, point + way * s).leadterm(s)
    except (ValueError, TypeError, NotImplementedError, PoleError):
        return None if value is None else (value, sp.S.Zero)
    if factor.has(*UNDEFINED) or (factor.has(s) and not power.is_positive):
        return None
    return factor, power


def _value(expression: sp.Expr, point: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    try:
        value = expression.xreplace(point)
    except (TypeError, ValueError):  # a comparison with an undefined value
        return None
    return None if value.has(*UNDEFINED, sp.AccumBounds) else value


def fill_gaps(
    expression: sp.Expr, model: Model, is_explicit: Callable[[sp.Expr], bool]
) -> sp.Expr:
    """`expression` with each removable 0/0 of its explicit parts given its limit."""
    if not _denominators(expression, model):
        return expression
    if is_explicit(expression):
        return _fill(expression, model)
    if not (expression.is_Add or expression.is_Mul):
        return expression.func(
            *(
                (
                    fill_gaps(part, model, is_explicit)
                    if isinstance(part, sp.Expr)
                    else part
                )
                for part in expression.args
            )
        )
    known = expression.func(*(part for part in expression.args if is_explicit(part)))
    others = [part for part in expression.args if not is_explicit(part)]
    return expression.func(
        *(fill_gaps(part, model, is_explicit) for part in (known, *others))
    )


def _denominators(expression: sp.Basic, model: Model) -> list[sp.Expr]:
    found = {power.base for power in expression.atoms(sp.Pow) if power.exp.is_negative}
    found |= {call.args[0] for call in expression.atoms(sp.log)}
    found |= {sp.sin(call.args[0]) for call in expression.atoms(sp.cot, sp.csc)}
    found |= {call.args[0] for call in expression.atoms(sp.coth, sp.csch)}
    return sorted(
        (d for d in found if d.has(*model.variables)), key=sp.default_sort_key
    )


def _fill(expression: sp.Expr, model: Model) -> sp.Expr:
    spans = {span.symbol: span for span in model.spans}
    limits = {}
    for denominator in _denominators(expression, model):
        variables = [x for x in spans if denominator.has(x)]
        if len(variables) > 1:
            # A distance from a point, as in sin(sqrt(x**2 + y**2)) / sqrt(x**2 + y**2).
            s = sp.Dummy(positive=True)
            radial = expression.subs(denominator, s)
            if (
                denominator.is_Add
                and not radial.has(*variables)
                and _value(radial, {s: 0}) is None
            ):
                limits[sp.Eq(denominator, 0)] = _limit(radial, s, sp.S.Zero, (1,))
            continue
        span = spans[variables[0]]
        for point in _zeros(denominator, span, model):
            if (
                sp.Eq(span.symbol, point) not in limits
                and _value(expression, {span.symbol: point}) is None
            ):
                ways = (
                    (1,)
                    if point == span.start
                    else (-1,) if point == span.end else (1, -1)
                )
                limits[sp.Eq(span.symbol, point)] = _limit(
                    expression, span.symbol, point, ways
                )
    pieces = [(limit, where) for where, limit in limits.items() if limit is not None]
    return sp.Piecewise(*pieces, (expression, True))


def _zeros(denominator: sp.Expr, span: Interval, model: Model) -> list[sp.Expr]:
    x = span.symbol
    points = [span.start, span.end, sp.S.Zero]
    if denominator.is_polynomial(x) and sp.degree(denominator, x) <= 2:
        points += [root for root in sp.roots(denominator, x) if not root.has(sp.I)]

    def is_outside(point: sp.Expr) -> bool:
        return (
            bool(
                model.with_defaults(
                    (point - span.start) * (point - span.end)
                ).is_positive
            )
            and not sp.Tuple(span.start, span.end, point).free_symbols
        )

    return [
        p
        for p in dict.fromkeys(points)
        if sp.expand(denominator.subs(x, p)) == 0 and not is_outside(p)
    ]


def _limit(
    expression: sp.Expr, x: sp.Symbol, point: sp.Expr, ways: tuple[int, ...]
) -> sp.Expr | None:
    """The finite limit, if it is the same from each way."""
    values = set()
    for way in ways:
        found = leading(expression, x, point, way)
        if found is None or not found[1].is_nonnegative:
            return None
        values.add(found[0] if found[1] == 0 else sp.S.Zero)
    return values.pop() if len(values) == 1 else None
