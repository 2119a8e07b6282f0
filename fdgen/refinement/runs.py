"""Calling a module's `solve` for a search: once for each level, and within the budget."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fdgen.refinement.budget import Budget, Stop
from fdgen.refinement.comparison import keep_only, leading, size_of
from fdgen.refinement.levels import FixedSteps, Level, Steps

_GRACE = 1.0  # seconds for the first run, so that there is a result to show
_RETRIES = 6
_AMPLE = 4  # a run that fits the budget so many times is not watched
_NEGLIGIBLE = 1e-6  # of a field's size


class RunFailed(Exception):
    """The module raised the error that is the cause of this one."""

    def __init__(self, level: Level, error: Exception) -> None:
        super().__init__(f"the run with {level} failed: {error}")
        self.level, self.error = level, error


@dataclass(frozen=True)
class Run:
    level: Level
    options: Mapping[str, Any]
    solution: Any
    warned: Sequence[warnings.WarningMessage]
    seconds: float
    steps: int

    def __str__(self) -> str:
        return _described(self.level, self.options)


@dataclass
class Runs:
    module: Any
    arguments: Mapping[str, Any]
    steps: Steps
    budget: Budget
    report: Callable[[str], object]
    fields: int
    stops: Sequence[float] = ()  # times that steps must land on, which are not stored
    finest: Run | None = None
    _done: dict[Any, Run | RunFailed] = field(default_factory=dict)

    def __call__(self, level: Level, times: Sequence[float] | None = None) -> Run:
        """The run at `level`. With `times`, it is a short one that stores those."""
        for _ in range(_RETRIES):
            outcome = self._outcome(level, times)
            if isinstance(outcome, Run):
                return outcome
            failure = outcome
            if not (
                isinstance(self.steps, FixedSteps)
                and "past the stability limit" in str(outcome.error)
            ):
                break
            stable = self.steps.stable(level.counts)
            self.steps.caution *= 2
            level = Level(level.counts, 2 * max(level.steps, stable))
        raise failure

    def objection(self, level: Level, repeats: float = 1) -> str | None:
        """Why the budget does not allow so many runs at `level`, if it does not."""
        seconds = 0.0
        if (known := self.finest) is not None:
            seconds = known.seconds * self.work(known.level, level) * repeats
        return self.budget.objection(seconds, level.nodes, self._node_bytes())

    def work(self, known: Level, level: Level) -> float:
        """How many times longer a run at `level` should take than one at `known`."""
        steps = self.steps.foreseen(known, level)
        return steps * self.budget.growth(known.nodes, level.nodes)

    def _node_bytes(self) -> float:
        """The module's own figure is a lower bound. Results are kept and compared too."""
        stored = np.size(self.arguments.get("t_eval", (0, 0))) + len(self.stops)
        stored = self.arguments.get("count", stored)
        return float(4 * self.module._NODE_BYTES + 24 * self.fields * stored)

    def _outcome(self, level: Level, times: Sequence[float] | None) -> Run | RunFailed:
        options = self.steps.options(level)
        key = level.counts, *options.values(), times and tuple(times)
        if key not in self._done:
            if reason := self.objection(level, 0.25 if times else 1):
                raise Stop(f"a run with {level} {reason}")
            self.report(_described(level, options))
            try:
                self._done[key] = self._run(level, options, times)
            except (RuntimeError, ValueError) as error:
                self._done[key] = RunFailed(level, error)
            except MemoryError:
                raise Stop(f"the run with {level} ran out of memory") from None
        return self._done[key]

    def _run(
        self, level: Level, options: dict[str, Any], times: Sequence[float] | None
    ) -> Run:
        arguments, began = {**self.arguments, **options}, time.monotonic()
        deadline = began + max(self.budget.left, _GRACE * (self.finest is None))
        steps = 0

        def watch(*_: Any) -> None:
            nonlocal steps
            steps += 1
            if time.monotonic() > deadline:
                raise Stop(
                    f"max_seconds = {self.budget.seconds:g} ran out during the run "
                    f"with {_described(level, options)}"
                )

        # A callback slows explicit steps down, and their time is easy to foresee.
        is_safe = self.finest and not self.objection(level, _AMPLE)
        if isinstance(self.steps, FixedSteps) and is_safe:
            steps = self.steps.count(level)
        elif options:
            arguments["callback"] = watch
        if times:
            arguments["t_eval"] = times
        stops = self._stops(arguments)
        if stops.size and self.finest:
            # Or else the steps follow a pulse's tail through 300 orders of magnitude.
            sizes = filter(None, map(size_of, self.finest.solution.fields.values()))
            least = _NEGLIGIBLE * options["rtol"] * min(sizes, default=0)
            arguments["atol"] = max(options.get("atol", 0), least)
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            solution = self.module.solve(level.counts, **arguments)
        if stops.size:
            is_kept = ~np.isin(solution.axes[leading(solution)], stops)
            keep_only(solution, np.flatnonzero(is_kept))
        run = Run(level, options, solution, warned, time.monotonic() - began, steps)
        if not times and (
            self.finest is None or level.nodes >= self.finest.level.nodes
        ):
            self.finest = run
            self.budget.measure(level.nodes)
        return run

    def _stops(self, arguments: dict[str, Any]) -> np.ndarray:
        """Add the stops to the times to be stored, and return those that were new."""
        if not len(self.stops):
            return np.zeros(0)
        times = np.ravel(arguments["t_eval"])
        way = np.sign(self.arguments["t_eval"][-1] - self.stops[0])
        new = np.setdiff1d([t for t in self.stops if way * (times[-1] - t) > 0], times)
        arguments["t_eval"] = way * np.sort(way * np.concatenate([times, new]))
        return new


def _described(level: Level, options: Mapping[str, Any]) -> str:
    return ", ".join([str(level), *(f"{k} = {v:.3g}" for k, v in options.items())])
