"""What a refinement cannot see of a given module: its span, its start and its limit.

The runs of a study name their own last time and step, and look only at the last state.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fdgen.verification.evaluation import Array, ends
from fdgen.verification.runs import SolveFailed, Solver
from fdgen.verification.study import Check

ROUNDING = 1e-8  # relative, and above the tolerance of Newton's method
LIMIT_GAP = 0.01  # a limit is found from samples of the spectrum
TRIAL_STEPS = 400  # a step 2% past the limit grows a wave by 10**6 in as many


class _NoEnding:
    """Stands in for a module's `_Ending`, and lets each run go to its last time."""

    def __init__(self, _: Any, make_steps: Callable[[], Any], callback: Any) -> None:
        self.steps, self.callback = make_steps(), callback

    def judged(self, solution: Any) -> Any:
        return solution


@contextmanager
def without_event(module: Any) -> Iterator[None]:
    """Switch off the module's `until` for a while, if it has one."""
    ending = getattr(module, "_Ending", None)
    if ending:
        module._Ending = _NoEnding
    try:
        yield
    finally:
        if ending:
            module._Ending = ending


def module_checks(given: Solver, fresh: Solver, n: int, wall: int) -> tuple[Check, ...]:
    """`wall` is the number of nodes from a face that its condition may set."""
    if given.model.time is None:
        return ()
    n = n * math.ceil((2 * wall + 2) / n)
    same = _take_the_same_steps(given, fresh, n)
    checks = {
        "End time": lambda: _end_time(given, fresh, n),
        "Stored start": lambda: _stored_start(given, fresh, n, 0 if same else wall),
        "Step limit": lambda: _step_limit(given, fresh, n, same),
    }
    found = []
    for title, check in checks.items():
        try:
            found.append(Check(title, *check()))
        except SolveFailed as failure:
            found.append(Check(title, "could not be measured", str(failure)))
    return tuple(found)


def _end_time(given: Solver, fresh: Solver, n: int) -> tuple[str, str]:
    start, end = _span(given)
    try:
        first, reached = _default_span(given, n)
    except SolveFailed:
        try:
            _default_span(fresh, n)
        except SolveFailed:
            return "not checked, since a fresh module does not get there either", ""
        raise
    if max(abs(first - start), abs(reached - end)) <= 1e-10 * given.duration:
        return f"{end:g}, as stated", ""
    return f"{reached:.12g}", (
        f"The module runs from {first:.12g} to {reached:.12g}, but the problem from "
        f"{start:.12g} to {end:.12g}."
    )


def _default_span(solver: Solver, n: int) -> tuple[float, float]:
    """The ends of a run with no `t_eval`. Only they count, so few steps will do."""
    unchecked = {"check_stability": False} if _has_limit(solver) else {}
    for steps in (1, 32, 1024):
        try:
            solution = solver.solve(n, dt=solver.duration / steps, **unchecked)
        except SolveFailed as failure:
            last = failure
        else:
            times = _times(solver, solution)
            return float(times[0]), float(times[-1])
    raise last


def _stored_start(given: Solver, fresh: Solver, n: int, wall: int) -> tuple[str, str]:
    try:
        trusted = _run(fresh, n, _short_step(fresh, n), 2)
    except SolveFailed:
        return "not checked, since a fresh module does not start either", ""
    solution = _run(given, n, _short_step(given, n), 2)
    start, stored = _span(given)[0], _times(given, solution)[0]
    if abs(stored - start) > 1e-10 * given.duration:
        return f"at {stored:.12g}", (
            f"The module's first stored time is {stored:.12g}, but the problem starts "
            f"at {start:.12g}."
        )
    names = [*trusted.fields, *trusted.rates]
    if wall:  # another scheme derives the fields with no initial data in its own way
        names = [i.unknown.name for i in given.model.initials if not i.order]
    for name in names:
        inner = (0, *[slice(wall, -wall or None)] * (trusted[name].ndim - 1))
        gap = _gap(_field(solution, name), trusted[name], inner)
        if not gap <= ROUNDING:
            return f"{name} is off by {gap:.2g} of its size", (
                f"The module's stored start of {name} is not the problem's."
            )
    return "the problem's initial data", ""


def _step_limit(given: Solver, fresh: Solver, n: int, same: bool) -> tuple[str, str]:
    """A module with another scheme has a limit of its own, which is put to the test."""
    grids = [n * 2**k for k in range((7, 5, 3)[len(given.model.axes) - 1])]
    for grid in grids:
        limit = given.stable_dt(grid)
        try:
            derived = fresh.stable_dt(grid)
        except SolveFailed:
            derived = 0.0
        found = f"{limit:.6g} at n = {grid}"
        if math.isclose(limit, derived, rel_tol=LIMIT_GAP):
            if grid > n:
                return "none" if limit == math.inf else f"{found}, as derived", ""
        elif not same:
            if derived < limit < math.inf and _grows(given, grid, limit):
                return (
                    found,
                    f"With n = {grid} the module is unstable at its stable_dt.",
                )
            return f"{found}, for a scheme that differs from a fresh module's", ""
        elif limit > derived:  # a cautious limit need only agree as the grid is refined
            break
    return found, (
        f"With n = {grid} the module's stable_dt is {limit:.6g}, but the limit of its "
        f"scheme is {derived:.6g}."
    )


def _grows(solver: Solver, n: int, dt: float) -> bool:
    """Do steps of `dt` leave far larger values than twice as many of half the size?"""
    last = _span(solver)[0] + math.copysign(TRIAL_STEPS * dt, np.diff(_span(solver))[0])

    def size(step: float) -> float:
        try:
            run = solver.solve(n, dt=step, t_eval=[last], check_stability=False)
        except SolveFailed:
            return math.inf
        return max(float(np.abs(values).max()) for values in run.fields.values())

    return size(dt) > 10 * size(dt / 2)


def _take_the_same_steps(given: Solver, fresh: Solver, n: int) -> bool:
    try:
        dt = min(_short_step(solver, n) for solver in (given, fresh))
        ours, theirs = (_run(solver, n, dt, 8) for solver in (fresh, given))
        gaps = [_gap(_field(theirs, k), v, (-1,)) for k, v in ours.fields.items()]
    except SolveFailed:
        return False
    return max(gaps) <= ROUNDING / 100


def _short_step(solver: Solver, n: int) -> float:
    return min(solver.duration / 64, 0.5 * solver.stable_dt(n))


def _run(solver: Solver, n: int, dt: float, steps: int) -> Any:
    """The first few steps of a run."""
    start, end = _span(solver)
    last = start + math.copysign(steps * dt, end - start)
    return solver.solve(n, dt=dt, t_eval=[start, last])


def _gap(values: Array, trusted: Array, part: tuple[Any, ...]) -> float:
    """The largest difference in `part`, relative to the size of `trusted` there."""
    if values.shape[1:] != trusted.shape[1:]:
        return math.inf
    size = np.abs(trusted[part]).max() or np.abs(trusted).max() or 1
    return float(np.abs(values[part] - trusted[part]).max() / size)


def _field(solution: Any, name: str) -> Array:
    try:
        return np.asanyarray(solution[name])
    except (KeyError, TypeError) as error:
        raise SolveFailed(f"The module's result has no {name}.") from error


def _times(solver: Solver, solution: Any) -> Array:
    return _field(solution, solver.model.variables[-1].name)


def _span(solver: Solver) -> tuple[float, float]:
    assert solver.model.time is not None
    return ends(solver.model, solver.model.time)


def _has_limit(solver: Solver) -> bool:
    return hasattr(solver.module, "stable_dt")
