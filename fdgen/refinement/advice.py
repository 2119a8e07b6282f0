"""What to tell a user whose tolerance was not reached."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fdgen.refinement.comparison import arrays_of, axes_of, size_of
from fdgen.refinement.extrapolation import SLOWEST, is_regular
from fdgen.refinement.ladder import Ladder
from fdgen.refinement.levels import FixedSteps
from fdgen.refinement.planning import Planner
from fdgen.refinement.verdict import Verdict
from fdgen.results.solution import space_axes
from fdgen.schemes.scheme import ORDERS

_STRETCH = "fd.Scheme(grid=...)"


def on_result(ladder: Ladder, planner: Planner, verdict: Verdict) -> Iterator[str]:
    """Why the error is what it is, and what would lower it."""
    worst = verdict.worst
    if verdict.doubt:
        yield verdict.doubt
        yield "A scheme of higher order would damp it less."
        return
    place, narrow = _whereabouts(verdict)
    if ladder.survey.setting.region is not None:
        narrow = []  # a shape's grid cannot be stretched
    if _tends_to_zero(verdict):
        yield (
            f"{worst.name} seems to tend to zero, and then has no size for its error to "
            "be relative to. Add a constant to it, or store a time at which it is larger."
        )
    elif worst.rate < SLOWEST:
        yield (
            f"{worst.name} does not settle: it changes by {worst.changes[-1]:.1e} of its "
            f"size between the last two grids{place and f', most of all{place}'}."
        )
        yield (
            "If the solution jumps there, as at a shock or where two conditions "
            "disagree, no grid makes the error small at every node: give n instead. If "
            f"it has a thin layer, stretch the grid toward it with {_STRETCH}."
            if narrow
            else "The runs may still be too coarse for its waves. A higher order would "
            "help, with fd.Scheme(order=...)."
        )
    elif not is_regular(worst.rate, ladder.rate):
        yield (
            f"The error of {worst.name} falls at order {math.log2(worst.rate):.1f}, "
            f"where a smooth solution would give {ladder.order}"
            f"{place and f', and is largest{place}'}."
        )
        yield _on_roughness(ladder, narrow)
    else:
        yield from _on_smooth(ladder, planner, verdict, place, narrow)


def _on_roughness(ladder: Ladder, narrow: Sequence[str]) -> str:
    survey = ladder.survey
    names = [x.name for x in survey.setting.model.variables]
    pairs = zip(names, survey.rough_below, strict=True)
    if jumps := [name for name, below in pairs if math.isinf(below)]:
        return (
            f"The data jump between nodes along {' and '.join(jumps)}, which a higher "
            "order does not mend. It helps to put a jump at a simple fraction of the "
            "axis, to smooth it, or to stretch the grid toward it."
        )
    return (
        "The solution is rough there, or not yet resolved, so a higher order would gain "
        "little."
        + f" Stretch the grid toward that place with {_STRETCH}." * bool(narrow)
    )


def _on_smooth(
    ladder: Ladder, planner: Planner, verdict: Verdict, place: str, narrow: list[str]
) -> Iterator[str]:
    steps, top, shares = ladder.runs.steps, verdict.run.level, planner.shares
    if shares is not None and math.isfinite(verdict.bound):
        goal = planner.refined(top, planner.needed(verdict))
        yield f"The error falls at order {ladder.order}, so about {goal} would do."
    if steps.power and shares is not None and shares[-1] > 0.5:
        yield "Most of the error is in time, so try a time scheme of higher order."
    elif narrow:
        yield (
            f"The error is confined to a small part of the {' and '.join(narrow)} axis"
            f"{place and f',{place}'}. Stretch the grid toward it with {_STRETCH}."
        )
    if ladder.order < ladder.stated_order:
        yield (
            f"The time scheme, upwinding or a boundary holds the order to {ladder.order}. "
            "`fdgen analyze` shows which."
        )
    elif ladder.stated_order < max(ORDERS):
        higher = f"fd.Scheme(order={ladder.stated_order + 2})"
        yield f"A higher order would need fewer nodes, as with {higher}."
    if isinstance(steps, FixedSteps) and steps.stable(top.counts) > 20 * max(
        top.counts
    ):
        yield "The stability limit makes the steps short; an implicit scheme has none."


def _tends_to_zero(verdict: Verdict) -> bool:
    name = verdict.worst.name
    arrays = [arrays_of(run.solution) for run in verdict.runs]
    return name in arrays[-1] and (
        3 * size_of(arrays[-1][name]) < size_of(arrays[-3][name])
    )


def _whereabouts(verdict: Verdict) -> tuple[str, list[str]]:
    """Where the last change is largest, and the axes along which it is confined."""
    solution, worst = verdict.runs[-2].solution, verdict.worst
    sizes, nodes = np.abs(worst.last), space_axes(solution)
    index = tuple(map(int, np.unravel_index(sizes.argmax(), sizes.shape)))
    places, narrow = [], []
    for position, name in enumerate(axes_of(solution, worst.name)):
        if name in nodes:
            places.append(f"{name} = {nodes[name][index[position]]:.4g}")
            line = np.moveaxis(sizes, position, -1)[
                index[:position] + index[position + 1 :]
            ]
            narrow += [name] * bool(np.mean(line > line.max() / 10) < 0.2)
    return f" near {', '.join(places)}" * bool(places), narrow
