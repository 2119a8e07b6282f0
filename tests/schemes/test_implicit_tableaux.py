"""Fully implicit Runge-Kutta methods, against Padé's approximants and their orders."""

import numpy as np
import pytest
import sympy as sp
from scheme_cases import (
    SQUARE,
    error,
    functions,
    held,
    periodic,
    stated,
    t,
    x,
    y,
)

import fdgen as fd
from fdgen.schemes.amplification import Z, stability_function
from fdgen.schemes.time import named

(u,) = functions("u", x, t)
R = sp.Rational
# Its matrix is singular, and its last stage is not the result.
LOBATTO_IIIB = fd.RungeKutta(
    [[R(1, 6), R(-1, 6)], [R(1, 6), R(1, 3)], [R(1, 6), R(5, 6)]],
    [R(1, 6), R(2, 3), R(1, 6)],
)
PADE = {
    "gauss4": (1 + Z / 2 + Z**2 / 12) / (1 - Z / 2 + Z**2 / 12),
    "radau3": (1 + Z / 3) / (1 - 2 * Z / 3 + Z**2 / 6),
    "radau5": (1 + 2 * Z / 5 + Z**2 / 20) / (1 - 3 * Z / 5 + 3 * Z**2 / 20 - Z**3 / 60),
}


@pytest.mark.parametrize("name", PADE)
def test_the_amplification_is_pades_approximant(name):
    assert sp.cancel(stability_function(named(name, False)) - PADE[name]) == 0


@pytest.mark.parametrize("time, name", [("radau", "radau5"), (LOBATTO_IIIB, "gauss4")])
def test_a_stiff_mode_is_multiplied_by_that_factor(time, name):
    (w,) = functions("w", x, y, t)
    mode = {w: sp.sin(3 * sp.pi * x) * sp.sin(sp.pi * y) * sp.exp(-10 * sp.pi**2 * t)}
    heat = w.diff(t) - w.diff(x, 2) - w.diff(y, 2)
    problem = stated(
        [heat], mode, held(w, mode, x) + held(w, mode, y), SQUARE, time=time
    )
    first, last = fd.build(problem).solve(8, dt=0.5).w
    rate = -256 * (np.sin(3 * np.pi / 16) ** 2 + np.sin(np.pi / 16) ** 2)
    factor = float(PADE[name].subs(Z, rate / 2))
    np.testing.assert_allclose(last, factor**2 * first, atol=1e-11)


def test_a_nonlinear_problem_with_moving_walls_has_the_order():
    exact = {u: 2 + x * sp.sin(3 * t)}  # the differences in space are exact for it
    equation = u.diff(t) - (u * u.diff(x)).diff(x) / 50 + u**2
    problem = stated([equation], exact, held(u, exact, x), time="gauss4")
    module = fd.build(problem)
    coarse, fine = (error(module.solve(4, dt=dt), exact) for dt in (1 / 8, 1 / 16))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.1)


def test_gauss_keeps_the_norm_of_a_nonlinear_wave():
    equation = sp.I * u.diff(t) + u.diff(x, 2) / 10 + sp.Abs(u) ** 2 * u
    start = sp.Subs(u - 1 - sp.cos(2 * sp.pi * x), t, 0)
    problem = fd.Problem(
        "wave",
        equation,
        space=[(x, 0, 1)],
        time=(t, 0, 0.5),
        conditions=[*periodic([u]), start],
        scheme=fd.Scheme(time="gauss"),
    )
    first, last = fd.build(problem).solve(16, dt=0.1).u[:, :-1]
    assert np.abs(last - first).max() > 0.5
    assert np.linalg.norm(last) == pytest.approx(np.linalg.norm(first), rel=1e-11)
