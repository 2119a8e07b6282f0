"""What the shape of a system's matrix allows: combs, separation, transforms."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from fdgen.calculus import transform
from fdgen.calculus.arrays import Arrays
from fdgen.discretize.system import At, Derived, Mean, Row, inputs


def is_star(arrays: Arrays) -> bool:
    """Does every row read along one axis at a time, with no mixed difference?"""

    def axes(part: sp.Basic) -> set[int]:
        terms = (arrays.terms.get(s) for s in arrays.sources(part) if arrays.is_live(s))
        return {term.difference.axis for term in terms if isinstance(term, Derived)}

    system = arrays.system
    return (
        not (
            system.blocks
            or system.shape
            or any(isinstance(term, Mean) for term in system.terms)
        )
        and all(
            len(axes(term.symbol)) < 2
            for term in system.terms
            if isinstance(term, Derived)
        )
        and all(
            axes(layer) <= {row.face[0]} or int(layer.args[2]) == row.face[1]
            for row in system.rows
            if row.face
            for layer in row.value.atoms(At)
        )
    )


def is_holomorphic(arrays: Arrays) -> bool:
    """Is the Jacobian linear over the complex numbers, with no Abs or conjugate?"""
    if not arrays.system.complex:
        return True
    everything = sp.Tuple(
        *(row.value for row in arrays.system.rows),
        *(part for term in arrays.system.terms for part in inputs(term)),
    )
    calls = everything.atoms(sp.Abs, sp.re, sp.im, sp.arg, sp.conjugate)
    return not any(map(arrays.is_live, calls))


def is_separable(arrays: Arrays) -> bool:
    """Is the operator a sum of one for each axis, with conditions that keep to theirs?"""
    system = arrays.system
    if not system.linear or len(system.fields) > 1 or not system.has_plain_mass:
        return False

    def axes(part: sp.Basic) -> set[frozenset[int]]:
        """For each product in `part`, the axes along which it varies or differences."""
        if not (part.is_Add or part.is_Mul or arrays.is_live(part)):
            return {frozenset(arrays.layout(part))}
        if isinstance(part, At):
            return axes(part.args[0])
        if part.is_Add:
            return set().union(*map(axes, part.args))
        if part in arrays.terms:
            term = arrays.terms[part]
            if not isinstance(term, Derived):
                return {frozenset(range(len(system.axes)))}
            return {
                found | {term.difference.axis}
                for given in inputs(term)
                for found in axes(given)
            }
        products: set[frozenset[int]] = {frozenset()}
        for factor in part.args:
            products = {a | b for a in products for b in axes(factor)}
        return products

    for row in system.rows:
        found = axes(transform.linear_part(arrays, row.value))
        if row.face and row.is_condition:
            is_own = all(product <= {row.face[0]} for product in found)
            if not is_own or row.face[1] not in (0, -1):
                return False
        elif any(len(product) > 1 for product in found):
            return False
    return True


def suits_transforms(
    arrays: Arrays, parts: Mapping[Row, sp.Expr] | None = None
) -> bool:
    """Is each axis of a separable problem uniform, and periodic or closed by a mirror?

    `parts` stand for the linear terms of some rows.
    """
    system = arrays.system
    for row in system.rows:
        part = (
            parts[row]
            if parts and row in parts
            else transform.linear_part(arrays, row.value)
        )
        if row.face and not system.axes[row.face[0]].interval.periodic:
            if part.atoms(At) != {At(row.field, *row.face)}:
                return False
        for symbol in arrays.sources(part) - arrays.state:
            term = arrays.terms.get(symbol)
            if not isinstance(term, Derived):
                if arrays.layout(symbol):
                    return False
            elif term.difference.closures and not _is_mirrored(term):
                return False
    return True


def _is_mirrored(term: Derived) -> bool:
    ends = [term.difference.used_rows(side)[0] for side in (0, 1)]
    return (
        term.difference.weights == (1, -2, 1)
        and term.operand.is_Symbol
        and all(datum in (None, 0) for datum in term.data)
        and all(rows in ([], [(-2, 2)]) for rows in ends)
    )
