"""One spelling for a function that is taken somewhere else than where its equation holds.

sympy writes u(1, t), Subs(Derivative(u(xi, t), xi), xi, 1) and Derivative(u(s), s). Here
each becomes a `Subs` around the function, or a derivative, with its own arguments. The
variable of an integral becomes a dummy, which can then be such a place.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import SpecError
from fdgen.spec.expressions import nearest
from fdgen.spec.model import Model
from fdgen.spec.notation import text

Places = Mapping[sp.Symbol, sp.Expr]  # the variables that are fixed, and where


class Taken(sp.Subs):
    """A `Subs` that keeps its axis. sympy's cache would swap g(x) at 1 for g(y) at 1."""

    def _hashable_content(self) -> tuple[sp.Basic, ...]:
        return tuple(self.args)


def placed(expression: Any, model: Model, fixed: Places | None = None) -> Any:
    """`expression` in that spelling, and taken at the places `fixed`."""
    return _Placer(model).visit(expression, fixed or {})


def places_of(node: sp.Basic) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """What a `Subs` holds, and where. Anything else is taken nowhere in particular."""
    if not isinstance(node, sp.Subs):
        return node, {}
    return node.expr, dict(zip(node.variables, node.point, strict=True))


def taken(leaf: sp.Expr, fixed: Places) -> sp.Expr:
    """`leaf` at those of the places `fixed` that it depends on."""
    leaf, own = places_of(leaf)
    own = {x: point.xreplace(fixed) for x, point in own.items()}
    fixed = {x: point for x, point in (dict(fixed) | own).items() if point != x}
    variables = sorted(leaf.free_symbols & fixed.keys(), key=str)
    return Taken(leaf, variables, [fixed[x] for x in variables]) if variables else leaf


def outermost(integral: sp.Integral) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """The integrand, the variable and the limits of the last integration."""
    *inner, (variable, lower, upper) = integral.limits
    body = sp.Integral(integral.function, *inner) if inner else integral.function
    return body, variable, lower, upper


def occurrences(
    expression: sp.Basic, model: Model, fixed: Places | None = None
) -> Iterator[tuple[sp.Expr, Places]]:
    """Each use of an unknown, with the places at which it is taken."""
    if expression in model.unknowns:
        yield expression, {
            x: point for x, point in (fixed or {}).items() if x in expression.args
        }
    elif isinstance(expression, sp.Subs):
        leaf, own = places_of(expression)
        yield from occurrences(leaf, model, {**(fixed or {}), **own})
    else:
        for part in expression.args:
            yield from occurrences(part, model, fixed)


def free_axes(expression: sp.Basic, model: Model) -> tuple[int, ...]:
    """The axes along which `expression` varies."""
    free = expression.free_symbols
    return tuple(k for k, axis in enumerate(model.axes) if axis.symbol in free)


def point_sources(expression: sp.Expr, model: Model) -> list[sp.DiracDelta]:
    """The deltas that are sources. The others are what sympy left of a step in a flux."""
    steps = {call.args[0] for call in expression.atoms(sp.Heaviside, sp.sign)}
    sources = []
    for delta in sp.ordered(expression.atoms(sp.DiracDelta)):
        slot = sp.Dummy()
        factor = expression.xreplace({delta: slot}).diff(slot)
        if not (delta.args[0] in steps and factor.has(*model.unknowns)):
            sources.append(delta)
    return sources


def declared(call: sp.Expr, model: Model) -> sp.Expr:
    """The unknown or the data function of which `call` is a value."""
    known = [f for f in (*model.unknowns, *model.parameters) if f.args]
    for function in known:
        if function.func == call.func:
            if len(function.args) != len(call.args):
                raise SpecError(f"The problem holds {call}, but expected {function}.")
            return function
    raise SpecError(
        f"The problem holds {call}, which is neither an unknown of the equations "
        f"nor in parameters.{nearest(call.func.__name__, map(text, known))}"
    )


