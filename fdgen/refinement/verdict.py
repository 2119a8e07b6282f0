"""What a ladder of runs shows of the error of its finest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fdgen.refinement.runs import Run
from fdgen.results.solution import Array


@dataclass(frozen=True)
class Finding:
    """On one field or output, or on the eigenvalues or the last time."""

    name: str
    error: float  # the estimate
    bound: float  # the same, if whatever is in doubt turns out for the worse
    changes: Sequence[float]  # from each rung to the next
    rate: float  # the factor by which they fall
    last: Array  # the last change, node by node
    is_noise: bool = False  # rounding explains the changes


@dataclass(frozen=True)
class Verdict:
    runs: Sequence[Run]  # the coarsest first
    findings: Sequence[Finding]
    is_erratic: bool  # the error depends on how the nodes fall
    unseen: float  # a bound on an error in time that is the same on the last two rungs
    doubt: str = ""  # a reason not to believe the estimate

    @property
    def run(self) -> Run:
        return self.runs[-1]

    @property
    def worst(self) -> Finding:
        return max(self.findings, key=lambda f: (f.bound, f.changes[-1]))

    @property
    def error(self) -> float:
        """What is reported."""
        return max(finding.error for finding in self.findings) + self.unseen

    @property
    def bound(self) -> float:
        """What must be within the tolerance."""
        return math.inf if self.doubt else self.worst.bound + self.unseen
