"""Backward differentiation formulas of orders 1 to 5: the method that suits anything."""

from __future__ import annotations

import functools
import math

import numpy as np

from ..core.types import Array
from ..slots import _FIELDS
from .corrector import _Corrector
from .method import _Method, _Share

_HIGHEST_ORDER = 5


class _Past:
    """The backward differences of a quantity, over equal steps."""

    def __init__(self, value: Array, change: Array) -> None:
        self.table = np.zeros((_HIGHEST_ORDER + 3, *value.shape), value.dtype)
        self.table[0], self.table[1] = value, change
        self.rows = list(self.table)

    def combined(self, weights: Array) -> Array:
        """Sums of the first differences, one for each row of `weights`."""
        rows = self.table.reshape(len(self.table), -1)[: weights.shape[-1]]
        return (weights @ rows).reshape(weights.shape[:-1] + self.table.shape[1:])

    def respace(self, order: int, ratio: float) -> None:
        """Difference the same polynomial over steps that are `ratio` times as long."""
        steps = range(order + 1)
        values = [_newton_weights(order, -ratio * k) for k in steps]
        differences = [[(-1) ** k * math.comb(row, k) for k in steps] for row in steps]
        self.table[: order + 1] = self.combined(np.triu(np.dot(differences, values)))

    def append(self, order: int, surprise: Array) -> None:
        """Add the value that exceeds the extrapolated one by `surprise`."""
        rows = self.rows
        np.subtract(surprise, rows[order + 1], rows[order + 2])
        rows[order + 1][...] = surprise
        for k in range(order, -1, -1):
            rows[k] += rows[k + 1]


def _newton_weights(order: int, s: float) -> list[float]:
    """The weights of the backward differences in the value `s` steps ahead."""
    weights = [1.0]
    for k in range(order):
        weights.append(weights[k] * (s + k) / (k + 1))
    return weights


class _BackwardDifferences(_Method):
    """Solves: the sum of (k-th difference of the mass) / k = dt * rate, up to the order.

    See Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, III.1
    and III.7.
    """

    name, power, stride = "bdf", 2, 0.5
    inertia = 1.5

    def cost(self, dt: float, radius: float) -> float:
        """Elimination fills a cross-section of the grid."""
        fill = 6 * len(_FIELDS) + self.size ** (1 - 1 / len(self.problem.axes))
        return 80 + 2 * self.evaluation + self.size * fill / 80

    def start(self, t: float, state: Array) -> None:
        problem = self.problem
        self.corrector = _Corrector(problem)
        self.t, self.dt, self.failures = t, 1.0, 0
        self._choose(order=1)
        rate = slope = problem.residual(t, state) * problem.differential
        if not np.array_equal(problem.mass(t, rate), rate):
            self.corrector.factorize(t, 0, state)
            slope = self.corrector.inverse(rate)
        self.states = _Past(state, slope)

    def lead(self, slope: Array) -> None:
        """The present rate is a worse guide, since stiffness magnifies any error in it."""
        self.states.table[1] = slope

    def attempt(self, dt: float, share: _Share) -> tuple[Array, Array]:
        if self.failures > 2:  # the past is no guide to a kink
            self._choose(max(self.order - 1, 1))
        self.failures += 1
        order, states = self.order, self.states
        if not math.isclose(dt, self.dt, rel_tol=1e-9):
            states.respace(order, dt / self.dt)
            self.dt, self.equal_steps = dt, 0
        lead, weights = _bdf_weights(order)
        guess, known = states.combined(weights)
        known, guesses = self.problem.mass(self.t, known), (guess, states.table[0])
        self.new = self.corrector.solve(self.t + dt, dt / lead, known, guesses, share)
        self.surprise = self.new - guess
        return self.new, self._error(self.surprise, order)

    def accept(self, t: float, used: float, share: _Share) -> float:
        order = self.last_order = self.order
        self.states.append(order, self.surprise)
        self.t, self.failures, self.equal_steps = t, 0, self.equal_steps + 1
        self.is_steady = self.equal_steps <= order
        if self.is_steady:
            return used
        table, shares = self.states.table, {order: used}
        for other in {max(order - 1, 1), min(order + 1, _HIGHEST_ORDER)} - {order}:
            shares[other] = share(self._error(table[other + 1], other), self.new)
        best = min(shares, key=lambda k: shares[k] ** (1 / (k + 1)))
        if best != order:
            self._choose(best)
        # A past made at a lower order is too rough to be stretched far.
        return max(shares[best], 0.4**self.power if best > order else 0)

    def at(self, t: float) -> Array:
        weights = _newton_weights(self.last_order, (t - self.t) / self.dt)
        return self.states.combined(np.array(weights))

    def _choose(self, order: int) -> None:
        self.order, self.power, self.equal_steps = order, order + 1, 0

    def _error(self, difference: Array, order: int) -> Array:
        """The error of the formula of an order, from the next higher difference."""
        return difference * self.corrector.is_rate / (order + 1)


@functools.cache
def _bdf_weights(order: int) -> tuple[float, Array]:
    """The weight of the new mass, and two rows of weights for the old differences.

    They give the extrapolated value, and what the new one would be with no rate.
    """
    sums = np.cumsum([0.0, *(1 / k for k in range(1, order + 1))])
    return float(sums[-1]), np.array([np.ones(order + 1), 1 - sums / sums[-1]])
