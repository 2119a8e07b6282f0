"""Pieces of a formula that print as in a textbook, in text and in LaTeX."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp


class Entry(sp.Symbol):
    """One value of an array, named like `u[i-1, n+1]`."""

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        return 2, 1, cls.__name__  # in a product, after the parameters

    def _latex(self, printer: Any) -> str:
        name, _, indices = self.name[:-1].rpartition("[")
        base = printer._print(sp.Symbol(name))
        return f"{{{base}}}_{{{indices}}}"


def entry(name: str, indices: Sequence[sp.Expr]) -> sp.Symbol:
    if not indices:
        return sp.Symbol(name)
    return Entry(f"{name}[{', '.join(map(index_text, indices))}]")


def index_text(index: sp.Expr) -> str:
    """`i-1/2`, with the letter first and no spaces."""
    offset, letter = index.as_coeff_Add()
    if letter == 0:
        return str(offset)
    sign = "+" if offset > 0 else ""
    return f"{letter.name}{sign}{offset}" if offset else str(letter.name)


class Side(sp.Expr):
    """One side of an equation: a sum that keeps its order."""

    is_commutative = True

    def _latex(self, printer: Any) -> str:
        return Side._sympystr(self, printer)

    def _sympystr(self, printer: Any) -> str:
        line, *others = (str(printer._print(term)) for term in self.args)
        for term in others:
            line += f" - {term[1:].lstrip()}" if term[0] == "-" else f" + {term}"
        return line


class Bracket(Side):
    """The same within a formula. No factor is multiplied into it."""

    def _sympystr(self, printer: Any) -> str:
        return f"({super()._sympystr(printer)})"

    def _latex(self, printer: Any) -> str:
        return rf"\left({super()._latex(printer)}\right)"


class Rate(sp.Expr):
    """`Rate(value, t, order)`: the derivative in time of a value at a node."""

    is_commutative = True

    def _sympystr(self, printer: Any) -> str:
        value, t, order = map(printer._print, self.args)
        if not isinstance(self.args[0], Entry | Bracket):
            value = f"({value})"
        return f"d{value}/d{t}" if order == "1" else f"d{order}{value}/d{t}{order}"

    def _latex(self, printer: Any) -> str:
        value, t, order = map(printer._print, self.args)
        if not isinstance(self.args[0], Entry | Bracket):
            value = rf"\left({value}\right)"
        power = "" if order == "1" else f"^{{{order}}}"
        return rf"\frac{{d{power} {value}}}{{d {t}{power}}}"


def arranged(equation: sp.Eq) -> sp.Eq:
    """The equation with its differences first, and its values from left to right."""
    sides = [_arranged(side) for side in equation.args]
    bare = [Side(*side.args) if isinstance(side, Bracket) else side for side in sides]
    return sp.Eq(*bare, evaluate=False)


def _arranged(formula: sp.Expr) -> sp.Expr:
    if not (isinstance(formula, sp.Add | sp.Mul | sp.Pow) and formula.has(Entry)):
        return formula
    if formula.is_Pow:
        return _arranged(formula.base) ** formula.exp
    if formula.is_Mul:
        return sp.Mul(*map(_over_denominator, formula.args))
    terms = sorted(map(_arranged, formula.as_ordered_terms()), key=_rank)
    if len(terms) == 2 and terms[0].as_coeff_Mul()[0].is_negative:
        terms.reverse()
    return Bracket(*terms)


def _over_denominator(factor: sp.Expr) -> sp.Expr:
    """(3*u[0] - 4*u[1] + u[2])/2 in place of a sum of fractions."""
    weights = [term.as_coeff_Mul() for term in sp.Add.make_args(factor)]
    if not all(w.is_Rational and isinstance(value, Entry) for w, value in weights):
        return _arranged(factor)
    common = sp.ilcm(1, *(weight.q for weight, _ in weights))
    return _arranged(common * factor) / common


def _rank(term: sp.Expr) -> tuple[bool, int, list[float]]:
    """Higher differences lead, and of equal ones that along the earlier axis."""
    names = sorted(value.name for value in term.atoms(Entry))
    if not names:
        return True, 0, []
    if isinstance(term.as_coeff_Mul()[1], Entry):
        return False, -1, _offsets(names[0])
    return False, -len(names), min(map(_offsets, names))


def _offsets(name: str) -> list[float]:
    """The numbers in an entry's indices: [-1, 0] for u[i-1, j]."""
    indices = name[:-1].rpartition("[")[2].split(", ")
    numbers = (re.search(r"(^|[+-])[\d/]+$", index) for index in indices)
    return [float(sp.Rational(number[0])) if number else 0 for number in numbers]
