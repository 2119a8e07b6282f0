"""Data that jump on a node take the mean of their two sides there.

The node's cell lies half in each layer. With one side's heat capacity or source for all
of it the error would be of first order, and rounding would decide which side that is.
"""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from fdgen.discretize.equations.jets import Div, Jets, Mid, combine, partial
from fdgen.spec.model import Interval, Model

NEAR = sp.Rational(1, 10**11)  # of the axis's length


def straddle_equation(jets: Jets, equation: sp.Expr) -> sp.Expr:
    """`equation` with its coefficients straddling, along the axes on which it diffuses."""
    if not any(_switches(equation)):
        return equation
    spans = [
        span for a, span in enumerate(jets.model.axes) if jets.depth(equation, a) > 1
    ]

    def visit(part: sp.Expr, spans: list[Interval]) -> sp.Expr:
        if isinstance(part, Div | Mid):  # along its own axis a flux lies between nodes
            flux, axis = part.args
            return part.func(
                visit(flux, [s for s in spans if s != jets.model.axes[axis]]), axis
            )
        if part.has(Div, Mid) and (part.is_Add or part.is_Mul):
            return part.func(*(visit(factor, spans) for factor in part.args))
        return part if part.has(Div, Mid) else straddle(part, spans, jets.model)

    groups = jets.collect(equation)
    return combine(
        {visit(key, spans): visit(value, spans) for key, value in groups.items()}
    )


def straddle(expression: sp.Expr, spans: list[Interval], model: Model) -> sp.Expr:
    """`expression` with the mean of both sides at each jump across one of `spans`."""
    if expression.is_Add:
        return sp.Add(*(straddle(term, spans, model) for term in expression.args))
    for span in spans:
        x, pieces = span.symbol, []
        smooth, rough = expression.as_independent(x, as_Add=False)
        switches = {s: g for s, g in _switches(rough) if _is_plane(g, x, model)}
        points = {p for g in switches.values() for p in _roots(g, x)} - {
            span.start,
            span.end,
        }
        for point in sorted(points, key=sp.default_sort_key):
            below, above = (
                _beside(rough, switches, x, point, way, model) for way in (-1, 1)
            )
            mean = (below + above) / 2
            if sp.expand(below - above) != 0 and not mean.has(sp.nan, sp.zoo):
                pieces.append(
                    (mean, sp.Abs(x - point) < NEAR * (span.end - span.start))
                )
        expression = smooth * sp.Piecewise(*pieces, (rough, True))
    return expression


def switch_points(expression: sp.Basic, x: sp.Symbol, model: Model) -> list[sp.Expr]:
    """The values of `x` at which a test or a step in `expression` flips."""
    planes = [g for _, g in _switches(expression) if _is_plane(g, x, model)]
    return sorted({p for g in planes for p in _roots(g, x)}, key=sp.default_sort_key)


def unsolved_switches(
    expression: sp.Basic, x: sp.Symbol, model: Model
) -> list[sp.Basic]:
    """Functions of `x` whose value changes at each flip that `switch_points` cannot find."""
    found = {
        sp.Gt(g, 0, evaluate=False)
        for _, g in _switches(expression)
        if _is_plane(g, x, model) and not _roots(g, x)
    }
    stairs = expression.atoms(sp.floor, sp.ceiling)
    stairs |= {sp.floor(m.args[0] / m.args[1]) for m in expression.atoms(sp.Mod)}
    found |= {stair for stair in stairs if _is_plane(stair, x, model)}
    return sorted(found, key=sp.default_sort_key)


def jumps_in_fluxes(jets: Jets, equation: sp.Expr) -> set[sp.Symbol]:
    """The axes across which the coefficient of a gradient in a flux jumps."""
    found = set()
    for flux, axis in (term.args for term in equation.atoms(Div)):
        x = jets.model.axes[axis].symbol
        data = [jets.model.parameters.get(jets[s].function) for s in jets.within(flux)]
        stated = sp.Tuple(flux, *(value for value in data if value is not None))
        if jets.depth(flux, axis) > 0 and any(g.has(x) for _, g in _switches(stated)):
            found.add(x)
    return found


def _switches(expression: sp.Expr) -> Iterator[tuple[sp.Basic, sp.Expr]]:
    """Each test or step, with the quantity whose sign decides it."""
    for atom in expression.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.Heaviside, sp.sign):
        yield atom, atom.lhs - atom.rhs if atom.is_Relational else atom.args[0]


def _is_plane(quantity: sp.Expr, x: sp.Symbol, model: Model) -> bool:
    return quantity.has(x) and quantity.free_symbols <= {x, *model.parameters}


def _roots(quantity: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The zeros of a x + b, and of a |x - c| + b."""
    branches = {quantity.replace(sp.Abs, lambda e, way=way: way * e) for way in (1, -1)}
    lines = [line for line in branches if line.has(x) and not line.diff(x).has(x)]
    return [
        sp.expand(-line.subs(x, 0) / line.diff(x))
        for line in lines
        if line.diff(x) != 0
    ]


def _beside(
    expression: sp.Expr,
    switches: dict[sp.Basic, sp.Expr],
    x: sp.Symbol,
    point: sp.Expr,
    way: int,
    model: Model,
) -> sp.Expr:
    """The limit of `expression` at `point` from one side."""
    decided = {}
    for atom, quantity in switches.items():
        if point in _roots(quantity, x):
            sense = sp.sign(
                model.with_defaults(way * partial(quantity, x).subs(x, point))
            )
            decided[atom] = (
                atom.func(sense, 0) if atom.is_Relational else atom.func(sense)
            )
    return expression.xreplace(decided).xreplace({x: point})
