"""The sequences of runs that isolate the error of the grid, or of the time step."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial

import numpy as np

from fdgen.analysis.summary import Summary
from fdgen.spec.symbols import step
from fdgen.verification.error_norms import Gauge
from fdgen.verification.evaluation import ends, evaluate, explicit
from fdgen.verification.runs import SolveFailed, Solver, State
from fdgen.verification.study import Refinement, Row
from fdgen.verification.verdict import RISING, refine

FEWEST_STEPS = 8
TIME_SHARE = 0.02  # of an error in space, that the time step may still account for


@dataclass(frozen=True)
class Comparison:
    """A solver beside a trusted one or, without that, beside its model's `exact`."""

    solver: Solver
    trusted: Solver | None = None
    _: KW_ONLY
    output: str | None = None  # what is compared, if not the fields

    def state(self, n: int, steps: int = 0) -> State:
        names = (
            [self.output]
            if self.output
            else [u.name for u in self.solver.model.unknowns]
        )
        return self.solver.state(n, steps).only(names)

    def fewest_steps(self, n: int) -> int:
        solvers = filter(None, (self.solver, self.trusted))
        return max(FEWEST_STEPS, *(solver.fewest_steps(n) for solver in solvers))

    def error(self, n: int, steps: int = 0) -> State:
        state, model = self.state(n, steps), self.solver.model
        if self.trusted:
            return state.minus(self.trusted.state(n, steps).fields)
        points = [*np.meshgrid(*state.nodes, indexing="ij", sparse=True)]
        points += [np.array(ends(model, model.time)[1])] if model.time else []
        stated = {u.name: u for u in model.unknowns} | dict(model.outputs)
        formulas = {k: explicit(model, stated[k], model.exact) for k in state.fields}
        return state.minus({k: evaluate(model, f, points) for k, f in formulas.items()})


def measure(
    comparison: Comparison,
    gauge: Gauge,
    summary: Summary,
    coupled: bool,
    prefix: str = "",
) -> tuple[Refinement, ...]:
    """The orders in space and time: apart, unless the scheme has `coupled` them."""
    space, time = (f"{prefix}{word}".capitalize() for word in ("space", "time"))
    if coupled and summary.time is not None:
        try:
            return _along_a_path(comparison, gauge, summary, space, time)
        except SolveFailed as failure:  # as when no step is stable
            why = str(failure)
            return (Refinement(space, "space", summary.space, math.nan, (), why),)
    rows = _in_space(comparison, gauge, summary.time)
    found = refine(space, "space", summary.space, rows, gauge.enough, gauge.is_ragged)
    if summary.time is None:
        return (found,)
    if found.reason.endswith(RISING):  # worth more work than usual, to see it through
        rows = _in_space(comparison, replace(gauge, work=16 * gauge.work), summary.time)
        found = refine(
            space, "space", summary.space, rows, gauge.enough, gauge.is_ragged
        )
    title = f"{time} (the change on halving the step, at n = {gauge.grids[0]})"
    return found, refine(
        title, "time", summary.time, _in_time(comparison, gauge), 8 * FEWEST_STEPS
    )


def measure_outputs(
    comparison: Comparison, gauge: Gauge, summary: Summary
) -> Iterator[Refinement]:
    """The order in space of each output."""
    for name in comparison.solver.outputs:
        rows = _in_space(replace(comparison, output=name), gauge, summary.time)
        yield refine(
            f"Output {name}",
            "space",
            summary.space,
            rows,
            gauge.enough,
            gauge.is_ragged,
        )


def extrapolations(
    run: Callable[[int], State], steps: int, order: int, affords: Callable[[int], bool]
) -> Iterator[tuple[int, State, State]]:
    """Romberg's table toward dt = 0: the steps, the best state, and its likely error."""
    previous: list[State] = []
    while affords(steps * (1 if previous else 2)):
        line = [run(steps)]
        for power, coarse in enumerate(previous[:3], order):
            change = line[-1].minus(coarse.fields).fields
            line.append(
                line[-1].minus({k: v / (1 - 2**power) for k, v in change.items()})
            )
        if previous:
            yield steps, line[-1], line[-1].minus(line[-2].fields)
        previous, steps = line, 2 * steps


def _in_space(
    comparison: Comparison, gauge: Gauge, time_order: int | None
) -> Iterator[Row]:
    start = 0
    for n in gauge.grids:
        if time_order is None:
            yield gauge.row(
                n, gauge.spacing(n), comparison.error(n), comparison.state(n)
            )
            continue
        start = max(start, comparison.fewest_steps(n))
        table = extrapolations(
            partial(comparison.error, n), start, time_order, partial(gauge.affords, n)
        )
        for steps, error, doubt in table:
            state = comparison.state(n, steps)
            row = gauge.row(n, gauge.spacing(n), error, state, steps)
            allowed = max(TIME_SHARE * row.l2, gauge.round_off(state, steps) / 10)
            if gauge.norms(doubt, state)[1] <= allowed:
                start = max(start, steps // 8)
                yield row
                break
        else:
            return


def _in_time(comparison: Comparison, gauge: Gauge) -> Iterator[Row]:
    """On a fixed grid the error in space cancels between two runs."""
    solver, n = comparison.solver, gauge.grids[0]
    first = comparison.fewest_steps(n)
    for steps in (first * 2**k for k in range(9)):
        if not gauge.affords(n, 2 * steps):
            return
        coarse, fine = comparison.state(n, steps), comparison.state(n, 2 * steps)
        yield gauge.row(
            steps, solver.duration / steps, coarse.minus(fine.fields), fine, steps
        )


def _along_a_path(
    comparison: Comparison, gauge: Gauge, summary: Summary, space: str, time: str
) -> tuple[Refinement, ...]:
    """Refine both steps, with dt in proportion to a power of the grid step.

    A whole difference equation may have no limit as dt alone shrinks: the error of
    Lax-Friedrichs holds dx**2 / dt.
    """
    assert summary.time is not None
    solver, first = comparison.solver, gauge.grids[0]
    powers = summary.powers or ((summary.space, 0), (0, summary.time))
    limits = [solver.stable_dt(k * first) for k in (8, 16)]
    least = round(math.log2(limits[0] / limits[1])) if limits[1] < math.inf else 1

    def order(power: int) -> int:
        return min(in_space + power * in_time for in_space, in_time in powers)

    power = max(range(max(least, 1), max(least, 4) + 1), key=order)
    scales = {n: (n // first) ** power for n in gauge.grids}
    base = max(
        math.ceil(comparison.fewest_steps(n) / scales[n]) for n in gauge.grids[:4]
    )
    runs = [(n, base * k) for n, k in scales.items() if gauge.affords(n, base * k)]
    rows = (
        gauge.row(
            n,
            gauge.spacing(n),
            comparison.error(n, steps),
            comparison.state(n, steps),
            steps,
        )
        for n, steps in runs
    )
    x, t = (step(solver.model.variables[index]) for index in (0, -1))
    path = f"(with {t} in proportion to {x**power})"
    found = refine(f"{space} {path}", "space", order(power), rows, gauge.enough)
    same_runs = tuple(
        replace(row, count=steps, step=solver.duration / steps)
        for row, (_, steps) in zip(found.rows, runs, strict=False)
    )
    expected = order(power) / power
    return found, Refinement(
        f"{time} (the same runs)",
        "time",
        int(expected) if expected.is_integer() else expected,
        found.observed / power,
        same_runs,
        found.reason,
    )
