"""What one step does to a Fourier mode, with the coefficients frozen."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.continuum import Continuum
from fdgen.codegen.arrays import Arrays
from fdgen.codegen.frozen import fourier_symbol, paths
from fdgen.schemes.amplification import Z, stability_function
from fdgen.schemes.time import Multistep, Newmark
from fdgen.spec.symbols import phase, step


class Fourier:
    """The symbol of a transient system: u_t = `matrix` u for each mode."""

    def __init__(self, continuum: Continuum) -> None:
        self.continuum, self.system = continuum, continuum.system
        system, arrays = self.system, Arrays(self.system)
        self.phases = [phase(axis.nodes) for axis in system.axes]
        self.dt = step(system.model.variables[-1])
        self.rows = [row for row in system.rows if row.face is None]
        columns = [*arrays.fields, *system.history]
        # (row, column, coefficient, symbol, derivative), for the values and the masses.
        self.values, self.masses = (
            [
                (
                    i,
                    columns.index(path.array),
                    self._frozen(path.factors),
                    fourier_symbol(system, path, self.phases),
                    sum(d.derivative for d in path.differences),
                )
                for i, row in enumerate(self.rows)
                if (part := getattr(row, name)) is not None
                for path in paths(arrays, part)
            ]
            for name in ("value", "mass")
        )
        self.shape = (len(self.rows), len(columns))
        time = system.model.time
        assert time is not None
        self.direction = (
            -1 if system.model.with_defaults(time.end - time.start).is_negative else 1
        )

    def _frozen(self, factors: tuple[sp.Expr, ...]) -> sp.Expr:
        values = [self.continuum.value(factor) for factor in factors]
        if not self.system.history:  # the larger of two frozen speeds is either one
            flat = dict.fromkeys(self.continuum.steps, 0)
            values = [v.xreplace(flat) if v.is_Add else v for v in values]
        return self.continuum.jets.expand(sp.Mul(*values))

    def assembled(self, entries: list[Any]) -> sp.Matrix:
        matrix = sp.zeros(*self.shape)
        for row, column, coefficient, symbol, _ in entries:
            matrix[row, column] += coefficient * symbol
        return matrix

    def matrix(self, entries: list[Any]) -> sp.Matrix:
        """With the masses divided out, and the fields that have no rate eliminated."""
        values, masses = self.assembled(entries), self.assembled(self.masses)
        if self.system.history:  # opposite shifts combine into sines
            return values.applyfunc(sp.expand_mul)
        moving = [i for i, row in enumerate(self.rows) if row.mass is not None]
        left = sp.Matrix(
            [(masses if i in moving else values)[i, :] for i in range(values.rows)]
        )
        if left == sp.eye(left.rows):
            return self.direction * values
        filled = left.inv(method="ADJ")[:, moving]
        return self.direction * values[moving, :] * filled

    @cached_property
    def amplification(self) -> list[sp.Expr]:
        """Empty where the factors are roots with no short formula."""
        matrix, stepper = self.matrix(self.values), self.system.stepper
        if stepper is None:
            return _roots(
                list(matrix[0, ::-1].xreplace({self.dt: self.direction * self.dt}))
            )
        if isinstance(stepper, Newmark):
            if matrix.rows > 2:
                return []
            pull, drag = (
                self.dt**2 * matrix[1, 0] * self.direction,
                self.dt * matrix[1, 1] / 2,
            )
            beta = stepper.beta
            return _roots(
                [
                    1 + drag - beta * pull,
                    -2 - (1 - 2 * beta) * pull,
                    1 - drag - beta * pull,
                ]
            )
        if matrix.is_lower or matrix.is_upper:
            rates = list(matrix.diagonal())
        else:
            rates = (
                _roots([matrix.det(), -matrix.trace(), sp.S.One])
                if matrix.rows == 2
                else []
            )
        if isinstance(stepper, Multistep):
            pairs = list(zip(stepper.alpha, stepper.beta, strict=True))
            return [
                g
                for rate in rates
                for g in _roots([a - self.dt * rate * b for a, b in pairs])
            ]
        return [
            stability_function(stepper).xreplace({Z: self.dt * rate}) for rate in rates
        ]

    def numerical(
        self, entries: list[Any]
    ) -> Callable[[dict[Any, Any], Any], Callable[[float], Any]]:
        """values, phases -> dt -> the sizes of the factors, indexed [phase, factor]."""
        matrix, stepper = self.matrix(entries), self.system.stepper
        factor = (
            Z
            if stepper is None or isinstance(stepper, Multistep | Newmark)
            else stability_function(stepper)
        )
        others = sorted(
            (matrix.free_symbols | factor.free_symbols) - {*self.phases, self.dt, Z},
            key=str,
        )
        modules = (
            ["scipy", "numpy"]
            if matrix.has(sp.erf, sp.gamma, sp.besselj, sp.erfc)
            else "numpy"
        )
        entry = sp.lambdify(
            [others, self.phases, self.dt], list(matrix), modules, dummify=True
        )
        one_step = sp.lambdify([others, Z], factor, "numpy", dummify=True)

        def bind(values: dict[Any, Any], phases: Any) -> Callable[[float], Any]:
            numbers = [values[symbol] for symbol in others]

            def at(dt: float) -> Any:
                parts = np.broadcast_arrays(*entry(numbers, phases, dt), phases[0])[:-1]
                return np.array(parts, complex).T.reshape(-1, *matrix.shape)

            if stepper is None:
                return lambda dt: np.abs(
                    _numerical_roots(at(self.direction * dt)[:, 0, ::-1])
                )
            symbols = at(1)
            if isinstance(stepper, Newmark) and stepper.explicit:
                rates = [
                    k
                    for k, field in enumerate(self.system.fields)
                    if field.order and k < matrix.rows
                ]
                symbols[np.ix_(range(len(symbols)), rates, rates)] = (
                    0  # centred damping
                )
            z = symbols[:, 0] if matrix.rows == 1 else np.linalg.eigvals(symbols)
            z.real[np.abs(z.real) < 1e-9 * np.abs(z)] = 0
            if isinstance(stepper, Newmark):
                if not stepper.explicit:
                    return lambda dt: np.abs((1 + dt * z / 2) / (1 - dt * z / 2))
                return lambda dt: np.exp(
                    2 * np.arccosh(np.maximum(dt * np.abs(z) / 2, 1))
                )
            if isinstance(stepper, Multistep):
                alpha, beta = np.array([stepper.alpha, stepper.beta], float)
                return lambda dt: np.abs(
                    _numerical_roots(alpha - dt * z[..., None] * beta)
                ).reshape(len(z), -1)
            return lambda dt: np.abs(one_step(numbers, dt * z))

        return bind


def _roots(coefficients: list[sp.Expr]) -> list[sp.Expr]:
    """Of a polynomial of degree one or two, given from its constant term up."""
    if len(coefficients) == 2:
        return [-coefficients[0] / coefficients[1]]
    if len(coefficients) != 3:
        return []
    c, b, a = coefficients
    return [(-b + way * sp.sqrt(b**2 - 4 * a * c)) / (2 * a) for way in (1, -1)]


def _numerical_roots(coefficients: Any) -> Any:
    degree = coefficients.shape[-1] - 1
    companion = np.zeros((*coefficients.shape[:-1], degree, degree), complex) + np.eye(
        degree, k=1
    )
    companion[..., -1, :] = -coefficients[..., :-1] / coefficients[..., -1:]
    return companion[..., 0] if degree == 1 else np.linalg.eigvals(companion)
