"""One conservative form for every spelling of an equation.

sympy applies the product rule to (k * u.diff(x)).diff(x) at once, and the result is
wrong for a k that jumps, so fluxes are put together again. Geometric weights go the
other way: (r**2 F)_r becomes r**2 F_r + 2 r F. With F taken between nodes that still
conserves exactly at order 2, and it keeps the order next to r = 0.
"""

from __future__ import annotations

import warnings
from itertools import combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.discretize.equations.jets import (
    Div,
    Jets,
    Mid,
    between_jumps,
    combine,
    partial,
)
from fdgen.errors import SpecError, SpecWarning
from fdgen.schemes.scheme import Scheme
from fdgen.spec.expressions import NUMERICAL
from fdgen.spec.laws import Law, primitive
from fdgen.spec.notation import text

Groups = dict[sp.Expr, sp.Expr]
ROUGH = (sp.Piecewise, sp.Heaviside, sp.sign, sp.floor, sp.ceiling, sp.Mod)


def to_jets(jets: Jets, expression: sp.Expr) -> sp.Expr:
    """The user's expression in jets, with `Div` for each derivative of a flux."""
    variables = jets.model.variables
    if isinstance(expression, AppliedUndef):
        return jets.of(expression)
    if isinstance(expression, sp.Derivative):
        if not set(expression.variables) <= set(variables):
            raise SpecError(
                f"sympy left {expression} unevaluated. Derivatives are supported along "
                "the axes and in time only; write a flux as sp.Derivative(flux, x), or "
                "declare the functions and symbols in it with real=True."
            )
        result = to_jets(jets, expression.expr)
        for index in sorted(map(variables.index, expression.variables), reverse=True):
            if index in jets.axes and jets.unknowns(result):
                result = divergence(jets, result, index)
            else:
                result = jets.total(result, index)
        return result
    if isinstance(expression, sp.re | sp.im) and expression.args[0] in variables:
        # sympy differentiates Abs(x) as if x were complex, unless told otherwise.
        return expression.args[0] if isinstance(expression, sp.re) else sp.S.Zero
    if not expression.has(AppliedUndef, sp.Derivative, sp.re, sp.im):
        return expression
    return expression.func(*(to_jets(jets, part) for part in expression.args))


def divergence(jets: Jets, flux: sp.Expr, axis: int) -> sp.Expr:
    """The derivative of `flux` along `axis`, with only what must be left under `Div`."""
    result = sp.S.Zero
    for key, coefficient in jets.collect(flux).items():
        if key == 0:
            result += jets.total(coefficient, axis)
            continue
        key, coefficient = _whole_law(jets, key, coefficient, axis)
        if (
            isinstance(key, Div)
            and key.args[1] == axis
            and _is_smooth_law(jets, key.args[0])
        ):
            result += divergence(jets, coefficient * jets.expand(key), axis)
            continue
        factors = sp.Mul.make_args(sp.factor_terms(coefficient) * key)
        is_gradient = jets.depth(key, axis) > 0
        outside = sp.Mul(
            *(
                f
                for f in factors
                if not jets.varies(f, axis) or _is_weight(jets, f, axis, is_gradient)
            )
        )
        inside = sp.Mul(*(f for f in factors if f not in sp.Mul.make_args(outside)))
        if inside.is_Symbol:
            change, nodal = jets.total(inside, axis), inside
        else:
            change = Div(inside, axis)
            nodal = Mid(inside, axis) if jets.depth(inside, axis) % 2 else inside
        result += outside * change + jets.total(outside, axis) * nodal
    return result


def _whole_law(
    jets: Jets, key: sp.Expr, coefficient: sp.Expr, axis: int
) -> tuple[sp.Expr, sp.Expr]:
    """F'(u) u_x as F(u)_x, for a law that may be a table, whose slope jumps."""
    for u in (u for u in jets.model.unknowns if key == jets.of(u, axis, 1)):
        for factor in sp.Mul.make_args(coefficient):
            if isinstance(factor, Law) and factor.arguments == (jets.of(u),):
                if (law := factor.undone(jets.of(u))) is not None:
                    return Div(law, axis), coefficient / factor
    return key, coefficient


