"""How large each term of an equation is: the source of every scale in a study."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy as sp

from fdgen.spec.model import Model
from fdgen.verification.evaluation import (
    Array,
    Formulas,
    ends,
    evaluate,
    explicit,
    filled,
    real,
    scattered,
    vectorized,
)


@dataclass(frozen=True)
class Term:
    """One derivative of one unknown."""

    unknown: sp.Expr
    space: tuple[int, ...]
    time: int = 0

    def of(self, model: Model, solution: Formulas) -> sp.Expr:
        counts = zip(model.variables, (*self.space, self.time), strict=False)
        by = [pair for pair in counts if pair[1]]
        derivative = sp.Derivative(self.unknown, *by) if by else self.unknown
        return explicit(model, derivative, solution)

    def raised(self, index: int) -> Term:
        if index == len(self.space):
            return Term(self.unknown, self.space, self.time + 1)
        space = tuple(count + (i == index) for i, count in enumerate(self.space))
        return Term(self.unknown, space, self.time)

    def wave(self, model: Model) -> float:
        """The factor that its space derivatives put on half a wave across the domain."""
        lengths = [np.ptp(ends(model, axis)) for axis in model.axes]
        return float(np.prod((3 / np.array(lengths)) ** self.space))


@cache
def _symbol(term: Term) -> sp.Symbol:
    return sp.Dummy(real=True)


def partials(model: Model, expression: sp.Expr) -> dict[Term, sp.Expr]:
    """The derivative of `expression` with respect to each term in it."""
    terms = [Term(unknown, (0,) * len(model.axes)) for unknown in model.unknowns]
    twins = [real(variable) for variable in model.variables]

    def total(inner: sp.Expr, *by: tuple[sp.Symbol, int]) -> sp.Expr:
        for twin in (twin for twin, count in by for _ in range(count)):
            held = [term for term in terms if inner.has(_symbol(term))]
            raised = {term: term.raised(twins.index(twin)) for term in held}
            terms.extend(term for term in raised.values() if term not in terms)
            inner = inner.diff(twin) + sum(
                inner.diff(_symbol(old)) * _symbol(new) for old, new in raised.items()
            )
        return inner

    names = {term.unknown: _symbol(term) for term in terms}
    names |= dict(zip(model.variables, twins, strict=True))
    flat = filled(model, expression).xreplace(names).replace(sp.Derivative, total)
    slopes = {term: flat.diff(_symbol(term)) for term in terms}
    return {
        term: slope.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
        for term, slope in slopes.items()
        if flat.has(_symbol(term))
    }


def coefficients(
    model: Model, expression: sp.Expr, solution: Formulas, points: Sequence[Array]
) -> dict[Term, Array]:
    """The coefficients of `expression` at `points`, linearized about `solution`."""
    slopes = partials(model, expression)
    held = [
        term for term in slopes if any(s.has(_symbol(term)) for s in slopes.values())
    ]
    symbols = (*map(real, model.variables), *map(_symbol, held))
    values = [evaluate(model, term.of(model, solution), points) for term in held]
    return {
        term: vectorized(slope, symbols)(*points, *values)
        for term, slope in slopes.items()
    }


def depth(model: Model) -> int:
    """The highest order of a derivative in space."""
    return max(sum(t.space) for e in model.equations for t in partials(model, e))


def time_scale(model: Model, solution: Formulas, reactions: bool) -> float:
    """The time in which the fastest term moves a smooth solution by its own size.

    With `reactions`, terms with no space derivative count too, unless they only damp.
    """
    points = scattered(model, 40)
    sizes = {
        unknown: np.abs(
            evaluate(model, explicit(model, unknown, solution), points)
        ).max()
        for unknown in model.unknowns
    }
    times = [np.inf]
    for equation in model.equations:
        found = coefficients(model, equation, solution, points)
        weights = {
            term: np.median(np.abs(values)) * sizes[term.unknown] * term.wave(model)
            for term, values in found.items()
        }
        head = max(weights, key=lambda term: (term.time, weights[term]))
        for term, weight in weights.items():
            if term.time == head.time or not (weight > 0 and weights[head] > 0):
                continue
            time = (weights[head] / weight) ** (1 / (head.time - term.time))
            if any(term.space):
                times.append(time)
            elif reactions and not _damps(model, term, head, found):
                times.append(2 * time)
    return float(min(times))


def _damps(model: Model, term: Term, head: Term, found: dict[Term, Array]) -> bool:
    assert model.time is not None
    if term.unknown != head.unknown or head.time != term.time + 1:
        return False
    start, end = ends(model, model.time)
    return bool(np.all((end - start) * np.real(found[term] * found[head].conj()) > 0))
