"""How fine a run is in space and in time, and the arguments that make it so."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from scipy.fft import next_fast_len

from fdgen.analysis.summary import Summary
from fdgen.errors import SpecError

RUNGS = 4  # the grids from which an error is estimated, each twice as fine as the last
SPREAD = 2 ** (RUNGS - 1)
LONGEST_CHOSEN = 0.01  # of the span: a module's longest step if data vary in time
_TIGHTEST = 1e-13  # the least rtol that a module takes


@dataclass(frozen=True)
class Level:
    """The intervals along each axis, and a number that the steps are in proportion to."""

    counts: tuple[int, ...]
    steps: float = 1

    @property
    def nodes(self) -> int:
        return math.prod(count + 1 for count in self.counts)

    def __str__(self) -> str:
        return f"n = {self.counts if self.counts[1:] else self.counts[0]}"


def at_least(count: float, multiple: int) -> int:
    """A count that can be halved down the ladder, and that suits the fast transforms."""
    unit = SPREAD * multiple
    return unit * next_fast_len(math.ceil(count / unit * (1 - 1e-12)), real=True)


def coupling(summary: Summary) -> tuple[int, int]:
    """The power of n that the steps should follow, and the order that this gives.

    All parts of the error then fall together, so that one rate describes their sum.
    """
    if summary.time is None:
        return 0, summary.space
    terms = summary.powers or ((summary.space, 0), (0, summary.time))
    orders = {power: min(a + power * b for a, b in terms) for power in (1, 2)}
    power = max(orders, key=orders.__getitem__)
    if orders[power] < 1:
        raise SpecError(
            "tol= is not supported for a difference equation that converges neither with "
            "dt in proportion to the grid step nor to its square. Give n and dt."
        )
    return power, orders[power]


class Steps:
    """Those of a problem that has no time."""

    power = 0
    first = 1.0
    are_chosen = False

    def options(self, level: Level) -> dict[str, Any]:
        return {}

    def scaled(self, level: Level, factor: float) -> float:
        return level.steps * factor**self.power

    def secured(self, top: Level) -> Level:
        """`top`, with steps enough that each grid below it can take fewer."""
        return top

    def foreseen(self, known: Level, level: Level) -> float:
        """How many times more steps `level` will take than `known`."""
        return 1


class ChosenSteps(Steps):
    """The module chooses them, so `rtol` is what is refined."""

    are_chosen = True
    loosest = 1e-5

    def __init__(self, power: int, order: int, atol: float) -> None:
        self.power, self.order, self.atol = power, order, atol

    def rtol(self, level: Level) -> float:
        return min(self.loosest / level.steps ** (self.order + 1), 0.01)

    def steps_for(self, rtol: float) -> float:
        return float((self.loosest / rtol) ** (1 / (self.order + 1)))

    def options(self, level: Level) -> dict[str, Any]:
        rtol = max(self.rtol(level), _TIGHTEST)
        return {"rtol": rtol} | (
            {"atol": self.atol * rtol / self.loosest} if self.atol else {}
        )

    def secured(self, top: Level) -> Level:
        return Level(top.counts, min(top.steps, self.steps_for(_TIGHTEST)))

    def foreseen(self, known: Level, level: Level) -> float:
        return level.steps / known.steps


class FixedSteps(Steps):
    """Equal steps, within the stability limit if the scheme has one."""

    def __init__(
        self,
        power: int,
        times: Sequence[float],
        fewest: float,
        limit: Callable[[tuple[int, ...]], float] | None,
    ) -> None:
        """`times` are the start and the stored ones. `limit` gives a safe step."""
        self.power, self.limit = power, limit
        self.span = abs(times[-1] - times[0])
        gaps = [abs(b - a) for a, b in zip(times, times[1:], strict=False) if a != b]
        # A step that is cut short by a stored time would be the same on every grid.
        self.unit = math.ceil(self.span / min(gaps) * (1 - 1e-9)) * SPREAD**power
        # Implicit steps that are far too long would all damp a wave at once, and agree.
        self.first = max(fewest * 4**power, 4 * SPREAD**power, 0 if limit else 256)
        self.caution = 1.0  # raised when the limit is seen to tighten during a run
        self._limits: dict[tuple[int, ...], float] = {}

    def stable(self, counts: tuple[int, ...]) -> float:
        """The fewest steps that are stable."""
        if counts not in self._limits:
            self._limits[counts] = self.limit(counts) if self.limit else math.inf
        return self.span / self._limits[counts] * self.caution

    def count(self, level: Level) -> int:
        return math.ceil(max(level.steps, self.stable(level.counts)) * (1 - 1e-12))

    def options(self, level: Level) -> dict[str, Any]:
        return {"dt": self.span / self.count(level)}

    def secured(self, top: Level) -> Level:
        stable = (
            self.stable(tuple(count >> k for count in top.counts)) * 2**k
            for k in range(RUNGS)
        )
        steps = max(top.steps, *stable)
        return Level(top.counts, self.unit * math.ceil(steps / self.unit * (1 - 1e-12)))

    def foreseen(self, known: Level, level: Level) -> float:
        if level.counts in self._limits:
            return self.count(level) / self.count(known)
        # Finding the limit on a fine grid is itself costly, so it is extrapolated.
        stable, half = self.stable(known.counts), tuple(n // 2 for n in known.counts)
        if half in self._limits and (coarser := self.stable(half)):
            finer = max(b / a for a, b in zip(known.counts, level.counts, strict=True))
            stable *= finer ** math.log2(stable / coarser)
        return max(level.steps, stable) / self.count(known)
