"""Solving for all the stages of a fully implicit Runge-Kutta step at once.

Stage i has mass(u_i) = mass(state) + dt * sum(a[i, j] * rate(u_j)), and obeys the
conditions at its own time. No matrix couples the stages: each way here solves systems of
the size of one, by the linear solver that suits the problem.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.fields import _sizes
from ..core.types import Array, Linear
from ..linear.regularity import _Singular
from ..slots import _DTYPE, _KEPT, _TIME, _Problem, _stage_inverse
from .stages import _same, _Stages

# Takes (time, state, dt) to the stages and their rates.
_Coupled = Callable[[float, Array, float], tuple[Array, Array]]


def _decoupled_stages(problem: _Problem, a: Array) -> _Coupled:
    """For a matrix that never changes. The eigenvectors of `a` part the stages."""
    values, vectors = np.linalg.eig(a)
    to_modes, is_real = np.linalg.inv(vectors), _DTYPE is np.float64
    kept: dict[float, dict[int, Linear]] = {}  # the inverses for the latest steps

    def stages(t: float, state: Array, dt: float) -> tuple[Array, Array]:
        dt, times = _same(dt, kept), t + dt * a.sum(axis=1)
        kept[dt] = inverses = kept.pop(dt, {})
        if len(kept) > _KEPT:
            del kept[next(iter(kept))]
        rows = np.tensordot(to_modes, [problem.residual(s, state) for s in times], 1)
        changes: Any = 0  # of the stages from the state
        for k, value in enumerate(values):
            if is_real and value.imag < 0:
                continue  # its conjugate counts twice
            weights = np.where(problem.differential, dt * value, 1)
            if k not in inverses:
                inverses[k] = _shifted_inverse(problem, t, weights)
            shares = vectors[:, k] * (2 if is_real and value.imag else 1)
            changes += np.multiply.outer(shares, inverses[k](weights * rows[k]))
        changes = changes.real if is_real else changes
        masses = [problem.mass(t, change) for change in changes]
        return state + changes, np.tensordot(np.linalg.inv(dt * a), masses, 1)

    return stages


def _shifted_inverse(problem: _Problem, t: float, weights: Array) -> Linear:
    try:
        return _stage_inverse(problem, t, weights)
    except _Singular as failure:
        raise RuntimeError(f"The step from {_TIME} = {t:g} failed. {failure}") from None


def _swept_stages(problem: _Problem, a: Array, lower: Array) -> _Coupled:
    """By sweeps of the diagonally implicit tableau `lower`, each correcting the last."""
    solve = _Stages(problem)

    def stages(t: float, state: Array, dt: float) -> tuple[Array, Array]:
        start, times = problem.mass(t, state), t + dt * a.sum(axis=1)
        found = np.array([state] * len(a))
        rates, least, idle = np.zeros_like(found), np.inf, 0
        while idle < 5:
            lagging, before = np.tensordot(a - lower, rates, 1), found.copy()
            for i, time in enumerate(times):
                total = lagging[i] + np.tensordot(lower[i, :i], rates[:i], 1)
                known, weight = start + dt * total, dt * lower[i, i]
                found[i] = solve(time, weight, known, found[i])
                rates[i] = (
                    (problem.mass(time, found[i]) - known) / weight
                    if weight
                    else problem.residual(time, found[i])
                )
            moved = _sizes(problem.differential * np.abs(found - before).max(axis=0))
            sizes = _sizes(np.abs(found).max(axis=0)) + np.finfo(float).tiny
            change = np.max(moved / sizes)
            if change < 1e-14 and least < np.inf:
                return found, rates
            least, idle = min(change, least), 0 if change < 0.95 * least else idle + 1
        # Rounding stops the sweeps early on a fine grid, or in a field that is only noise.
        if change < 1e-9 or moved.max() < 1e-13 * sizes.max():
            return found, rates
        raise RuntimeError(
            f"The stages of the step from {_TIME} = {t:g} did not settle. Try a smaller dt."
        )

    return stages
