"""Where a system takes the laws that are given at run time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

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
    parts += [part for term in system.report.terms for part in inputs(term)]
    parts += [value for output in system.report.outputs for _, value in output.values]
    parts += [field.start for field in system.fields]
    return [part for part in parts if part is not None]


def uses(arrays: Arrays) -> list[Use]:
    """Each place at which a law is taken."""
    found = dict.fromkeys(
        use
        for formula in formulas(arrays.system)
        for call, where in _calls(formula, sp.true)
        for use in _places(arrays, call, where)
    )
    return [use for use in found if use.where != sp.false]


def is_curved(system: System, law: LawName) -> bool:
    """Do the equations take a second derivative of `law`, or its slope within a flux?"""
    fluxes = [
        term.operand
        for term in system.terms
        if isinstance(term, Derived) and term.difference.source
    ]
    return any(
        call.law == law and max(call.orders) >= order
        for parts, order in ((formulas(system), 2), (fluxes, 1))
        for call in sp.Tuple(*parts).atoms(Law)
    )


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


def _places(arrays: Arrays, call: Law, where: sp.Basic) -> list[Use]:
    """A use between the nodes counts on them, where a solution has its extremes."""
    use = Use(call.law, call.arguments, where, None)
    for layer in sorted(use.parts.atoms(At), key=sp.default_sort_key)[:1]:
        index = layer.args[2] if arrays.system.shape else int(layer.args[2])
        return [replace(use, face=(int(layer.args[1]), index))]
    nodal = {axis.midpoints: axis.nodes for axis in arrays.system.axes}
    for symbol, term in arrays.terms.items():
        if isinstance(term, Derived) and not term.difference.derivative:
            if term.difference.target:
                nodal[symbol] = term.operand.xreplace(nodal)
    *arguments, test = moved = use.parts.xreplace(nodal)
    if any(any(arrays.layout(symbol).values()) for symbol in moved.free_symbols):
        return [use]  # it takes a slope, which only the midpoints have
    # The last midpoint of a layer lies beyond the layer's own nodes.
    return [Use(call.law, tuple(arguments), test, None), *[use] * (where != sp.true)]
