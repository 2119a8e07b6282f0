"""Integrals, values at a point, and conditions that tie two faces."""

import numpy as np
import pytest
import sympy as sp
from coupled_cases import SQUARE, at, ends, field, s, solved, stated, t, u, w, x, y
from numpy.testing import assert_allclose
from sympy import Integral

import fdgen as fd

ws, a = w.subs(x, s), sp.Symbol("a")
TERMS = {
    "whole": Integral(w, (x, 0, 1)),
    "partial": Integral(x * w, (x, a, 0.9)),
    "reversed": Integral(w, (x, 1, a)),
    "running": Integral(ws**2, (s, 0, x)),
    "remaining": x * Integral(w, (x, x, 0.7)),
    "of a slope": Integral(w.diff(x) ** 2, (x, 0, 1)) * w,
    "kinked kernel": Integral(sp.exp(-abs(x - s)) * ws, (s, 0, 1)),
    "nonlinear kernel": Integral(sp.sin(w - x * ws), (s, 0, 1)),
    "window": Integral(sp.Piecewise((ws, s < a), (0, True)), (s, 0, 1)),
    "moving limit": Integral(ws, (s, x / 2, x)),
    "twice": Integral(Integral(ws, (s, 0, x)), (x, 0, 1)),
    "point": w.subs(x, a) * w.diff(x).subs(x, 0.6),
}


@pytest.mark.parametrize("name", TERMS)
def test_each_kind_of_term_has_order_four(name):
    problem = stated(
        w.diff(x, 2) - TERMS[name] + 1,
        ends(w, x),
        parameters={a: 0.37},
        scheme={"order": 4},
    )
    study = fd.verify(problem)
    assert study.passed and study.expected["space"] == 4, study


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize("grid", [{}, {x: x * (1 + x) / 2}], ids=["even", "stretched"])
def test_the_weights_are_exact_for_polynomials(order, grid):
    outputs = {
        "to a": Integral(x ** (order - 1), (x, 0.1, a)),
        "to x": Integral(x ** (order - 1), (x, 0, x)),
    }
    scheme = {"order": order, "grid": grid}
    found = solved(
        w.diff(x, 2),
        ends(w),
        scheme=scheme,
        parameters={a: 0.77},
        outputs=outputs,
        n=17,
    )
    assert found["to a"] == pytest.approx((0.77**order - 0.1**order) / order, rel=1e-12)
    assert_allclose(found["to x"], found.x**order / order, atol=1e-13)


def test_a_kernel_may_be_given_at_run_time():
    """With K = 1, w = x + (the integral of w) / 2."""
    K = sp.Function("K")
    equation = w - x - Integral(K(x - s) * ws, (s, 0, 1)) / 2
    module = fd.build(stated(equation, [], parameters={K(x): None}))
    assert_allclose(
        module.solve(8, K=lambda gap: 1 + 0 * gap).w, np.linspace(0.5, 1.5, 9)
    )
    with pytest.raises(ValueError, match="function"):
        module.solve(8, K=np.ones(9))
    with pytest.raises(ValueError, match="25,000,000"):
        module.solve(6000, K=1)


def test_integrals_in_a_square():
    c, other = field("c", x, y), sp.Symbol("q")
    terms = (
        Integral(c, (y, 0, 1))
        + Integral(c, (x, 0, x))
        + Integral(c**2, (x, 0, 1), (y, 0, 1))
    )
    terms += c.subs({x: 1, y: 0.3}) + Integral(
        sp.cos(y * other) * c.subs(y, other), (other, 0, 1)
    )
    study = fd.verify(
        stated(
            c.diff(x, 2) + c.diff(y, 2) - terms + 1,
            [*ends(c), *ends(c, axis=y)],
            SQUARE,
        )
    )
    assert study.passed, study


def test_an_integral_may_stand_for_a_boundary_condition():
    found = solved(w.diff(x, 2), [at(w, 0, x=0), Integral(w, (x, 0, 1)) - 1], n=7)
    assert_allclose(found.w, 2 * found.x, atol=1e-13)
    exact = sp.exp(-t) * sp.cos(x)
    conditions = [
        at(u.diff(x), 0, x=0),
        Integral(u, (x, 0, 1)) - sp.exp(-t) * sp.sin(1),
        at(u, sp.cos(x), t=0),
    ]
    assert fd.verify(
        stated(u.diff(t) - u.diff(x, 2), conditions, end=1, exact=exact)
    ).passed


