"""Deciding how a search refines the time steps."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdgen.problem import Problem
from fdgen.refinement.features import Feature, Survey
from fdgen.refinement.levels import LONGEST_CHOSEN, ChosenSteps, FixedSteps, Steps
from fdgen.results.solution import Array

_MOST_STOPS = 1000


@dataclass(frozen=True)
class Stepping:
    steps: Steps
    stops: Sequence[float] = ()  # in the pulses that chosen steps would pass over


def stored_times(given: Any) -> Array:
    times = np.array(given, ndmin=1)
    if times.ndim > 1 or not times.size or times.dtype.kind not in "iufO":
        raise ValueError(f"t_eval is {given!r}, but must be a list of times.")
    return times.astype(float)


def stepping_for(
    problem: Problem,
    module: Any,
    found: Survey,
    arguments: Mapping[str, Any],
    power: int,
    order: int | None,
) -> Stepping:
    """Chosen steps where the module has them and no `dt` is given, or else fixed ones."""
    clock, dt = len(problem._model.axes), arguments.get("dt")
    start, end = found.setting.limits[clock]
    times = [start, *arguments["t_eval"]]
    _check(found, times, dt)
    if dt is None and "rtol" in inspect.signature(module.solve).parameters:
        pulses = [f for f in found.along(clock) if f.intervals * LONGEST_CHOSEN > 0.25]
        if len(stops := _places(pulses)) > _MOST_STOPS:
            # The module itself stops at the switches that it can read.
            stops = _places(p for p in pulses if not p.datum.switches_with(clock))
        if len(stops) <= _MOST_STOPS:
            steps = ChosenSteps(power, order or 1, arguments.get("atol", 0))
            return Stepping(steps, [start + (end - start) * share for share in stops])
    fewest = max(found.fewest(clock), abs(end - start) / (dt or math.inf))
    return Stepping(
        FixedSteps(power, times, fewest, _limit(problem, module, arguments))
    )


def _check(found: Survey, times: Sequence[float], dt: Any) -> None:
    """The module would check these too, but the steps are worked out from them first."""
    model = found.setting.model
    rises = model.with_defaults(model.spans[-1].end - model.spans[-1].start) > 0
    gaps = np.diff(times) * (1 if rises else -1)
    if not (np.isfinite(gaps).all() and gaps[0] >= 0 < gaps[-1] and all(gaps[1:] > 0)):
        raise ValueError(
            f"The times to store are {np.array(times[1:])}, but must "
            f"{'rise' if rises else 'fall'} from the start, {times[0]:g}."
        )
    if dt is not None and not (np.isreal(dt) and dt > 0):
        raise ValueError(f"dt is {dt}, but must be positive, whichever way time runs.")


def _places(pulses: Iterable[Feature]) -> list[float]:
    """One share of the span in each pulse."""
    places: list[float] = []
    found = ((float(p.place), p.intervals) for p in pulses if p.place is not None)
    for place, intervals in sorted(found):
        if 0 < place < 1 and not (places and (place - places[-1]) * intervals < 0.5):
            places.append(place)
    return places


def _limit(
    problem: Problem, module: Any, arguments: Mapping[str, Any]
) -> Callable[[tuple[int, ...]], float] | None:
    """A safe step for each grid, if the scheme has a stability limit."""
    if not hasattr(module, "stable_dt"):
        return None
    parameters = {k: v for k, v in arguments.items() if k in module.PARAMETERS.values()}
    # The limit of a nonlinear problem moves, and near it a shock has wiggles.
    share = 0.9 if problem._system.linear else 0.7
    share = 0.4 if problem.scheme.advection == "weno5" else share

    def limit(counts: tuple[int, ...]) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            longest = float(module.stable_dt(counts, **parameters))
        if not longest > 0:
            raise ValueError(
                "No step is stable: this scheme amplifies some wave at every dt. "
                "Choose another."
            )
        return share * longest

    return limit
