"""The parts of a divided axis, and what is sure about places on it whatever the parameters."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import sympy as sp

from fdgen.errors import SpecError
from fdgen.spec.model import Interval, Model
from fdgen.spec.notation import text

Part = int | None  # None for what does not depend on the divided axis
Range = tuple[sp.Expr, sp.Expr]
_TESTS = (sp.Lt, sp.Le, sp.Gt, sp.Ge)


class Within(sp.Function):
    """`Within(expression, part)`: at a joint, the value on the side of that part."""

    nargs = 2

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return Within(self.args[0].diff(symbol), self.args[1])


@dataclass(frozen=True)
class Layers:
    """`joints` run from the start of `axis` to its end. With none, no axis is divided."""

    model: Model
    axis: int = 0
    joints: tuple[sp.Expr, ...] = ()

    @property
    def symbol(self) -> sp.Symbol | None:
        return self.model.axes[self.axis].symbol if self.joints else None

    def span(self, axis: int, part: Part) -> Interval:
        whole = self.model.axes[axis]
        if part is None or axis != self.axis:
            return whole
        start, end = self.joints[part : part + 2]
        return dataclasses.replace(whole, start=start, end=end)

    def parts_of(self, unknowns: Iterable[sp.Expr]) -> list[int]:
        """The parts on which all of these live, as far as they depend on the axis."""
        first, last = 0, len(self.joints) - 1
        for region in filter(None, map(self.model.regions.get, unknowns)):
            first = max(first, self.joints.index(region.start))
            last = min(last, self.joints.index(region.end))
        return list(range(first, last))

    def homes_of(self, expression: sp.Expr, unknowns: Iterable[sp.Expr]) -> list[Part]:
        """Where `expression` is needed, if it holds these unknowns at its own place."""
        return (
            [*self.parts_of(unknowns)]
            if self.symbol in expression.free_symbols
            else [None]
        )

    def part_at(self, point: sp.Expr, unknowns: list[sp.Expr], preferred: Part) -> int:
        """A part that holds `point` for the default parameters, and has these unknowns."""
        parts = sorted(self.parts_of(unknowns), key=lambda part: part != preferred)
        for part in parts:
            if point in self.joints[part : part + 2]:
                return part
        for part in parts if point not in self.joints else ():
            if not self.is_outside(point, self.span(self.axis, part)):
                return part
        raise SpecError(
            f"{', '.join(map(text, unknowns)) or 'A term'} is taken at {self.symbol} = "
            f"{text(point)}, which is outside its region. Move the place, or the region."
        )

    def is_outside(self, point: sp.Expr, span: Interval) -> bool:
        """Is it, for the default parameters?"""
        share = self.model.with_defaults((point - span.start) / (span.end - span.start))
        return bool(
            share.is_number and not (share.is_real and -1e-12 <= share <= 1 + 1e-12)
        )

    def rises(self, low: sp.Expr, high: sp.Expr, part: Part) -> bool:
        """Is it sure that `low` is at most `high`, at all nodes of `part`?"""
        if sp.expand(high - low).is_nonnegative:
            return True
        if isinstance(low, sp.Min | sp.Max):
            found = (self.rises(each, high, part) for each in low.args)
            return any(found) if isinstance(low, sp.Min) else all(found)
        if isinstance(high, sp.Min | sp.Max):
            found = (self.rises(low, each, part) for each in high.args)
            return all(found) if isinstance(high, sp.Min) else any(found)
        for axis, whole in enumerate(self.model.axes):
            span = self.span(axis, part)
            if span.symbol in (low, high):
                ends = (span.end, high) if low == span.symbol else (low, span.start)
                return self.rises(*ends, part)
            chain = (
                self.joints if whole.symbol == self.symbol else (whole.start, whole.end)
            )
            above = [
                k for k, p in enumerate(chain) if sp.expand(p - low).is_nonnegative
            ]
            below = [
                k for k, p in enumerate(chain) if sp.expand(high - p).is_nonnegative
            ]
            if above and below and above[0] <= below[-1]:
                return True
        return False

    def clamped(self, point: sp.Expr, limits: Range, part: Part) -> sp.Expr:
        """The place within `limits` that is nearest to `point`."""
        low, high = limits
        if self.rises(point, low, part) or self.rises(high, point, part):
            return low if self.rises(point, low, part) else high
        above = point if self.rises(low, point, part) else sp.Max(point, low)
        return above if self.rises(point, high, part) else sp.Min(above, high)

    def decided(self, expression: Any, part: Part) -> Any:
        """`expression` without the tests and steps that come out the same all over `part`."""
        x = self.symbol
        if part is None or x not in expression.free_symbols or not expression.args:
            return expression
        node = expression.func(*(self.decided(each, part) for each in expression.args))
        span = self.span(self.axis, part)
        if found := self._switch(node, x):
            root, sense = found
            if self.rises(root, span.start, None):
                return _on_side(node, sense)
            if self.rises(span.end, root, None):
                return _on_side(node, -sense)
        return node

    def smooth_pieces(
        self, integrand: sp.Expr, s: sp.Symbol, limits: Range, part: Part
    ) -> Iterator[tuple[Range, sp.Expr]]:
        """The ranges between the jumps and kinks in `s`, each with its own formula."""
        low, high = limits
        if low == high or integrand == 0:
            return
        for node in sp.postorder_traversal(integrand):
            found = self._switch(node, s)
            if found and found[0].free_symbols <= integrand.free_symbols:
                root, sense = found
                middle = self.clamped(root, limits, part)
                for way, piece in ((-1, (low, middle)), (1, (middle, high))):
                    formula = integrand.xreplace({node: _on_side(node, way * sense)})
                    yield from self.smooth_pieces(formula, s, piece, part)
                return
        yield limits, integrand

    def _switch(self, node: sp.Basic, x: Any) -> tuple[sp.Expr, int] | None:
        """Where a test, a step or a kink flips along `x`, and 1 if its level rises there."""
        if isinstance(node, _TESTS) or (
            isinstance(node, sp.Min | sp.Max) and len(node.args) == 2
        ):
            level = node.args[0] - node.args[1]
        elif isinstance(node, sp.Heaviside | sp.sign | sp.Abs | sp.DiracDelta):
            level = node.args[0]
        else:
            return None
        if not level.has(x) or level.has(*self.model.unknowns):
            return None
        slope = level.diff(x)
        sense = sp.sign(self.model.with_defaults(slope))
        if slope.has(x) or sense not in (1, -1):
            return None
        return sp.expand(-level.subs(x, 0) / slope), int(sense)


def _on_side(node: Any, sign: int) -> sp.Basic:
    """What a test, a step or a kink is where its level has this sign."""
    if isinstance(node, _TESTS):
        return node.func(sign, 0)
    if isinstance(node, sp.Min | sp.Max):
        return node.args[(sign > 0) == isinstance(node, sp.Min)]
    return sign * node.args[0] if isinstance(node, sp.Abs) else node.func(sign)
