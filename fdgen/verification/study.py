"""What a refinement study found."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

from fdgen.verification.display import Table, as_html, as_text, finite, order_text


@dataclass(frozen=True)
class Row:
    """The error of one run."""

    count: int  # intervals along the first axis, or time steps
    step: float
    maximum: float
    l2: float  # the root of the mean square over the domain
    resolved: bool = True  # False if round-off could account for the error


def rate(coarse: float, fine: float, ratio: float) -> float:
    """The order p for which `coarse = fine * ratio**p`."""
    if not (coarse and fine):
        return -math.inf if fine else math.inf
    return math.log(coarse / fine) / math.log(ratio)


def orders(coarse: Row, fine: Row) -> tuple[float, float]:
    """The order between two runs, in the maximum and the L2 norm."""
    ratio = coarse.step / fine.step
    return rate(coarse.maximum, fine.maximum, ratio), rate(coarse.l2, fine.l2, ratio)


@dataclass(frozen=True)
class Refinement:
    """The errors as one step shrinks.

    `observed` is the lower of the two norms' orders on the last pair of runs above
    round-off: infinite if the result is exact, and NaN if there were too few runs.
    """

    title: str
    direction: str  # "space" or "time"
    expected: int | float
    observed: float
    rows: tuple[Row, ...]
    reason: str = ""  # why it failed

    @property
    def passed(self) -> bool:
        return not self.reason

    def table(self) -> Table:
        rates = [("", "")] + [
            tuple(map(order_text, orders(a, b))) if b.resolved else ("round-off", "")
            for a, b in pairwise(self.rows)
        ]
        count = "n" if self.direction == "space" else "steps"
        return Table(
            f"{self.title}: expected order {self.expected:g}, "
            f"observed {order_text(self.observed)}",
            (count, "step", "max error", "order", "L2 error", "order"),
            tuple(
                (f"{r.count}", f"{r.step:.3g}", f"{r.maximum:.3e}", p, f"{r.l2:.3e}", q)
                for r, (p, q) in zip(self.rows, rates, strict=False)
            ),
        )


@dataclass(frozen=True)
class Check:
    """Something that holds or does not, and has no order."""

    title: str
    found: str  # a few words that follow the title and a colon
    reason: str = ""  # why it failed

    @property
    def passed(self) -> bool:
        return not self.reason

    def line(self) -> str:
        return f"{self.title}: {self.found}.{'' if self.passed else ' FAILED'}"


@dataclass(frozen=True, repr=False)
class Study:
    """The result of `fd.verify`. It is true if it passed."""

    name: str
    reference: str  # what the errors are measured against
    refinements: tuple[Refinement, ...]
    notes: tuple[str, ...] = ()
    checks: tuple[Check, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.reason

    @property
    def reason(self) -> str:
        """Why the study failed, or nothing."""
        reasons = [r.reason for r in self.refinements] + [c.reason for c in self.checks]
        return " ".join(dict.fromkeys(filter(None, reasons)))

    @property
    def expected(self) -> dict[str, int | float]:
        """The derived orders, under "space" and, for a transient problem, "time"."""
        return {key: worst.expected for key, worst in self._worst().items()}

    @property
    def observed(self) -> dict[str, float]:
        """The measured orders. Infinity stands for a result that is exact."""
        return {key: worst.observed for key, worst in self._worst().items()}

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. An order that is not finite becomes None."""
        refinements = [{**asdict(r), "passed": r.passed} for r in self.refinements]
        checks = [{**asdict(c), "passed": c.passed} for c in self.checks]
        keys = (
            "name",
            "passed",
            "reason",
            "expected",
            "observed",
            "reference",
            "notes",
        )
        data = {key: getattr(self, key) for key in keys}
        return finite({**data, "refinements": refinements, "checks": checks})

    def _worst(self) -> dict[str, Refinement]:
        ranked = sorted(self.refinements, key=lambda r: (r.passed, r.observed))
        found = {r.direction: r for r in reversed(ranked)}
        return dict(sorted(found.items()))

    def _parts(self) -> list[str | Table]:
        return [
            f"{self.name}: {'passed' if self.passed else 'FAILED'}",
            self.reference,
            *(refinement.table() for refinement in self.refinements),
            *(check.line() for check in self.checks),
            *self.notes,
            self.reason,
        ]

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        return as_html(self._parts())
