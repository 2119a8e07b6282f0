"""When SNES may stop."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from ..core.fields import _sizes
from ..core.types import Array
from .slots import _SNES_TOLERANCE, _Problem

_REASONS = PETSc.SNES.ConvergedReason


class _Convergence:
    """SNES's test: is the error left in each field small beside that field?

    The steps tell the error. A residual would not, since its units are arbitrary.
    """

    method = "The solver"

    def __init__(self, problem: _Problem, snes: Any) -> None:
        self.problem, self.patch = problem, problem.patch
        self.when: tuple[float, ...] = ()  # the time, if the problem has one
        self.floor: Any = 0.0  # the least size of a field
        self.first = self.last = np.nan  # the first residual, and the last step
        snes.setConvergenceTest(self)

    def __call__(self, snes: Any, iteration: int, norms: tuple[float, ...]) -> int:
        (rtol, atol, _, _), residual = snes.getTolerances(), norms[2]
        if iteration == 0:
            self.begin(snes, residual)
        if residual <= atol:
            return _REASONS.CONVERGED_FNORM_ABS
        if iteration == 0:
            return _REASONS.CONVERGED_ITERATING
        if residual <= rtol * self.first:
            return _REASONS.CONVERGED_FNORM_RELATIVE
        return self.judge_step(snes, *norms)

    def begin(self, snes: Any, residual: float) -> None:
        guess = self.patch.state(snes.getSolution())
        self.first, self.last = residual, np.nan
        self.floor = 1e-6 * _sizes(guess) + np.finfo(float).tiny

    def judge_step(self, snes: Any, size: float, change: float, residual: float) -> int:
        state = self.patch.state(snes.getSolution())
        step = self.patch.state(snes.getSolutionUpdate())
        steps = _sizes(step) / np.maximum(_sizes(state), self.floor)
        rate, self.last = np.max(steps) / self.last, np.max(steps)
        # If the steps shrink fast, what is left is far less than the last of them.
        left = steps * (max(rate, 1e-6) / (1 - rate) if rate < 0.5 else 1)
        is_done = left <= _SNES_TOLERANCE
        if rate >= 0.5 and not is_done.all():
            is_done |= self.is_rounding(snes, state, steps < 1e-5)
        # A preconditioner that has broken down gives small steps too.
        if is_done.all() and not residual <= 1e-3 * self.first:
            is_done = self.is_rounding(snes, state, is_done)
        if is_done.all() or change < snes.getTolerances()[2] * size:
            return _REASONS.CONVERGED_SNORM_RELATIVE
        return _REASONS.CONVERGED_ITERATING

    def is_rounding(self, snes: Any, state: Array, is_settled: Array) -> Array:
        """For each field: could rounding in the settled fields cause its whole residual?"""
        rows = self.patch.state(snes.getFunction()[0])
        ulps = np.random.default_rng(0).integers(-4, 5, state.shape)
        jitter = _times_each(is_settled, ulps) * np.finfo(float).eps
        moved = self.patch.vector(state * (1 + jitter))
        other = moved.duplicate()
        snes.computeFunction(moved, other)
        return _sizes(rows) <= 4 * _sizes(self.patch.state(other) - rows)

    def blames_preconditioner(self, reason: int) -> bool:
        """Might another one mend this failure? In a linear problem it always might."""
        return True


def _times_each(factors: Array, state: Array) -> Array:
    """`state`, with each field multiplied by its factor."""
    return factors.reshape(-1, *[1] * (state.ndim - 1)) * state
