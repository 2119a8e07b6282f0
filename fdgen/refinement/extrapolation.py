"""From the changes between four grids, each twice as fine, to the error of the last.

A *rate* is the factor by which a change falls from one grid to the next: 4 at order 2.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

SAFETY = 1.3
ERRATIC_SAFETY = 2.0
SLOWEST = 1.1  # a rate below this is no convergence
SLOW_PART = 1.6  # the rate of a part of the error that cannot be seen to fall
FEARED = 1.3  # the same at worst: order 0.4


def ratio(earlier: float, later: float) -> float:
    return earlier / later if later else math.inf


def observed_rate(changes: Sequence[float], expected: float) -> float:
    """The last rate if it is near the expected one, or else the lower of the last two."""
    before, last = ratio(*changes[:2]), ratio(*changes[1:])
    return last if is_regular(last, expected) else min(before, last)


def is_regular(rate: float, expected: float) -> bool:
    return rate >= 0.75 * expected


def is_steady(changes: Sequence[float]) -> bool:
    """Do they fall at one rate, as they do beside a singularity that stays on a node?"""
    return math.isclose(ratio(*changes[:2]), ratio(*changes[1:]), rel_tol=0.05)


def is_sharp(error: float, changes: Sequence[float], expected: float) -> bool:
    """Is `error` close to what the last rate alone would give, with little for doubt?"""
    rate = min(ratio(*changes[1:]), 4 * expected)
    return error * (rate - 1) <= 2.8 * changes[-1]


def regular_error(
    changes: Sequence[float], leftovers: Sequence[float], expected: float
) -> float:
    """The sum of all the changes that are still to come.

    A leftover is what remains of a change, node by node, when the part that the expected
    rate predicts from the change before is taken off. It shows a slower part of the
    error while that is still small, or of the other sign, and it has a rate of its own.
    """
    rate = min(observed_rate(changes, expected), expected)
    if rate < SLOWEST:
        return math.inf
    own_rate = SLOW_PART
    if _is_in_range(changes, expected):
        own_rate = min(max(ratio(*leftovers), SLOW_PART), 4 * expected)
    rest = leftovers[-1] * expected / (own_rate - 1)
    in_two_parts = changes[-1] + rest
    if rate == expected:  # they fall faster than expected, so the parts are opposed
        in_two_parts = max(changes[-1], 1.15 * rest)
    return SAFETY * max(changes[-1] / (rate - 1), in_two_parts / (expected - 1))


def regular_bound(
    changes: Sequence[float], leftovers: Sequence[float], expected: float
) -> float:
    """The same sum, if all of the leftover belongs to a part that hardly falls.

    A part that is only now showing cannot be told from the tail of a fast one.
    """
    rate = observed_rate(changes, expected)
    if is_steady(changes) and SLOWEST <= rate and not is_regular(rate, expected):
        return ERRATIC_SAFETY * changes[-1] / (rate - 1)
    leftover = leftovers[-1]
    if _is_in_range(
        changes, expected
    ):  # two parts may cancel in the last one by chance
        leftover = max(leftover, leftovers[0] / (4 * expected))
    rest = leftover * expected / (FEARED - 1)
    return SAFETY * (changes[-1] + rest) / (expected - 1)


def _is_in_range(changes: Sequence[float], expected: float) -> bool:
    """Was even the first grid fine enough to tell anything?"""
    return 1 < ratio(*changes[:2]) <= 4 * expected


def erratic_rate(spreads: Sequence[float], expected: float) -> float:
    overall = math.sqrt(ratio(spreads[0], spreads[2]))
    return min(expected, overall, 1.25 * ratio(*spreads[1:]))


def erratic_error(spreads: Sequence[float], expected: float) -> float:
    """The same, where the error depends on how the nodes happen to fall.

    A spread is the largest change to a grid from any of several that are a little coarser.
    """
    rate = erratic_rate(spreads, expected)
    if rate < SLOWEST:
        return math.inf
    return ERRATIC_SAFETY * max(spreads[2], spreads[1] / rate) / (rate - 1)
