"""What each symbol of a system stands for, where it lives and what it depends on."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

import sympy as sp

from fdgen.discretize.system import (
    At,
    Derived,
    Mapped,
    Mean,
    Output,
    Report,
    Sample,
    System,
    Term,
    Weights,
    inputs,
)
from fdgen.spec.symbols import step

Layout = dict[int, bool]  # the axes along which an array varies: True on midpoints
_UNNAMED = sp.Dummy()


class Arrays:
    """A system's arrays, and those that transformations add to them."""

    def __init__(self, system: System) -> None:
        self.system, time = system, system.model.time
        self.terms: dict[sp.Symbol, Term] = {}
        self.samples: dict[sp.Symbol, Sample] = {}
        self.fields = tuple(field.symbol for field in system.fields)
        self.changes = tuple(
            sp.Dummy(f"d{field.name}", **field.assumptions0) for field in self.fields
        )
        rates = system.report.rates
        self.state = frozenset({*self.fields, *self.changes, *system.history, *rates})
        self.clock = frozenset([time.symbol] if time else [])
        if time and system.history:
            self.clock |= {step(time.symbol)}
        self._symbols: dict[Term | Sample, sp.Symbol] = {}
        self._sources: dict[sp.Symbol, frozenset[sp.Symbol]] = {}
        self._layouts: dict[sp.Symbol, Layout] = {
            symbol: dict.fromkeys(range(len(system.axes)), False)
            for symbol in self.state
        }
        for group in (self.fields, self.changes, rates):
            for symbol, field in zip(group, system.fields, strict=False):
                for index in field.lacks:
                    del self._layouts[symbol][index]
        parts = ((system.divided, part) for part in system.parts)
        for index, axis in (*enumerate(system.axes), *parts):
            self._layouts |= {s: {index: False} for s in (axis.nodes, axis.even)}
            between = (axis.midpoints, axis.even_midpoints)
            self._layouts |= {s: {index: True} for s in between}
        for record in (*system.samples, *system.terms):
            self.register(record)
        for record in (*system.report.samples, *system.report.terms):
            self.register(record)

    def add(self, hint: str, term: Term | Sample) -> sp.Symbol:
        """The symbol of `term`'s array: an old one if it is there already."""
        known = self._symbols.get(dataclasses.replace(term, symbol=_UNNAMED))
        if known is None:
            known = sp.Dummy(hint, **term.symbol.assumptions0)
            self.register(dataclasses.replace(term, symbol=known))
        return known

    def alias(self, hint: str, expression: sp.Expr, follows: bool = False) -> sp.Symbol:
        """A new symbol that lives where `expression` does, and if it `follows` it, depends
        on the same."""
        symbol = sp.Dummy(hint)
        if follows:
            self._sources[symbol] = self.sources(expression)
        self._layouts[symbol] = self.layout(expression)
        return symbol

    def register(self, record: Term | Sample) -> None:
        symbol, given = record.symbol, sp.Tuple(*inputs(record))
        self._symbols[dataclasses.replace(record, symbol=_UNNAMED)] = symbol
        if isinstance(record, Sample):
            self.samples[symbol] = record
            given = given or sp.Tuple(*record.function.args)
        else:
            self.terms[symbol] = record
        self._sources[symbol] = self.sources(given) | {symbol}
        self._layouts[symbol] = self._layout_of(record, self.layout(given))

    def _layout_of(self, record: Term | Sample, given: Layout) -> Layout:
        """`given` is that of the record's inputs."""
        if isinstance(record, Sample):
            return {axis: axis in record.midpoints for axis in given}
        if isinstance(record, Derived):
            return given | {record.difference.axis: record.difference.target}
        if isinstance(record, Weights):
            return given | {record.spare or record.axis: False}
        if isinstance(record, Mapped) and record.kind in ("same", "running"):
            return given
        if isinstance(record, Mapped | Mean):
            given.pop(record.axis, None)
            if isinstance(record, Mapped) and record.kind == "moved":
                given[record.spare] = False
            return given
        return {}

    def needed(
        self, expressions: Iterable[sp.Basic]
    ) -> tuple[tuple[Sample, ...], tuple[Term, ...]]:
        """The samples and terms that `expressions` use, each after its own inputs."""
        used = self.sources(sp.Tuple(*expressions))
        samples = tuple(s for s in self.samples.values() if s.symbol in used)
        return samples, tuple(t for t in self.terms.values() if t.symbol in used)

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


def report_on(
    system: System,
    arrays: Arrays,
    outputs: tuple[Output, ...],
    margins: tuple[Output, ...],
    rates: tuple[sp.Symbol, ...],
) -> Report:
    """The report, with those `arrays` that it needs beyond the system's own."""
    values = [value for each in (*outputs, *margins) for _, value in each.values]
    samples, terms = arrays.needed(values)
    return Report(
        outputs,
        margins,
        rates if arrays.sources(sp.Tuple(*values)) & set(rates) else (),
        tuple(sample for sample in samples if sample not in system.samples),
        tuple(term for term in terms if term not in system.terms),
    )
