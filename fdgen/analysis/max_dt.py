"""The step limit in closed form.

The limit is found by bisection for several unrelated sets of parameters and grid steps.
A formula is given only if it reproduces all of them, so none is looked up by name.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.continuum import Continuum
from fdgen.analysis.fourier import Fourier, most_fields
from fdgen.analysis.growth import growth_of
from fdgen.analysis.reduction import Reduction
from fdgen.discretize.equations import sampling
from fdgen.schemes.amplification import has_limit
from fdgen.schemes.time import Fitted, StaggeredLeapfrog, Theta

SPACINGS = (
    1e-3,
    0.02,
    0.3,
    4.0,
    50.0,
)  # so that each kind of term has its turn to dominate
Values = dict[sp.Symbol, float]


def closed_limit(continuum: Continuum) -> sp.Expr | None:
    """oo if there is no limit, 0 if no step is stable, None if no formula fits."""
    system, stepper = continuum.system, continuum.system.stepper
    if isinstance(stepper, Fitted):
        return None
    if stepper is not None and not has_limit(stepper):
        return sp.oo
    if isinstance(stepper, Theta) and not stepper.theta.is_number:
        # |g| <= 1 is Euler's condition for the step (1 - 2 theta) dt.
        euler = closed_limit(Continuum(dataclasses.replace(system, stepper=Theta(0))))
        theta = stepper.theta
        return (
            None
            if euler is None
            else sp.Piecewise(
                (euler / (1 - 2 * theta), theta < sp.S.Half), (sp.oo, True)
            )
        )
    fourier = Fourier(continuum)
    if len(fourier.rows) > most_fields(system):
        return None
    entries, exact = _without_sources(fourier), None
    if isinstance(stepper, StaggeredLeapfrog):  # centred friction costs no stability
        entries = [entry for entry in entries if entry[0] != entry[1]]
    elif not system.history:
        equation = Fourier(continuum, exact=True)
        exact = equation.matrix(_without_sources(equation))
    bind, phases = growth_of(fourier, entries, exact), _phases(len(system.axes))
    if isinstance(stepper, StaggeredLeapfrog):  # its fastest wave is among the shortest
        phases = phases[:, np.isin(phases, (0, np.pi / 2, np.pi)).all(axis=0)]
    candidates = list(_candidates(fourier, entries))
    symbols = sp.Tuple(
        *candidates, *(entry[2] * entry[3] for entry in entries + fourier.masses)
    ).free_symbols
    trials = [
        _trial(continuum, symbols - {*fourier.phases, fourier.dt}, k)
        for k in range(len(SPACINGS))
    ]
    guess = next(iter(candidates), sp.S.One)
    try:
        with np.errstate(all="ignore"):
            limits = [
                _bisect(
                    bind(trial, phases),
                    abs(complex(guess.xreplace(trial))),
                    len(system.older_levels),
                )
                for trial in trials
            ]
    # A coefficient may have no value for these numbers.
    except (np.linalg.LinAlgError, NameError, TypeError):
        return None
    if len(set(limits)) == 1 and limits[0] in (0, math.inf):
        return sp.oo if limits[0] else sp.S.Zero
    if not all(0 < limit < math.inf for limit in limits):
        return None
    for candidate in candidates:
        sizes = [sp.N(candidate.xreplace(trial)) for trial in trials]
        if not all(size.is_positive and size.is_finite for size in sizes):
            continue
        ratios = [
            limit / float(size) for limit, size in zip(limits, sizes, strict=True)
        ]
        if max(ratios) < (1.004 if candidate.has(sp.Min) else 1.0002) * min(ratios):
            factor = _recognized(min(ratios), 4e-3 if candidate.has(sp.Min) else 1e-7)
            return factor * candidate
    return None


def _without_sources(fourier: Fourier) -> list[Any]:
    """The terms but for growth that does not depend on the grid: it is the equation's."""
    jets = fourier.continuum.jets
    return [
        entry
        for entry in fourier.values
        if fourier.system.history
        or entry[4]
        or entry[0] != entry[1]
        or sampling.sign(jets, entry[2] * fourier.direction) < 0
    ]


def _phases(dimensions: int) -> Any:
    half = np.append([0.01, 0.03], np.linspace(0, np.pi, (257, 33, 9)[dimensions - 1]))
    phases = np.array(
        np.meshgrid(*[np.append(half, -half[half > 0])] * dimensions)
    ).reshape(dimensions, -1)
    return phases[:, phases.any(axis=0)]


def _trial(continuum: Continuum, symbols: set[sp.Symbol], index: int) -> Values:
    """Values of order one, each with the sign of its default."""
    random = np.random.default_rng(index)
    values = {}
    for symbol in sorted(symbols, key=str):
        sign = -1 if sampling.sign(continuum.jets, symbol) < 0 else 1
        values[symbol] = random.uniform(0.3, 0.9) * (
            SPACINGS[index] if symbol in continuum.steps else sign
        )
    return values


