"""Setting up the search that suits a problem, its module and the values of one call."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.summary import summarize
from fdgen.errors import SpecError
from fdgen.problem import Problem
from fdgen.refinement.budget import Budget
from fdgen.refinement.data import Setting, setting_of
from fdgen.refinement.features import Survey, survey
from fdgen.refinement.ladder import Ladder
from fdgen.refinement.levels import ChosenSteps, FixedSteps, Steps, coupling
from fdgen.refinement.planning import Planner
from fdgen.refinement.runs import Runs
from fdgen.refinement.search import Search

_REFUSED = {
    "restart": "an earlier result has a grid, and an error, of its own",
    "rtol": "the search chooses it",
    "callback": "the search makes many runs; use progress= to follow it",
    "check_stability": "the search takes only stable steps",
}
# Beyond the wanted modes, enough to hold all those of the last repeated eigenvalue.
_SPARE_MODES = (1, 3, 5)
_MOST_STOPS = 1000
LONGEST_CHOSEN = 0.01  # of the span: the module's longest step if data vary in time


def prepared(
    problem: Problem,
    module: Any,
    tol: float,
    budget: Budget,
    given: Mapping[str, Any],
    report: Callable[[str], object],
) -> Search:
    """`given` holds the keywords for the module's `solve`."""
    model, system = problem._model, problem._system
    arguments = {key: value for key, value in given.items() if value is not None}
    _check(module, arguments)
    values = {name: arguments.get(key) for name, key in module.PARAMETERS.items()}
    if model.time and "t_eval" in arguments:
        arguments["t_eval"] = _times(arguments["t_eval"])
    setting = setting_of(problem, values, arguments.get("t_eval"))
    found = survey(setting, tol)
    summary = summarize(system)
    power, order = coupling(summary)
    fewest = [max(axis.fewest, 4) for axis in system.axes]
    steps, stops, count = Steps(), [], None
    if model.time:
        arguments.setdefault("t_eval", np.array(setting.limits[-1]))
        steps, stops = _steps(problem, module, found, arguments, power, summary.time)
    elif model.eigenvalue is not None:
        default = inspect.signature(module.solve).parameters["count"].default
        count = _count(arguments.get("count", default))
        arguments["count"] = count + _SPARE_MODES[len(fewest) - 1]
        least = math.ceil(2 * arguments["count"] ** (1 / len(fewest)))
        fewest = [max(own, least) for own in fewest]
    runs = Runs(module, arguments, steps, budget, report, len(system.fields), stops)
    scheme = problem.scheme
    damps = model.time is not None and (
        not steps.are_chosen or scheme.advection != "central" or bool(scheme.stencils)
    )
    depth = max(_depth(equation, setting) for equation in model.equations)
    ladder = Ladder(runs, found, tol, order, depth, count, damps)
    return Search(ladder, Planner(ladder, bool(system.history)), fewest, report)


def _check(module: Any, arguments: Mapping[str, Any]) -> None:
    if hasattr(module, "PETSc") and module.PETSc.COMM_WORLD.size > 1:
        raise SpecError(
            "tol= is not supported on several ranks. Find the grid on one, and give its n."
        )
    accepted = inspect.signature(module.solve).parameters
    for key, value in arguments.items():
        if key not in accepted:
            module.solve(1, **{key: value})  # which names the nearest keyword
        if key in _REFUSED:
            raise SpecError(
                f"{key}= is not supported together with tol=, because {_REFUSED[key]}. "
                "Leave it out, or give n."
            )
        if key in module.PARAMETERS.values() and not callable(value) and np.ndim(value):
            raise SpecError(
                f"{key} is an array, which is not supported together with tol=, because "
                "it fits only one grid. Pass a function or a table, or give n."
            )


def _times(given: Any) -> Any:
    times = np.array(given, ndmin=1)
    if times.ndim > 1 or not times.size or times.dtype.kind not in "iufO":
        raise ValueError(f"t_eval is {given!r}, but must be a list of times.")
    return times.astype(float)


def _count(count: Any) -> int:
    if not (isinstance(count, int | np.integer) and count > 0):
        raise ValueError(f"count is {count!r}, but must be a whole number, 1 or more.")
    return int(count)


def _steps(
    problem: Problem,
    module: Any,
    found: Survey,
    arguments: dict[str, Any],
    power: int,
    order: int | None,
) -> tuple[Steps, list[float]]:
    """The kind of steps, and the start and the times of the pulses if they must land there."""
    setting, clock = found.setting, len(problem._model.axes)
    (start, end), dt = setting.limits[clock], arguments.pop("dt", None)
    atol, stated = arguments.pop("atol", 0), setting_of_span(setting)
    times = [start, *arguments["t_eval"]]
    gaps = np.diff(times) * np.sign(stated)
    if not (np.isfinite(gaps).all() and gaps[0] >= 0 < gaps.sum() and all(gaps[1:] > 0)):
        raise ValueError(
            f"The times to store are {arguments['t_eval']}, but must "
            f"{'rise' if stated > 0 else 'fall'} from the start, {start:g}."
        )
    if dt is not None and not (np.isreal(dt) and dt > 0):
        raise ValueError(f"dt is {dt}, but must be positive, whichever way time runs.")
    if dt is None and "rtol" in inspect.signature(module.solve).parameters:
        pulses = [
            feature
            for feature in found.features
            if feature.axis == clock and feature.intervals * LONGEST_CHOSEN > 0.25
        ]
        stops = _stops(pulses)
        if len(stops) > _MOST_STOPS:  # the module stops at those that it can read itself
            stops = _stops([p for p in pulses if not p.datum.switches_with(clock)])
        if len(stops) <= _MOST_STOPS:
            inside = [start + (end - start) * share for share in stops]
            return ChosenSteps(power, order or 1, atol), inside and [start, *inside]
    parameters = {k: v for k, v in arguments.items() if k in module.PARAMETERS.values()}
    # The limit of a nonlinear problem moves, and near it a shock has wiggles.
    share = 0.9 if problem._system.linear else 0.7
    share = 0.4 if problem.scheme.advection == "weno5" else share

    def limit(counts: tuple[int, ...]) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if (longest := float(module.stable_dt(counts, **parameters))) > 0:
                return share * longest
        raise ValueError(
            "No step is stable: this scheme amplifies some wave at every dt. Choose another."
        )

    fewest = max(found.fewest(clock), abs(end - start) / (dt or math.inf))
    is_limited = hasattr(module, "stable_dt")
    return FixedSteps(power, times, fewest, limit if is_limited else None), []


def setting_of_span(setting: Setting) -> float:
    model = setting.model
    assert model.time is not None
    return float(model.with_defaults(model.time.end - model.time.start))


def _stops(pulses: list[Any]) -> list[float]:
    """One place in each pulse."""
    places: list[float] = []
    for pulse in sorted((p for p in pulses if p.place is not None), key=_place):
        if not (places and pulse.place - places[-1] < 0.5 / pulse.intervals):
            places.append(float(pulse.place))
    return [place for place in places if 0 < place < 1]


def _place(pulse: Any) -> float:
    return float(pulse.place)


def _depth(node: sp.Basic, setting: Setting) -> int:
    """The highest order of a derivative in space."""
    own = 0
    if isinstance(node, sp.Derivative):
        axes = [axis.symbol for axis in setting.model.axes]
        own = sum(int(count) for x, count in node.variable_count if x in axes)
    return own + max((_depth(part, setting) for part in node.args), default=0)
