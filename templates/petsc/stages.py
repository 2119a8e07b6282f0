"""Solving for the state at one stage of an implicit step, by SNES."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..core.types import Array
from ..slots import _TIME
from .convergence import _REASONS
from .matrices import _balancing_weights, _empty_matrix, _load_rows, _weighted_rows
from .problem import _kept
from .slots import _capacity_rows, _is_current, _jacobian_rows, _Problem
from .snes import _Snes


class _SteppingSnes(_Snes):
    """A SNES whose preconditioner has a matrix of its own, and serves for many steps."""

    def __init__(self, problem: _Problem, snes: Any = None) -> None:
        super().__init__(problem, snes)
        self.matrix = _empty_matrix(self.patch)
        self.problem = problem
        self.shift = self.lagged_shift = np.nan  # the mass's weight in the two matrices
        self.may_lag = True
        self.age = 0  # of the preconditioner, in Jacobians
        self.fresh_count = 0  # the iterations that it took when it was new

    def update(self, shift: float, make_rows: Callable[[], sparse.csr_matrix]) -> None:
        """Load the Jacobian, and renew the preconditioner if that has grown too old."""
        if _is_current(self, shift):
            return
        self.shift, rows = shift, make_rows()
        _load_rows(self.patch, self.matrix, rows)
        self.age += 1
        if self.age == 1:
            self.fresh_count = self.snes.getKSP().getIterationNumber()
        if not self._still_serves():
            self.precondition(rows)
            self.problem.stats["factorizations"] += 1
            self.lagged_shift, self.age = shift, 0

    def _still_serves(self) -> bool:
        """Are the shift and the count of iterations near what they were at first?"""
        ksp, ratio = self.snes.getKSP(), np.divide(self.shift, self.lagged_shift)
        is_near = self.shift == self.lagged_shift or 1 / 3 < ratio < 3
        is_fast = ksp.getIterationNumber() <= 1.5 * self.fresh_count + 3
        return self.may_lag and is_near and is_fast and ksp.getType() != "preonly"

    def retry(self, attempt: Callable[[], Array], reason: int) -> Array:
        """If an old preconditioner has failed, first run again with new ones."""
        if not (reason == _REASONS.DIVERGED_LINEAR_SOLVE and self.age and self.may_lag):
            return super().retry(attempt, reason)
        self.shift, self.may_lag = np.nan, False
        try:
            return self.run(attempt)
        finally:
            self.may_lag = True


def _has_same_shift(solver: _SteppingSnes, shift: float) -> bool:
    """Nothing else changes the Jacobian."""
    return math.isclose(shift, solver.shift, rel_tol=1e-10)


def _is_within_stage(solver: _SteppingSnes, shift: float) -> bool:
    """Within a stage the Jacobian stays the same."""
    return solver.snes.getIterationNumber() > 0


def _has_hardly_moved(solver: _SteppingSnes, shift: float) -> bool:
    """After a very short Newton step the Jacobian has hardly changed."""
    return solver.snes.getIterationNumber() > 0 and solver.convergence.last < 1e-4


def _is_never_current(solver: _SteppingSnes, shift: float) -> bool:
    """Near a pole, a bound or a kink, any Newton step may change the Jacobian."""
    return False


class _SnesStages:
    """Solves mass(u) - weight * rate(t, u) = known, with the conditions at time t."""

    def __init__(self, problem: _Problem, share: Any = 1) -> None:
        self.problem, self.share = problem, share  # of the weight, row by row
        self.solver, self.balance = _SteppingSnes(problem), np.empty(0)

    def __call__(self, t: float, weight: float, known: Array, guess: Array) -> Array:
        problem, solver = self.problem, self.solver
        if not self.balance.size:
            self.balance = _balancing_weights(
                problem, _jacobian_rows(problem, t, guess)
            )
        of_conditions = (abs(weight) or 1) * self.balance
        weights = np.where(problem.differential, -weight * self.share, of_conditions)
        known = np.where(problem.differential, known, 0)

        def residual(state: Array) -> Array:
            return problem.mass(t, state) + weights * problem.residual(t, state) - known

        def rows(state: Array) -> sparse.csr_matrix:
            jacobian = _weighted_rows(weights, _jacobian_rows(problem, t, state))
            return _capacity_rows(problem, t, state) + jacobian

        def load(state: Array) -> None:
            solver.update(weight, lambda: rows(state))

        solver.convergence.when = (t,)
        try:
            return solver.solve(residual, load, guess)
        except RuntimeError as failure:
            raise _failed_step(t, failure) from None


def _failed_step(t: float, failure: RuntimeError) -> RuntimeError:
    return RuntimeError(f"The step to {_TIME} = {t:g} failed. {failure}")


def _solved_for_by_snes(problem: _Problem, t: float, state: Array) -> Array:
    """`state`, with the values that have no rate solved for at time `t`."""
    stages = _kept(problem, "conditions", lambda: _SnesStages(problem))
    return stages(t, 0, problem.mass(t, state), state)
