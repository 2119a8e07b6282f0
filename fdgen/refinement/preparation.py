"""Setting up the search that suits a problem, its module and the values of one call."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.summary import summarize
from fdgen.errors import SpecError
from fdgen.problem import Problem
from fdgen.refinement.budget import Budget
from fdgen.refinement.data import Setting, setting_of
from fdgen.refinement.features import survey
from fdgen.refinement.ladder import Ladder
from fdgen.refinement.levels import Steps, coupling
from fdgen.refinement.planning import Planner
from fdgen.refinement.runs import Runs
from fdgen.refinement.search import Search
from fdgen.refinement.stepping import Stepping, stepping_for, stored_times
from fdgen.verification.shapes import fewest_intervals

_REFUSED = {
    "restart": "an earlier result has a grid, and an error, of its own",
    "rtol": "the search chooses it",
    "callback": "the search makes many runs; use progress= to follow it",
    "check_stability": "the search takes only stable steps",
}
# Beyond the wanted modes, enough to hold all those of the last repeated eigenvalue.
_SPARE_MODES = (1, 3, 5)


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
        arguments["t_eval"] = stored_times(arguments["t_eval"])
    setting = setting_of(problem, values, arguments.get("t_eval"))
    found = survey(setting, tol)
    summary = summarize(system)
    power, order = coupling(summary)
    least = max(4, fewest_intervals(setting.model, system.order))
    fewest = [max(axis.fewest, least) for axis in system.axes]
    stepping, count = Stepping(Steps()), None
    if model.time:
        arguments.setdefault("t_eval", np.array(setting.limits[-1]))
        stepping = stepping_for(problem, module, found, arguments, power, summary.time)
        arguments = {k: v for k, v in arguments.items() if k not in ("dt", "atol")}
    elif model.eigenvalue is not None:
        default = inspect.signature(module.solve).parameters["count"].default
        count = _count(arguments.get("count", default))
        arguments["count"] = count + _SPARE_MODES[len(fewest) - 1]
        least = math.ceil(2 * arguments["count"] ** (1 / len(fewest)))
        fewest = [max(own, least) for own in fewest]
    steps, scheme = stepping.steps, problem.scheme
    fields = len(system.fields)
    runs = Runs(module, arguments, steps, budget, report, fields, stepping.stops)
    damps = model.time is not None and (
        not steps.are_chosen or scheme.advection != "central" or bool(scheme.stencils)
    )
    depth = max(_depth(equation, setting) for equation in model.equations)
    ladder = Ladder(runs, found, tol, order, system.order, depth, count, damps)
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


def _count(count: Any) -> int:
    if not (isinstance(count, int | np.integer) and count > 0):
        raise ValueError(f"count is {count!r}, but must be a whole number, 1 or more.")
    return int(count)


def _depth(node: sp.Basic, setting: Setting) -> int:
    """The highest order of a derivative in space."""
    own = 0
    if isinstance(node, sp.Derivative):
        axes = [axis.symbol for axis in setting.model.axes]
        own = sum(int(count) for x, count in node.variable_count if x in axes)
    return own + max((_depth(part, setting) for part in node.args), default=0)
