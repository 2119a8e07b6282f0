"""Shortening SNES's steps by the same rules as on one machine."""

from typing import Any

import numpy as np

from ..core.fields import _anywhere, _sizes
from ..core.types import Array
from ..nonlinear.newton import _damping
from ..slots import _is_held, _limited
from .convergence import _REASONS, _Convergence, _times_each
from .slots import _FORCED_SHARE, _Problem


class _DampedConvergence(_Convergence):
    """The same test, with Newton's step halved until the one after it would be shorter.

    PETSc's line searches judge by the residual, or give up at a NaN and at rounding.
    """

    method = "Newton's method"

    def __init__(self, problem: _Problem, snes: Any) -> None:
        super().__init__(problem, snes)
        self.snes, self.share = snes, 1.0  # of the last step, that was taken
        snes.setLineSearchPreCheck(self.check_step)

    def begin(self, snes: Any, residual: float) -> None:
        super().begin(snes, residual)
        self.snes, self.share = snes, 1.0

    def judge_step(self, snes: Any, size: float, change: float, residual: float) -> int:
        if self.share == 1:
            return super().judge_step(snes, size, change, residual)
        self.last = np.nan  # a shortened step says nothing of the error
        if self.share == 0:
            return _REASONS.DIVERGED_LINE_SEARCH
        return _REASONS.CONVERGED_ITERATING

    def blames_preconditioner(self, reason: int) -> bool:
        return reason == _REASONS.DIVERGED_LINEAR_SOLVE

    def check_step(self, unknowns: Any, vector: Any) -> bool:
        """Shorten the step in `vector` if need be, and tell whether it may have changed."""
        state, step = self.patch.state(unknowns), self.patch.state(vector)
        scale = np.maximum(np.maximum(_sizes(state), _sizes(state - step)), self.floor)
        self.share = 1.0
        return self.shorten(state, step, scale, vector)

    def shorten(self, state: Array, step: Array, scale: Array, vector: Any) -> bool:
        snes, patch, steps = self.snes, self.patch, _sizes(step) / scale
        # A short step needs no damping, and none helps a field that is just noise.
        counts = (steps > 1e-4) & ~self.is_rounding(snes, state, steps < 1e-5)
        if not counts.any():
            return False
        ksp, rows, answer = snes.getKSP(), vector.duplicate(), vector.duplicate()

        def following(share: float) -> Array:
            snes.computeFunction(patch.vector(state - share * step), rows)
            if np.isfinite(rows.norm()):
                ksp.solve(rows, answer)
                if ksp.getConvergedReason() > 0:
                    return _times_each(counts, patch.state(answer))
            return np.full(state.shape, np.nan)

        self.share = _damping(following, step, scale, 30) or _FORCED_SHARE
        vector.scale(self.share)
        return True


class _GuardedConvergence(_DampedConvergence):
    """The same, where a node must stop short of a pole, a bound or a kink."""

    def shorten(self, state: Array, step: Array, scale: Array, vector: Any) -> bool:
        problem, trial, size = self.problem, state - step, np.max(_sizes(step) / scale)
        allowed = _limited(problem, state, trial, *self.when)
        is_held = size <= 1e-4 and _is_held(problem, state, trial, *self.when)
        if not (is_held or _anywhere(allowed != trial)):
            return super().shorten(state, step, scale, vector)
        self.patch.vector(state - allowed, vector)
        self.share = 1.0 if size <= 1e-12 and not is_held else 0.5
        return True
