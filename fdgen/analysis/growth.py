"""The sizes of the amplification factors, as numbers."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.fourier import Fourier
from fdgen.schemes.amplification import Z, stability_function
from fdgen.schemes.time import Multistep, Newmark, StaggeredLeapfrog


def growth_of(
    fourier: Fourier, entries: list[Any], exact: sp.Matrix | None = None
) -> Callable[[dict[Any, Any], Any], Callable[[float], Any]]:
    """values, phases -> dt -> the sizes of the factors, indexed [phase, factor].

    Given the `exact` symbol of the equation, the growth that it has is left out.
    """
    matrix, stepper = fourier.matrix(entries), fourier.system.stepper
    factor = (
        Z
        if stepper is None
        or isinstance(stepper, Multistep | Newmark | StaggeredLeapfrog)
        else stability_function(stepper)
    )
    others = sorted(
        sp.Tuple(matrix, factor, *(exact or ())).free_symbols
        - {*fourier.phases, fourier.dt, Z},
        key=str,
    )
    modules = (
        ["scipy", "numpy"]
        if matrix.has(sp.erf, sp.gamma, sp.besselj, sp.erfc)
        else "numpy"
    )
    entry, exact_entry = (
        sp.lambdify(
            [others, fourier.phases, fourier.dt], list(m), modules, dummify=True
        )
        for m in (matrix, [] if exact is None else exact)
    )
    one_step = sp.lambdify([others, Z], factor, "numpy", dummify=True)

    def bind(values: dict[Any, Any], phases: Any) -> Callable[[float], Any]:
        numbers = [values[symbol] for symbol in others]

        def at(dt: float, entry: Any = entry, phases: Any = phases) -> Any:
            parts = np.broadcast_arrays(*entry(numbers, phases, dt), phases[0])[:-1]
            return np.array(parts, complex).T.reshape(-1, *matrix.shape)

        if stepper is None:
            return lambda dt: np.abs(_factors(at(fourier.direction * dt)))
        symbols = at(1)
        if isinstance(stepper, Newmark) and stepper.explicit:
            rates = [
                k
                for k, field in enumerate(fourier.system.fields)
                if field.order and k < matrix.rows
            ]
            symbols[np.ix_(range(len(symbols)), rates, rates)] = 0  # centred damping
        if isinstance(stepper, StaggeredLeapfrog):
            if np.einsum("pii->pi", symbols).any():
                return lambda dt: np.abs(_staggered_factors(dt * symbols, stepper))
            # Rounding would split the double factors of waves that stand still.
            squares = _rates(symbols) ** 2
            squares[np.abs(squares) < 1e-12 * np.abs(squares).max()] = 0
            return lambda dt: np.exp(np.arccosh(1 + dt**2 * squares / 2).real)
        z = _rates(symbols)
        if exact is not None and z.real.max() > 0 and not isinstance(stepper, Newmark):
            z = _without_own_growth(
                z, lambda angles: _rates(at(1, exact_entry, angles)), len(phases)
            )
        if isinstance(stepper, Newmark):
            if not stepper.explicit:
                return lambda dt: np.abs((1 + dt * z / 2) / (1 - dt * z / 2))
            return lambda dt: np.exp(2 * np.arccosh(np.maximum(dt * np.abs(z) / 2, 1)))
        if isinstance(stepper, Multistep):
            alpha, beta = np.array([stepper.alpha, stepper.beta], float)
            return lambda dt: np.abs(
                _numerical_roots(alpha - dt * z[..., None] * beta)
            ).reshape(len(z), -1)
        return lambda dt: np.abs(one_step(numbers, dt * z))

    return bind


def factors_of(fourier: Fourier, values: dict[Any, Any], phases: Any, dt: float) -> Any:
    """The amplification factors themselves, indexed [phase, factor]."""
    stepper, step = fourier.system.stepper, {fourier.dt: fourier.direction * dt}
    matrix = fourier.matrix(fourier.values).xreplace(values | step)
    entries = sp.lambdify(
        [fourier.phases], list(matrix), ["scipy", "numpy"], dummify=True
    )
    parts = np.broadcast_arrays(*entries(phases), phases[0])[:-1]
    symbols = np.array(parts, complex).T.reshape(-1, *matrix.shape)
    if stepper is None:
        return _factors(symbols)
    if isinstance(stepper, Newmark) and stepper.explicit:
        rates = (k for k, field in enumerate(fourier.system.fields) if field.order)
        stepper = StaggeredLeapfrog(tuple(k for k in rates if k < matrix.rows))
    if isinstance(stepper, StaggeredLeapfrog):
        return _staggered_factors(dt * symbols, stepper)
    z = dt * _rates(symbols)
    if isinstance(stepper, Newmark):
        return (1 + z / 2) / (1 - z / 2)
    if isinstance(stepper, Multistep):
        alpha, beta = np.array([stepper.alpha, stepper.beta], float)
        return _numerical_roots(alpha - z[..., None] * beta).reshape(len(z), -1)
    return sp.lambdify(Z, stability_function(stepper).xreplace(values), "numpy")(z)


def _staggered_factors(changes: Any, stepper: StaggeredLeapfrog) -> Any:
    """`changes` are the symbols times the step. Each group reads the other's newest level."""
    is_halved = np.isin(np.arange(changes.shape[-1]), stepper.halved)
    is_later = np.greater.outer(is_halved, is_halved)
    newest = changes * (is_later + np.equal.outer(is_halved, is_halved) / 2)
    unit = np.eye(len(is_halved))
    return np.linalg.eigvals(np.linalg.solve(unit - newest, unit + changes - newest))


def _rates(symbols: Any) -> Any:
    z = symbols[:, 0] if symbols.shape[-1] == 1 else np.linalg.eigvals(symbols)
    z.real[np.abs(z.real) < 1e-9 * np.abs(z)] = 0
    return z


def _without_own_growth(z: Any, exact: Callable[[Any], Any], dimensions: int) -> Any:
    """The rates `z`, where growth that the equation bounds is no fault of the scheme.

    If the shortest waves decay, a step may add to a neutral one what the others gain.
    """
    ways = np.array([w for w in product((-1, 0, 1), repeat=dimensions) if any(w)]).T
    sizes = np.geomspace(1e-8, 1e8, 4000 // dimensions)
    angles = (sizes[:, None] * ways[:, None, :]).reshape(dimensions, -1)
    growth = exact(angles).real.reshape(len(sizes), -1).max(axis=1)
    most, far = growth[sizes < 1e6].max(), growth[-1]
    if not most > 0 or far > 2 * most:
        return z
    eased = np.minimum(z.real, -np.clip(-far, 0, most)) + 1j * z.imag
    return np.where(z.real <= 2 * most, eased, z)


def _factors(levels: Any) -> Any:
    """Of difference equations, whose symbols are indexed [phase, row, level and field]."""
    count, width = levels.shape[1:]
    if count == 1:
        return _numerical_roots(levels[:, 0, ::-1])
    companion = np.tile(
        np.eye(width - count, k=-count, dtype=complex), (len(levels), 1, 1)
    )
    companion[:, :count] = -np.linalg.solve(levels[..., :count], levels[..., count:])
    return np.linalg.eigvals(companion)


def _numerical_roots(coefficients: Any) -> Any:
    degree = coefficients.shape[-1] - 1
    companion = np.zeros((*coefficients.shape[:-1], degree, degree), complex) + np.eye(
        degree, k=1
    )
    companion[..., -1, :] = -coefficients[..., :-1] / coefficients[..., -1:]
    return companion[..., 0] if degree == 1 else np.linalg.eigvals(companion)
