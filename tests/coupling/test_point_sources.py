"""Point sources: their totals, and the fields around them."""

import numpy as np
import pytest
import sympy as sp
from coupled_cases import SQUARE, at, ends, field, solved, stated, t, u, w, x, y, z
from numpy.testing import assert_allclose
from scipy import integrate
from sympy import DiracDelta

import fdgen as fd

a = sp.Symbol("a")
WALLS = [*ends(u.diff(x)), at(u, 0, t=0)]


@pytest.mark.parametrize("power", [0, 1, 2])
@pytest.mark.parametrize("grid", [{}, {x: x * (1 + x) / 2}], ids=["even", "stretched"])
def test_the_total_is_exact(power, grid):
    """Around an axis, the first cell is a whole disc."""
    spread = sp.Derivative(x**power * u.diff(x), x) / x**power
    equation = u.diff(t) - spread - (1 + x**2) * DiracDelta(2 * x - 2 * a)
    module = fd.build(
        stated(equation, WALLS, end=1, parameters={a: None}, scheme={"grid": grid})
    )
    for place in (0.01, 0.37, 0.5, 1):
        s = module.solve(10, a=place, dt=0.25)
        total = (
            integrate.trapezoid(s.u[-1] * s.x**power, s.x)
            + (power == 1) * s.u[-1, 0] * s.x[1] ** 2 / 8
        )
        assert total == pytest.approx((1 + place**2) * place**power / 2, rel=1e-10)


@pytest.mark.parametrize("power, area", [(1, 2 * sp.pi), (2, 4 * sp.pi)])
def test_a_source_at_the_centre(power, area):
    equation = (x**power * w.diff(x)).diff(x) + DiracDelta(x) / area
    found = solved(equation, [at(w, 0, x=1)], n=100)
    assert found.w[50] == pytest.approx(
        (np.log(2) if power == 1 else 1) / float(area), rel=1e-4
    )


def test_a_source_that_moves_round_a_ring():
    conditions = [u.subs(x, 0) - u.subs(x, 1), at(u, 0, t=0)]
    s = solved(
        u.diff(t) - u.diff(x, 2) - DiracDelta(x - 2.3 * t),
        conditions,
        end=1,
        n=16,
        run={"dt": 0.01},
    )
    assert s.u[-1, :-1].mean() == pytest.approx(1) and s.u[-1].argmax() in (4, 5)


def test_a_release_at_the_start_spreads_as_a_gaussian():
    conditions = [*ends(u), at(u, DiracDelta(x - 0.503), t=0)]
    s = solved(u.diff(t) - u.diff(x, 2), conditions, end=0.002, n=400)
    assert_allclose(
        s.u[-1],
        np.exp(-((s.x - 0.503) ** 2) / 0.008) / np.sqrt(0.008 * np.pi),
        atol=5e-3,
    )


@pytest.mark.parametrize("order, error", [(2, 2e-4), (4, 2e-6)])
def test_a_well_in_a_square(order, error):
    """The Green's function, as a sum of sines along x."""
    c, k = field("c", x, y), np.pi * np.arange(1, 60)
    equation = c.diff(x, 2) + c.diff(y, 2) + DiracDelta(x - 0.41) * DiracDelta(y - 0.33)
    found = solved(
        equation, [*ends(c), *ends(c, axis=y)], SQUARE, scheme={"order": order}, n=40
    )
    terms = (
        2 * np.sin(0.41 * k) * np.sin(0.5 * k) * np.sinh(0.33 * k) * np.sinh(0.2 * k)
    )
    assert found.at(x=0.5, y=0.8)["c"] == pytest.approx(
        sum(terms / k / np.sinh(k)), abs=error / 10
    )


def test_a_point_in_a_cube_and_a_point_on_its_face():
    c = field("c", x, y, z, t)
    spot = DiracDelta(x - 0.3) * DiracDelta(y - 0.6)
    conditions = [*ends(c.diff(x)), *ends(c.diff(y), axis=y), at(c, 0, t=0)]
    conditions += [at(c.diff(z), 0, z=0), at(c.diff(z), 2 * spot, z=1)]
    equation = (
        c.diff(t) - sum(c.diff(k, 2) for k in (x, y, z)) - spot * DiracDelta(z - 0.45)
    )
    total = solved(
        equation, conditions, [*SQUARE, (z, 0, 1)], 1, n=4, run={"dt": 0.5}
    ).c[-1]
    for _ in range(3):
        total = integrate.trapezoid(total, dx=0.25)
    assert total == pytest.approx(3)


def test_a_well_that_binds_a_state():
    """-w'' - 2 delta w = E w has E = -1."""
    E = sp.Symbol("E")
    conditions = [at(w, 0, x=-12), at(w, 0, x=12)]
    found = solved(
        w.diff(x, 2) + (2 * DiracDelta(x) + E) * w,
        conditions,
        [(x, -12, 12)],
        eigenvalue=E,
        n=480,
        run={"count": 10},
    )
    assert found.E.min() == pytest.approx(-1, rel=1e-3)