def axis_of(variable: sp.Symbol, node: sp.Basic, model: Model) -> sp.Symbol | None:
    """The axis, or the time, in whose place `variable` stands in some call."""
    calls = sorted(node.atoms(AppliedUndef), key=sp.default_sort_key)
    axes = [
        declared(c, model).args[c.args.index(variable)]
        for c in calls
        if variable in c.args
    ]
    return variable if variable in axes else next(iter(axes), None)


@cache
def _dummy(name: str, depth: int) -> sp.Dummy:
    """The same for equal integrals, so that each is computed once."""
    return sp.Dummy(name, real=True)


class _Placer:
    def __init__(self, model: Model) -> None:
        self.model = model

    def visit(self, node: Any, fixed: Places) -> Any:
        if isinstance(node, sp.Symbol):
            return fixed.get(node, node)
        if isinstance(node, sp.Subs):
            return self._subs(node, fixed)
        if isinstance(node, sp.Derivative):
            return self._derivative(node, fixed)
        if isinstance(node, sp.Integral):
            return self._integral(node, fixed)
        if isinstance(node, AppliedUndef):
            function = declared(node, self.model)
            given = (self.visit(argument, fixed) for argument in node.args)
            return taken(function, dict(zip(function.args, given, strict=True)))
        parts = tuple(self.visit(part, fixed) for part in node.args)
        return node if parts == node.args else node.func(*parts)

    def _subs(self, node: sp.Subs, fixed: Places) -> sp.Expr:
        inner, more = node.expr, {}
        for variable, point in zip(node.variables, node.point, strict=True):
            axis = axis_of(variable, inner, self.model)
            if axis is None and variable in self.model.variables:
                axis = variable
            if axis is None:
                inner = inner.doit().subs(variable, point)
                if inner == node:
                    raise SpecError(
                        f"sympy left {node} unevaluated. Rewrite that term."
                    )
            else:
                inner = inner.xreplace({variable: axis})
                more[axis] = self.visit(point, fixed)
        return self.visit(inner, {**fixed, **more})

    def _derivative(self, node: sp.Derivative, fixed: Places) -> sp.Expr:
        # With a symbol for the place, sympy writes Derivative(u(L), L).
        for variable in set(node.variables) - set(self.model.variables):
            if not isinstance(node.expr, AppliedUndef) and node.doit() != node:
                return self.visit(node.doit(), fixed)
            if axis := axis_of(variable, node, self.model):
                there = {**fixed, axis: fixed.get(variable, variable)}
                return self.visit(node.xreplace({variable: axis}), there)
        leaf, own = places_of(inner := self.visit(node.expr, {}))
        if sp.Tuple(*own, *own.values()).has(*node.variables):
            leaf, own = inner, {}
        if leaf != node.expr and not leaf.free_symbols >= set(node.variables):
            return sp.S.Zero
        return taken(taken(sp.Derivative(leaf, *node.variable_count), own), fixed)

    def _integral(self, node: sp.Integral, fixed: Places) -> sp.Expr:
        for variable, *ends in node.limits:
            if len(ends) != 2:
                raise SpecError(
                    f"{text(node)} has no limits. Give both, as in "
                    f"sp.Integral(f, ({variable}, 0, 1))."
                )
        body, variable, lower, upper = outermost(node)
        is_own = variable in self.model.variables
        axis = variable if is_own else axis_of(variable, body, self.model)
        time = self.model.time
        if time and axis == time.symbol and body.has(AppliedUndef):
            raise SpecError(
                f"{text(node)} is an integral over time, which is not supported. Give "
                f"it an unknown of its own, whose derivative in {axis} is the integrand."
            )
        depth = sum(len(inner.limits) for inner in node.atoms(sp.Integral))
        dummy = _dummy(variable.name, depth)
        if is_own:
            body = self.visit(body, {**fixed, variable: dummy})
        else:
            body = self.visit(body.xreplace({variable: dummy}), fixed)
        ends = [self.visit(end, fixed) for end in (lower, upper)]
        return sp.Integral(body, (dummy, *ends))
