"""Using the PDE itself to take derivatives out of an error term."""

from __future__ import annotations

import sympy as sp

from fdgen.analysis.continuum import Continuum
from fdgen.discretize.equations.jets import Jet, between_jumps, partial


class Reduction:
    """Each equation solved for one derivative, and all that follows by differentiating."""

    def __init__(self, continuum: Continuum) -> None:
        self.jets = jets = continuum.jets
        self.rules: dict[sp.Symbol, sp.Expr] = {}
        self.heads: dict[int, sp.Symbol] = {}  # by equation
        for row in continuum.system.rows:
            if row.equation is None:
                continue
            equation = continuum.equation(row.equation)
            unknown = next(
                f.unknown for f in continuum.system.fields if f.symbol == row.field
            )
            own = [s for s in jets.unknowns(equation) if jets[s].function == unknown]
            head = max(
                own, key=lambda s: (jets[s].time, sum(jets[s].space), jets[s].space)
            )
            factor = partial(equation, head)
            others = [
                s
                for s in jets.unknowns(equation)
                if s != head and jets[s].time >= jets[head].time > 0
            ]
            is_coupled = any(jets[s].function != unknown for s in others)
            if factor != 0 and not factor.has(head) and not is_coupled:
                self.heads[row.equation] = head
                self.rules[head] = sp.expand_mul(-equation.xreplace({head: 0}) / factor)
        self._bases = list(self.rules)

    def __call__(self, expression: sp.Expr) -> sp.Expr:
        expression = self.jets.expand(expression)
        found = {s: self._rule(s) for s in self.jets.unknowns(expression)}
        return expression.xreplace(found)

    def _rule(self, symbol: sp.Symbol) -> sp.Expr:
        jets, jet = self.jets, self.jets[symbol]
        if symbol in self.rules:
            return self.rules[symbol]
        counts = (*jet.space, jet.time)
        for head in map(jets.__getitem__, self._bases):
            extra = [
                a - b for a, b in zip(counts, (*head.space, head.time), strict=True)
            ]
            if head.function == jet.function and min(extra) >= 0:
                index = next(k for k, count in enumerate(extra) if count)
                lower = [count - (k == index) for k, count in enumerate(counts)]
                known = self._rule(
                    jets.symbol(Jet(jet.function, tuple(lower[:-1]), lower[-1]))
                )
                self.rules[symbol] = symbol  # a system may lead back here
                self.rules[symbol] = self(between_jumps(jets.total(known, index)))
                return self.rules[symbol]
        return symbol
