"""Choosing the next grid: each axis, and the time, as fine as its own error asks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fdgen.refinement.budget import OVERHEAD, Stop
from fdgen.refinement.comparison import largest
from fdgen.refinement.extrapolation import is_regular
from fdgen.refinement.ladder import Ladder
from fdgen.refinement.levels import ChosenSteps, FixedSteps, Level, at_least
from fdgen.refinement.verdict import Verdict
from fdgen.results.solution import Array

_AIM = 0.7  # of the tolerance, so that the next grid is likely to be the last
_LONGEST_LEAP = 16
_LITTLE_WORK = 5e6  # nodes times steps: about a second
_SOLVE_STEPS = 30  # that cost as much as a steady solve
# The error of chosen steps is noisy, and must be a small part if an order is to show.
_CHOSEN_WEIGHT = 4
# What is allowed to each chosen step stays this far below the tolerance of the whole.
STEP_MARGIN = 90


@dataclass
class Planner:
    ladder: Ladder
    is_coupled: bool  # a difference equation may converge only if all are refined alike
    shares: Array | None = None  # of the error, by axis and then for the time

    def following(self, verdict: Verdict) -> Level:
        """The next level to judge. It raises `Stop` if the budget allows none."""
        top, runs = verdict.run.level, self.ladder.runs
        if is_settled := self.is_settled(verdict):
            factors = self._to_the_goal(verdict)
        else:
            factors = self._one_step(verdict)
        while True:
            level = self.refined(top, factors)
            is_doubled = (factors == 2).all()  # then the rungs below have been run
            repeats = (1.1 if is_doubled else 1.6) * (2.5 if verdict.is_erratic else 1)
            reason = runs.objection(level, repeats)
            if reason is None:
                return level
            factors = factors**0.8
            if factors.prod() < (1.4 if is_settled else 3):
                raise Stop(f"a finer run, with {level}, {reason}")

    def sharper(self, verdict: Verdict) -> Level | None:
        """A finer level, if the estimate is mostly caution and that costs little."""
        ladder, run, steps = self.ladder, verdict.run, self.ladder.runs.steps
        seen = max(verdict.error - verdict.unseen, 1e-9)
        tighter = Level(run.level.counts, 4 * run.level.steps)
        if isinstance(steps, ChosenSteps) and verdict.unseen > seen / 2:
            enough = steps.steps_for(seen / (5 * run.steps))
            level = Level(tighter.counts, max(enough, tighter.steps))
            return None if ladder.runs.objection(level) else level
        is_sharp = self.is_settled if steps.are_chosen else ladder.is_sharp
        if verdict.is_erratic or verdict.worst.is_noise or is_sharp(verdict):
            return None
        level = ladder.below(run.level, 2)
        if steps.are_chosen and self._probe(verdict)[-1] > 1 / _CHOSEN_WEIGHT:
            level = tighter
        count = run.steps * steps.foreseen(run.level, level) or _SOLVE_STEPS
        is_cheap = (level.nodes + OVERHEAD) * count <= _LITTLE_WORK
        return level if is_cheap and not ladder.runs.objection(level, 4) else None

    def is_settled(self, verdict: Verdict) -> bool:
        """Does the error fall as it should, so that it can be predicted?"""
        return (
            self.ladder.is_sharp(verdict)
            and not verdict.is_erratic
            and is_regular(verdict.worst.rate, self.ladder.rate)
        )

    def refined(self, top: Level, factors: Array) -> Level:
        counts = tuple(
            int(count * factor) if factor in (1, 2) else at_least(count * factor, m)
            for count, factor, m in zip(
                top.counts, factors, self.ladder.survey.multiples, strict=False
            )
        )
        return Level(counts, self.ladder.runs.steps.scaled(top, float(factors[-1])))

    def needed(self, verdict: Verdict) -> Array:
        """The factors that would bring each part of the error to its share of the goal."""
        assert self.shares is not None
        parts, goal = self.shares * verdict.bound, _AIM * self.ladder.tol
        weights = self._weights(len(parts))
        # A part that is below its allowance leaves the rest of it to the others.
        allowed = goal / weights / np.sum(1 / weights)
        for _ in parts:
            is_over = parts > allowed
            if is_over.any():
                rest = goal - parts[~is_over].sum()
                allowed = rest / weights / np.sum(is_over / weights)
        return np.maximum(parts / allowed, 1) ** (1 / self.ladder.order)

    def _to_the_goal(self, verdict: Verdict) -> Array:
        shares = self._probe(verdict)
        factors = np.maximum(self.needed(verdict), self._least(verdict))
        is_near = factors.max() <= 2
        if factors.max() > _LONGEST_LEAP:
            # The last leap stays long, so that the runs before it cost little beside it.
            factors = np.maximum(factors / max(4, factors.max() / _LONGEST_LEAP), 1)
        if (growth := factors.prod()) < 2.5:  # a short step is not worth a new ladder
            is_due = factors > 1 if growth > 1 else shares == shares.max()
            factors = factors * (2.5 / growth) ** (is_due / is_due.sum())
        top, twos = verdict.run.level, np.full(len(factors), 2.0)
        doubled, fitted = (
            self.ladder.runs.work(top, self.refined(top, f)) for f in (twos, factors)
        )
        # Doubling takes one more run, where any other level takes a whole new ladder.
        return twos if is_near and doubled <= 2 * fitted else factors

    def _one_step(self, verdict: Verdict) -> Array:
        shares = self._probe(verdict)
        parts = shares * self._weights(len(shares))
        is_due = parts >= parts.max() / (2 * self.ladder.rate)
        if verdict.doubt:
            is_due[:] = True
        return np.where(is_due | (self._least(verdict) > 1), 2.0, 1.0)

    def _weights(self, count: int) -> Array:
        weights = np.ones(count)
        weights[-1] *= _CHOSEN_WEIGHT if self.ladder.runs.steps.are_chosen else 1
        return weights

    def _least(self, verdict: Verdict) -> Array:
        """The factors that chosen steps need, whatever the changes say."""
        assert self.shares is not None
        factors, steps = np.ones(len(self.shares)), self.ladder.runs.steps
        if isinstance(steps, ChosenSteps):
            tol, run = self.ladder.tol, verdict.run
            rtol = tol / (20 * run.steps if verdict.unseen else 1.1 * STEP_MARGIN)
            more = steps.steps_for(rtol) / run.level.steps
            factors[-1] = max(more ** (1 / steps.power), 1)
        return factors

    def _probe(self, verdict: Verdict) -> Array:
        """Find the shares by refining a low rung along one axis at a time."""
        ladder, steps = self.ladder, self.ladder.runs.steps
        base, finer = verdict.runs[1], verdict.runs[2].level
        counts = base.level.counts
        levels = [
            Level((*counts[:i], count, *counts[i + 1 :]), base.level.steps)
            for i, count in enumerate(finer.counts)
        ]
        if isinstance(steps, FixedSteps):
            taken = Level(counts, steps.count(base.level))
            levels.append(Level(counts, steps.scaled(taken, 2)))
        elif steps.are_chosen:
            levels.append(Level(counts, finer.steps))
        changes = np.ones(len(levels))
        if len(levels) > 1 and not self.is_coupled:
            names = [
                f.name for f in verdict.findings if f.bound > _AIM * ladder.tol / 2
            ]
            found = [largest(ladder.gaps(base, ladder.runs(v))) for v in levels]
            names = names or [verdict.worst.name]
            changes = np.array([max(one[name] for name in names) for one in found])
            # What none of the single steps explains may belong to any of them.
            whole = max(f.changes[1] for f in verdict.findings if f.name in names)
            changes += max(whole / 2 - changes.sum(), 0) / len(changes) + 1e-300
        self.shares = shares = changes / changes.sum()
        return shares
