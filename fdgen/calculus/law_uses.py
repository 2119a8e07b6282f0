"""Where a system takes the laws that are given at run time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from fdgen.calculus.arrays import Arrays
from fdgen.discretize.system import At, Derived, System, inputs
from fdgen.spec.laws import Law, LawName, Primitive


@dataclass(frozen=True)
class Use:
    """`law` must be known at `arguments`, wherever `where` holds."""

    law: LawName
    arguments: tuple[sp.Expr, ...]
    where: sp.Basic
    face: tuple[int, int] | None

    @property
    def parts(self) -> sp.Tuple:
        return sp.Tuple(*self.arguments, self.where)


def formulas(system: System) -> list[sp.Expr]:
    """The formulas of the difference equations, and of the start."""
    parts = [part for row in system.rows for part in (row.value, row.mass)]
    parts += [part for term in system.terms for part in inputs(term)]
    parts += [field.start for field in system.fields]
    return [part for part in parts if part is not None]


def uses(arrays: Arrays) -> list[Use]:
    """Each place at which a law is taken. One between the nodes is moved onto them,
    since that is where a solution has its extremes."""
    found = dict.fromkeys(
        _on_nodes(arrays, call, where)
        for formula in formulas(arrays.system)
        for call, where in _calls(formula, sp.true)
    )
    return [use for use in found if use.where != sp.false]


def is_curved(system: System, law: LawName) -> bool:
    """Do the difference equations hold a second derivative of `law` by one argument?"""
    calls = sp.Tuple(*formulas(system)).atoms(Law)
    return any(call.law == law and max(call.orders) > 1 for call in calls)


def _calls(formula: sp.Basic, where: sp.Basic) -> Iterator[tuple[Law, sp.Basic]]:
    if not formula.has(Law):
        return
    if isinstance(formula, Primitive):
        yield from _calls(formula.fdiff(), where)
    elif isinstance(formula, sp.Piecewise):
        for value, test in formula.args:
            yield from _calls(test, where)
            yield from _calls(value, where & test)
            where &= ~test
    else:
        if isinstance(formula, Law):
            yield formula, where
        for factor in formula.args if formula.is_Mul else ():
            if factor.has(sp.Heaviside, sp.Piecewise) and not factor.has(Law):
                where &= sp.Ne(sp.Abs(factor), 0, evaluate=False)
        for part in formula.args:
            yield from _calls(part, where)


def _on_nodes(arrays: Arrays, call: Law, where: sp.Basic) -> Use:
    parts = sp.Tuple(*call.arguments, where)
    layers = sorted(parts.atoms(At), key=sp.default_sort_key)
    if layers:
        _, axis, layer = layers[0].args
        return Use(call.law, call.arguments, where, (int(axis), int(layer)))
    nodal = {axis.midpoints: axis.nodes for axis in arrays.system.axes}
    for symbol, term in arrays.terms.items():
        if isinstance(term, Derived) and not term.difference.derivative:
            if term.difference.target:
                nodal[symbol] = term.operand.xreplace(nodal)
    moved = parts.xreplace(nodal)
    is_between = any(any(arrays.layout(s).values()) for s in moved.free_symbols)
    *arguments, where = parts if is_between else moved
    return Use(call.law, tuple(arguments), where, None)
