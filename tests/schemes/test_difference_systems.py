"""A user's own difference equations for a system."""

import numpy as np
import pytest
import sympy as sp
from scheme_cases import LINE, functions, held, observed_order, periodic, stated, t, x

import fdgen as fd

u, v = functions("u v", x, t)
dx, dt, k = fd.step(x), fd.step(t), sp.pi
SOUND = [u.diff(t) + v.diff(x), v.diff(t) + u.diff(x)]
STANDING = {u: sp.cos(k * x) * sp.cos(k * t), v: sp.sin(k * x) * sp.sin(k * t)}


def at(f, i=0, n=0):
    return f.subs({x: x + i * dx, t: t + n * dt})


def slope(f, n=0):
    return (at(f, 1, n) - at(f, -1, n)) / (2 * dx)


def bend(f):
    return (at(f, 1) - 2 * f + at(f, -1)) / dx**2


def sound(difference):
    return stated(SOUND, STANDING, held(v, STANDING, x), difference=difference)


def test_the_second_equation_reads_the_new_values_of_the_first():
    formulas = [at(u, n=1) - u + dt * slope(v, 1), at(v, n=1) - v + dt * slope(u)]
    problem = sound(formulas)
    solution = fd.build(problem).solve(8, dt=0.1, t_eval=[0.1])
    # By hand: a central difference turns the wave number k into sin(k dx) / dx.
    turn, nodes = 0.1 * 8 * np.sin(np.pi / 8), np.pi * solution.x
    np.testing.assert_allclose(solution.v[0], turn * np.sin(nodes), atol=1e-15)
    np.testing.assert_allclose(solution.u[0], (1 - turn**2) * np.cos(nodes), atol=1e-15)
    assert solution.stats["factorizations"] == 0
    assert fd.analyze(problem).max_dt == 2 * dx


def test_an_implicit_system_in_either_order():
    pairs = (v, u), (u, v)
    formulas = [(at(a, n=1) - a) / dt + (slope(b) + slope(b, 1)) / 2 for a, b in pairs]
    order = observed_order(sound(formulas), 16, dt=0.05)
    assert order == pytest.approx(2, abs=0.1)


def test_three_levels_for_equations_of_second_order():
    exact = {u: sp.sin(k * x) * sp.cos(2 * k * t), v: sp.sin(k * x) * sp.cos(2 * k * t)}
    pairs = (u, v), (v, u)
    problem = fd.Problem(
        "strings",
        [a.diff(t, 2) - a.diff(x, 2) + 3 * k**2 * b for a, b in pairs],
        space=LINE,
        time=(t, 0, 0.2),
        conditions=[
            *held(u, exact, x),
            *held(v, exact, x),
            *(sp.Subs((a - exact[a]).diff(t, n), t, 0) for a in exact for n in (0, 1)),
        ],
        exact=exact,
        scheme=fd.Scheme(
            difference=[
                (at(a, n=1) - 2 * a + at(a, n=-1)) / dt**2 - bend(a) + 3 * k**2 * b
                for a, b in pairs
            ]
        ),
    )
    assert observed_order(problem, 8, dt=0.02) == pytest.approx(2, abs=0.1)


def test_a_field_with_no_rate_is_solved_for_before_the_first_step():
    mode = {u: sp.sin(k * x), v: 0}
    problem = fd.Problem(
        "screened",
        [u.diff(t) + v, v.diff(x, 2) + u],
        space=LINE,
        time=(t, 0, 0.1),
        conditions=[*held(v, mode, x), sp.Subs(u - mode[u], t, 0)],
        scheme=fd.Scheme(difference=[(at(u, n=1) - u) / dt + v, bend(v) + u]),
    )
    first, last = fd.build(problem).solve(4, dt=0.1, check_stability=False).u
    square = (8 * np.sin(np.pi / 8)) ** 2  # of the wave number, on this grid
    np.testing.assert_allclose(last, (1 - 0.1 / square) * first, atol=1e-15)


def test_lax_friedrichs_for_shallow_water_is_limited_by_the_fastest_wave():
    fluxes = {u: v, v: v**2 / u + u**2 / 2}
    starts = sp.Subs(u - 3 - sp.cos(2 * k * x), t, 0), sp.Subs(v, t, 0)
    problem = fd.Problem(
        "water",
        [q.diff(t) + sp.Derivative(flux, x) for q, flux in fluxes.items()],
        space=LINE,
        time=(t, 0, 1),
        conditions=[*periodic(fluxes), *starts],
        scheme=fd.Scheme(
            difference=[
                at(q, n=1) - (at(q, 1) + at(q, -1)) / 2 + dt * slope(flux)
                for q, flux in fluxes.items()
            ]
        ),
    )
    assert fd.build(problem).stable_dt(20) == pytest.approx(0.05 / np.sqrt(4), rel=1e-6)


@pytest.mark.parametrize(
    "factors, message",
    [([1], "one for each of the unknowns u, v"), ([1, 2], "equation 2 .* u_x is left")],
)
def test_refusals(factors, message):
    pairs = zip(((u, v), (v, u)), factors, strict=False)
    with pytest.raises(fd.SpecError, match=message):
        sound([at(a, n=1) - a + c * dt * slope(b) for (a, b), c in pairs])
