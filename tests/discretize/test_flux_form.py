"""A law in divergence form changes its total only by its stated fluxes and sources."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Derivative, Eq, cos, pi

import fdgen as fd

x, y, t = sp.symbols("x y t")
u, p = (sp.Function(name)(x, t) for name in "up")
U = sp.Function("u")(x, y, t)
HILL = 1 + cos(pi * x) / 4 + cos(2 * pi * x) / 8
STRETCHED = {x: x + sp.sin(2 * pi * x) / 10}


def walls(*expressions, axis=x, ends=(0, 1)):
    return [Eq(e, 0).subs(axis, end) for e in expressions for end in ends]


def laplacian(f, m=0):
    return (x**m * f.diff(x)).diff(x) / x**m


def problem(equations, conditions, field=u, start=HILL, **scheme):
    return fd.Problem(
        "law",
        equations,
        space=[(axis, 0, 1) for axis in field.args[:-1]],
        time=(t, 0, 0.04),
        conditions=[*conditions, Eq(field, start).subs(t, 0)],
        scheme=fd.Scheme(**scheme),
    )


def gain(solution, m=0):
    """By the trapezoidal rule. The axis of a cylinder has a cell of radius x[1] / 2."""
    values = (
        np.trapezoid(solution.u, solution.y) if "y" in solution.axes else solution.u
    )
    assert np.abs(values[-1] - values[0]).max() > 1e-3
    totals = np.trapezoid(values * solution.x**m, solution.x)
    totals += (m == 1) * solution.x[1] ** 2 / 8 * values[:, 0]
    return totals[-1] - totals[0]


def ions(m):
    flux = u.diff(x) + u * p.diff(x)
    ends = (1,) if m else (0, 1)
    equations = [Eq(u.diff(t), (x**m * flux).diff(x) / x**m), laplacian(p, m) + 9 * u]
    return equations, [*walls(flux, ends=ends), *walls(p - x, ends=ends)], m


def separation(m, mobility=1):
    potential = u**3 - u - laplacian(u, m) / 50
    rate = (x**m * mobility * potential.diff(x)).diff(x) / x**m
    ends = (1,) if m else (0, 1)
    return Eq(u.diff(t), rate), walls(u.diff(x), potential.diff(x), ends=ends), m


FILM = u.diff(t) + (u**3 * u.diff(x, 3)).diff(x) / 50
CRYSTAL = Eq(u.diff(t), (u**3 + u.diff(x, 2) / 50 + u.diff(x, 4) / 2000).diff(x, 2))
LAWS = {
    **{f"ions, m = {m}": ions(m) for m in range(3)},
    **{f"separation, m = {m}": separation(m) for m in range(3)},
    "varying mobility": separation(0, 1 + u**2),
    "film": (FILM, walls(u.diff(x), u.diff(x, 3)), 0),
    "sixth order": (CRYSTAL, walls(*(u.diff(x, k) for k in (1, 3, 5))), 0),
    "power law": (
        Eq(u.diff(t), (u.diff(x) ** 3 + u.diff(x)).diff(x)),
        walls(u.diff(x) ** 3 + u.diff(x)),
        0,
    ),
}


@pytest.mark.parametrize("grid", [{}, STRETCHED], ids=["even", "stretched"])
@pytest.mark.parametrize("name", LAWS)
def test_closed_box_keeps_its_total(name, grid):
    equations, conditions, m = LAWS[name]
    solution = fd.build(problem(equations, conditions, grid=grid)).solve(24, dt=0.01)
    assert abs(gain(solution, m)) < 1e-13


def test_flux_that_vanishes_at_the_ends_keeps_a_total_and_its_order():
    """The closure (3 F[1/2] - F[3/2] / 3) / dx gives the end nodes 3/8 and 9/8 of a cell."""
    flux = x * (1 - x) * (u.diff(x) + u**2)
    alleles = problem(Eq(u.diff(t), Derivative(flux, x)), [])
    weights = np.array([3 / 8, 9 / 8, *[1] * 17, 9 / 8, 3 / 8])
    first, last = fd.build(alleles).solve(20, dt=0.01).u @ weights
    assert last == pytest.approx(first, abs=1e-12)
    assert fd.verify(alleles).observed["space"] > 1.95


def test_film_with_straight_ends_keeps_its_volume():
    film = problem(FILM, walls(u.diff(x, 2), u.diff(x, 3)))
    assert abs(gain(fd.build(film).solve(24, dt=0.01))) < 1e-13


@pytest.mark.parametrize("m", [0, 1, 2])
@pytest.mark.parametrize("grid", [{}, STRETCHED], ids=["even", "stretched"])
def test_stated_flux_and_source_are_all_that_comes_in(m, grid):
    """A flux of 3 through an area of 1, and a source whose trapezoidal sum is known."""
    flux = (1 + u**2) * u.diff(x)
    conditions = [*walls(flux - 3, ends=(1,)), *walls(u.diff(x), ends=(0,))]
    heated = problem(
        Eq(u.diff(t), (x**m * flux).diff(x) / x**m + 2), conditions, grid=grid
    )
    solution = fd.build(heated).solve(20, dt=0.01)
    volume = np.trapezoid(solution.x**m, solution.x) + (m == 1) * solution.x[1] ** 2 / 8
    assert gain(solution, m) == pytest.approx(0.04 * (3 + 2 * volume), abs=1e-12)


def test_mixture_in_a_square_with_the_product_rule_applied():
    potential = U**3 - U - (U.diff(x, 2) + U.diff(y, 2)) / 50
    rate = sum(((1 + U**2) * potential.diff(axis)).diff(axis) for axis in (x, y))
    conditions = [
        condition
        for axis in (x, y)
        for condition in walls(U.diff(axis), potential.diff(axis), axis=axis)
    ]
    square = problem(Eq(U.diff(t), rate), conditions, U, HILL + cos(pi * y) / 5)
    assert abs(gain(fd.build(square).solve(12, dt=0.01))) < 1e-13


def test_anisotropic_plate_keeps_its_heat():
    conditions = walls(U.diff(x) + U.diff(y) / 2) + walls(
        U.diff(y) + U.diff(x) / 2, axis=y
    )
    equation = Eq(U.diff(t), U.diff(x, 2) + U.diff(x, y) + U.diff(y, 2))
    plate = problem(equation, conditions, U, HILL + x * y)
    assert abs(gain(fd.build(plate).solve(12, dt=0.01))) < 1e-13


def test_upwinded_tank_keeps_its_water():
    equations = [u.diff(t) + p.diff(x), p.diff(t) + Derivative(p**2 / u + u**2 / 2, x)]
    tank = problem(equations, [*walls(p), Eq(p, 0).subs(t, 0)], advection="upwind")
    assert abs(gain(fd.build(tank).solve(24, dt=0.01))) < 1e-13


def test_upwinded_drift_stays_positive_on_a_coarse_grid():
    """At a cell Peclet number of 25, central differences would swing below zero."""
    flux = u.diff(x) - 250 * u
    drift = problem(
        Eq(u.diff(t), flux.diff(x)),
        walls(flux),
        advection="upwind",
        time="backward-euler",
    )
    solution = fd.build(drift).solve(10, dt=0.01)
    assert solution.u.min() > 0 and abs(gain(solution)) < 1e-12


@pytest.mark.parametrize("name", ["ions, m = 0", "separation, m = 0", "film"])
def test_leak_at_order_4_does_not_feed_on_itself(name):
    """At rest, a leak of 1e-12 for each unit of time would show after 1e4."""
    equations, conditions, _ = LAWS[name]
    module = fd.build(problem(equations, conditions, order=4))
    settled, later = module.solve(32, t_eval=[150, 1e4], rtol=1e-4).u
    assert np.abs(later - settled).max() < 1e-8


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", ["ions, m = 0", "separation, m = 2"])
def test_balances_have_the_order_of_the_scheme(name, order):
    study = fd.verify(problem(*LAWS[name][:2], order=order))
    assert study.passed and study.observed["space"] > order - 0.3


TERMS = [u, u**2, x * u, u * p.diff(x), u * p, sp.sin(u), (1 + x**2) * u.diff(x)]


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    weights=st.lists(st.integers(-2, 2), min_size=len(TERMS), max_size=len(TERMS)),
    m=st.integers(0, 2),
    is_stretched=st.booleans(),
    is_expanded=st.booleans(),
    is_stiff=st.booleans(),
    inflow=st.integers(-1, 1),
    time=st.sampled_from([None, "backward-euler", "crank-nicolson", "bdf2"]),
)
def test_random_laws(weights, m, is_stretched, is_expanded, is_stiff, inflow, time):
    """On a shell from 1 to 2, so that the stated flux enters through an area of 2**m."""
    flux = (4 + u**2) * u.diff(x) + sum(
        w * f for w, f in zip(weights, TERMS, strict=True)
    ) / 8
    flux -= int(is_stiff) * u**2 * laplacian(u, m).diff(x) / 50
    rate = (x**m * flux).diff(x) if is_expanded else Derivative(x**m * flux, x)
    conditions = [Eq(flux, 0).subs(x, 1), Eq(flux, inflow).subs(x, 2)]
    conditions += walls(p - x, *[u.diff(x)] * is_stiff, ends=(1, 2))
    shell = fd.Problem(
        "random",
        [Eq(u.diff(t), rate / x**m), p.diff(x, 2) + u],
        space=[(x, 1, 2)],
        time=(t, 0, 0.04),
        conditions=[*conditions, Eq(u, HILL).subs(t, 0)],
        scheme=fd.Scheme(grid=STRETCHED if is_stretched else {}, time=time),
    )
    solution = fd.build(shell).solve(16, dt=0.01)
    first, last = np.trapezoid(solution.u * solution.x**m, solution.x)
    assert last - first == pytest.approx(0.04 * inflow * 2**m, abs=1e-11)
