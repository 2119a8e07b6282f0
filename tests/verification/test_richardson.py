import numpy as np
import pytest
import sympy as sp
from sympy import Eq
from verify_cases import fin, heat, x, y

import fdgen as fd


def test_the_estimate_is_the_true_error():
    problem = fin().replace(exact=None)
    estimate, solution = fd.richardson(problem, 16), fd.build(problem).solve(64)
    assert estimate.grids == (16, 32, 64)
    assert estimate.order == pytest.approx(2, abs=0.05)
    assert estimate.error == pytest.approx(
        np.abs(solution.v - np.exp(-3 * solution.x)).max(), rel=0.03
    )


def test_the_error_in_time_is_left_out():
    """On the grid the mode decays at the rate k**2 (1 - (k h)**2 / 12)."""
    estimate, k = fd.richardson(heat(time="backward-euler"), 8), np.pi / 2
    assert estimate.error == pytest.approx(
        0.2 * k**4 / 12 / 32**2 * np.exp(-0.2 * k**2), rel=0.1
    )


def test_a_corner_lowers_the_order():
    """A fixed edge meets one that takes in heat, so the solution goes as r log r."""
    w = sp.Function("w")(x, y)
    held = [Eq(w, 0).subs(x, 0), Eq(w, 0).subs(x, 1), Eq(w, 0).subs(y, 1)]
    plate = fd.Problem(
        "plate",
        w.diff(x, 2) + w.diff(y, 2),
        space=[(x, 0, 1), (y, 0, 1)],
        conditions=[*held, Eq(w.diff(y), 1).subs(y, 0)],
    )
    estimate = fd.richardson(plate, 16)
    assert estimate.order == pytest.approx(1, abs=0.2)
    assert "lower" in str(estimate)


@pytest.mark.parametrize("n", [0, 2.5, (8, 8)])
def test_a_bad_grid(n):
    with pytest.raises(fd.SpecError, match="intervals"):
        fd.richardson(fin(), n)
