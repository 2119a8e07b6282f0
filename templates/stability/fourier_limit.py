"""The longest step that amplifies no Fourier mode."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..core.fields import _grid_max
from ..core.types import Array
from ..slots import _DTYPE, _PERIODIC, _limit, _obeying, _Problem
from .symbols import _assembled, _frozen, _rates, _roots, _without_own_growth


def _first_limit(problem: _Problem) -> float:
    t = problem.span[0]
    return _limit(problem, t, _obeying(problem, t, problem.initial()))


class _Spectrum(NamedTuple):
    """The rates of the Fourier modes, for a time that runs forward."""

    phases: Array
    rates: Array  # indexed [node, phase, branch]
    exact: Callable[[Array], Array]  # the rates of the equation itself, at some phases
    fastest: float
    way: float


def _spectrum(
    problem: _Problem, t: float, state: Array, shape: tuple[int, ...]
) -> _Spectrum:
    """`shape` is that of one mode's symbol."""
    phases, way = _phases(), np.sign(problem.span[1] - problem.span[0])
    entries = problem.symbols(t, state, phases)
    coefficients = _frozen(entries)

    def rates_at(angles: Array | None) -> Array:
        return way * _rates(_assembled(entries, coefficients, shape, angles))

    rates = rates_at(None)
    return _Spectrum(phases, rates, rates_at, _grid_max(np.abs(rates)), way)


def _phases() -> Array:
    """The angles per node of the modes that are tried, one row for each axis."""
    dimensions = len(_PERIODIC)
    half = np.append([0.01, 0.03], np.linspace(0, np.pi, 128 // 2**dimensions + 1))
    both = np.append(half, -half[half > 0])
    first = half if _DTYPE is np.float64 else both
    phases = np.array(np.meshgrid(first, *[both] * (dimensions - 1))).reshape(
        dimensions, -1
    )
    return phases[:, phases.any(axis=0)]


def _shortest_waves() -> Array:
    """The angles at which staggered differences are largest, and so waves are fastest."""
    dimensions = len(_PERIODIC)
    return np.array(np.meshgrid(*[[np.pi, -np.pi]] * dimensions)).reshape(
        dimensions, -1
    )


def _fourier_limit(
    spectrum: _Spectrum,
    factor: Callable[[Array], Array],
    tolerance: float,
    outliers: Any = (),
) -> float:
    """`factor` is the scheme's amplification, as a function of a rate times the step.

    `outliers` are further eigenvalues, which the walls add.
    """
    phases, rates, exact, fastest, way = spectrum
    eased = _without_own_growth(rates, phases, exact)
    # The slow turning of a mode that the grid does not affect is no instability either,
    # once the step resolves it.
    slow = 2 * np.abs(rates[:, np.abs(phases).max(axis=0).argmin()]).max()
    modes = way * np.array(outliers)[np.abs(outliers) > fastest / 4]
    held, ease = np.minimum(modes.real, 0) + 1j * modes.imag, (rates - eased).real.max()
    pairs = np.hstack([[rates.ravel(), eased.ravel()], [held, held - ease]])
    pairs.real[np.abs(pairs.real) < 1e-9 * np.abs(pairs)] = 0
    pairs = pairs[:1] if np.array_equal(*pairs) else pairs
    sizes = np.abs(pairs[-1])

    def growth(dt: float, among: Any = slice(None)) -> float:
        counts = sizes[among] > min(slow, 0.1 / dt, fastest * 0.999)
        gains = np.abs(factor(dt * pairs[:, among])).min(axis=0)
        return float(gains.max(initial=0, where=counts) - 1)

    short, long, limit = 1e-12 / fastest, 1e8 / fastest, np.inf
    if not growth(long) <= 1e-9:
        largest = np.flatnonzero(sizes >= 0.99 * sizes.max())  # mostly, these decide
        limit = _onset(lambda dt: growth(dt, largest), short, long, tolerance)
        if not (limit and growth(limit) <= tolerance > 100 * growth(limit / 2)):
            limit = _onset(growth, short, long, tolerance)
    return -_grid_max(-limit)  # the least, if the grid is spread over several ranks


def _largest_root(alpha: list[float], beta: list[float], z: Array) -> Array:
    """The size of a multistep formula's largest amplification factor."""
    return np.abs(_roots(np.array(alpha) - z[..., None] * beta)).max(axis=-1)


def _formula_limit(problem: _Problem, t: float, state: Array, levels: int) -> float:
    """The limit of a difference equation on so many `levels`."""
    phases, span = _phases(), problem.span[1] - problem.span[0]
    longest = np.abs(phases).sum(axis=0).argmin()

    def growth(dt: float) -> float:
        dt = math.copysign(dt, span)
        entries = problem.symbols(t + dt, state, dt, *[state] * (levels - 1), phases)
        factors = _roots(_assembled(entries, _frozen(entries), (levels,))[..., ::-1])
        # What the longest wave gains is the equation's own growth.
        own = np.maximum(factors[:, longest].real.max(axis=-1), 1)
        return float(np.max(np.abs(factors).max(axis=(1, 2)) / own) - 1)

    if growth(10 * abs(span)) <= 1e-7:
        return np.inf
    # Rounding splits a double root, which three levels have, by about 1e-8.
    return _onset(
        growth, 1e-15 * abs(span), 10 * abs(span), 1e-12 if levels == 2 else 1e-5
    )


def _onset(
    growth: Callable[[float], float], short: float, long: float, tolerance: float
) -> float:
    """The step between `short` and `long` at which `growth` turns positive, by bisection."""
    for _ in range(42):
        middle = math.sqrt(short * long)
        short, long = (middle, long) if growth(middle) <= tolerance else (short, middle)
    # Growth that merely sinks below the tolerance is there at every step.
    return short if growth(short / 2) < tolerance / 100 else 0.0
