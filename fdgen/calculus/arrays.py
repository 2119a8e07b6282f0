"""What each symbol of a system stands for, where it lives and what it depends on."""

from __future__ import annotations

import dataclasses

import sympy as sp

from fdgen.discretize.system import At, Derived, Mean, Sample, System, Term, inputs
from fdgen.spec.symbols import step

Layout = dict[int, bool]  # the axes along which an array varies: True on midpoints
_UNNAMED = sp.Dummy()


class Arrays:
    """A system's arrays, and those that transformations add to them."""

    def __init__(self, system: System) -> None:
        self.system, time = system, system.model.time
        self.terms: dict[sp.Symbol, Term] = {}
        self.samples: dict[sp.Symbol, Sample] = {s.symbol: s for s in system.samples}
        self.fields = tuple(field.symbol for field in system.fields)
        self.changes = tuple(
            sp.Dummy(f"d{field.name}", **field.assumptions0) for field in self.fields
        )
        self.state = frozenset({*self.fields, *self.changes, *system.history})
        self.clock = frozenset([time.symbol] if time else [])
        if time and system.history:
            self.clock |= {step(time.symbol)}
        self._symbols: dict[Term, sp.Symbol] = {}
        self._sources: dict[sp.Symbol, frozenset[sp.Symbol]] = {}
        self._layouts: dict[sp.Symbol, Layout] = {
            symbol: dict.fromkeys(range(len(system.axes)), False)
            for symbol in self.state
        }
        for index, axis in enumerate(system.axes):
            self._layouts |= {s: {index: False} for s in (axis.nodes, axis.even)}
            between = (axis.midpoints, axis.even_midpoints)
            self._layouts |= {s: {index: True} for s in between}
        for sample in system.samples:
            self._sources[sample.symbol] = frozenset(
                {sample.symbol, *sample.function.args}
            )
            self._layouts[sample.symbol] = {
                index: index in sample.midpoints
                for index, axis in enumerate(system.axes)
                if axis.nodes in sample.function.args
            }
        for term in system.terms:
            self._register(term)

    def add(self, hint: str, term: Term) -> sp.Symbol:
        """The symbol of `term`'s array: an old one if it is there already."""
        known = self._symbols.get(dataclasses.replace(term, symbol=_UNNAMED))
        if known is None:
            known = sp.Dummy(hint, **term.symbol.assumptions0)
            self._register(dataclasses.replace(term, symbol=known))
        return known

    def alias(self, hint: str, expression: sp.Expr, follows: bool = False) -> sp.Symbol:
        """A new symbol that lives where `expression` does, and if it `follows` it, depends
        on the same."""
        symbol = sp.Dummy(hint)
        if follows:
            self._sources[symbol] = self.sources(expression)
        self._layouts[symbol] = self.layout(expression)
        return symbol

    def _register(self, term: Term) -> None:
        symbol = term.symbol
        self.terms[symbol] = term
        self._symbols[dataclasses.replace(term, symbol=_UNNAMED)] = symbol
        self._sources[symbol] = self.sources(sp.Tuple(*inputs(term))) | {symbol}
        layout = {}
        if isinstance(term, Derived):
            layout = self.operand_layout(term)
            layout[term.difference.axis] = term.difference.target
        elif isinstance(term, Mean):
            layout = self.layout(term.operand)
            layout.pop(term.axis, None)
        self._layouts[symbol] = layout

    def operand_layout(self, term: Derived) -> Layout:
        """Where the operand must have values, if need be by repeating them."""
        along = {term.difference.axis: term.difference.source}
        return self.layout(sp.Tuple(*inputs(term))) | along

    def layout(self, expression: sp.Basic) -> Layout:
        if expression.is_Symbol:
            return dict(self._layouts.get(expression, {}))
        if isinstance(expression, At):
            array, axis, _ = expression.args
            return {a: mid for a, mid in self.layout(array).items() if a != axis}
        return {a: m for part in expression.args for a, m in self.layout(part).items()}

    def sources(self, expression: sp.Basic) -> frozenset[sp.Symbol]:
        """Every symbol that `expression` depends on, through terms too."""
        return frozenset().union(
            *(self._sources.get(s, (s,)) for s in expression.free_symbols)
        )

    def is_live(self, expression: sp.Basic) -> bool:
        return not self.state.isdisjoint(self.sources(expression))

    def moves(self, expression: sp.Basic) -> bool:
        return not self.clock.isdisjoint(self.sources(expression))

    def is_steady(self, expression: sp.Basic) -> bool:
        return not (self.is_live(expression) or self.moves(expression))