def test_an_integral_fixes_a_free_level_and_nothing_else():
    c, source = field("c", x, y), sp.Symbol("f")
    conditions = [
        *ends(c.diff(x), 2 * x),
        *ends(c.diff(y), axis=y),
        Integral(c, (x, 0, 1), (y, 0, 1)) - 5,
    ]
    module = fd.build(
        stated(
            c.diff(x, 2) + c.diff(y, 2) - source,
            conditions,
            SQUARE,
            parameters={source: 2},
        )
    )
    found = module.solve(20)
    assert list(found.fields) == ["c"]
    assert_allclose(found.c.T, np.tile(found.x**2 + 5 - 1 / 3, (21, 1)), atol=1e-3)
    with pytest.raises(ValueError, match="contradicts"):
        module.solve(20, f=2.1)
    with pytest.raises(ValueError, match="contradicts"):
        solved(w.diff(x, 2) + 1, [*ends(w), Integral(w, (x, 0, 1)) - 1], n=40)


def test_a_level_in_a_run():
    """p_xx = u, where u decays as one mode."""
    p = field("p", x, t)
    conditions = [
        *ends(u.diff(x)),
        *ends(p.diff(x)),
        Integral(p, (x, 0, 1)) - 2,
        at(u, sp.cos(sp.pi * x), t=0),
    ]
    found = solved(
        [u.diff(t) - u.diff(x, 2), p.diff(x, 2) - u], conditions, end=0.1, n=40
    )
    assert found.p[-1, 0] == pytest.approx(
        2 - np.exp(-np.pi**2 / 10) / np.pi**2, abs=1e-4
    )
    assert found.stats["steps"] < 300


@pytest.mark.parametrize("time", [None, "ssprk3"])
def test_a_population_grows_at_lotkas_rate(time):
    """With births at all ages after 1/2, exp(-k/2) - exp(-k) = k / 6."""
    k = float(sp.nsolve(sp.exp(-s / 2) - sp.exp(-s) - s / 6, s, 1.5))
    births = Integral(sp.Piecewise((6, x > 0.5), (0, True)) * u, (x, 0, 1))
    conditions = [u.subs(x, 0) - births, at(u, sp.exp(-k * x), t=0)]
    found = solved(
        u.diff(t) + u.diff(x), conditions, end=2, scheme={"time": time}, n=41
    )
    assert found.u[-1, 0] == pytest.approx(np.exp(2 * k), rel=3e-3)


def test_bloch_waves():
    value, turn = sp.Symbol("E"), sp.exp(sp.I * a)
    ties = [f.subs(x, 1) - turn * f.subs(x, 0) for f in (w, w.diff(x))]
    found = solved(
        w.diff(x, 2) + value * w,
        ties,
        parameters={a: 1},
        eigenvalue=value,
        n=200,
        run={"count": 3},
    )
    assert_allclose(found.E, (1 + 2 * np.pi * np.array([0, -1, 1])) ** 2, rtol=1e-3)


def test_equal_values_with_a_jump_in_the_slope_are_no_periodicity():
    ties = [
        w.subs(x, 0) - w.subs(x, 1),
        w.diff(x).subs(x, 1) - w.diff(x).subs(x, 0) - 2,
    ]
    found = solved(w.diff(x, 2) - w, ties, n=100)
    assert_allclose(found.w, np.cosh(found.x - 0.5) / np.sinh(0.5), rtol=1e-4)


def test_one_unknown_may_be_periodic_alone():
    p = field("p", x, t)
    conditions = [
        u.subs(x, 0) - u.subs(x, 1),
        *ends(p, x),
        at(u, 1, t=0),
        at(p, x, t=0),
    ]
    equations = [u.diff(t) - u.diff(x, 2) - p.diff(x), p.diff(t) - p.diff(x, 2) - u * p]
    study = fd.verify(stated(equations, conditions, end=1))
    assert study.passed, study


def test_a_place_outside_is_refused_at_run_time_too():
    module = fd.build(
        stated(w.diff(x, 2) - TERMS["partial"], ends(w, x), parameters={a: 0.3})
    )
    with pytest.raises(ValueError, match="lives from 0 to 1"):
        module.solve(10, a=-0.2)
