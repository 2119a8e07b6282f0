"""Judging a run by the three below it, each half as fine along every axis and in time."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fdgen.refinement import blind_spots, extrapolation
from fdgen.refinement.comparison import (
    Gaps,
    are_nested,
    arrays_of,
    axes_of,
    gaps,
    largest,
    leading,
    restricted,
    same_times,
    size_of,
)
from fdgen.refinement.features import Survey
from fdgen.refinement.levels import RUNGS, FixedSteps, Level
from fdgen.refinement.runs import Run, Runs
from fdgen.refinement.verdict import Finding, Verdict
from fdgen.results.solution import Array

# Grids at these shares of a rung have no nodes in common with it but by chance.
_BETWEEN = (0.571, 0.659, 0.773)
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Ladder:
    runs: Runs
    survey: Survey
    tol: float
    order: int  # that is expected of a smooth solution
    stated_order: int  # that the scheme asks for in space
    depth: int  # rounding errors grow as n to this power
    count: int | None  # of the eigenvalues that are wanted
    damps: bool  # the scheme may wipe out a wave that it does not resolve

    @property
    def rate(self) -> float:
        return 2.0**self.order

    def below(self, top: Level, share: float) -> Level:
        multiples = zip(top.counts, self.survey.multiples, strict=False)
        counts = tuple(m * round(share * count / m) for count, m in multiples)
        return Level(counts, self.runs.steps.scaled(top, share))

    def gaps(self, coarse: Run, fine: Run) -> Gaps:
        start = self.survey.setting.limits[-1][0] if fine.options else math.nan
        return gaps(coarse.solution, fine.solution, self.count, start)

    def judge(self, top: Level) -> Verdict:
        levels = [self.below(top, 0.5**k) for k in reversed(range(RUNGS))]
        runs = [self.runs(level) for level in levels]
        solutions = [run.solution for run in runs]
        has_jumps = self._has_jumps(levels[1])
        is_erratic = has_jumps or not self.survey.is_whole
        is_erratic |= not all(
            are_nested(solution, solutions[-1])
            and not any(map(np.ma.is_masked, arrays_of(solution).values()))
            for solution in solutions
        )
        if is_erratic:
            rate = min(self.rate, 2) if has_jumps else self.rate
            findings = [self._amended(f, runs) for f in self._erratic(runs, rate)]
        else:
            findings = [self._amended(f, runs) for f in self._regular(runs)]
            if self._needs_more_grids(findings):
                findings = self._confirmed(findings, runs)
        unseen = blind_spots.unchanged_steps(*runs[-2:])
        verdict = Verdict(runs, findings, is_erratic, unseen)
        if not (self.damps and verdict.bound <= self.tol):
            return verdict
        span, least = self.survey.setting.limits[-1], self.tol / 20 + 3 * verdict.error
        doubt = blind_spots.wiped_out(self.runs, runs[1:], self.gaps, span, least)
        return dataclasses.replace(verdict, doubt=doubt)

    def is_sharp(self, verdict: Verdict) -> bool:
        worst = max(verdict.findings, key=lambda finding: finding.error)
        return math.isfinite(verdict.bound) and extrapolation.is_sharp(
            worst.error, worst.changes, self.rate
        )

    def rounding(self, run: Run) -> float:
        """How large the rounding errors of a well-conditioned problem may be."""
        return _EPSILON * (run.steps + max(run.level.counts) ** self.depth / 10)

    def _has_jumps(self, level: Level) -> bool:
        counts, steps = level.counts, self.runs.steps
        if isinstance(steps, FixedSteps):
            counts = (*counts, steps.count(level))
        return any(
            count <= below
            for count, below in zip(counts, self.survey.rough_below, strict=False)
        )

    def _regular(self, runs: Sequence[Run]) -> Iterator[Finding]:
        solutions, top = [run.solution for run in runs], runs[-1].solution
        # All are taken from the finest, which gives each mode one sign throughout.
        to_top = [self.gaps(run, runs[-1]) for run in runs[:-1]]
        for name in to_top[0]:
            arrays = [found[name] for found in to_top]
            if top.kind == "transient" and leading(top) in axes_of(top, name):
                arrays = same_times(arrays)
            changes = [*_differences(name, arrays, solutions, 1), arrays[-1]]
            leftovers = _differences(name, changes, solutions, self.rate)
            sizes = [size_of(change) for change in changes]
            left = [size_of(leftover) / self.rate for leftover in leftovers]
            error = extrapolation.regular_error(sizes, left, self.rate)
            # Rounding errors are left over too, and they do not fall at all.
            error = max(error, min(2 * left[-1], 3 * self.rounding(runs[-1])))
            bound = max(error, extrapolation.regular_bound(sizes, left, self.rate))
            error = error if self.survey.is_smooth else bound
            rate = extrapolation.observed_rate(sizes, self.rate)
            yield Finding(name, error, bound, sizes, rate, changes[-1])

    def _erratic(self, runs: Sequence[Run], expected: float) -> Iterator[Finding]:
        spreads = []
        for coarse, fine in pairwise(runs):
            others = [self.runs(self.below(fine.level, share)) for share in _BETWEEN]
            last = self.gaps(coarse, fine)
            found = [largest(last), *(largest(self.gaps(o, fine)) for o in others)]
            spreads.append({name: max(one[name] for one in found) for name in last})
        for name in last:
            sizes = [spread[name] for spread in spreads]
            error = extrapolation.erratic_error(sizes, expected)
            rate = extrapolation.erratic_rate(sizes, expected)
            yield Finding(name, error, error, sizes, rate, last[name])

    def _is_slow(self, finding: Finding) -> bool:
        return finding.changes[-1] > self.tol / 100 and not (
            finding.is_noise
            or extrapolation.is_regular(finding.rate, self.rate)
            or extrapolation.is_steady(finding.changes)
        )

    def _needs_more_grids(self, findings: Sequence[Finding]) -> bool:
        """A front that the solution makes for itself lies between nodes, as a jump does."""
        is_near = all(
            (f.bound if math.isfinite(f.bound) else 2 * f.changes[-1]) <= self.tol
            for f in findings
        )
        return is_near and any(map(self._is_slow, findings))

    def _confirmed(
        self, findings: Sequence[Finding], runs: Sequence[Run]
    ) -> list[Finding]:
        confirmed = []
        for own, other in zip(findings, self._erratic(runs, self.rate), strict=True):
            is_trusted = other.bound < own.bound < math.inf or not self._is_slow(own)
            confirmed.append(own if is_trusted else self._amended(other, runs))
        return confirmed

    def _amended(self, finding: Finding, runs: Sequence[Run]) -> Finding:
        """Give an estimate to changes that are mere noise, and raise that of a shock."""
        run, (before, last), name = runs[-1], finding.changes[-2:], finding.name
        if min(finding.changes) > 0.1 and (share := _share(run, name)) < 1e-12:
            return dataclasses.replace(finding, error=share, bound=share, is_noise=True)
        is_noise = max(before, last) <= 1e-10 + self.rounding(run)
        # Small changes that grow are the first sign of a layer or a wave.
        is_slight = max(before, last) <= self.tol / 100 and last <= 1.1 * before
        error, bound = finding.error, finding.bound
        if is_noise or is_slight:
            most = 4 * max(before, last)
            error, bound = (min(e, most) + 4 * _EPSILON for e in (error, bound))
        elif name in run.solution.fields and bound < 1:
            pair = runs[1].solution, run.solution
            is_carried = self.depth == 1 and run.solution.kind == "transient"
            if is_carried and blind_spots.is_steepening(name, *pair):
                # With no diffusion to set its width, a front may end as a jump.
                return dataclasses.replace(finding, bound=math.inf, rate=1)
            height = blind_spots.shock_height(name, *pair)
            if height < 100 * max(before, last):  # or else the nodes have it right
                error, bound = max(error, height), max(bound, height)
        return dataclasses.replace(finding, error=error, bound=bound, is_noise=is_noise)


def _share(run: Run, name: str) -> float:
    """The size of an array, beside that of the largest."""
    sizes = {key: size_of(values) for key, values in arrays_of(run.solution).items()}
    return sizes[name] / (max(sizes.values()) or 1) if name in sizes else 1


def _differences(
    name: str, arrays: Sequence[Array], solutions: Sequence[Any], weight: float
) -> list[Array]:
    """Each array less `weight` times the next, which lies on the next finer grid."""
    return [
        coarse - weight * restricted(fine, name, *solutions[k : k + 2])
        for k, (coarse, fine) in enumerate(pairwise(arrays))
    ]
