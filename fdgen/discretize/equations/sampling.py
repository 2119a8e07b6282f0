"""Sample values of an expression, for decisions that hang on a sign."""

from __future__ import annotations

from itertools import product

import sympy as sp

from fdgen.discretize.equations.jets import Jets, between_jumps

# Both ends, and points between them at which nothing symmetric vanishes.
FRACTIONS = tuple(sp.Rational(k, 97) for k in (0, 17, 43, 79, 97))


def explicit(jets: Jets, expression: sp.Basic) -> sp.Basic:
    """`expression` with the defaults, and with the starting state for the unknowns."""
    model = jets.model
    states = {(u, 0): value for u, value in model.guess.items()}
    for initial in model.initials:
        assert model.time is not None
        at_start = initial.value.subs(model.time.symbol, model.time.start)
        states[initial.unknown, initial.order] = at_start
    known = {}
    for symbol in jets.within(expression):
        jet = jets[symbol]
        value, counts = states.get((jet.function, jet.time)), jet.space
        if jet.function in model.parameters:
            value, counts = model.parameters[jet.function], (*jet.space, jet.time)
        if value is not None:
            orders = zip(model.variables, counts, strict=False)
            known[symbol] = between_jumps(model.with_defaults(value).diff(*orders))
    return model.with_defaults(expression.xreplace(known))


def samples(
    jets: Jets, expression: sp.Basic, face: tuple[int, int] | None = None
) -> list[sp.Basic]:
    """The finite values of `expression` at a few points of the domain, or of one face.

    Empty if they hang on something with no default.
    """
    model = jets.model
    expression = explicit(jets, expression)
    spans = model.spans
    lines = {}
    for index, span in enumerate(spans):
        if expression.has(span.symbol):
            start, end = (model.with_defaults(span.at(side)) for side in (0, 1))
            fractions = (face[1],) if face and face[0] == index else FRACTIONS
            lines[span.symbol] = [start + (end - start) * part for part in fractions]
    if sum(len(line) > 1 for line in lines.values()) > 2:
        lines = {symbol: line[::2] for symbol, line in lines.items()}
    values = []
    for point in product(*lines.values()):
        try:
            value = expression.xreplace(dict(zip(lines, point, strict=True))).evalf()
        except (TypeError, ValueError):  # a comparison with an undefined value
            continue
        if not (value.free_symbols or value.has(sp.nan, sp.zoo, sp.oo, -sp.oo)):
            values.append(value)
    return values


def sign(jets: Jets, expression: sp.Expr, face: tuple[int, int] | None = None) -> int:
    """1 or -1 if the samples that are not zero all have that sign, else 0."""
    values = [
        value for value in samples(jets, sp.sympify(expression), face) if value != 0
    ]
    if not values and (expression.is_positive or expression.is_negative):
        return 1 if expression.is_positive else -1
    signs = {1 if v.is_positive else -1 if v.is_negative else 0 for v in values}
    return signs.pop() if len(signs) == 1 else 0
