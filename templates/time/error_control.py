"""Steps that keep an estimate of their error within the tolerances."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.arguments import _number
from ..core.fields import _is_finite, _sizes
from ..core.types import Array, _Attempt, _Step, _Steps
from ..slots import _RATES, _TIME, _TIME_ORDER, _Problem


def _adaptive_steps(
    problem: _Problem, attempt: _Attempt, rtol: float, atol: float, fewest: int = 0
) -> _Steps:
    """Steps that keep the error within the tolerances, and number at least `fewest`.

    The step changes only by large factors, so that a factorization serves many.
    """
    _check_tolerances(rtol, atol)
    start, span = problem.span[0], abs(problem.span[1] - problem.span[0])
    longest, crawl = span / 1000, 0
    peak: Any = 0.0

    def judged(t: float, state: Array, dt: float) -> tuple[Array, float]:
        """The next state, and its error as a share of the tolerance."""
        nonlocal peak
        try:
            new, error = attempt(t, state, dt)
        except RuntimeError:
            return state, np.inf
        if not (_is_finite(new) and _is_finite(error)):
            return state, np.inf
        # A field that has decayed, or is rising from zero, is held to its past size.
        before, after = _sizes(state), _sizes(new)
        peak = np.where(peak + before > 0, np.maximum(peak, before), after)
        size = np.maximum(np.maximum(before, after), 1e-3 * peak)
        return new, np.max(_sizes(error) / (atol + rtol * size + np.finfo(float).tiny))

    def steps(t: float, state: Array, end: float) -> Iterator[tuple[float, Array]]:
        nonlocal longest, crawl
        while t != end:
            longest = min(longest, span / fewest) if fewest else longest
            count = math.ceil(abs(end - t) / longest * (1 - 1e-10))
            dt = (end - t) / count
            new, share = judged(t, state, dt)
            factor = 0.8 * max(share, 1e-9) ** (-1 / (_TIME_ORDER + 1))
            if share > 1:
                problem.stats["rejected"] += 1
                longest = abs(dt) * min(0.5, max(factor, 0.1))
            else:
                t, state = (t + dt if count > 1 else end), new
                yield t, state
                if factor >= 2:
                    longest = max(longest, abs(dt) * min(factor, 8))
            crawl = crawl + 1 if longest < 1e-7 * abs(t - start) else 0
            if crawl > 2000 or longest < 1e-15 * abs(t) + 1e-30 * span:
                raise RuntimeError(
                    f"At {_TIME} = {t:g} the step has shrunk to {longest:.3g}. The "
                    "solution may blow up there, or the data may not be finite. If a "
                    "field is just rounding noise, give an atol."
                )

    return steps


def _check_tolerances(rtol: float, atol: float) -> None:
    if not (1e-13 <= _number("rtol", rtol) < 1 and _number("atol", atol) >= 0):
        raise ValueError(
            "rtol must be from 1e-13 to 1, and atol not negative, but they are "
            f"{rtol} and {atol}."
        )


def _by_halves(problem: _Problem, step: _Step) -> _Attempt:
    """Two half steps, and their error as judged by one whole step."""

    def attempt(t: float, state: Array, dt: float) -> tuple[Array, Array]:
        whole = step(t, state, dt)
        halves = step(t + dt / 2, step(t, state, dt / 2), dt / 2)
        return halves, problem.differential * (halves - whole) / (2**_TIME_ORDER - 1)

    return attempt


def _without_rates(attempt: _Attempt) -> _Attempt:
    """`attempt`, with the error of a wave's unknowns alone, and not of their rates."""

    def judged(t: float, state: Array, dt: float) -> tuple[Array, Array]:
        new, error = attempt(t, state, dt)
        error[_RATES] *= 0
        return new, error

    return judged
