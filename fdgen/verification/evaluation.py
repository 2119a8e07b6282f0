"""From the user's expressions to numbers, without the generator's printers."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from fdgen.spec.model import Interval, Model
from fdgen.spec.places import outermost

Array = NDArray[Any]
Formulas = Mapping[sp.Expr, sp.Expr]  # for each unknown


@cache
def real(variable: sp.Symbol) -> sp.Symbol:
    """A real twin of an axis or the time, so that sympy differentiates Abs and re."""
    return sp.Dummy(real=True)


def ends(model: Model, span: Interval) -> tuple[float, float]:
    return float(model.with_defaults(span.start)), float(model.with_defaults(span.end))


def explicit(model: Model, expression: sp.Expr, solution: Formulas) -> sp.Expr:
    """`expression` for `solution` and the defaults, differentiated between any jumps."""
    twins = {variable: real(variable) for variable in model.variables}
    inner = filled(model, sp.sympify(expression).xreplace(solution)).xreplace(twins)
    inner = inner.replace(sp.Derivative, lambda f, *by: sp.diff(f, *by))
    inner = inner.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    inner = inner.replace(lambda part: isinstance(part, sp.Subs), _taken)
    return inner.xreplace({twin: variable for variable, twin in twins.items()})


def _taken(node: sp.Subs) -> sp.Expr:
    """A formula at a place, or its limit there. What is no formula stays."""
    if node.expr.has(sp.Derivative):
        return node
    places = dict(zip(node.variables, node.point, strict=True))
    value = node.expr.xreplace(places)
    if value.has(sp.nan, sp.zoo) and len(places) == 1:
        return sp.limit(node.expr, *places.popitem())
    return value


def filled(model: Model, expression: sp.Expr) -> sp.Expr:
    """`expression` with the parameters' defaults, and derivatives left as they stand."""
    known = {k: v for k, v in model.parameters.items() if v is not None}
    for _ in known:  # a default may hold another parameter
        expression = expression.xreplace(known)
    return expression


@lru_cache(maxsize=512)
def vectorized(
    expression: sp.Expr, symbols: tuple[sp.Symbol, ...]
) -> Callable[..., Array]:
    """A function of arrays. Where it meets 0/0 it takes the limit."""
    if expression.has(sp.Integral):
        return _with_quadrature(expression, symbols)
    # Dummies, since lambdify would put the user's names into code.
    slots = [sp.Dummy() for _ in symbols]
    exact = expression.xreplace(dict(zip(symbols, slots, strict=True)))
    long = {n for n in exact.atoms(sp.Rational) if max(abs(n.p), n.q) > 2**31}
    rounded = exact.xreplace({n: sp.Float(n, 20) for n in long})
    fast = sp.lambdify(slots, rounded, ["scipy", "numpy"], docstring_limit=0)

    def function(*arguments: Any) -> Array:
        arrays = np.broadcast_arrays(*arguments)
        with np.errstate(all="ignore"):
            values = np.array(fast(*arrays) + np.zeros(np.broadcast(0, *arrays).shape))
        holes = np.argwhere(~np.isfinite(values))
        if len(holes) <= 2000:
            precise = len(holes) and sp.lambdify(slots, exact, "mpmath")
            for hole in map(tuple, holes):
                limit = _beside(precise, [array[hole] for array in arrays])
                values[hole] = limit if np.iscomplexobj(values) else limit.real
        return values

    return function


def _with_quadrature(
    expression: sp.Expr, symbols: tuple[sp.Symbol, ...]
) -> Callable[..., Array]:
    """Integrals go by Gauss's rule, between the places where their integrands switch."""
    integral = next(
        p for p in sp.preorder_traversal(expression) if isinstance(p, sp.Integral)
    )
    slot = sp.Dummy()
    body, s, lower, upper = outermost(integral)
    levels = {test.lhs - test.rhs for test in body.atoms(sp.Rel)}
    levels |= {call.args[0] for call in body.atoms(sp.Heaviside, sp.sign, sp.Abs)}
    levels |= {call.args[0] - call.args[1] for call in body.atoms(sp.Min, sp.Max)}
    roots = [
        -level.subs(s, 0) / level.diff(s)
        for level in sp.ordered(levels)
        if level.diff(s).is_number
        and level.has(s)
        and level.free_symbols <= {s, *symbols}
    ]
    ends = [vectorized(sp.sympify(end), symbols) for end in (lower, upper, *roots)]
    inner = vectorized(body, (*symbols, s))
    outer = vectorized(expression.xreplace({integral: slot}), (*symbols, slot))
    points, weights = np.polynomial.legendre.leggauss(40)

    def function(*arguments: Any) -> Array:
        a, b, *cuts = (end(*arguments) for end in ends)
        low, high = np.minimum(a, b), np.maximum(a, b)
        edges = np.sort([low, high, *(np.clip(cut, low, high) for cut in cuts)], axis=0)
        given, total = [np.expand_dims(x, -1) for x in arguments], np.zeros_like(low)
        for first, last in itertools.pairwise(edges):
            half = np.expand_dims(last - first, -1) / 2
            values = inner(*given, np.expand_dims(first, -1) + half * (1 + points))
            total = total + np.where(half > 0, half * values, 0) @ weights
        return outer(*arguments, np.sign(b - a) * total)

    return function


def _beside(function: Any, point: Sequence[Any]) -> complex:
    with mpmath.workdps(150):
        try:
            near, nearer = (
                complex(function(*(mpmath.mpmathify(v) + hair for v in point)))
                for hair in (mpmath.mpf("1e-40"), mpmath.mpf("1e-45"))
            )
        except (ArithmeticError, NameError, TypeError, ValueError):
            return complex(np.nan)
    return nearer if abs(nearer) <= 1.01 * abs(near) else complex(np.nan)


def evaluate(model: Model, expression: sp.Expr, points: Sequence[Any]) -> Array:
    """An explicit expression at `points`: one array for each of the model's variables."""
    return vectorized(expression, model.variables)(*points)


def scattered(model: Model, count: int = 200) -> list[Array]:
    """Points all over the domain and the time span, the same on every call."""
    if model.shape is not None:
        box = scattered(dataclasses.replace(model, shape=None), 20_000)
        inside = (
            evaluate(
                model, sp.Piecewise((1, filled(model, model.shape)), (0, True)), box
            )
            > 0
        )
        return [
            np.resize(each[inside] if inside.any() else each, count) for each in box
        ]
    random = np.random.default_rng(0)
    points = []
    for span in model.spans:
        start, end = ends(model, span)
        share = (random.permutation(count) + random.uniform(0.1, 0.9, count)) / count
        points.append(start + (end - start) * share)
    return points


def tidy(value: float, digits: int = 2) -> sp.Rational:
    """`value` as a short exact decimal."""
    return sp.Rational(f"{value:.{digits}g}")
