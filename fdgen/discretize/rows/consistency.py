"""Does the user's difference equation tend to the stated PDE as the steps shrink?"""

from __future__ import annotations

from itertools import product

import sympy as sp

from fdgen.discretize.equations.jets import Jet, between_jumps, partial
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.errors import SpecError
from fdgen.spec.symbols import step

Offsets = dict[sp.Symbol | None, sp.Rational]
Calls = dict[sp.Expr, tuple[sp.Expr, Offsets]]

# dt = dx**power. One path will do: Lax-Friedrichs needs dx**2 / dt to vanish, and
# DuFort-Frankel dt / dx. The analysis reports such conditions.
POWERS = (sp.Rational(3, 2), 1, 2, 3, 5)
DIGITS, SMALL = 900, sp.Rational(1, 10**60)


def consistent_with(
    pde: Pde, equation: sp.Expr, calls: Calls, candidates: list[int], role: str
) -> tuple[int, sp.Expr]:
    """The first of the PDEs `candidates` such that `equation` -> s * (lhs - rhs), and s.

    If there is none, the refusal tells what is left over from the nearest.
    """
    jets, model, misses = pde.jets, pde.model, []
    for index in candidates:
        stated_pde = jets.expand(to_jets(jets, model.equations[index]))
        scale = _scale(pde, equation, calls, stated_pde)
        if scale != 0 and any(
            _agrees(pde, equation, calls, stated_pde, scale, power) for power in POWERS
        ):
            return index, jets.restore(scale)
        misses.append((index, stated_pde, scale))
    index, stated_pde, scale = min(misses, key=lambda miss: miss[2] == 0)
    raise SpecError(
        f"{role} is not consistent with {model.labels[index]}: as the steps "
        f"shrink, {pde.spelled(_leftover(pde, equation, calls, stated_pde, scale))} is left over."
    )


def _scale(pde: Pde, equation: sp.Expr, calls: Calls, stated_pde: sp.Expr) -> sp.Expr:
    """Compare the two factors of the highest derivative in time, or else in space."""
    jets, variables = pde.jets, pde.model.variables
    sense = -1 if pde.model.time else 1
    head = max(
        jets.unknowns(stated_pde),
        key=lambda s: (jets[s].time, sense * sum(jets[s].space)),
    )
    counts = dict(zip(variables, (*jets[head].space, jets[head].time), strict=False))
    slots = {call: sp.Dummy(real=True) for call in calls}
    masked, moment = equation.xreplace(slots), sp.S.Zero
    for call, (function, offsets) in calls.items():
        if function == jets[head].function:
            powers = (
                (offsets[x] * step(x)) ** k / sp.factorial(k) for x, k in counts.items()
            )
            moment += partial(masked, slots[call]) * sp.Mul(*powers)
    moment = between_jumps(moment).xreplace(
        {slots[c]: jets.of(f) for c, (f, _) in calls.items()}
    )
    return sp.factor_terms(sp.expand(moment)) / partial(stated_pde, head)


def _agrees(
    pde: Pde,
    equation: sp.Expr,
    calls: Calls,
    stated_pde: sp.Expr,
    scale: sp.Expr,
    power: sp.Expr,
) -> bool:
    """Try smooth functions, tiny steps and parameters that stand in no special relation."""
    jets, model = pde.jets, pde.model
    generic = (1 / sp.sqrt(prime) for prime in sp.primerange(2, 10**4))
    point = {
        s: next(generic) for s in (*model.variables, *model.parameters) if s.is_Symbol
    }
    point = {s: -value if s.is_nonpositive else value for s, value in point.items()}
    point |= {step(x): SMALL for x in model.variables}
    if model.time:
        point[step(model.time.symbol)] = SMALL**power
    smooth = {
        f: sp.Add(*(sp.exp(sum(next(generic) * x for x in f.args)) for _ in range(2)))
        / 9
        for f in (*model.unknowns, *model.parameters)
        if f.args
    }
    numbers = {symbol: value.evalf(DIGITS) for symbol, value in point.items()}

    def number(expression: sp.Expr) -> sp.Expr:
        expression = jets.restore(expression)
        values = {
            call: smooth[f].subs(zip(f.args, call.args, strict=True), simultaneous=True)
            for call, (f, _) in calls.items()
        }
        return (
            expression.xreplace(smooth | values).doit().xreplace(numbers).evalf(DIGITS)
        )

    terms = [number(term) for term in sp.Add.make_args(stated_pde)]
    gap = number(equation) / number(scale) - sum(terms)
    return bool(
        gap.is_finite
        and abs(gap) < sp.root(SMALL, 4) * min(abs(term) for term in terms if term != 0)
    )


def _leftover(
    pde: Pde, equation: sp.Expr, calls: Calls, stated_pde: sp.Expr, scale: sp.Expr
) -> sp.Expr:
    """The terms of the Taylor series that do not vanish."""
    jets, variables = pde.jets, pde.model.variables
    depth = (
        max(sum(jets[s].space) + jets[s].time for s in jets.unknowns(stated_pde)) + 1
    )
    series = {}
    for call, (function, offsets) in calls.items():
        total = sp.S.Zero
        for counts in product(range(depth + 1), repeat=len(variables)):
            shifts = (
                (offsets.get(x, 0) * step(x)) ** k / sp.factorial(k)
                for x, k in zip(variables, counts, strict=True)
            )
            if sum(counts) <= depth:
                jet = Jet(
                    function, counts[: len(jets.axes)], sum(counts[len(jets.axes) :])
                )
                total += sp.Mul(*shifts) * jets.symbol(jet)
        series[call] = total
    left = (
        sp.expand(equation.xreplace(series) / scale - stated_pde)
        if scale != 0
        else stated_pde
    )
    small = sp.Dummy(positive=True)
    path = {
        step(x): small ** (2 if k in jets.axes else 3) for k, x in enumerate(variables)
    }
    kept = [
        t
        for t in sp.Add.make_args(left)
        if not t.xreplace(path).as_coeff_exponent(small)[1].is_positive
    ]
    return sp.Add(*kept) if kept else left
