"""Pieces of a formula that print as in a textbook, in text and in LaTeX."""

from __future__ import annotations

import math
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
    """A sum that keeps its order, where it needs no brackets of its own."""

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


def arranged(equation: sp.Eq, steps: Sequence[sp.Expr]) -> sp.Eq:
    """The equation with its terms in the order in which a textbook has them.

    The highest differences lead, axis by axis. A formula for one value, such as
    u[i, n+1], starts with the lowest instead. Single values run from left to right.
    """
    sense = 1 if isinstance(equation.lhs, Entry) else -1

    def rank(term: sp.Expr) -> tuple[Any, ...]:
        powers = term.as_powers_dict()
        orders = [max(-powers.get(step, 0), 0) for step in steps]
        value = term.as_coeff_Mul()[1]
        offsets = _offsets(value) if isinstance(value, Entry) else [math.inf]
        return not term.has(Entry), sense * sum(orders), [-k for k in orders], offsets

    def ordered(formula: sp.Expr) -> sp.Expr:
        if not formula.has(Entry):
            return formula
        if formula.is_Pow:
            base = ordered(formula.base)
            is_root = formula.exp in (sp.S.Half, -sp.S.Half)
            return (_bare(base) if is_root else base) ** formula.exp
        if formula.is_Function and len(formula.args) == 1 and not formula.is_Piecewise:
            return formula.func(_bare(ordered(formula.args[0])), evaluate=False)
        if formula.is_Mul:
            parts = [(factor, _denominator(factor)) for factor in formula.args]
            return sp.Mul(*(ordered(q * factor) / q for factor, q in parts))
        if not formula.is_Add:
            return formula
        terms = list(map(ordered, sorted(formula.as_ordered_terms(), key=rank)))
        signs = [bool(term.as_coeff_Mul()[0].is_negative) for term in terms]
        return Bracket(*(terms[::-1] if signs == [True, False] else terms))

    return sp.Eq(*(_bare(ordered(side)) for side in equation.args), evaluate=False)


def for_typesetting(equation: sp.Eq) -> sp.Eq:
    """The equation without the brackets that a fraction bar makes needless."""

    def stacked(part: sp.Basic) -> sp.Basic:
        if not part.has(Bracket):
            return part
        if isinstance(part, Side):
            return part.func(*map(stacked, part.args))
        if part.is_Mul:
            above, below = sp.fraction(part)
            sign, above = above.as_coeff_Mul()
            if abs(sign) == 1 and below != 1 and isinstance(above, Bracket):
                return sign * stacked(_bare(above)) / below
        return part

    return sp.Eq(*map(stacked, equation.args), evaluate=False)


def _bare(formula: sp.Expr) -> sp.Expr:
    return Side(*formula.args) if isinstance(formula, Bracket) else formula


def _denominator(factor: sp.Expr) -> int:
    """The 2 of (3*u[0] - 4*u[1] + u[2])/2. It is 1 unless `factor` is such a sum."""
    weights = [term.as_coeff_Mul() for term in sp.Add.make_args(factor)]
    if not all(w.is_Rational and isinstance(value, Entry) for w, value in weights):
        return 1
    return math.lcm(*(weight.q for weight, _ in weights))


def _offsets(value: Entry) -> list[float]:
    """The numbers in an entry's indices: [-1, 0] for u[i-1, j]."""
    indices = value.name[:-1].rpartition("[")[2].split(", ")
    numbers = (re.search(r"(^|[+-])[\d/]+$", index) for index in indices)
    return [float(sp.Rational(number[0])) if number else 0 for number in numbers]
