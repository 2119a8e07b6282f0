"""How large an error is, beside what the user allows."""

from __future__ import annotations

import math

import numpy as np

from ..core.fields import _by_field, _sizes
from ..core.types import Array
from ..slots import _FIELDS, _Problem
from ..time.error_control import _check_tolerances


class _Tolerance:
    """Allows each field an error of atol + rtol * its largest magnitude."""

    def __init__(self, problem: _Problem, rtol: float, atol: float) -> None:
        _check_tolerances(rtol, atol)
        self.problem, self.rtol, self.atol = problem, rtol, atol + 1e-300
        # These are lists, since arrays of a few numbers are slow.
        self.size, self.peak, self.foreseen, self.lasts = (
            [0.0] * len(_FIELDS) for _ in range(4)
        )
        self.seen: tuple[Array | None, list[float]] = None, []

    def sizes(self, state: Array) -> list[float]:
        """Those of its fields. The same state is often asked for several times."""
        if state is not self.seen[0]:
            self.seen = state, _sizes(state).tolist()
        return self.seen[1]

    def follow(self, state: Array, dt: float) -> None:
        """Take note of the `state` to which a step has led."""
        for field, size in enumerate(self.sizes(state)):
            self.peak[field] = past = max(self.peak[field], size)
            self.lasts[field] -= abs(dt)
            if self.lasts[field] > 0:
                past = max(past, self.foreseen[field])
            # A field that has decayed is held to its past size.
            self.size[field] = max(size, 1e-3 * past)

    def foresee(self, t: float, new: Array, error: Array, dt: float) -> None:
        """Hold a field that rises from zero to its size in a rejected step to `t`.

        If it rises as a high power of time, no step is accurate beside its own result.
        The size counts only within that step, and only if the step was too short to be
        unstable: a wild size would let any error pass.
        """
        if all(self.size) or not np.isfinite(new.sum()):
            return
        is_zero, problem = np.equal(self.size, 0), self.problem
        size = _sizes(new)
        is_sane = is_zero | (_sizes(error) <= np.divide(self.size, 10))
        rates = problem.residual(t, new)
        for index in np.flatnonzero(is_zero):
            without = new.copy()
            _by_field(without)[index] *= ~_by_field(problem.differential)[index]
            feedback = (rates - problem.residual(t, without)) * problem.differential
            is_sane[index] = abs(dt) * _sizes(feedback)[index] <= 2 * size[index]
        if is_sane.all():
            size = np.maximum(size, _sizes(error) / 10)  # stages may miss a rise
            for index in np.flatnonzero(is_zero):
                self.foreseen[index], self.lasts[index] = float(size[index]), abs(dt)
                self.size[index] = 1e-3 * self.foreseen[index]

    def share(self, error: Array, new: Array) -> float:
        """`error` over what is allowed in a step to `new`; infinite if that failed."""
        share, fields = 0.0, (_sizes(error).tolist(), self.sizes(new), self.size)
        for miss, size, before in zip(*fields, strict=True):
            if not math.isfinite(miss + size):
                return math.inf
            share = max(share, miss / (self.atol + self.rtol * max(size, before)))
        return share
