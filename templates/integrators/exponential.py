"""Exponential Runge-Kutta steps, which are exact for the linear part of the rates."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.types import Array
from ..slots import _obeying, _Problem
from .eigenbasis import _Basis
from .method import _Method, _one_pass, _Share


class _Exponential(_Method):
    """Krogstad's method of order 4 for u' = L u + N(t, u), in the modes of L.

    See J. Comput. Phys. 203 (2005) 72. It integrates exactly with a parabola in place
    of N. The error is judged by how far N is from that parabola at one more time:
    an estimate from the stages alone would be blind to forcing.
    """

    name, power = "rk43", 4

    def __init__(self, problem: _Problem) -> None:
        """With no linear part, these are the classical Runge-Kutta steps."""
        super().__init__(problem)
        self.dt, self.eigenvalues = math.nan, np.zeros(1)
        self.basis = _Basis(np.asarray, lambda values: values * problem.differential)
        # Without this, N is what the linear part leaves of the residual.
        self.remainder: Callable[..., Array] | None = problem.residual

    def cost(self, dt: float, radius: float) -> float:
        return 80 + 7 * self.evaluation

    def start(self, t: float, state: Array) -> None:
        self.t, self.u = t, self.basis.forward(state)
        self.n = self._remainder(t, self.u)[1]
        # The last step, and its first N.
        self.before: tuple[float, Array] | None = None

    def attempt(self, dt: float, share: _Share) -> tuple[Array, Array]:
        if not math.isclose(dt, self.dt, rel_tol=1e-12):
            self.dt, self.tableau = dt, _krogstad(dt, self.eigenvalues, self.u.dtype)
        t, u, n = self.t, self.u, self.n
        half, whole, (of_2, of_3, of_middle, of_last) = self.tableau
        stage = _pair(*half, u, n)
        middle = self._rise(t + dt / 2, stage)
        rise = self._rise(t + dt / 2, _plus(stage, of_2, middle))
        middle += rise
        self.next_u = _pair(*whole, u, n)
        last = self._rise(t + dt, _plus(self.next_u, of_3, rise))
        self.next_u += _pair(of_middle, of_last, middle, last)
        self.parts = u, n, middle, last
        new, self.next_n = self._remainder(t + dt, self.next_u)
        if not np.isfinite(self.next_n.sum()):
            return new, new * np.nan
        return new, self.basis.backward(whole[1] * self._defect())

    def accept(self, t: float, used: float, share: _Share) -> float:
        self.before = self.dt, self.n
        self.t, self.u, self.n = t, self.next_u, self.next_n
        return used

    def at(self, t: float) -> Array:
        return self.basis.backward(self._within(1 + (t - self.t) / self.dt))

    def _within(self, s: float) -> Array:
        """The amplitudes after the part `s` of the step."""
        phis = _phi_functions(s * self.dt * self.eigenvalues)
        weights, parts = _parabola_weights(phis, self.dt, s), self.parts
        return _pair(*weights[:2], *parts[:2]) + _pair(*weights[2:], *parts[2:])

    def _defect(self) -> Array:
        """The largest gap between N and its parabola, as one more value of N shows it."""
        _, n, middle, last = self.parts
        # The start of the step before is free, but from afar it would miss a kink.
        if self.before is None or self.before[0] / self.dt > 2:
            s, gap = 0.25, self._rise(self.t + self.dt / 4, self._within(0.25))
        else:
            s, gap = -self.before[0] / self.dt, self.before[1] - n
        gap -= _pair(2 * s * (1 - s), s * (2 * s - 1), middle, last)
        # The gap is a cubic that vanishes at the stages, and this one's peak is 0.048.
        gap *= 0.048 / (s * (s - 0.5) * (s - 1))
        return gap

    def _rise(self, t: float, amplitudes: Array) -> Array:
        """How much N exceeds its value at the start of the step."""
        rates = self._remainder(t, amplitudes)[1]
        rates -= self.n
        return rates

    def _remainder(self, t: float, amplitudes: Array) -> tuple[Array, Array]:
        """The state that has these amplitudes, and the amplitudes of its N."""
        problem, basis = self.problem, self.basis
        state = _obeying(problem, t, basis.backward(amplitudes))
        if self.remainder is not None:
            return state, basis.forward(self.remainder(t, state))
        rates = basis.forward(problem.residual(t, state))
        rates -= self.eigenvalues * amplitudes
        return state, rates


def _krogstad(dt: float, eigenvalues: Array, dtype: np.dtype) -> list[list[Array]]:
    """The weights of u and N in half a step and in a whole one, then those of the rises."""
    e, p1, p2, p3 = _phi_functions(dt / 2 * eigenvalues)
    doubled = [
        e * e,
        (e + 1) * p1 / 2,
        (p1 * p1 + 2 * p2) / 4,
        ((p1 + 1) * p2 + 2 * p3) / 8,
    ]
    final = _parabola_weights(doubled, dt, 1)
    rows = [e, dt / 2 * p1], final[:2], [dt * p2, 2 * dt * doubled[2], *final[2:]]
    return [[_as_factor(weight, dtype) for weight in row] for row in rows]


def _as_factor(weight: Array, dtype: np.dtype) -> Array:
    """numpy multiplies arrays faster if they are of one type."""
    return weight.astype(dtype, copy=False)


def _parabola_weights(phis: list[Array], dt: float, s: float) -> list[Array]:
    """The weights of u, N, `middle` and `last` after the part `s` of a step.

    Along the step N rises by 2 s (1 - s) middle + s (2 s - 1) last.
    """
    slope, bend = dt * s**2 * phis[2], 4 * dt * s**3 * phis[3]
    return [phis[0], dt * s * phis[1], 2 * slope - bend, bend - slope]


@_one_pass
def _pair(of_first: Any, of_second: Any, first: Array, second: Array) -> Array:
    return of_first * first + of_second * second


@_one_pass
def _plus(base: Array, weight: Array, part: Array) -> Array:
    return weight * part + base


def _phi_functions(z: Array) -> list[Array]:
    """phi_k(z), the sum of z**j / (j + k)! over j, for k from 0 to 3."""
    is_small = np.abs(z) < 0.25
    inverse = 1 / np.where(is_small, 1, z)
    phis = [np.exp(z)]
    for k in range(3):
        phis.append((phis[k] - 1 / math.factorial(k)) * inverse)
    # Near zero that recurrence cancels, so there it runs the other way.
    small = z[is_small]
    series = np.zeros_like(small)
    for k in range(12, 0, -1):
        series = series * small + 1 / math.factorial(k)
        if k <= 3:
            phis[k][is_small] = series
    return phis
