"""How large an error is, beside what the user allows."""

from __future__ import annotations

import math

import numpy as np

from ..core.fields import _by_field, _sizes
from ..core.types import Array
from ..slots import (
    _FIELDS,
    _Problem,
)
from ..time.error_control import _check_tolerances


class _Tolerance:
    """Allows each field an error of atol + rtol * its largest magnitude."""

    def __init__(self, problem: _Problem, rtol: float, atol: float) -> None:
        _check_tolerances(rtol, atol)
        self.problem, self.rtol, self.atol = problem, rtol, atol + 1e-300
        self.size, self.peak, self.foreseen, self.lasts = np.zeros((4, len(_FIELDS)))

    def follow(self, state: Array, dt: float) -> None:
        """Take note of the `state` to which a step has led."""
        size = _sizes(state)
        self.peak = np.maximum(self.peak, size)
        self.lasts -= abs(dt)
        self.foreseen[self.lasts <= 0] = 0
        # A field that has decayed is held to its past size.
        self.size = np.maximum(size, 1e-3 * np.maximum(self.peak, self.foreseen))

    def foresee(self, t: float, new: Array, error: Array, dt: float) -> None:
        """Hold a field that rises from zero to its size in a rejected step to `t`.

        If it rises as a high power of time, no step is accurate beside its own result.
        The size counts only within that step, and only if the step was too short to be
        unstable: a wild size would let any error pass.
        """
        is_zero, problem = self.size == 0, self.problem
        if not is_zero.any() or not np.isfinite(new.sum()):
            return
        size = _sizes(new)
        is_sane = is_zero | (_sizes(error) <= self.size / 10)
        rates = problem.residual(t, new)
        for index in np.flatnonzero(is_zero):
            without = new.copy()
            _by_field(without)[index] *= ~_by_field(problem.differential)[index]
            feedback = (rates - problem.residual(t, without)) * problem.differential
            is_sane[index] = abs(dt) * _sizes(feedback)[index] <= 2 * size[index]
        if is_sane.all():
            size = np.maximum(size, _sizes(error) / 10)  # stages may miss a rise
            self.foreseen[is_zero], self.lasts[is_zero] = size[is_zero], abs(dt)
            self.size[is_zero] = 1e-3 * size[is_zero]

    def share(self, error: Array, new: Array) -> float:
        """`error` over what is allowed in a step to `new`; infinite if that failed."""
        size = np.maximum(self.size, _sizes(new))
        share = float((_sizes(error) / (self.atol + self.rtol * size)).max())
        return share if math.isfinite(share + size.max()) else math.inf
