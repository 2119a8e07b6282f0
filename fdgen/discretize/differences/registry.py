"""The arrays of a discrete system, each made once and in the order of need."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

import sympy as sp

from fdgen.discretize.equations.jets import Jets
from fdgen.discretize.system import At, Axis, Derived, Sample, Term, inputs

UNNAMED = sp.Dummy()


class Registry:
    def __init__(
        self, jets: Jets, axes: list[Axis], fields: Iterable[sp.Symbol]
    ) -> None:
        self.jets, self.axes = jets, axes
        self._made: dict[Term | Sample, sp.Symbol] = {}
        self._arrays = set(fields)
        for axis in axes:
            self._arrays |= {axis.nodes, axis.midpoints, axis.even, axis.even_midpoints}
        self._widths = [2] * len(axes)

    def add(self, name: str, record: Term | Sample) -> sp.Symbol:
        """The symbol for `record`, whose own `symbol` is `UNNAMED`."""
        if record not in self._made:
            self._made[record] = self.jets.array(name)
            self._arrays.add(self._made[record])
        return self._made[record]

    def record_of(self, symbol: sp.Symbol) -> Term | Sample | None:
        found = (record for record, own in self._made.items() if own == symbol)
        return next((dataclasses.replace(r, symbol=symbol) for r in found), None)

    def layer(
        self, expression: sp.Expr, axis: int, side: int, depth: int = 0
    ) -> sp.Expr:
        """A nodal expression on the layer `depth` nodes from a face."""
        grid = self.axes[axis]
        self._widths[axis] = max(self._widths[axis], depth + 1)
        values = {
            s: At(s, axis, layer_index(side, depth))
            for s in expression.free_symbols & self._arrays
        }
        if not depth:
            values |= dict.fromkeys((grid.nodes, grid.even), grid.interval.at(side))
        return expression.xreplace(values)

    def needed(
        self, expressions: Iterable[sp.Basic]
    ) -> tuple[tuple[Sample, ...], tuple[Term, ...]]:
        """The samples and terms that `expressions` use."""
        wanted = set(sp.Tuple(*expressions).free_symbols)
        records = []
        for record, symbol in reversed(self._made.items()):
            if symbol in wanted:
                records.append(dataclasses.replace(record, symbol=symbol))
                wanted |= sp.Tuple(*inputs(record)).free_symbols
        samples = tuple(r for r in reversed(records) if isinstance(r, Sample))
        return samples, tuple(r for r in reversed(records) if not isinstance(r, Sample))

    def sized_axes(self, terms: Iterable[Term]) -> tuple[Axis, ...]:
        """The axes, each with the fewest intervals on which all formulas fit."""
        fewest = list(self._widths)
        for term in terms:
            if isinstance(term, Derived):
                difference = term.difference
                spans = [len(difference.weights) - 1 + difference.source]
                for closure in difference.closures or ():
                    rules = (*closure.ghosts, *closure.rows)
                    spans += [len(rule) - 1 + difference.source for rule in rules]
                spans += (
                    [len(difference.implicit.weights) - 1]
                    if difference.implicit
                    else []
                )
                if difference.closures and difference.closures[0].rows:
                    spans.append(difference.depth(0) + difference.depth(1) - 1)
                fewest[difference.axis] = max(fewest[difference.axis], *spans)
        return tuple(
            dataclasses.replace(a, fewest=n)
            for a, n in zip(self.axes, fewest, strict=True)
        )


def layer_index(side: int, depth: int = 0) -> int:
    return -1 - depth if side else depth