def _bisect(sizes: Callable[[float], Any], scale: float, older: int) -> float:
    """The step at which growth sets in. `scale` is a guess at its size.

    `older` counts the earlier levels, if the scheme is the user's difference equation.
    """
    # Rounding splits a double root, which a three-level formula has, by about 1e-8.
    tolerance = 1e-12 if sizes(1.0).shape[-1] == 1 else 1e-5 if older > 1 else 1e-9

    def growth(dt: float) -> float:
        return float(sizes(dt).max() - 1)

    scale = scale if 0 < scale < math.inf else 1
    short = long = scale * (1e-5 if older else 1e-15)
    while growth(long) <= tolerance:
        short, long = long, 8 * long
        if long > scale * (1e2 if older else 1e15):
            return math.inf
    for _ in range(32):
        middle = math.sqrt(short * long)
        short, long = (middle, long) if growth(middle) <= tolerance else (short, middle)
    # Growth that merely sinks below the tolerance is there at every step.
    return short if growth(short / 2) < tolerance / 100 else 0


def _candidates(fourier: Fourier, entries: list[Any]) -> Iterator[sp.Expr]:
    """Formulas that the limit may be a multiple of."""
    continuum = fourier.continuum
    if continuum.system.history:
        yield from _time_scale(continuum)
        return
    sizes = sp.zeros(len(fourier.rows))
    diffusion, drift = sp.S.Zero, sp.S.Zero
    angles = np.linspace(0, np.pi, 721)
    for row, column, coefficient, symbol, order in entries:
        unit, shape = symbol.as_independent(*fourier.phases, as_Add=False)
        values = sp.lambdify(fourier.phases, shape, "numpy")(
            *[angles] * len(fourier.phases)
        )
        size = (
            _size(continuum, coefficient, order)
            * abs(unit)
            * _recognized(float(np.abs(values).max()), 1e-9)
        )
        sizes[row, column] += size
        if order == 2:
            diffusion += size
            along = [
                e
                for e in entries
                if e[4] == 1 and e[3].free_symbols == symbol.free_symbols
            ]
            drift += sp.Add(*(e[2] for e in along)) ** 2 / _size(
                continuum, coefficient, order
            )
    sizes = sizes.applyfunc(_joined)
    diagonal = [size for size in sizes.diagonal() if size != 0]
    pairs = sp.Add(
        *(sizes[i, j] * sizes[j, i] for i in range(sizes.rows) for j in range(i))
    )
    yield from [1 / sp.factor_terms(sp.Max(*diagonal))] if diagonal else []
    yield from [1 / sp.sqrt(sp.factor_terms(pairs))] if pairs != 0 else []
    if drift != 0 and sizes.rows == 1:
        yield sp.Min(2 / sp.factor_terms(diffusion), 2 / drift)


def _time_scale(continuum: Continuum) -> Iterator[sp.Expr]:
    """The time in which the PDE's own terms act across one cell."""
    jets, rules = continuum.jets, Reduction(continuum).rules
    crossings: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = {}  # by the two unknowns
    for head, value in rules.items():
        for s in jets.unknowns(value):
            if any(jets[s].space) and jets[head].time == 1:
                cell = sp.Mul(*map(sp.Pow, continuum.steps, jets[s].space))
                key = jets[head].function, jets[s].function
                size = _size(continuum, value.diff(s), sum(jets[s].space)) / cell
                crossings[key] = crossings.get(key, 0) + size
    # Fields that drive each other carry waves.
    pairs = (
        size * crossings.get((b, a), 0) for (a, b), size in crossings.items() if a != b
    )
    if (square := sp.Add(*pairs) / 2) != 0:
        yield 1 / sp.sqrt(sp.factor_terms(square))
    for head, value in rules.items():
        rate = sp.Add(
            *(
                _size(continuum, value.diff(s), sum(jets[s].space))
                / sp.Mul(
                    *(h**k for h, k in zip(continuum.steps, jets[s].space, strict=True))
                )
                for s in jets.unknowns(value)
                if any(jets[s].space)
            )
        )
        if rate != 0 and jets[head].time:
            yield sp.factor_terms(rate) ** sp.Rational(-1, jets[head].time)


def _size(continuum: Continuum, coefficient: sp.Expr, order: int) -> sp.Expr:
    """|coefficient|, with no bars where the sign cannot change in a well-posed problem."""
    number, rest = coefficient.as_coeff_Mul()
    rest = rest / sp.I if (rest / sp.I).has(sp.I) < rest.has(sp.I) else rest
    if isinstance(rest, sp.Max | sp.Min) and 0 in rest.args:
        return abs(number) * (rest if isinstance(rest, sp.Max) else -rest)
    sign = 0 if order % 2 else sampling.sign(continuum.jets, rest)
    return abs(number) * (sign * rest if sign else sp.Abs(rest))


def _joined(size: sp.Expr) -> sp.Expr:
    """Max(0, a) - Min(0, a) as Abs(a)."""
    halves = {
        m: (sum(m.args) + (1 if isinstance(m, sp.Max) else -1) * sp.Abs(sum(m.args)))
        / 2
        for m in size.atoms(sp.Max, sp.Min)
        if len(m.args) == 2 and 0 in m.args
    }
    return sp.expand_mul(size.xreplace(halves)) if halves else size


def _recognized(number: float, tolerance: float) -> sp.Expr:
    """`number` as a simple fraction, or the root of one, if it is that."""
    for power in (1, 2):
        fraction = sp.Rational(number**power).limit_denominator(
            20 if tolerance > 1e-6 else 400
        )
        if abs(float(fraction) / number**power - 1) < tolerance:
            return sp.root(fraction, power)
    return sp.Float(number, 5)
