"""Newton's method, with damped steps."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.fields import _sizes
from ..core.types import Array, Linear
from ..linear.regularity import _Singular
from ..slots import _NEWTON_ADVICE, _factorize, _Problem

# Takes a state to the Jacobian there.
_Linearize = Callable[[Array], Linear]


def _plain_steady_root(
    problem: _Problem,
    residual: Linear,
    linearize: _Linearize,
    guess: Array,
    iterations: int,
) -> Array:
    return _newton(problem, residual, linearize, guess, None, 1e-10, iterations)[0]


def _plain_step_root(
    problem: _Problem,
    t: float,
    residual: Linear,
    linearize: _Linearize,
    guess: Array,
    inverse: Linear | None,
    *_: Any,
) -> tuple[Array, Linear]:
    return _newton(problem, residual, linearize, guess, inverse, 1e-12, 100)


def _newton(
    problem: _Problem,
    residual: Linear,
    linearize: _Linearize,
    guess: Array,
    inverse: Linear | None,
    tolerance: float,
    iterations: int,
) -> tuple[Array, Linear]:
    """A root by damped Newton steps, and the inverse Jacobian last used.

    Progress is judged by the size of the next step, never by the residual, so that the
    units of the equations do not matter. An inverse is kept for as long as it works.
    """
    state, rows, step = guess, residual(guess), None
    floor = 1e-6 * _sizes(guess) + np.finfo(float).tiny
    reason = f"{iterations} steps were not enough"
    for _ in range(iterations):
        is_fresh = inverse is None
        try:
            inverse = inverse or _factorize(linearize(state), problem)
        except _Singular:
            reason = "the Jacobian is singular or not finite"
            break
        step = inverse(rows) if step is None else step
        scale = np.maximum(np.maximum(_sizes(state), _sizes(state - step)), floor)
        if np.all(_sizes(step) <= tolerance * scale):
            return state - step, inverse
        scale[_sizes(step) + _sizes(state) == 0] = np.inf  # a field not yet stirred
        trial = _Trial(residual, inverse, state, step)
        if is_fresh and not _shrinkage(trial(1), step, scale) < 0.1:
            noise = 10 * _rounding(residual, inverse, state, rows)
            if np.all(_sizes(step) <= tolerance * scale + noise):
                return state - step, inverse
            scale = np.maximum(scale, noise / tolerance)
        share = _damping(trial, step, scale, 40 if is_fresh else 1)
        if is_fresh and not share:
            reason = "no step brings it closer"
            break
        is_fast = share and _shrinkage(trial.following, step, scale) < 0.1
        if share:
            state, rows, step = trial.state, trial.rows, trial.following
        if not is_fast:
            inverse = step = None
    raise RuntimeError(
        f"Newton's method did not converge: {reason}, and the largest residual is "
        f"{np.abs(rows).max():.3g}. {_NEWTON_ADVICE}"
    )


class _Trial:
    """Called with a share of Newton's step, it gives the step that would follow that."""

    def __init__(
        self, residual: Linear, inverse: Linear, start: Array, step: Array
    ) -> None:
        self.residual, self.inverse = residual, inverse
        self.start, self.step, self.share = start, step, 0.0

    def __call__(self, share: float) -> Array:
        if share != self.share:
            self.share, self.state = share, self.start - share * self.step
            self.rows = self.residual(self.state)
            self.following = self.inverse(self.rows)
        return self.following


def _damping(
    following: Callable[[float], Array], step: Array, scale: Array, halvings: int
) -> float:
    """The first share of `step`, of 1, 1/2, ..., that a shorter step follows; or else 0."""
    for share in 0.5 ** np.arange(halvings):
        if _shrinkage(following(share), step, scale) <= 1 - share / 4:
            return share
    return 0


def _shrinkage(following: Array, step: Array, scale: Array) -> float:
    return np.max(_sizes(following) / scale) / np.max(_sizes(step) / scale)


def _rounding(residual: Linear, inverse: Linear, state: Array, rows: Array) -> Array:
    """How large a step rounding errors alone can cause."""
    jitter = np.random.default_rng(0).integers(-4, 5, state.shape) * np.finfo(float).eps
    return np.nan_to_num(
        _sizes(inverse(residual(state * (1 + jitter)) - rows)), posinf=0
    )
