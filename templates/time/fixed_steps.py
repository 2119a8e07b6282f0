"""Steps of one size, and those that keep within a stability limit."""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from ..core.arguments import _number
from ..core.types import Array, _Pace, _Step, _Steps
from ..slots import _default_step, _limit, _Problem

_MAX_STEPS = 10**9


def _fixed_steps(pace: _Pace, dt: float) -> _Steps:
    """Steps no longer than `dt`."""
    _check_step(dt)
    return lambda t, state, end: pace(t, state, end, dt)


def _stable_steps(
    problem: _Problem, pace: _Pace, dt: float | None, check: bool
) -> _Steps:
    """Steps within a stability limit that never changes."""
    _check_step(dt)
    longest = None if check else dt

    def steps(t: float, state: Array, end: float) -> Iterator[tuple[float, Array]]:
        nonlocal longest
        longest = longest or _allowed(problem, dt, _limit(problem, t, state))
        return pace(t, state, end, longest)

    return steps


class _Unstable(ValueError):
    """A step is past the stability limit."""


def _allowed(problem: _Problem, dt: float | None, limit: float) -> float:
    """`dt` if it is stable, or without one a step that is."""
    if dt is None and limit > 0:
        return _default_step(problem, limit)
    if dt is not None and dt <= limit * (1 + 1e-9):
        return dt
    fault = (
        "No step is stable: this scheme amplifies some wave at every dt. Choose another"
    )
    if limit > 0:
        fault = f"dt = {dt:.6g} is past the stability limit {limit:.6g}. Shorten it or leave it out"
    raise _Unstable(f"{fault}, or pass a dt and check_stability=False to see it grow.")


def _unchecked_step(problem: _Problem) -> float:
    """A step for a scheme that has neither a limit nor an error estimate to go by."""
    dt = abs(problem.span[1] - problem.span[0]) / 1000
    message = (
        f"No dt was given, so it is {dt:.3g}. Nothing checks that it is short enough."
    )
    warnings.warn(message, stacklevel=2)
    return dt


def _check_step(dt: float | None) -> None:
    if dt is not None and not _number("dt", dt) > 0:
        raise ValueError(f"dt is {dt}, but must be positive, whichever way time runs.")


def _evenly(step: _Step) -> _Pace:
    """Equal steps that land on the end."""

    def pace(
        start: float, state: Array, end: float, longest: float
    ) -> Iterator[tuple[float, Array]]:
        count = _step_count(end - start, longest)
        dt = (end - start) / count
        for index in range(1, count + 1):
            state = step(start + (index - 1) * dt, state, dt)
            yield (start + index * dt if index < count else end), state

    return pace


def _step_count(span: float, longest: float) -> int:
    needed = abs(span) / longest
    if not needed <= _MAX_STEPS:
        raise ValueError(
            f"dt = {longest:.3g} takes {needed:.3g} steps, past the limit of {_MAX_STEPS:,}. "
            "Use a longer step, with a coarser grid or an implicit scheme if need be."
        )
    return math.ceil(needed * (1 - 1e-10))


def _unbroken(evenly: _Pace) -> _Pace:
    """`evenly`, but with one size of step throughout. A changing one makes waves grow.

    An end that lies between two steps is reached by a short one, and the run goes on from
    the state before that.
    """
    size = 0.0
    before: list[tuple[float, Array]] = []

    def pace(
        t: float, state: Array, end: float, longest: float
    ) -> Iterator[tuple[float, Array]]:
        nonlocal size
        t, state = before.pop() if before else (t, state)
        span = abs(end - t)
        even = span / np.ceil(span / longest * (1 - 1e-10))
        if not 0 < size <= longest * (1 + 1e-9):
            size = even
        elif size < longest / 2 and not math.isclose(span, size, rel_tol=1e-10):
            size = (
                even if 2 * even > longest else longest
            )  # a short first span was no pattern
        whole = size * np.floor(span / size * (1 + 1e-10))
        last = end if whole > span * (1 - 1e-10) else t + math.copysign(whole, end - t)
        for following in evenly(t, state, last, size * (1 + 1e-10)) if whole else ():
            t, state = following
            yield following
        if t != end:
            before.append((t, state))
            yield from evenly(t, state, end, abs(end - t))

    return pace


def _cutting(step: _Step) -> _Step:
    """`step`, taken again in halves wherever it fails."""
    has_warned = False

    def halved(t: float, state: Array, dt: float, cuts: int) -> Array:
        nonlocal has_warned
        try:
            return step(t, state, dt)
        except RuntimeError:
            if cuts == 20:
                raise
        middle = halved(t, state, dt / 2, cuts + 1)
        new = halved(t + dt / 2, middle, dt / 2, cuts + 1)
        if not (cuts or has_warned):
            has_warned = True
            warnings.warn(
                f"The step from {t:g} to {t + dt:g} found no solution, so it was cut into "
                "shorter ones. Later steps are cut too where need be.",
                stacklevel=2,
            )
        return new

    return lambda t, state, dt: halved(t, state, dt, 0)
