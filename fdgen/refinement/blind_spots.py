"""Errors that the changes from one run to the next do not show."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from fdgen.refinement.comparison import Gaps, axes_of, leading, same_times, size_of
from fdgen.refinement.levels import FixedSteps
from fdgen.refinement.runs import Run, Runs
from fdgen.results.solution import Array, Solution, space_axes


def unchanged_steps(before: Run, last: Run) -> float:
    """Chosen steps also have a longest size, and then a tighter rtol changes nothing."""
    if "rtol" in last.options and last.steps < 1.15 * before.steps:
        return float(last.steps * last.options["rtol"])
    return 0.0


def shock_height(name: str, coarse: Solution, fine: Solution) -> float:
    """The relative height of a jump that is as sharp on a grid four times as fine.

    A node in it may be wrong by that much, though the coarser grid has no node there.
    """
    before, last = (_sharpest(solution, name, 2) for solution in (coarse, fine))
    return 3 * last / size_of(fine.fields[name]) if last > 0.6 * before else 0.0


def is_steepening(name: str, coarse: Solution, fine: Solution) -> bool:
    """Is the field much steeper on a grid four times as fine? A smeared jump is twice."""
    return _sharpest(fine, name, 1) > 0.35 * _sharpest(coarse, name, 1)


def _sharpest(solution: Solution, name: str, order: int) -> float:
    """The largest difference of this order between neighbouring nodes."""
    values, dims = solution.fields[name], axes_of(solution, name)
    if solution.kind == "transient" and len(values) > 1:  # initial data have no error
        values = values[1:]
    axes = (k for k, axis in enumerate(dims) if axis in space_axes(solution))
    return max((size_of(np.diff(values, order, k)) for k in axes), default=0)


def wiped_out(
    runs: Runs,
    three: Sequence[Run],
    gaps: Callable[[Run, Run], Gaps],
    span: tuple[float, float],
    least: float,
) -> str:
    """Runs that all damp a wave to nothing agree at the end, but not while it fades.

    Say so, if a change above `least` grows with each of the `three` at some early time.
    """
    first = 2.0**-10
    if isinstance(runs.steps, FixedSteps):
        first = 0.5 / runs.steps.count(three[0].level)
    shares = first * 2.0 ** np.arange(30)
    start, end = span
    times = [start, *(start + (end - start) * shares[shares <= 0.25]).tolist()]
    early = [runs(run.level, times) for run in three]
    earlier, later = (gaps(*pair) for pair in pairwise(early))
    middle = early[1].solution
    for name, values in middle.fields.items():
        size = size_of(early[2].solution.fields[name]) or 1
        own, *pair = same_times([values / size, earlier[name], later[name]])
        before, last = (np.abs(gap).reshape(len(gap), -1) for gap in pair)
        grows = last.mean(axis=1) > 1.1 * before.mean(axis=1)
        # Beside a jump in the initial data the changes grow too, but nothing is lost.
        lost = _energy(own - pair[1]) - _energy(own)
        is_damped = grows & (lost > _energy(pair[1]) / 2) & (last.max(axis=1) > least)
        if (rows := np.flatnonzero(is_damped)).size:
            return (
                f"The runs agree at the stored times, but near {leading(middle)} = "
                f"{times[rows[0]]:.3g} the changes in {name} grow with each finer one. "
                "They may all damp a wave to nothing."
            )
    return ""


def _energy(values: Array) -> Array:
    """At each time, that of the differences between nodes, and a little of the values."""
    parts = [1e-3 * values, *(np.diff(values, axis=k) for k in range(1, values.ndim))]
    squares = (
        np.abs(np.ma.filled(part, 0)).reshape(len(part), -1) ** 2 for part in parts
    )
    return np.sum([square.sum(axis=1) for square in squares], axis=0)
