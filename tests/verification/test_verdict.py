"""The verdict on error sequences whose truth is known."""

import math

import pytest

from fdgen.verification.runs import SolveFailed
from fdgen.verification.study import Row
from fdgen.verification.verdict import refine


def judged(error, expected=2, floor=1e-14):
    rows = (
        Row(
            n,
            1 / n,
            abs(error(1 / n)),
            abs(error(1 / n)) / 2,
            abs(error(1 / n)) > floor,
        )
        for n in (8 * 2**k for k in range(10))
    )
    return refine("Space", "space", expected, rows, enough=64)


@pytest.mark.parametrize(
    "error, order",
    [
        (lambda h: h**2, 2),
        (lambda h: h**3, 3),
        (lambda h: h**2 / (1 + 100 * h), 2),  # of order 1 on coarse grids
        (lambda h: h**2 * (1 - 40 * h), 2),  # changes sign on the way
        (lambda h: 1e-16, math.inf),
    ],
)
def test_passes(error, order):
    result = judged(error)
    assert result.passed
    assert result.observed == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(
    "error, words",
    [
        (lambda h: h, "order is 1.00"),
        (lambda h: h**1.8, "order is 1.80"),
        (lambda h: h**2 + 2e-6, "another answer"),
        (lambda h: h**2 - 2e-6, "another answer"),  # looks superconvergent at first
        (lambda h: h**2 + 1e-3 * h, "order is 1."),
        (lambda h: 1 / h, "grows"),
    ],
)
def test_fails(error, words):
    assert words in judged(error).reason


def test_round_off_is_not_taken_for_a_lower_order():
    result = judged(lambda h: h**8 + 1e-16 / h, expected=8, floor=1e-12)
    assert result.passed and result.observed == pytest.approx(8, abs=0.05)


def test_an_order_that_falls_short_fails_although_it_reaches_round_off():
    assert not judged(lambda h: h**7, expected=8, floor=1e-12).passed


def test_too_few_runs_prove_nothing():
    rows = [Row(8, 1 / 8, 4e-3, 4e-3), Row(16, 1 / 16, 1e-3, 1e-3)]
    assert not refine("Space", "space", 2, rows, enough=8).passed


def test_a_failed_run_fails_the_study():
    def rows():
        yield Row(8, 1 / 8, 0, 0, resolved=False)
        raise SolveFailed("It blew up.")

    assert refine("Space", "space", 2, rows(), enough=8).reason == "It blew up."


@pytest.mark.parametrize("last, passes", [(1.5, True), (200, False)])
def test_a_ragged_largest_error_is_judged_over_several_grids(last, passes):
    factors = {8: 1, 16: 1, 32: 3, 64: 1, 128: last}
    rows = (Row(n, 1 / n, c / n**4, 0.5 / n**4, True) for n, c in factors.items())
    assert refine("Space", "space", 4, rows, enough=128).passed == passes
