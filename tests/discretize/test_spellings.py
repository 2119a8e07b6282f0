"""Equivalent spellings of an equation or a condition give the same numbers."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from sympy import Derivative, Eq, Rational

import fdgen as fd

x, t, L = sp.symbols("x t L")
u, k = sp.Function("u")(x), sp.Function("k")(x)
ux = u.diff(x)
ENDS = [Eq(u, 1).subs(x, 1), Eq(ux + u, 3).subs(x, 2)]


def solve(equation, conditions=ENDS, space=((x, 1, 2),), **spec):
    problem = fd.Problem("p", equation, space=space, conditions=conditions, **spec)
    return fd.build(problem).solve(n=16).u


@pytest.mark.parametrize(
    "flux",
    [
        k * ux,
        (1 + x**2) * ux,
        (1 + u**2) * ux,
        k * sp.exp(u) * ux,
        x**2 * ux,
        x * k * ux,
        ux - k * u,
        ux - u**2 / 2,
        ux / (1 + x),
    ],
    ids=str,
)
def test_flux_written_whole_or_expanded(flux):
    spec = {"parameters": {k: 2 + sp.sin(x)}}
    whole = solve(Derivative(flux, x) + 1, **spec)
    assert_allclose(solve(flux.diff(x) + 1, **spec), whole, rtol=1e-9)
    assert_allclose(
        solve(Eq(-3, sp.expand(3 * flux.diff(x))), **spec), whole, rtol=1e-9
    )


@pytest.mark.parametrize("power", [1, 2])
def test_radial_laplacian(power):
    centre, wall = Eq(ux, 0).subs(x, 0), Eq(u, 0).subs(x, 1)
    exact = (1 - np.linspace(0, 1, 17) ** 2) / (2 * power + 2)
    for equation in (
        Derivative(x**power * ux, x) / x**power + 1,
        u.diff(x, 2) + power * ux / x + 1,
        Eq((x**power * ux).diff(x), -(x**power)),
    ):
        for conditions in ([centre, wall], [wall]):
            assert_allclose(solve(equation, conditions, [(x, 0, 1)]), exact, atol=1e-12)


@pytest.mark.parametrize(
    "end, written",
    [(2, 2), (2, 2.0), (2.0, Rational(2)), (L, L), (2 * L / 2.0, 1.0 * L)],
)
def test_condition_at_an_end(end, written):
    """u'' = 0 with u(1) = 1 and u' + u = 3 at 2 is solved by u = x."""
    for robin in (
        Eq(ux + u, 3).subs(x, written),
        Eq(-2 * ux, 2 * (u - 3)).subs(x, written),
        ux.subs(x, written) + u.subs(x, written) - 3,
        sp.Subs(ux + u - 3, x, written),
    ):
        got = solve(u.diff(x, 2), [robin, ENDS[0]], [(x, 1, end)], parameters={L: 2})
        assert_allclose(got, np.linspace(1, 2, 17), rtol=1e-12)


def test_law_of_the_unknown_as_a_parameter():
    """(u u')' = 0 from 1 to 2 is solved by sqrt(3 x - 2), for which the scheme is exact."""
    law = sp.Function("law")(u)
    got = solve((law * ux).diff(x), [ENDS[0], Eq(u, 2).subs(x, 2)], parameters={law: u})
    assert_allclose(got, np.sqrt(3 * np.linspace(1, 2, 17) - 2), rtol=1e-9)


def test_robin_factor_may_become_zero():
    a, b = sp.symbols("a b")
    conditions = [ENDS[0], Eq(a * u + b * ux, 3).subs(x, 2)]
    problem = fd.Problem(
        "p",
        u.diff(x, 2),
        space=[(x, 1, 2)],
        conditions=conditions,
        parameters={a: 1, b: 1},
    )
    module = fd.build(problem)
    assert module.solve(n=8, b=0).u[-1] == pytest.approx(3)
    assert module.solve(n=8, a=0).u[-1] == pytest.approx(4)
