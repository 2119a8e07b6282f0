"""Leapfrog for equations of second order in time."""

import numpy as np

from ..core.types import Array, _Step
from ..slots import _MOVED, _RATES, _obeying, _Problem
from .stages import _Stages


def _leapfrog(problem: _Problem) -> _Step:
    """Half a step of the rates v, a whole one of the unknowns u, and another half of v."""
    u, v = _MOVED, _RATES
    latest, pull = None, np.empty(0)

    def step(t: float, state: Array, dt: float) -> Array:
        nonlocal latest, pull
        if state is not latest:
            pull = problem.residual(t, state)[v]
        latest = state.copy()
        latest[v] += dt / 2 * pull
        latest[u] += dt * latest[v]
        pull = problem.residual(t + dt, _obeying(problem, t + dt, latest))[v]
        latest[v] += dt / 2 * pull
        return _obeying(problem, t + dt, latest)

    return step


def _damped_leapfrog(problem: _Problem, has_mass: bool = False) -> _Step:
    """Leapfrog whose last half step is implicit in the rates, so that damping is centred.

    Where a condition gives the rate v, the unknown u moves by the trapezoidal rule.
    """
    u, v = _MOVED, _RATES
    tied, share = ~problem.differential[v], np.ones(problem.shape)
    share[u] = tied
    stages = _Stages(problem, share)

    def step(t: float, state: Array, dt: float) -> Array:
        known = problem.mass(t, state)
        known[v] += dt / 2 * problem.residual(t, state)[v]
        half = (stages(t + dt / 2, 0, known, state) if has_mass else known)[v]
        known[u] += dt * np.where(tied, state[v] / 2, half)
        return stages(t + dt, dt / 2, known, state)

    return step
