"""A formula's forward derivative, and its value with some inputs fixed.

Both reach through the terms, and add to `Arrays` the new terms that they need.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping

import sympy as sp
from sympy.core.function import ArgumentIndexError

from fdgen.calculus.arrays import Arrays
from fdgen.discretize.system import At, Derived, Peak, Row, Term, inputs
from fdgen.errors import SpecError

ZERO = sp.S.Zero
_FLAT = (sp.sign, sp.Heaviside, sp.floor, sp.ceiling)


class Conjugate(sp.Function):
    """The conjugate of a change, which sympy must leave whole so that it stays linear."""


class RealPart(sp.Function):
    """The real part of a change, likewise."""


def constant_part(arrays: Arrays, expression: sp.Expr) -> sp.Expr:
    """What is left of a formula when the fields are zero."""
    return fixed(arrays, expression, dict.fromkeys(arrays.fields, ZERO), "_known")


def linear_part(arrays: Arrays, expression: sp.Expr) -> sp.Expr:
    """An affine formula without its constant part."""
    return derivative(arrays, expression, {u: u for u in arrays.fields}, prefix="")


def tangent(arrays: Arrays, expression: sp.Expr) -> sp.Expr:
    """The formula's change, to first order, when the fields change by `arrays.changes`.

    WENO's weights count as their smooth limit and a `Peak` as constant.
    """
    seeds = dict(zip(arrays.fields, arrays.changes, strict=True))
    return derivative(arrays, expression, seeds, prefix="d")


def friction(row: Row) -> tuple[sp.Expr, sp.Expr]:
    """The force and the friction of a rate v, whose row is `force - friction * v`."""
    if row.face or not row.value.has(row.field):
        return row.value, ZERO
    return row.value.xreplace({row.field: ZERO}), -row.value.diff(row.field)


def self_damping(arrays: Arrays, row: Row) -> sp.Expr:
    """Minus the slope of a rate in its own field, which it reads only at its own point."""
    if row.mass is None:
        return ZERO
    return -derivative(arrays, row.value, {row.field: sp.S.One}, prefix="own_")


def fixed(
    arrays: Arrays,
    expression: sp.Expr,
    values: Mapping[sp.Symbol, sp.Expr],
    suffix: str = "",
) -> sp.Expr:
    """`expression` with numbers in place of some inputs."""

    def visit(part: sp.Expr) -> sp.Expr:
        found = dict(values)
        for symbol in sp.ordered(part.free_symbols & arrays.terms.keys()):
            if not arrays.sources(symbol).isdisjoint(values):
                hint = symbol.name + suffix
                found[symbol] = _mapped(arrays, hint, arrays.terms[symbol], visit)
        layers = {a: found.get(a.args[0], a) for a in part.atoms(At)}
        found |= {a: value for a, value in layers.items() if value.is_number}
        return sp.sympify(part.xreplace(found))

    return visit(expression)


def derivative(
    arrays: Arrays,
    expression: sp.Expr,
    seeds: Mapping[sp.Symbol, sp.Expr],
    prefix: str,
) -> sp.Expr:
    """The derivative in the direction `seeds`, in the form that `expression` has."""
    known: dict[sp.Expr, sp.Expr] = dict(seeds)

    def visit(part: sp.Expr) -> sp.Expr:
        if part not in known:
            known[part] = change(part)
        return known[part]

    def change(part: sp.Expr) -> sp.Expr:
        if arrays.sources(part).isdisjoint(seeds):
            return ZERO
        if isinstance(part, At):
            array = visit(part.args[0])
            return array if array.is_number else part.func(array, *part.args[1:])
        if not part.is_Symbol:
            return chain_rule(part, visit, arrays.system.complex)
        term = arrays.terms[part]
        if isinstance(term, Peak):
            return ZERO
        if isinstance(term, Derived):
            smooth = dataclasses.replace(term.difference, weno=False)
            term = dataclasses.replace(term, difference=smooth)
        return _mapped(arrays, prefix + part.name, term, visit)

    return visit(expression)


def _mapped(
    arrays: Arrays, hint: str, term: Term, visit: Callable[[sp.Expr], sp.Expr]
) -> sp.Expr:
    """The same term of other inputs."""
    term = dataclasses.replace(term, operand=visit(term.operand))
    if isinstance(term, Derived):
        left, right = (None if d is None else visit(d) for d in term.data)
        term = dataclasses.replace(term, data=(left, right))
    return ZERO if all(part == 0 for part in inputs(term)) else arrays.add(hint, term)


def chain_rule(
    part: sp.Expr, change: Callable[[sp.Expr], sp.Expr], is_complex: bool
) -> sp.Expr:
    first, *others = parts = part.args
    if part.is_Add:
        return sp.Add(*map(change, parts))
    if part.is_Mul:
        return sp.Add(
            *(
                sp.Mul(*parts[:i], moved, *parts[i + 1 :])
                for i, factor in enumerate(parts)
                if (moved := change(factor)) != 0
            )
        )
    if isinstance(part, sp.Piecewise):
        return _choice(*((change(value), where) for value, where in parts))
    if isinstance(part, sp.Max | sp.Min):
        rest = part.func(*others)
        wins = (sp.Ge if isinstance(part, sp.Max) else sp.Le)(first, rest)
        return _choice((change(first), wins), (change(rest), True))
    if is_complex and (found := _not_analytic(part, change)) is not None:
        return found
    if isinstance(part, (*_FLAT, sp.im, sp.arg)):
        return ZERO
    if isinstance(part, sp.re | sp.conjugate):
        return change(first)
    return sp.Add(
        *(
            _slope(part, index) * moved
            for index, argument in enumerate(parts)
            if (moved := change(argument)) != 0
        )
    )


def _not_analytic(
    part: sp.Expr, change: Callable[[sp.Expr], sp.Expr]
) -> sp.Expr | None:
    """Functions of a complex number that have only a derivative over the reals."""
    size, power = part.as_base_exp()
    if isinstance(size, sp.Abs) and change(power) == 0:
        z = size.args[0]
        factor = power * size ** (power - 2)
        if not (power - 2).is_nonnegative:
            factor = _where_nonzero(size, factor)
        return factor * _real(sp.conjugate(z) * change(z))
    z = part.args[0]
    if isinstance(part, sp.conjugate):
        return Conjugate(change(z)) if change(z) != 0 else ZERO
    if isinstance(part, sp.re | sp.im):
        return _real((1 if isinstance(part, sp.re) else -sp.I) * change(z))
    if isinstance(part, sp.arg):
        return _real(_where_nonzero(z, -sp.I / z) * change(z))
    return None


def _real(change: sp.Expr) -> sp.Expr:
    return ZERO if change == 0 else RealPart(change)


def _slope(call: sp.Expr, index: int) -> sp.Expr:
    """The derivative by one argument. Where it is infinite, Newton is better off with 0."""
    first = call.args[0]
    if call.is_Pow and index:
        return call * sp.log(first)
    if call.is_Pow:
        slope = call.exp * first ** (call.exp - 1)
        is_safe = call.exp.is_negative or (call.exp - 1).is_nonnegative
        return slope if is_safe else _where_nonzero(first, slope)
    if isinstance(call, sp.Abs):
        return sp.sign(first)
    if isinstance(call, sp.Mod):
        return -sp.floor(first / call.args[1]) if index else sp.S.One
    if isinstance(call, sp.sinc):
        return _where_nonzero(first, (sp.cos(first) - call) / first)
    try:
        slope = call.fdiff(index + 1)
    except ArgumentIndexError:
        slope = None
    if slope is None or slope.has(sp.Derivative):
        raise SpecError(
            f"Newton's method needs the derivative of {type(call).__name__} by its "
            f"argument {index + 1}, which holds an unknown. That is not supported."
        )
    return slope


def _where_nonzero(test: sp.Expr, value: sp.Expr) -> sp.Expr:
    return _choice((value, sp.Ne(test, 0, evaluate=False)), (ZERO, True))


def _choice(*pieces: tuple[sp.Expr, sp.Basic | bool]) -> sp.Expr:
    if all(value == 0 for value, _ in pieces):
        return ZERO
    return sp.Piecewise(*pieces)
