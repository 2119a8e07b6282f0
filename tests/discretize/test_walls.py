"""Nothing grows at the walls, at any order."""

import numpy as np
import pytest
import sympy as sp
from sympy import Derivative, Eq

import fdgen as fd
from fdgen.discretize.closures.growing_modes import wall_growth
from fdgen.discretize.differences.weights import extrapolation
from fdgen.problem import discretize

x, t = sp.symbols("x t")
u, v = sp.Function("u")(x, t), sp.Function("v")(x, t)
ux, utt = u.diff(x), u.diff(t, 2)
REST = [Eq(u, 0).subs(t, 0), Eq(u.diff(t), 0).subs(t, 0)]


def zero(end, *quantities):
    return [Eq(quantity, 0).subs(x, end) for quantity in quantities]


CASES = {
    "string": (utt - u.diff(x, 2), zero(0, u) + zero(1, ux) + REST),
    "flux form": (utt - Derivative((2 + x) * ux, x), zero(0, u) + zero(1, ux) + REST),
    "cantilever": (
        utt + u.diff(x, 4),
        zero(0, u, ux) + zero(1, u.diff(x, 2), u.diff(x, 3)) + REST,
    ),
    "schroedinger": (
        sp.I * u.diff(t) + u.diff(x, 2),
        zero(0, u) + zero(1, u) + REST[:1],
    ),
    "advection": (u.diff(t) + ux, zero(0, u) + REST[:1]),
    "acoustics": (
        [u.diff(t) + v.diff(x), v.diff(t) + ux],
        zero(0, v) + zero(1, u) + [REST[0], Eq(v, 0).subs(t, 0)],
    ),
    "dispersion": (u.diff(t) + u.diff(x, 3), zero(0, u) + zero(1, u, ux) + REST[:1]),
}


def problem(equations, conditions, order):
    return fd.Problem(
        "p",
        equations,
        space=[(x, 0, 1)],
        time=(t, 0, 1),
        conditions=conditions,
        scheme=fd.Scheme(order=order),
    )


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize("case", CASES)
def test_spectrum_on_a_grid_that_was_not_used_to_choose(case, order):
    assert wall_growth(discretize(problem(*CASES[case], order)), 0, 100) < 1e-5


def test_growth_is_seen_where_there_is_some():
    """A downwind difference has the eigenvalue 1 / dx, which is also its largest."""
    equation, conditions = CASES["advection"]
    downwind = fd.Scheme(stencils={ux: fd.stencil(1, [0, 1])})
    system = discretize(problem(equation, conditions, 2).replace(scheme=downwind))
    assert wall_growth(system, 0, 20) > 0.9


@pytest.mark.parametrize("order", [4, 6, 8])
def test_standing_wave_keeps_its_order_over_a_long_run(order):
    mode = sp.sin(5 * sp.pi * x / 2)
    conditions = zero(0, u) + zero(1, ux) + [Eq(u, mode).subs(t, 0), REST[1]]
    module = fd.build(
        problem(utt - u.diff(x, 2), conditions, order).replace(
            scheme=fd.Scheme(order=order, time="leapfrog")
        )
    )
    assert np.abs(module.solve(n=60, t_eval=np.linspace(0, 40, 21)).u).max() < 1.001


@pytest.mark.parametrize("midpoints", [False, True])
@pytest.mark.parametrize("datum, extra", [(False, 0), (False, 4), (True, 0)])
@pytest.mark.parametrize("side", [0, 1])
def test_ghosts_continue_polynomials(side, datum, extra, midpoints):
    polynomial = sum((k + 2) * x**k for k in range(6))
    closure = extrapolation(3, 5, side, midpoints, datum, extra)
    way, first = 1 - 2 * side, sp.Rational(int(midpoints), 2)
    given = (polynomial if midpoints else polynomial.diff(x)).subs(x, 0)
    for g, rule in enumerate(closure.ghosts):
        value = sum(
            w * polynomial.subs(x, way * (first + j)) for j, w in enumerate(rule)
        )
        value += closure.datum[g] * given if datum else 0
        assert value == polynomial.subs(x, way * (first - 1 - g))
