import numpy as np
import pytest
from numpy.testing import assert_allclose
from sympy import Eq
from verify_cases import fin, heat, v, x

import fdgen as fd


def quartic():
    conditions = [Eq(v, end).subs(x, end) for end in (0, 1)]
    return fin().replace(
        equations=Eq(v.diff(x, 2), 12 * x**2), conditions=conditions, exact=x**4
    )


def test_the_errors_of_a_quartic():
    """The second difference is off by 2 h**2 at every node."""
    errors, nodes = fd.error_analysis(quartic(), 10), np.linspace(0, 1, 11)
    assert_allclose(errors.local_error, [0, *[0.02] * 9, 0], atol=1e-12)
    assert_allclose(errors.global_error, 0.01 * nodes * (1 - nodes), atol=1e-13)


@pytest.mark.parametrize("n", [10, 2000])
def test_the_norm_of_the_inverse(n):
    """1 from the boundary values, and 1/8 from x (1 - x) / 2."""
    assert fd.error_analysis(quartic(), n).inverse_norm == pytest.approx(9 / 8)


@pytest.mark.parametrize("problem, order", [(quartic(), 2), (fin(boundary_order=1), 1)])
def test_the_trend(problem, order):
    errors = fd.error_analysis(problem, 40)
    expected = {"consistency": order, "stability": 0, "convergence": order}
    assert errors.trend == pytest.approx(expected, abs=0.06)
    assert "Stable" in str(errors)


@pytest.mark.parametrize(
    "problem, fault",
    [
        (heat(), "transient"),
        (fin().replace(exact=None), "no exact"),
        (fin().replace(equations=v.diff(x, 2) - v**2), "nonlinear"),
    ],
)
def test_other_problems_are_refused(problem, fault):
    with pytest.raises(fd.SpecError, match=fault):
        fd.error_analysis(problem, 10)
