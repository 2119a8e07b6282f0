"""The sizes of the amplification factors, as numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.fourier import Fourier
from fdgen.schemes.amplification import Z, stability_function
from fdgen.schemes.time import Multistep, Newmark


def growth_of(
    fourier: Fourier, entries: list[Any]
) -> Callable[[dict[Any, Any], Any], Callable[[float], Any]]:
    """values, phases -> dt -> the sizes of the factors, indexed [phase, factor]."""
    matrix, stepper = fourier.matrix(entries), fourier.system.stepper
    factor = (
        Z
        if stepper is None or isinstance(stepper, Multistep | Newmark)
        else stability_function(stepper)
    )
    others = sorted(
        (matrix.free_symbols | factor.free_symbols) - {*fourier.phases, fourier.dt, Z},
        key=str,
    )
    modules = (
        ["scipy", "numpy"]
        if matrix.has(sp.erf, sp.gamma, sp.besselj, sp.erfc)
        else "numpy"
    )
    entry = sp.lambdify(
        [others, fourier.phases, fourier.dt], list(matrix), modules, dummify=True
    )
    one_step = sp.lambdify([others, Z], factor, "numpy", dummify=True)

    def bind(values: dict[Any, Any], phases: Any) -> Callable[[float], Any]:
        numbers = [values[symbol] for symbol in others]

        def at(dt: float) -> Any:
            parts = np.broadcast_arrays(*entry(numbers, phases, dt), phases[0])[:-1]
            return np.array(parts, complex).T.reshape(-1, *matrix.shape)

        if stepper is None:
            return lambda dt: np.abs(
                _numerical_roots(at(fourier.direction * dt)[:, 0, ::-1])
            )
        symbols = at(1)
        if isinstance(stepper, Newmark) and stepper.explicit:
            rates = [
                k
                for k, field in enumerate(fourier.system.fields)
                if field.order and k < matrix.rows
            ]
            symbols[np.ix_(range(len(symbols)), rates, rates)] = 0  # centred damping
        z = symbols[:, 0] if matrix.rows == 1 else np.linalg.eigvals(symbols)
        z.real[np.abs(z.real) < 1e-9 * np.abs(z)] = 0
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


def _numerical_roots(coefficients: Any) -> Any:
    degree = coefficients.shape[-1] - 1
    companion = np.zeros((*coefficients.shape[:-1], degree, degree), complex) + np.eye(
        degree, k=1
    )
    companion[..., -1, :] = -coefficients[..., :-1] / coefficients[..., -1:]
    return companion[..., 0] if degree == 1 else np.linalg.eigvals(companion)
