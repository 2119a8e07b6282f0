"""Integrals as sums with weights. Each takes the cheapest form that is right for it."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.coupling.grids import blank
from fdgen.coupling.layers import Part, Range
from fdgen.coupling.links import Links, Scope, Variable
from fdgen.discretize.equations.removable_zeros import fill_gaps
from fdgen.discretize.system import Mapped
from fdgen.errors import SpecError
from fdgen.spec.model import Interval
from fdgen.spec.notation import text
from fdgen.spec.places import occurrences, outermost, placed, places_of


class Integrals(Links):
    """Links that may hold integrals."""

    def integral(self, node: sp.Integral, scope: Scope) -> sp.Expr:
        body, s, lower, upper = outermost(node)
        layers, model = self.layers, self.model
        if sp.Tuple(lower, upper).has(*model.unknowns):
            raise SpecError(
                f"The limits of {text(node)} hold an unknown, which is not supported. Map "
                "the range onto a fixed one."
            )
        axis = self._axis(node, body, s)
        if axis is None:
            return self.resolve(node.doit(), scope)
        is_reversed = model.with_defaults(upper - lower).is_negative
        if is_reversed or (lower != upper and layers.rises(upper, lower, scope.part)):
            return -self.integral(sp.Integral(body, (s, upper, lower)), scope)
        self._refuse_poles(node, axis)
        total = sp.S.Zero
        for part, within in self._ranges(node, axis, scope):
            for limits, piece in layers.smooth_pieces(body, s, within, scope.part):
                for factor, integrand in self._separated(piece, s, axis).items():
                    value = self._quadrature(integrand, s, limits, axis, part, scope)
                    total += self.resolve(factor, scope) * value
        return total

    def _refuse_poles(self, node: sp.Integral, axis: int) -> None:
        """Nodal weights cannot take an integrand that is infinite at a node."""
        body, s, *limits = outermost(node)
        known = body.xreplace({part: sp.Dummy() for part in body.atoms(sp.Subs)})
        for place in (self.model.axes[axis].symbol, *limits):
            if known.subs(s, place).has(sp.zoo, sp.oo, -sp.oo):
                raise SpecError(
                    f"The integrand of {text(node)} is infinite at {s.name} = "
                    f"{text(place)}, which is not supported. Integrate by parts, or "
                    "round off the singularity."
                )

    def _axis(self, node: sp.Integral, body: sp.Expr, s: sp.Symbol) -> int | None:
        """The axis whose nodes `s` runs over. None if the integral needs no nodes."""
        model = self.model
        found = {
            x
            for part in body.atoms(sp.Subs)
            for x, point in places_of(part)[1].items()
            if point == s
        } or {axis.symbol for axis in model.axes if axis.symbol.name == s.name}
        if len(found) == 1:
            return model.variables.index(found.pop())
        if not found and not node.doit().has(sp.Integral):
            return None
        raise SpecError(
            f"In {text(node)}, {s.name} must stand in the place of one axis, as in "
            f"u.subs(x, {s.name}). For a convolution, substitute so that it does."
        )

    def _ranges(
        self, node: sp.Integral, axis: int, scope: Scope
    ) -> Iterator[tuple[Part, Range]]:
        """The limits within each part that the integral's unknowns live on."""
        (body, s, *limits), layers = outermost(node), self.layers
        x = self.model.axes[axis].symbol
        held = [u for u, places in occurrences(body, self.model) if places.get(x) == s]
        parts: list[Part] = [*layers.parts_of(held)] if x == layers.symbol else [None]
        if not parts:
            raise SpecError(f"The unknowns in {text(node)} share no part of {x}.")
        spans = [layers.span(axis, part) for part in parts]
        self._check_limits(node, Interval(x, spans[0].start, spans[-1].end), scope)
        for part, span in zip(parts, spans, strict=True):
            ends = []
            for limit in limits:  # beyond the outer ends, it is an error at run time
                low = limit if span is spans[0] else span.start
                high = limit if span is spans[-1] else span.end
                if span is not spans[0] and not layers.rises(low, limit, scope.part):
                    limit = (
                        low
                        if layers.rises(limit, low, scope.part)
                        else sp.Max(limit, low)
                    )
                if span is not spans[-1] and not layers.rises(limit, high, scope.part):
                    limit = (
                        high
                        if layers.rises(high, limit, scope.part)
                        else sp.Min(limit, high)
                    )
                ends.append(limit)
            yield part, (ends[0], ends[1])

    def _check_limits(self, node: sp.Integral, span: Interval, scope: Scope) -> None:
        own = [self.layers.span(k, scope.part) for k in range(len(self.model.axes))]
        for limit in outermost(node)[2:]:
            for side in (0, 1):
                there = limit.subs({axis.symbol: axis.at(side) for axis in own})
                if self.layers.is_outside(there, span):
                    raise SpecError(
                        f"The limit {text(limit)} of {text(node)} is outside the domain, "
                        f"where {span.symbol} runs from {text(span.start)} to "
                        f"{text(span.end)}. Keep it inside, if need be by sp.Min and sp.Max."
                    )

    def _separated(
        self, body: sp.Expr, s: sp.Symbol, axis: int
    ) -> dict[sp.Expr, sp.Expr]:
        """{factor: integrand}, with as little of the outer place in each integrand as may be."""
        x = self.model.axes[axis].symbol
        for form in (
            body,
            sp.expand(body, power_exp=False, power_base=False, log=False),
        ):
            found: dict[sp.Expr, sp.Expr] = {}
            for term in sp.Add.make_args(form):
                factor, rest = term.as_independent(s, as_Add=False)
                found[factor] = found.get(factor, sp.S.Zero) + rest
            if not any(x in rest.free_symbols for rest in found.values()):
                return found
        return dict([body.as_independent(s, as_Add=False)])

    def _quadrature(
        self,
        integrand: sp.Expr,
        s: sp.Symbol,
        limits: Range,
        axis: int,
        part: Part,
        scope: Scope,
    ) -> sp.Expr:
        model, x = self.model, self.model.axes[axis].symbol
        moving = (*model.variables[: len(model.axes)], *scope.variables)
        fixed = [not limit.has(*moving) for limit in limits]
        lower, upper = (self.resolve(limit, scope) for limit in limits)
        is_running = any(fixed) and x in limits and part in (None, scope.part)
        if x in integrand.free_symbols or not (all(fixed) or is_running):
            spare = len(model.axes) + len(scope.variables)
            inner = Scope(
                scope.part, {**scope.variables, s: Variable(axis, part, spare)}
            )
            weights = self.weights("integral", (lower, upper), axis, part, spare=spare)
            return self.summed(
                "integral", weights * self.resolve(integrand, inner), spare
            )
        here = Scope(scope.part if part is None else part, scope.variables)
        stated = placed(integrand, model, {s: x})
        values = self.resolve(self._filled(stated), here)
        if all(fixed):
            span = model.axes[axis]
            is_whole = limits == (span.start, span.end) and not _is_explicit_in(
                stated, x
            )
            weights = self.weights(
                "integral",
                (lower, upper),
                axis,
                part,
                is_ring=span.periodic and is_whole,
            )
            return self.summed("integral", weights * values, axis)
        record = Mapped(blank(self.arrays), values, "running", axis, here.part)
        total, start = (
            self.arrays.add("integral", record),
            self.layers.span(axis, part).start,
        )
        if (other := limits[fixed.index(True)]) != start:
            total -= self._quadrature(integrand, s, (start, other), axis, part, scope)
        return total if fixed[0] else -total

    def _filled(self, stated: sp.Expr) -> sp.Expr:
        """With the limit in place of each 0/0 that the formulas in it have."""
        if stated.has(sp.Subs, sp.Integral, sp.Derivative):
            return stated
        return fill_gaps(stated, self.model, lambda part: not part.has(AppliedUndef))


def _is_explicit_in(expression: sp.Expr, x: sp.Symbol) -> bool:
    """Does `x` stand anywhere but in an argument? Then a ring's ends need not agree."""
    functions = expression.atoms(AppliedUndef, sp.Derivative)
    return expression.xreplace({part: sp.Dummy() for part in functions}).has(x)
