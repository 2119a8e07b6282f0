"""Newton's method for an implicit step that has a good guess and may be retried."""

from __future__ import annotations

import math

import numpy as np

from ..core.fields import _is_finite, _sizes
from ..core.types import Array, Linear
from ..slots import _factorize, _Problem
from .method import _Share


class _Corrector:
    """Solves mass(u) - weight * rate(t, u) = known, with the conditions at time t.

    A factorization is kept for as long as it works. There is no damping, since a
    shorter step is the better cure.
    """

    def __init__(self, problem: _Problem) -> None:
        self.problem = problem
        self.inverse: Linear = _no_inverse
        self.weight, self.uses = math.nan, 0
        self.is_rate = problem.differential.astype(float)  # multiplies faster
        self.weights = math.nan, self.is_rate

    def solve(
        self,
        t: float,
        weight: float,
        known: Array,
        guesses: tuple[Array, ...],
        share: _Share,
    ) -> Array:
        """The root near the first guess at which the rates are finite, or else NaN."""
        problem, weights = self.problem, self._weights(weight)

        def rows_at(state: Array) -> Array:
            return problem.mass(t, state) - weights * problem.residual(t, state) - known

        for guess in guesses:
            rows = rows_at(guess)
            if _is_finite(rows):
                break
        else:
            return guess * np.nan
        self.uses += 1
        if self.uses < 50 and 0.75 < self.weight / weight < 1.33:
            root = self._iterate(rows_at, guess, rows, share)
            if root is not None:
                return root
        self.factorize(t, weight, guess)
        root = self._iterate(rows_at, guess, rows, share)
        return guess * np.nan if root is None else root

    def factorize(self, t: float, weight: float, state: Array) -> None:
        problem, self.weight, self.uses = self.problem, weight, 0
        weights = self._weights(weight)
        mass, jacobian = problem.capacity(t, state), problem.jacobian(t, state)
        self.inverse = _no_inverse  # which also frees the old factors
        try:
            self.inverse = _factorize(
                lambda z: mass(z) - weights * jacobian(z), problem
            )
        except (ValueError, RuntimeError):  # it is singular: another step may not be
            self.weight = math.nan

    def _weights(self, weight: float) -> Array:
        """That of each row: `weight` for a rate, and 1 for a condition."""
        if weight != self.weights[0]:
            self.weights = weight, np.where(self.problem.differential, weight, 1.0)
        return self.weights[1]

    def _iterate(
        self, rows_at: Linear, state: Array, rows: Array, share: _Share
    ) -> Array | None:
        """Convergence is always measured: a stale inverse also gives small steps."""
        before, resting = math.nan, self._resting(state)
        for _ in range(resting + 4):
            try:
                step = self.inverse(rows)
            except RuntimeError:  # an iterative solver has failed
                return None
            old, state = state, state - step
            size = share(step, state)
            if resting and self._resting(state) < resting:
                resting, before = self._resting(state), math.nan
            rate, before = size / before, size
            margin = 0.1 * (1 - rate)
            if size < margin / 2:
                return old  # whose rates are known to be finite
            rows = rows_at(state)
            if not (math.isfinite(size) and _is_finite(rows)):
                return None
            if size == 0 or (rate <= 0.9 and size * rate < margin):
                return state
            if rate >= 0 and self._is_noise(step, state):
                return state
            if rate > 0.9:  # it diverges, or else is down to rounding errors
                return state if size < 0.1 and self.uses == 0 else None
        return None

    def _resting(self, state: Array) -> int:
        """How many fields are zero. The first change of one says nothing of progress."""
        return _sizes(state).tolist().count(0)

    def _is_noise(self, step: Array, state: Array) -> bool:
        return bool((_sizes(step) <= 1e-14 * _sizes(state)).all())


def _no_inverse(rows: Array) -> Array:
    return rows * np.nan
