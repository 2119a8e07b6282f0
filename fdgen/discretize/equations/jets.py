"""Equations as plain algebra: one symbol, a jet, for each derivative of each function."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from fdgen.spec.model import Model


class Div(sp.Function):
    """`Div(flux, axis)`: a derivative that is differenced whole, so that it conserves."""

    nargs = 2


class Mid(sp.Function):
    """`Mid(flux, axis)`: a flux at the nodes, from its values between them."""

    nargs = 2


@dataclass(frozen=True)
class Jet:
    """A derivative of an unknown or of a data function."""

    function: sp.Expr
    space: tuple[int, ...]  # how often along each axis
    time: int = 0

    def along(self, axis: int, count: int) -> Jet:
        """The same with `count` derivatives along `axis`."""
        space = (*self.space[:axis], count, *self.space[axis + 1 :])
        return Jet(self.function, space, self.time)


NOT_ANALYTIC = (sp.Abs, sp.re, sp.im, sp.conjugate, sp.arg, sp.sign)


class Jets:
    """The jets of one model, and calculus on expressions of them."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.axes = range(len(model.axes))
        stated = sp.Tuple(
            *model.equations,
            *(boundary.expression for boundary in model.boundaries),
            *(initial.value for initial in model.initials),
            *(value for value in model.parameters.values() if value is not None),
            *model.guess.values(),
        )
        self.complex = bool(stated.has(sp.I))
        self._symbols: dict[Jet, sp.Symbol] = {}
        self._jets: dict[sp.Symbol, Jet] = {}

    def __getitem__(self, symbol: sp.Symbol) -> Jet:
        return self._jets[symbol]

    def symbol(self, jet: Jet) -> sp.Symbol:
        if jet not in self._symbols:
            symbol = self.array(self.name(jet))
            self._symbols[jet], self._jets[symbol] = symbol, jet
        return self._symbols[jet]

    def array(self, name: str) -> sp.Symbol:
        return sp.Dummy(name) if self.complex else sp.Dummy(name, real=True)

    def name(self, jet: Jet) -> str:
        counts = zip(self.model.variables, (*jet.space, jet.time), strict=False)
        suffix = "".join(variable.name * count for variable, count in counts)
        return str(jet.function.func.__name__) + (f"_{suffix}" if suffix else "")

    def of(
        self, function: sp.Expr, axis: int = 0, count: int = 0, time: int = 0
    ) -> sp.Symbol:
        """The symbol of a derivative along one axis, and in time."""
        return self.symbol(
            Jet(function, (0,) * len(self.axes), time).along(axis, count)
        )

    def within(self, expression: sp.Basic) -> list[sp.Symbol]:
        """All jets in `expression`, in an order that is the same on every run."""
        return sorted(expression.free_symbols & self._jets.keys(), key=lambda s: s.name)

    def unknowns(self, expression: sp.Basic) -> list[sp.Symbol]:
        """The jets of unknowns in `expression`."""
        known = self.model.unknowns
        return [s for s in self.within(expression) if self[s].function in known]

    def varies(self, expression: sp.Expr, axis: int) -> bool:
        x = self.model.variables[axis]
        jets = self.within(expression)
        return expression.has(x) or any(x in self[s].function.args for s in jets)

    def depth(
        self, expression: sp.Basic, axis: int, unknown: sp.Expr | None = None
    ) -> int:
        """The highest derivative along `axis` of `unknown`, or of any; -1 if it is absent."""
        if expression in self._jets:
            jet = self[expression]
            wanted = self.model.unknowns if unknown is None else (unknown,)
            return jet.space[axis] if jet.function in wanted else -1
        inner = max((self.depth(a, axis, unknown) for a in expression.args), default=-1)
        return inner + (
            inner >= 0 and isinstance(expression, Div) and expression.args[1] == axis
        )

    def total(self, expression: sp.Expr, index: int) -> sp.Expr:
        """The derivative along the model's variable `index`, by the chain rule."""
        expression, variable = self.expand(expression), self.model.variables[index]
        result = partial(expression, variable)
        for symbol in self.within(expression):
            jet = self[symbol]
            if variable not in jet.function.args:
                continue
            if index in self.axes:
                higher = self.symbol(jet.along(index, jet.space[index] + 1))
            else:
                higher = self.symbol(Jet(jet.function, jet.space, jet.time + 1))
            if self.complex and any(
                f.has(symbol) for f in expression.atoms(*NOT_ANALYTIC)
            ):
                a, b = sp.Dummy(real=True), sp.Dummy(real=True)
                split = expression.xreplace({symbol: a + sp.I * b})
                change = split.diff(a) * sp.re(higher) + split.diff(b) * sp.im(higher)
                result += change.xreplace({a: sp.re(symbol), b: sp.im(symbol)})
            else:
                result += partial(expression, symbol) * higher
        return result

    def expand(self, expression: sp.Expr) -> sp.Expr:
        """`expression` with the product rule applied to its fluxes."""
        if not expression.has(Div, Mid):
            return expression
        if isinstance(expression, Mid):
            return self.expand(expression.args[0])
        if isinstance(expression, Div):
            return between_jumps(
                self.total(expression.args[0], int(expression.args[1]))
            )
        return expression.func(*map(self.expand, expression.args))

    def restore(self, expression: sp.Expr) -> sp.Expr:
        """`expression` in the user's own functions and derivatives."""
        variables = self.model.variables
        spelled = {}
        for symbol in self.within(expression):
            jet = self[symbol]
            counts = zip(variables, (*jet.space, jet.time), strict=False)
            spelled[symbol] = jet.function.diff(*counts)
        expression = expression.xreplace(spelled).replace(Mid, lambda flux, _: flux)
        return expression.replace(
            Div, lambda flux, axis: sp.Derivative(flux, variables[axis])
        )

    def collect(self, expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """{product of derivatives of unknowns: its coefficient}.

        The key 1 has the other terms that hold an unknown, and the key 0 those that
        hold none. Coefficients are not expanded, so (1 - cos(r)) / r**2 stays whole.
        """
        groups: dict[sp.Expr, sp.Expr] = {}
        for term in self._terms(expression):
            factors = sp.Mul.make_args(term)
            key = sp.Mul(*(f for f in factors if self._is_differentiated(f)))
            coefficient = sp.Mul(
                *(f for f in factors if not self._is_differentiated(f))
            )
            key = key if self.unknowns(term) else sp.S.Zero
            groups[key] = groups.get(key, sp.S.Zero) + coefficient
        return {key: value for key, value in groups.items() if value != 0}

    def _is_differentiated(self, factor: sp.Expr) -> bool:
        jets = [self[symbol] for symbol in self.unknowns(factor)]
        return factor.has(Div, Mid) or any(jet.time or any(jet.space) for jet in jets)

    def _terms(self, expression: sp.Expr) -> Iterator[sp.Expr]:
        for term in sp.Add.make_args(expression):
            sums = [
                f
                for f in sp.Mul.make_args(term)
                if f.is_Add and self._is_differentiated(f)
            ]
            if not sums:
                yield term
                continue
            rest = sp.Mul(*(f for f in sp.Mul.make_args(term) if f != sums[0]))
            for part in sums[0].args:
                yield from self._terms(rest * part)


def combine(groups: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """The inverse of `Jets.collect`."""
    return sp.Add(
        *(value if key == 0 else value * key for key, value in groups.items())
    )


def partial(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """`diff`, with the user's symbols taken as real, so that Abs and Max have derivatives."""
    if not expression.has(symbol):
        return sp.S.Zero
    if not expression.has(*NOT_ANALYTIC):
        return expression.diff(symbol)
    real = {
        s: sp.Dummy(s.name, real=True)
        for s in sorted(expression.free_symbols, key=str)
        if not s.is_real and (s == symbol or not s.is_Dummy)
    }
    result = expression.xreplace(real).diff(real.get(symbol, symbol))
    return result.xreplace({new: old for old, new in real.items()})


def between_jumps(derivative: sp.Expr) -> sp.Expr:
    """A derivative without the spikes that steps leave in it."""
    return derivative.replace(
        lambda e: isinstance(e, sp.DiracDelta)
        or (
            isinstance(e, sp.Derivative | sp.Subs)
            and e.has(sp.floor, sp.ceiling, sp.sign)
        ),
        lambda _: sp.S.Zero,
    )