def _is_smooth_law(jets: Jets, expression: sp.Expr) -> bool:
    """Is it a function of undifferentiated unknowns alone, such as u**3?"""
    plain = jets.within(expression) == jets.unknowns(expression)
    flat = all(jets.depth(expression, axis) == 0 for axis in jets.axes)
    return plain and flat and not expression.has(*ROUGH, sp.Abs, sp.Min, sp.Max, Law)


def _is_weight(jets: Jets, factor: sp.Expr, axis: int, is_gradient: bool) -> bool:
    """Is it geometry, such as r**2 or sin(theta), and not a material's coefficient?"""
    span = jets.model.axes[axis]
    if jets.within(factor) or factor.has(*ROUGH, sp.Abs, sp.Min, sp.Max):
        return False
    base, exponent = factor.as_base_exp()
    if base == span.symbol and (
        span.start == 0 or (is_gradient and exponent in (1, 2))
    ):
        return True
    return is_gradient and any(
        factor.subs(span.symbol, span.at(s)) == 0 for s in (0, 1)
    )


def conservative(jets: Jets, equation: sp.Expr, label: str, scheme: Scheme) -> sp.Expr:
    """`equation` with the product rule undone wherever its traces are found.

    A derivative for which the user chose a stencil stays as it was written.
    """
    groups = jets.collect(equation)
    chosen = {to_jets(jets, derivative) for derivative in scheme.stencils}
    singles = [
        k for k in groups if k.is_Symbol and any(jets[k].space) and k not in chosen
    ]
    for key in sorted(singles, key=lambda s: (-sum(jets[s].space), s.name)):
        for axis in jets.axes:
            if key in groups and jets[key].space[axis]:
                groups = _reassemble(jets, groups, key, axis) or groups
    for axis in jets.axes:
        if not any(jets.of(u, axis, 1) in chosen for u in jets.model.unknowns):
            groups = _integrate(jets, groups, axis, scheme.advection != "central")
    _warn_of_lost_jumps(jets, groups, label)
    return combine(groups)


def _reassemble(jets: Jets, groups: Groups, key: sp.Symbol, axis: int) -> Groups | None:
    """Try `key`'s term as the head of w * (K * lower jet) differentiated once or twice."""
    jet = jets[key]
    order = jet.space[axis]
    if not jets.varies(groups[key], axis):
        return None
    factors = sp.Mul.make_args(_factor(groups[key]))
    choices = [
        f
        for f in factors
        if jets.varies(f, axis) and not _is_weight(jets, f, axis, order > 1)
    ]
    subsets = (
        s for size in range(len(choices), 0, -1) for s in combinations(choices, size)
    )
    for subset in subsets if len(choices) <= 4 else [tuple(choices)]:
        inner = sp.Mul(*subset)
        outer = sp.Mul(*(f for f in factors if f not in subset))
        for times in (2, 1)[order < 2 :]:
            flux = inner * jets.symbol(jet.along(axis, order - times))
            expanded, whole = flux, flux
            for _ in range(times):
                expanded, whole = jets.total(expanded, axis), divergence(
                    jets, whole, axis
                )
            traces = jets.collect(outer * expanded)
            if sp.expand(traces.pop(key, 0) - groups[key]) != 0 or not traces:
                continue
            left = {k: less(groups.get(k, sp.S.Zero), v) for k, v in traces.items()}
            if None in left.values():
                continue
            groups = {k: v for k, v in (groups | left).items() if k != key and v != 0}
            if times == 1 and order == 2:
                groups = _claim_curvature(jets, groups, flux, outer * inner, axis)
            return jets.collect(combine(groups) + outer * whole)
    return None


def _claim_curvature(
    jets: Jets, groups: Groups, flux: sp.Expr, head: sp.Expr, axis: int
) -> Groups:
    """Take the k u_r / r beside (k u_r)_r from the same values between nodes."""
    ((slope, inner),) = jets.collect(flux).items()
    if slope not in groups:
        return groups
    x = jets.model.variables[axis]
    for ratio in (_factor(groups[slope]) / head, 1 / x, 2 / x):
        if jets.within(ratio) or ratio.has(*ROUGH):
            continue
        left = less(groups[slope], ratio * head)
        if left is not None:
            return groups | {slope: left, Mid(flux, axis): ratio * head / inner}
    return groups


