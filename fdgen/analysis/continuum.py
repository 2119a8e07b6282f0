"""What each array of a discrete system tends to, and by how much it misses."""

from __future__ import annotations

from functools import cache

import sympy as sp

from fdgen.discretize.difference import Difference
from fdgen.discretize.equations.jets import Div, Jet, Jets, between_jumps, partial
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.discretize.system import Derived, Mean, System
from fdgen.schemes.stencils import Stencil


@cache
def stencil_of(difference: Difference) -> Stencil:
    mean = difference.implicit
    others = dict(zip(mean.offsets, mean.weights, strict=True)) if mean else {0: 1}
    own = others.pop(0)
    return Stencil(
        difference.derivative,
        difference.offsets,
        tuple(weight / own for weight in difference.weights),
        implicit_offsets=tuple(others),
        implicit_weights=tuple(weight / own for weight in others.values()),
    )


class Continuum:
    """Arrays as expressions in jets. On a stretched axis they are in the even coordinate."""

    def __init__(self, system: System) -> None:
        self.system, self.model = system, system.model
        self.jets = jets = Jets(system.model)
        self.terms = {term.symbol: term for term in system.terms}
        self.steps = [axis.step for axis in system.axes]
        self.values: dict[sp.Symbol, sp.Expr] = {}
        for axis in system.axes:
            x = axis.nodes
            nodes = x if axis.mapping is None else axis.mapping.xreplace({axis.even: x})
            self.values |= {
                x: nodes,
                axis.midpoints: nodes,
                axis.even: x,
                axis.even_midpoints: x,
            }
        self.values |= {
            f.symbol: jets.of(f.unknown, time=f.order) for f in system.fields
        }
        self.values |= {
            old: jets.of(field.unknown)
            for level in system.older_levels
            for old, field in zip(level, system.fields, strict=True)
        }
        self.values |= {
            s.symbol: jets.of(s.function, time=s.rate) for s in system.samples
        }
        for term in system.terms:
            value = self.value(term.operand)
            if isinstance(term, Derived):
                value = self.derivative(
                    value, term.difference.axis, term.difference.derivative
                )
            elif not isinstance(term, Mean):
                value = sp.Symbol("max_speed", positive=True)
            self.values[term.symbol] = value

    def value(self, expression: sp.Expr) -> sp.Expr:
        """`expression` with exact derivatives in place of its differences."""
        for axis in self.system.axes:
            if axis.mapping is not None:
                slope = partial(axis.mapping, axis.even)
                expression = expression.xreplace({axis.distance: axis.step * slope})
        return expression.xreplace(self.values)

    def derivative(self, expression: sp.Expr, axis: int, count: int) -> sp.Expr:
        """Left unevaluated, unless it is that of a bare jet."""
        for _ in range(count):
            plain = expression.is_Symbol or expression.is_number
            expression = (
                self.jets.total(expression, axis) if plain else Div(expression, axis)
            )
        return expression

    def errors(self, expression: sp.Expr, axis: int) -> dict[int, sp.Expr]:
        """{power of the step: its factor}, from the leading error of each difference."""
        found: dict[int, sp.Expr] = {}
        for symbol in sp.ordered(expression.free_symbols & self.terms.keys()):
            term = self.terms[symbol]
            if not isinstance(term, Derived):
                continue
            along, count = term.difference.axis, term.difference.derivative
            own = {
                p: self.derivative(e, along, count)
                for p, e in self.errors(term.operand, axis).items()
            }
            stencil = stencil_of(term.difference)
            if along == axis and stencil.order != sp.oo:
                higher = self.derivative(
                    self.value(term.operand), axis, count + stencil.order
                )
                own[stencil.order] = (
                    own.get(stencil.order, 0) + stencil.error_coefficient * higher
                )
            factor = (
                self.value(between_jumps(partial(expression, symbol))) if own else 0
            )
            for power, error in own.items():
                found[power] = found.get(power, 0) + factor * error
        return found

    def leading(self, expression: sp.Expr, axis: int) -> tuple[int, sp.Expr] | None:
        """(order, term) of the error along one axis. None if there is none."""
        step, flat = self.steps[axis], dict.fromkeys(self.steps, 0)
        errors = self.errors(expression, axis)
        if (first := self.value(expression)).has(
            step
        ):  # a term added on purpose, to damp
            factors = (
                t / step
                for t in sp.Add.make_args(sp.expand_mul(first, deep=False))
                if t.has(step)
            )
            errors[1] = errors.get(1, 0) + sp.Add(*factors)
        for power in sorted(errors):
            error = self.tidy(errors[power].xreplace(flat))
            if error != 0:
                return power, step**power * error
        return None

    def tidy(self, expression: sp.Expr) -> sp.Expr:
        """With the product rule applied, unless that would run on."""
        depth = max((str(d).count("Div") for d in expression.atoms(Div)), default=0)
        fluxes = [
            d.args[0] for d in expression.atoms(Div) if not isinstance(d.args[0], Div)
        ]
        is_rough = any(f.has(sp.Abs, sp.Max, sp.Min, sp.Piecewise) for f in fluxes)
        size = max(map(sp.count_ops, fluxes), default=0)
        if is_rough or (size + 1) ** (depth / 2) > 150:
            return expression
        return sp.expand_mul(self.jets.expand(expression))

    def equation(self, index: int) -> sp.Expr:
        """The user's lhs - rhs."""
        return self.jets.expand(to_jets(self.jets, self.model.equations[index]))

    def shifted(self, symbol: sp.Symbol, offsets: list[sp.Expr], depth: int) -> sp.Expr:
        """The Taylor polynomial of a jet, at `offsets` along the model's variables."""
        terms = [(self.jets[symbol], sp.S.One, 0)]
        for index, offset in enumerate(offsets):
            if (
                offset != 0
                and self.model.variables[index] in self.jets[symbol].function.args
            ):
                terms = [
                    (
                        _raised(jet, index, k),
                        factor * offset**k / sp.factorial(k),
                        used + k,
                    )
                    for jet, factor, used in terms
                    for k in range(depth - used + 1)
                ]
        return sp.Add(*(factor * self.jets.symbol(jet) for jet, factor, _ in terms))


def _raised(jet: Jet, index: int, count: int) -> Jet:
    if index < len(jet.space):
        return jet.along(index, jet.space[index] + count)
    return Jet(jet.function, jet.space, jet.time + count)
