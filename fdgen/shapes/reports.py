"""The arrays of the outputs of a problem on a shape, and of the test that ends its run."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.calculus.arrays import report_on
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.discretize.system import Output, Report, System
from fdgen.errors import SpecError, blaming
from fdgen.shapes.terms import Terms
from fdgen.spec.expressions import check_supported
from fdgen.spec.notation import text
from fdgen.spec.places import places_of
from fdgen.spec.shapes import normal

Spans = dict[sp.Symbol, Any]  # for some axes, a place or the limits of an integral


def report_of(
    system: System,
    terms: Terms,
    lumped: dict[sp.Expr, sp.Symbol],
    levels: list[tuple[sp.Expr, str]],
) -> Report:
    """`terms` know the rates of the fields, and the symbols for what is `lumped`."""
    model, arrays = system.model, terms.arrays
    with blaming("outputs"):
        outputs = tuple(
            Reader(terms, e.xreplace(lumped)).output(name)
            for name, e in model.outputs.items()
        )
    tests = [] if model.until is None else list(sp.ordered(model.until.atoms(sp.Ge)))
    with blaming("until"):
        margins = tuple(
            Reader(terms, test.lhs.xreplace(lumped)).output(f"{text(test.lhs)} >= 0")
            for test in tests
        )
    margins += tuple(Reader(terms, level).output(label) for level, label in levels)
    return report_on(system, arrays, outputs, margins, tuple(terms.rates.values()))


class Reader:
    """Of one expression. Outside its integrals, arrays lie on the grid and not at points."""

    def __init__(self, terms: Terms, whole: sp.Expr) -> None:
        self.terms, self.model, self.whole = terms, terms.arrays.system.model, whole
        self.axes = [axis.symbol for axis in self.model.axes]
        self.kept: set[int] = set()

    def output(self, name: str) -> Output:
        if self.whole.has(normal):
            raise self._refusal("fd.normal, which has a meaning only in a condition,")
        value = self._on_grid(self.whole)
        is_whole = len(self.kept) == len(self.axes)
        if is_whole and (
            self.whole.has(sp.Piecewise) or not self.whole.has(AppliedUndef)
        ):
            value += self._restricted(sp.S.Zero, {})  # which has no value outside
        return Output(name, tuple(sorted(self.kept)), ((None, value),))

    def number(self) -> sp.Expr:
        """The same for an expression that varies along no axis."""
        value = self.output("").values[0][1]
        if self.kept:
            raise self._refusal("an integral along only some of the axes")
        return value

    def _refusal(self, what: str) -> SpecError:
        return SpecError(f"In {text(self.whole)}, {what} is not supported on a shape.")

    def _on_grid(self, node: Any) -> Any:
        if node in self.axes:
            self.kept.add(axis := self.axes.index(node))
            return self.terms.mapped(f"{node.name}_nodes", "line", axis=axis)
        if isinstance(node, sp.Integral):
            return self._integral(node)
        if isinstance(node, sp.Subs | sp.Derivative | AppliedUndef):
            leaf, places = places_of(node)
            if not leaf.has(*self.axes):
                return self._at_points(node)
            return self._restricted(self._at_points(leaf), places)
        return (
            node.func(*map(self._on_grid, node.args))
            if node.args
            else self.terms.numbers.get(node, node)
        )

    def _at_points(self, expression: sp.Expr) -> sp.Expr:
        jets = self.terms.jets
        if expression.has(
            *(u for u in self.model.unknowns if u not in jets.model.unknowns)
        ):
            raise self._refusal(text(expression))
        if expression.has(sp.Subs):
            raise self._refusal("a value at another time or place")
        value = jets.expand(to_jets(jets, expression))
        check_supported(jets.restore(value), text(self.whole))
        found = self.terms.nodal(value)
        known = self.terms.arrays.state
        for symbol in jets.unknowns(
            sp.Tuple(*self.terms.arrays.sources(found) - known)
        ):
            raise self._refusal(symbol.name)
        return found

    def _restricted(self, operand: sp.Expr, spans: Spans) -> sp.Expr:
        ends = sp.Tuple(*spans.values())
        if not (
            spans.keys() <= set(self.axes)
            and ends.free_symbols <= self.model.parameters.keys()
        ):
            raise self._refusal("a place or a limit that is not fixed in space")
        self.kept |= {k for k, x in enumerate(self.axes) if x not in spans}
        hint = (
            "integral"
            if any(isinstance(s, sp.Tuple) for s in spans.values())
            else "value"
        )
        return self.terms.mapped(
            hint, "restriction", operand, given=tuple(map(spans.get, self.axes))
        )

    def _integral(self, node: sp.Integral) -> sp.Expr:
        limits = {variable: sp.Tuple(*ends) for variable, *ends in node.limits}
        numbers: dict[sp.Expr, sp.Expr] = {}
        places: list[Spans] = []

        def bare(part: Any) -> Any:
            """The integrand in its own arguments, with names for the numbers in it."""
            is_taken = isinstance(part, sp.Subs | sp.Integral)
            if is_taken and not part.free_symbols & {*limits, *self.axes}:
                numbers[name := sp.Dummy()] = self._on_grid(part)
                return name
            if isinstance(part, sp.Integral):
                raise self._refusal(
                    "an integral along one axis inside another's integrand"
                )
            if isinstance(part, sp.Subs | sp.Derivative | AppliedUndef):
                leaf, own = places_of(part)
                places.append({x: own.get(x, x) for x in self.axes if leaf.has(x)})
                return leaf
            return part.func(*map(bare, part.args)) if part.args else part

        body, where = bare(node.function), dict[sp.Symbol, sp.Expr]()
        places += [{x: s} for s in limits for x in self.axes if x.name == s.name]
        for x, place in (pair for own in places for pair in own.items()):
            if where.setdefault(x, place) != place:
                raise self._refusal(f"an integrand that takes {x} at two places")
        axes = {place: x for x, place in where.items() if place in limits}
        if axes.keys() != limits.keys() or any(
            x in node.function.free_symbols and where.get(x, x) != x for x in self.axes
        ):
            raise self._refusal("an integral with a kernel")
        spans = {
            x: limits.get(place, place) for x, place in where.items() if place != x
        }
        return self._restricted(
            self._at_points(body.xreplace(axes)).xreplace(numbers), spans
        )
