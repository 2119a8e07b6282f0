"""When to stop refining, and what the errors then say."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import linear_regression

from fdgen.verification.runs import SolveFailed
from fdgen.verification.study import Refinement, Row, orders

RISING = "It is still rising, so the finest run may be too coarse to show it."


def tolerance(expected: float) -> float:
    """How far below the derived order a measured one may be. Always under a half."""
    return min(max(0.075 * expected, 0.1), 0.45)


def refine(
    title: str,
    direction: str,
    expected: float,
    runs: Iterable[Row],
    enough: int,
    is_ragged: bool = False,
) -> Refinement:
    """Take runs until round-off is met, or the order has settled at a count of `enough`.

    An order that falls short uses up all the runs, since it may yet recover. The error
    `is_ragged` on a shape, whose edge cuts each grid otherwise, so there it may be fitted.
    """
    rows: list[Row] = []
    try:
        for row in runs:
            rows.append(row)
            if len(rows) > 1 and not row.resolved:
                break
            if row.count >= enough and _settled(_rates(rows), expected):
                break
            if is_ragged and row.count >= enough and _fitted(rows) >= expected:
                break
    except SolveFailed as failure:
        rates = _rates(rows)
        observed = rates[-1] if rates else math.nan
        return Refinement(title, direction, expected, observed, (*rows,), str(failure))
    observed, reason = _judge(rows, expected)
    if reason and is_ragged and _fitted(rows) >= expected - tolerance(expected):
        observed, reason = _fitted(rows), ""
    reason = reason and f"In {direction} {reason}"
    return Refinement(title, direction, expected, observed, (*rows,), reason)


def _rates(rows: Sequence[Row]) -> list[float]:
    return [min(orders(a, b)) for a, b in pairwise(rows) if b.resolved]


def _fitted(rows: Sequence[Row]) -> float:
    """The order by least squares over the last four runs, if the last two have not stalled."""
    last = [row for row in rows if row.resolved][-4:]
    if len(last) < 4 or not all(row.maximum and row.l2 for row in last):
        return math.nan
    steps = [math.log(row.step) for row in last]
    order = min(
        linear_regression(steps, [math.log(getattr(row, norm)) for row in last]).slope
        for norm in ("maximum", "l2")
    )
    return order if min(orders(last[1], last[3])) > 0.75 * order else math.nan


def _settled(rates: Sequence[float], expected: float) -> bool:
    """An order that drifts away from the expected one, up or down, has not settled.

    That is the first sign of an error which does not vanish with the step.
    """
    if len(rates) < 2:
        return False
    before, last = rates[-2:]
    change, allowed = abs(last - before), tolerance(expected)
    closing = abs(last - expected) <= abs(before - expected) and change <= 2 * allowed
    slowing = len(rates) > 2 and change <= min(abs(before - rates[-3]), allowed / 3)
    return last >= expected - allowed / 2 and (closing or slowing)


def _judge(rows: Sequence[Row], expected: float) -> tuple[float, str]:
    rates = _rates(rows)
    lowest = expected - tolerance(expected)
    if len(rows) > 1 and not rows[-1].resolved:
        if not rates:
            return math.inf, ""
        # Round-off can only have lowered the last order, so it counts if it suffices.
        last = min(orders(rows[-2], rows[-1]))
        if rates[-1] < lowest <= last:
            return last, ""
    elif len(rates) < 2:
        return math.nan, "the runs that would show an order take too many steps."
    observed = rates[-1]
    peaks = [orders(a, b)[0] for a, b in pairwise(rows) if b.resolved][:-1]
    if observed < lowest and any(a < lowest < expected < b for a, b in pairwise(peaks)):
        # Short waves from a wall make the largest error ragged, so that takes more grids.
        *_, first, _, before, final = (row for row in rows if row.resolved)
        largest, mean = orders(first, final)[0], orders(before, final)[1]
        observed = max(observed, min(largest, mean))
    if observed >= lowest:
        return observed, ""
    found = f"the order is {observed:.2f}, but {expected:g} was expected."
    if observed < -0.3:
        return observed, f"{found} The error grows: the solver is unstable or wrong."
    if observed < 0.3:
        return observed, (
            f"{found} The error stays near {rows[-1].maximum:.2g}: the solver "
            "converges to another answer, or no run resolves the solution."
        )
    if len(rates) > 1 and observed > rates[-2] + 0.05:
        return observed, f"{found} {RISING}"
    return observed, (
        f"{found} Either the solver has lost accuracy, or the solution is not smooth."
    )
