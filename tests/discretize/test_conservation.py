"""Flux forms conserve to rounding, and are exact for layers that meet on a node."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from sympy import Derivative, Eq

import fdgen as fd

x, t = sp.symbols("x t")
u, k = sp.Function("u")(x, t), sp.Function("k")(x)
ux = u.diff(x)
LAYERS = sp.Piecewise((1, x < 0.5), (10, True))


@pytest.mark.parametrize(
    "flux, advection",
    [
        (ux, "central"),
        (k * ux, "central"),
        ((1 + u**2) * ux, "central"),
        (ux - (1 + x) * u, "central"),
        (ux - (1 + x) * u, "upwind"),
    ],
    ids=str,
)
def test_closed_rod_keeps_its_heat(flux, advection):
    problem = fd.Problem(
        "closed",
        Eq(u.diff(t), Derivative(flux, x)),
        space=[(x, 1, 2)],
        time=(t, 0, 0.05),
        conditions=[
            Eq(flux, 0).subs(x, 1),
            Eq(flux, 0).subs(x, 2),
            Eq(u, sp.exp(-x * x)).subs(t, 0),
        ],
        parameters={k: LAYERS.subs(x, x - 1)},
        scheme=fd.Scheme(time="backward-euler", advection=advection),
    )
    first, last = fd.build(problem).solve(n=20, dt=0.01).u
    assert np.abs(last - first).max() > 0.01
    assert (last[1:] + last[:-1]).sum() == pytest.approx(
        (first[1:] + first[:-1]).sum(), rel=1e-9
    )


@pytest.mark.parametrize("grid", [{}, {x: x + sp.sin(2 * sp.pi * x) / 10}])
@pytest.mark.parametrize("layers", [LAYERS, 1 + 9 * sp.Heaviside(x - 0.5), k])
def test_two_layers_are_exact(layers, grid):
    """Resistances 1/2 and 1/20 in series carry the flux 20/11."""
    T = sp.Function("T")(x)
    problem = fd.Problem(
        "wall",
        Derivative(layers * T.diff(x), x),
        space=[(x, 0, 1)],
        conditions=[
            Eq(T, 0).subs(x, 0),
            Eq(layers * T.diff(x), sp.Rational(20, 11)).subs(x, 1),
        ],
        parameters={k: LAYERS},
        scheme=fd.Scheme(grid=grid),
    )
    solution = fd.build(problem).solve(n=10)
    assert_allclose(
        solution.T, np.interp(solution.x, [0, 0.5, 1], [0, 10 / 11, 1]), atol=1e-12
    )


@pytest.mark.parametrize("advection", ["upwind", "weno5"])
@pytest.mark.parametrize("term", [u * ux, Derivative(u**2 / 2, x)], ids=str)
def test_shock_moves_at_the_rankine_hugoniot_speed(term, advection):
    problem = fd.Problem(
        "burgers",
        u.diff(t) + term,
        space=[(x, 0, 1)],
        time=(t, 0, 1),
        conditions=[
            Eq(u, 1).subs(x, 0),
            Eq(u, sp.Piecewise((1, x < 0.25), (0, True))).subs(t, 0),
        ],
        scheme=fd.Scheme(advection=advection, time="ssprk3"),
    )
    solution = fd.build(problem).solve(n=200)
    assert solution.x[np.argmax(solution.u[-1] < 0.5)] == pytest.approx(0.75, abs=0.01)
    assert -1e-3 < solution.u.min() and solution.u.max() < 1.001


@pytest.mark.parametrize("inline", [False, True])
@pytest.mark.parametrize(
    "core",
    [
        sp.Piecewise((1, x < 0.3), (0, True)),
        sp.Piecewise((1, sp.Abs(x) <= 0.3), (0, True)),
        1 - sp.Heaviside(x - 0.3),
    ],
    ids=str,
)
def test_heated_core_in_a_cladding_is_exact(core, inline):
    """The core, of conductivity 1, makes the flux 0.3, which crosses 0.7 of conductivity 7."""
    T, q = sp.Function("T")(x), sp.Function("q")(x)
    problem = fd.Problem(
        "clad",
        Derivative((7 - 6 * core) * T.diff(x), x) + (core if inline else q),
        space=[(x, 0, 1)],
        conditions=[Eq(T.diff(x), 0).subs(x, 0), Eq(T, 0).subs(x, 1)],
        parameters={q: core},
    )
    solution = fd.build(problem).solve(n=10)
    inside, outside = 0.03 + (0.09 - solution.x**2) / 2, 0.3 * (1 - solution.x) / 7
    assert_allclose(solution.T, np.where(solution.x < 0.3, inside, outside), atol=1e-12)


def test_layers_that_move_are_warned_of_at_high_order():
    conductivity = sp.Piecewise((1, x < 0.3 + t / 4), (7, True))
    with pytest.warns(fd.SpecWarning, match="first order only"):
        fd.Problem(
            "layers",
            Eq(u.diff(t), Derivative(conductivity * ux, x)),
            space=[(x, 0, 1)],
            time=(t, 0, 1),
            conditions=[Eq(u, x).subs(x, 0), Eq(u, x).subs(x, 1), Eq(u, x).subs(t, 0)],
            scheme=fd.Scheme(order=4),
        )
