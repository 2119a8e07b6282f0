"""Refining until the estimated error is within the tolerance, or saying why it is not."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fdgen.refinement import advice, missed
from fdgen.refinement.budget import Stop
from fdgen.refinement.comparison import arrays_of, keep_only
from fdgen.refinement.extrapolation import SLOWEST
from fdgen.refinement.ladder import Ladder
from fdgen.refinement.levels import SPREAD, FixedSteps, Level, at_least
from fdgen.refinement.planning import STEP_MARGIN, Planner
from fdgen.refinement.runs import Run, RunFailed
from fdgen.refinement.verdict import Verdict

# Newton's method may fail on a grid that is too coarse, but a blow-up comes on all.
_MOST_FAILURES = {"steady": 9, "transient": 4}
_CONDITION = 1e3  # by which a problem near resonance may magnify its rounding errors
_ROUNDING = "on finer grids the rounding errors are larger than that"
_SPARE_RUNGS = 2  # that may be spent on sharpening an estimate that is within tol


class NotReached(RuntimeError):
    """The tolerance was not reached. `solution` is the best result, if there is one."""

    solution: Any = None


def error_name(solution: Any) -> str:
    """The attribute that holds the estimate. It takes no name from the user."""
    name = "error"
    while name in {*solution.axes, *arrays_of(solution)}:
        name += "_"
    return name


@dataclass
class Search:
    ladder: Ladder
    planner: Planner
    fewest: Sequence[int]  # the intervals that the stencils need
    report: Callable[[str], object]
    best: Verdict | None = None
    last: Verdict | None = None
    has_converged: bool = False  # on some level the error fell as it should
    failures: list[RunFailed] = field(default_factory=list)

    def result(self) -> Any:
        try:
            verdict = self._good_verdict()
        except Stop as stop:
            if not (self.last and self._is_good(self.last)):
                raise self._not_reached(str(stop)) from None
            verdict = self.last
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["solution"] = self._best_solution()
            raise
        for warned in verdict.run.warned:
            warnings.warn(warned.message, stacklevel=4)
        return self._finished(verdict.run, verdict.error)

    def _good_verdict(self) -> Verdict:
        runs = self.ladder.runs
        top, spare = self._first_level(), _SPARE_RUNGS
        while True:
            try:
                if reason := runs.objection(top, 0):
                    raise Stop(f"a run with {top} {reason}")
                top = runs.steps.secured(top)
                if self.last and top == self.last.run.level:
                    raise Stop("the steps are as accurate as rounding errors allow")
                verdict = self._noted(self.ladder.judge(top))
                if self._is_good(verdict):
                    if not (spare and (sharper := self.planner.sharper(verdict))):
                        return verdict
                    top, spare = sharper, spare - 1
                    continue
                if self._is_spoiled(verdict):
                    raise Stop(_ROUNDING)
                top = self.planner.following(verdict)
            except RunFailed as failure:
                self._allow(failure)
                top = self.ladder.below(top, 2)

    def _is_good(self, verdict: Verdict) -> bool:
        rtol = verdict.run.options.get("rtol", 0)
        return bool(max(verdict.bound, rtol * STEP_MARGIN) <= self.ladder.tol)

    def _may_be_rounding(self, verdict: Verdict) -> bool:
        most = _CONDITION * self.ladder.rounding(verdict.run)
        worst = verdict.worst
        return worst.is_noise or (self.has_converged and worst.changes[-1] <= most)

    def _is_spoiled(self, verdict: Verdict) -> bool:
        """Have the changes stopped falling, at a size that rounding can explain?"""
        worst, (before, last) = verdict.worst, verdict.worst.changes[-2:]
        has_stalled = worst.rate < SLOWEST if self.has_converged else last > before
        is_short = worst.bound > self.ladder.tol
        return is_short and has_stalled and self._may_be_rounding(verdict)

    def _first_level(self) -> Level:
        """The coarsest whose last three rungs all see the data."""
        runs, survey = self.ladder.runs, self.ladder.survey
        plain, seeing = (
            tuple(
                at_least(
                    max(SPREAD * least, times * survey.fewest(i)), survey.multiples[i]
                )
                for i, least in enumerate(self.fewest)
            )
            for times in (0, SPREAD // 2)
        )
        if seeing != plain:  # a first result, and a measure of what a run costs
            try:
                runs(self.ladder.below(Level(plain, runs.steps.first), 0.5))
            except RunFailed as failure:
                self.failures.append(failure)
        return Level(seeing, runs.steps.first)

    def _noted(self, verdict: Verdict) -> Verdict:
        self.last = verdict
        # Finer grids overrule an earlier estimate, unless rounding has spoiled them.
        is_better = self.best is None or verdict.bound <= self.best.bound
        if is_better or not self._may_be_rounding(verdict):
            self.best = verdict
        self.has_converged |= self.planner.is_settled(verdict)
        self.report(
            f"{verdict.run}: "
            + (
                f"the error is about {verdict.error:.1e}"
                if math.isfinite(verdict.bound)
                else "not yet converging"
            )
        )
        return verdict

    def _allow(self, failure: RunFailed) -> None:
        """Go on to finer grids, unless the grid cannot be what is at fault."""
        if failure in self.failures:
            return
        error, runs = failure.error, self.ladder.runs
        is_input = isinstance(error, ValueError) and any(
            str(earlier.error) == str(error) for earlier in self.failures
        )
        self.failures.append(failure)
        most = _MOST_FAILURES["transient" if runs.steps.power else "steady"]
        if is_input or self.has_converged or len(self.failures) >= most:
            if self.best is None:
                raise error from None
            raise Stop(str(failure).rstrip("."))

    def _not_reached(self, reason: str) -> Exception:
        ladder, best, finest = self.ladder, self.best, self.ladder.runs.finest
        steps = ladder.runs.steps
        if finest is None and self.failures:
            return self.failures[-1].error
        lines = [f"tol = {ladder.tol:g} was not reached, because {reason}."]
        if best and math.isfinite(best.bound):
            lines.append(
                f"The error may be as much as {best.bound:.1e}, with {best.run}."
            )
        elif finest:
            run = best.run if best else finest
            lines.append(f"The error of the last result, with {run}, is not known.")
        if "rounding" in reason:
            lines.append(
                "A higher order needs fewer nodes, and so has smaller rounding errors. "
                "Raise it with fd.Scheme(order=...)."
            )
        elif self.last:
            lines += advice.on_result(ladder, self.planner, self.last)
        elif finest:
            lines += missed.in_space(ladder.survey, finest.level.counts)
        if isinstance(steps, FixedSteps) and steps.unit > steps.first and not self.last:
            lines.append(
                "No fixed step is longer than the shortest gap between the stored times. "
                "Space those more evenly, or let the scheme choose its steps."
            )
        if self.failures and "failed" not in reason and not self.last:
            lines.append(f"Before that, {self.failures[-1]}")
        error = NotReached("\n".join(lines))
        error.solution = self._best_solution()
        return error

    def _best_solution(self) -> Any:
        if self.best:
            return self._finished(self.best.run, self.best.bound)
        finest = self.ladder.runs.finest
        return finest and self._finished(finest, math.inf)

    def _finished(self, run: Run, error: float) -> Any:
        solution = run.solution
        if self.ladder.count is not None:
            keep_only(solution, np.arange(self.ladder.count))
        setattr(solution, error_name(solution), float(error))
        return solution