def _factor(expression: sp.Expr) -> sp.Expr:
    if expression.has(sp.Piecewise, sp.Float) or sp.count_ops(expression) > 60:
        return sp.factor_terms(expression)
    return sp.factor(expression)


def less(whole: sp.Expr, part: sp.Expr) -> sp.Expr | None:
    """`whole - part` if `part` is among the terms of `whole`, else None."""
    if whole == 0:
        return sp.S.Zero if sp.expand(part) == 0 else None
    rest = simplified(whole - part)
    before, after = (sp.Add.make_args(e) for e in (sp.expand(whole), rest))
    return rest if rest == 0 or len(after) < len(before) else None


def simplified(difference: sp.Expr) -> sp.Expr:
    """Expanded, and plain zero if its terms cancel."""
    rest = sp.expand(difference)
    return sp.S.Zero if rest == 0 or _factor(rest) == 0 else rest


def _integrate(jets: Jets, groups: Groups, axis: int, transport: bool) -> Groups:
    """u u_x as (u**2 / 2)_x, and likewise for systems: only that moves shocks rightly."""
    values = {jets.of(u, axis, 1): jets.of(u) for u in jets.model.unknowns}
    found = {value: groups[slope] for slope, value in values.items() if slope in groups}
    coefficients = sp.Tuple(*found.values())
    symbols = jets.unknowns(coefficients)
    if not symbols or symbols != jets.within(coefficients):
        return groups
    if coefficients.has(jets.model.variables[axis]):
        return groups
    if not (transport or all(c.is_rational_function(*symbols) for c in coefficients)):
        return groups
    flux = sp.S.Zero
    for value, coefficient in found.items():
        flux += antiderivative(coefficient - partial(flux, value), value)
    names = {type(call).__name__ for call in flux.atoms(sp.Function)}
    # A logarithm would be undefined for the negative values that 1 / u allows.
    if (
        flux.has(sp.Integral, sp.RootSum)
        or names - NUMERICAL
        or (flux.has(sp.log) and not coefficients.has(sp.log))
    ):
        return groups
    if flux.has(sp.Piecewise) or any(
        _factor(partial(flux, value) - found.get(value, 0)) != 0
        for value in values.values()
    ):
        return groups
    rest = {key: value for key, value in groups.items() if key not in values}
    return jets.collect(combine(rest) + divergence(jets, flux, axis))


def antiderivative(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """Term by term, by the rules that take no search; unevaluated where they fail."""
    result = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(expression)):
        constant, rest = term.as_independent(symbol, as_Add=False)
        base, exponent = rest.as_base_exp()
        if rest == 1:
            result += constant * symbol
        elif base == symbol and not exponent.has(symbol) and exponent != -1:
            result += constant * symbol ** (exponent + 1) / (exponent + 1)
        elif rest == sp.Abs(symbol):
            result += constant * symbol * rest / 2
        elif rest.has(Law) and not isinstance(rest, Law):
            result += constant * (
                primitive(rest, symbol, ()) or sp.Integral(rest, symbol)
            )
        elif rest.is_rational_function(symbol) or sp.count_ops(rest) <= 2:
            result += constant * sp.integrate(rest, symbol)
        else:
            result += sp.Integral(term, symbol)
    return result


def _warn_of_lost_jumps(jets: Jets, groups: Groups, label: str) -> None:
    for key, coefficient in groups.items():
        if not key.is_Symbol or max(jets[key].space) < 2:
            continue
        axis = jets[key].space.index(max(jets[key].space))
        tests = [c for p in coefficient.atoms(sp.Piecewise) for _, c in p.args]
        if any(jets.varies(test, axis) for test in tests):
            x, u = jets.model.variables[axis], text(jets[key].function)
            warnings.warn(
                f"In {label}, a Piecewise multiplies {key.name}, and is solved as it "
                "stands. If it is a conductivity, sympy has dropped its jump: write the "
                f"flux as sp.Derivative(k * {u}.diff({x}), {x}).",
                SpecWarning,
                stacklevel=2,
            )


def time_derivative(jets: Jets, expression: sp.Expr) -> sp.Expr:
    """The rate of change of `expression` between its jumps."""
    return between_jumps(jets.total(expression, len(jets.axes)))
