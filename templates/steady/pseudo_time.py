"""Going on in a pseudo-time where Newton's method fails."""

import contextlib

import numpy as np

from ..core.fields import _sizes
from ..core.types import Array, Linear
from ..slots import _Problem, _steady_root
from .roots import _from_guess


def _relaxed(problem: _Problem, state: Array) -> Array:
    """The steady state that `state` evolves to, by backward Euler steps in a pseudo-time.

    The steps grow for as long as each changes the state by little.
    """
    signs, rate = _orientation(problem, state)
    inertia, last, failures = signs * problem.equations, np.inf, 0
    for _ in range(300 if 0 < rate < np.inf else 0):
        try:
            new = _pseudo_step(problem, state, rate * inertia)
        except RuntimeError:
            rate, failures = 8 * rate, failures + 1
            if failures > 12:
                break
            continue
        scale = np.maximum(_sizes(state), _sizes(new)) + np.finfo(float).tiny
        state, change = new, np.max(_sizes(new - state) / scale)
        if change < min(1e-4, last / 4):
            with contextlib.suppress(RuntimeError):
                return _from_guess(problem, state)
            failures += 1
        rate, last = rate / (3 if change < 0.1 else 1.5 if change < 0.6 else 1), change
    raise RuntimeError("The guess does not settle to a steady state.")


def _pseudo_step(problem: _Problem, old: Array, inertia: Array) -> Array:
    def linearize(state: Array) -> Linear:
        jacobian = problem.jacobian(state)
        return lambda change: jacobian(change) - inertia * change

    return _steady_root(
        problem,
        lambda state: problem.residual(state) - inertia * (state - old),
        linearize,
        old,
        12,
    )


def _checkerboard(problem: _Problem) -> Array:
    grid = [len(nodes) for nodes in problem.axes.values()]
    return (-1.0) ** np.indices(grid).sum(axis=0)


def _orientation(problem: _Problem, state: Array) -> tuple[Array, float]:
    """The sign with which each row damps the shortest wave, and the fastest such rate."""
    signs, fastest = np.ones(problem.shape), 0.0
    wave = _checkerboard(problem)
    jacobian, rows = problem.jacobian(state), problem.residual(state)
    for place in np.ndindex(problem.shape[: -wave.ndim]):
        change = np.zeros_like(state)
        change[place] = wave
        is_equation = problem.equations[place]
        rates = (wave * jacobian(change)[place]).real[is_equation]
        signs[place] = -1 if rates.sum() > 0 else 1
        # Where the diffusivity vanishes at the guess, the sources set the pace.
        forced = np.abs(rows[place][is_equation]).max() / (
            np.abs(state[place]).max() or 1
        )
        fastest = max(fastest, np.abs(rates).max() or forced)
    return signs, fastest
