"""Newton's method for equations with poles, bounds or kinks.

`when` is nothing in a steady problem. In a step it is the time, and then what else the
problem's formulas take.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.fields import _sizes
from ..core.types import Array, Linear
from ..linear.regularity import _Singular
from ..slots import _crossed, _factorize, _is_held, _limited, _Problem, _strayed
from .newton import _Linearize, _newton, _rounding


def _guarded_step_root(
    problem: _Problem,
    t: float,
    residual: Linear,
    linearize: _Linearize,
    guess: Array,
    inverse: Linear | None,
    *past: Any,
) -> tuple[Array, Linear]:
    """The root for a step in time, by limited steps, or else after damped ones."""
    try:
        return _limited_newton(
            problem, residual, linearize, guess, inverse, 1e-12, t, *past
        )
    except RuntimeError:
        inside = _fenced(
            residual, lambda state: _crossed(problem, guess, state, t, *past)
        )
        near, inverse = _newton(problem, inside, linearize, guess, None, 1e-12, 30)
    return _limited_newton(problem, residual, linearize, near, inverse, 1e-12, t, *past)


def _guarded_steady_root(
    problem: _Problem,
    residual: Linear,
    linearize: _Linearize,
    guess: Array,
    iterations: int,
) -> Array:
    """A steady root: by damped steps, which keep near the guess, and then by limited ones."""
    inside = _fenced(residual, lambda state: _strayed(problem, guess, state))
    near, inverse, failure = guess, None, None
    try:
        near, inverse = _newton(
            problem, inside, linearize, guess, None, 1e-10, iterations
        )
    except RuntimeError as error:
        failure = error
    try:
        return _limited_newton(problem, residual, linearize, near, inverse, 1e-10)[0]
    except RuntimeError as error:
        raise failure or error from None


def _fenced(residual: Linear, outside: Callable[[Array], Array]) -> Linear:
    """`residual`, but NaN for a state that has any node `outside`."""
    return lambda state: state * np.nan if outside(state).any() else residual(state)


def _limited_newton(
    problem: _Problem,
    residual: Linear,
    linearize: _Linearize,
    guess: Array,
    inverse: Linear | None,
    tolerance: float,
    *when: Any,
) -> tuple[Array, Linear]:
    """A root by whole Newton steps that are shortened node by node.

    A front moves about one node in each, so they go on for as long as they shrink. A
    short step ends them unless a node is held back by a slope that is nearly infinite.
    """
    state, rows = guess, residual(guess)
    floor = 1e-6 * _sizes(guess) + np.finfo(float).tiny
    last = least = np.inf
    patience = 40
    for _ in range(200 + 20 * max(guess.shape)):
        is_fresh = inverse is None
        try:
            inverse = inverse or _factorize(linearize(state), problem)
        except _Singular:
            break
        step = inverse(rows)
        scale = np.maximum(np.maximum(_sizes(state), _sizes(state - step)), floor)
        size = np.max(_sizes(step) / scale)
        is_short = size <= tolerance
        if is_fresh and not is_short and least / 2 < size < 1e-6:
            noise = 10 * _rounding(residual, inverse, state, rows)
            is_short = np.all(_sizes(step) <= tolerance * scale + noise)
        if is_short and not is_fresh:  # an old slope may be far too steep
            is_short = np.all(_sizes(linearize(state)(step) - rows) <= _sizes(rows) / 2)
            last = last if is_short else 0
        if is_short and not _is_held(problem, state, state - step, *when):
            return _limited(problem, state, state - step, *when), inverse
        if not is_fresh and not size < 0.1 * last:
            inverse = None
            continue
        patience = 40 if size < 0.99 * least else patience - 1
        # While a node breaks loose the steps grow, so the record starts anew.
        last, least = size, np.inf if is_short else min(size, least)
        state = _limited(problem, state, state - step, *when)
        rows = residual(state)
        if not (patience and np.isfinite(rows.sum())):
            break
    raise RuntimeError(
        f"Newton's method did not converge: the largest residual is {np.abs(rows).max():.3g}. "
        "There may be no solution short of a pole or a bound, or none near the guess."
    )
