"""What an equation stores changes only by its fluxes, at any step."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from nonlinear_cases import at, closed, t, transient, u, v, x, y
from scipy import integrate, optimize, special

import fdgen as fd
from fdgen.discretize.equations.antiderivatives import antiderivative

pytestmark = pytest.mark.filterwarnings("error")
EXAMPLES = Path(__file__).parents[3] / "examples"
BUMP = 1 + sp.cos(sp.pi * x) / 2
s, a, b = sp.symbols("s a b", real=True)


def totals(density, solution, weight=1):
    grids = solution.u, solution.x, solution.t[:, None]
    values = sp.lambdify((s, x, t), density.subs(u, s), "scipy")(*grids)
    return integrate.trapezoid(weight * values, solution.x)


@pytest.mark.parametrize(
    "capacity",
    [
        1 + b * sp.exp(-(((s - a) / b) ** 2)) / b**2,
        1 + sp.diff(sp.tanh((s - a) / b), s),
        2 + sp.tanh(3 * s),
        sp.diff(s + a * s / (1 + b**2 * s / 9), s),
        sp.diff((1 + (b * (s + 3)) ** sp.Rational(5, 2)) ** -a, s),
        sp.Piecewise((9, (s > a) & (s < b)), (1 + s**2, True)),
        sp.Piecewise((1, s < b), (5, s <= a), (2, True)),  # kinks out of their order
        sp.Piecewise((7, sp.Abs(s - a) < b), (1, True)),
        1 + sp.Heaviside(s - a) * sp.Heaviside(b - s) + sp.Max(s, 0),
    ],
    ids=range(9),
)
def test_integral_of_a_capacity_against_quadrature(capacity):
    values = {a: sp.Rational(1, 4), b: sp.Rational(3, 4)}
    found = antiderivative(capacity, s).subs(values)
    slope = sp.lambdify(s, capacity.subs(values), "scipy")
    for end in (0.1, 0.25, 0.5, 2):
        kinks = [k for k in (-0.5, 0, 0.25, 0.75, 1) if k < end]
        expected = integrate.quad(slope, -2, end, points=kinks)[0]
        assert float(found.subs(s, end) - found.subs(s, -2)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "time", [None, "crank-nicolson", "backward-euler", "bdf2", "euler", "rk4"]
)
@pytest.mark.parametrize("stored", [u + u**3, (2 + x * sp.sin(9 * t)) * u], ids="ab")
def test_a_closed_box_keeps_what_it_stores(stored, time):
    equation = sp.Eq(sp.Derivative(stored, t), u.diff(x, 2))
    module = transient(equation, closed(u), {u: BUMP}, 0.2, time)
    solution = module.solve(8, dt=0.01)
    first, last = totals(stored, solution)
    assert last == pytest.approx(first, rel=1e-11)
    assert np.ptp(solution.u[-1]) < 0.9


def test_the_chain_rule_is_undone():
    stored = u + 3 * u / (1 + 2 * u)
    module = transient(u.diff(x, 2) - stored.diff(t), closed(u), {u: BUMP})
    first, last = totals(stored, module.solve(8, dt=0.5))
    assert last == pytest.approx(first, rel=1e-11)


def test_solutes_that_compete_for_a_sorbent():
    equations = [
        sp.Eq(f.diff(t) + 2 * sp.Derivative(f / (1 + u + v), t), f.diff(x, 2))
        for f in (u, v)
    ]
    found = transient(equations, closed(u, v), {u: BUMP, v: x**2}).solve(8, dt=0.25)
    for f in (found.u, found.v):
        first, last = integrate.trapezoid(f + 2 * f / (1 + found.u + found.v))
        assert last == pytest.approx(first, rel=1e-11)


@pytest.mark.parametrize("dt", [0.01, None])
def test_freundlich_sorption_into_a_clean_column(dt):
    stored = u + sp.sqrt(sp.Max(u, 0))
    equation = sp.Eq(sp.Derivative(u + sp.sqrt(u), t), u.diff(x, 2))
    conditions = [at(0, u.diff(x), -1), at(1, u.diff(x))]
    solution = transient(equation, conditions, {u: 0}, 0.1).solve(30, dt=dt)
    assert totals(stored, solution)[-1] == pytest.approx(0.1, rel=1e-6)


def test_storage_through_the_centre_of_a_cylinder():
    """u + u**2 = 2 + 4 t + ... is met by u = 1 + t + x**2 with this source."""
    exact = 1 + t + x**2
    source = (exact + exact**2).diff(t) - 4
    equation = sp.Derivative(u + u**2, t) - (x * u.diff(x)).diff(x) / x - source
    conditions = [at(0, u.diff(x)), at(1, u, 2 + t)]
    solution = transient(equation, conditions, {u: 1 + x**2}).solve(8, dt=0.25)
    assert solution.u[-1] == pytest.approx(2 + solution.x**2, abs=1e-9)


@pytest.mark.parametrize("time, dt", [(None, None), (None, 0.05), ("bdf2", 0.05)])
def test_a_soil_that_is_saturated_in_part(time, dt):
    stored = sp.Piecewise((sp.exp(u), u < 0), (1, True))
    inflow = stored * (u.diff(x) + 1)
    equation = sp.Eq(sp.Derivative(stored, t), sp.Derivative(inflow, x))
    conditions = [at(0, inflow), at(1, inflow, 0.1)]
    module = transient(equation, conditions, {u: 0.5 - 2 * x}, 1, time)
    solution = module.solve(20, dt=dt)
    assert np.diff(totals(stored, solution)) == pytest.approx(0.1, rel=1e-7)
    # Where nothing is stored nothing flows, so the pressure is hydrostatic.
    assert np.diff(solution.u[-1, :4]) == pytest.approx(-0.05, abs=1e-6)


def test_the_step_limit_is_that_of_the_diffusivity_over_the_capacity():
    equation = sp.Eq(sp.Derivative(u**3, t), u.diff(x, 2))
    module = transient(equation, closed(u), {u: 2 + x}, time="euler")
    assert module.stable_dt(10) == pytest.approx(12 * 0.1**2 / 2)


def test_a_jump_in_what_is_stored_is_refused():
    stored = u + sp.Piecewise((1, u > 0), (0, True))
    with pytest.raises(fd.SpecError, match="stored quantity jumps at u = 0"):
        transient(sp.Derivative(stored, t) - u.diff(x, 2), closed(u), {u: x})


def test_melting_in_a_square_takes_up_the_heat_that_enters():
    T = sp.Function("T")(x, y, t)
    capacity = sp.Piecewise((1001, (T > 0) & (T < 0.001)), (1, True))
    conditions = [
        sp.Subs(T.diff(axis) + 2 * (1 - end), axis, end)
        for axis in (x, y)
        for end in (0, 1)
    ]
    equation = capacity * T.diff(t) - T.diff(x, 2) - T.diff(y, 2)
    space = [(x, 0, 1), (y, 0, 1)]
    found = transient(equation, conditions, {T: -0.1}, 0.2, space=space).solve(
        16, dt=0.02
    )
    enthalpy = found.T + np.clip(1000 * found.T, 0, 1)
    heat = integrate.trapezoid(integrate.trapezoid(enthalpy, found.y), found.x)
    assert np.diff(heat) == pytest.approx(4 * 0.2, rel=1e-9)


def example(name):
    return fd.build(runpy.run_path(str(EXAMPLES / f"{name}.py"))[name])


def test_the_soil_column_holds_the_rain():
    solution = example("soil_column").solve(40, dt=100)
    content = 0.075 + 0.212 / (1 + (-solution.h) ** 3.96 / 1.611e6)
    stored = integrate.trapezoid(content, solution.z)
    assert np.diff(stored) == pytest.approx(1e-3 * 1200, rel=1e-9)


@pytest.mark.parametrize("dt", [5e-4, None])
def test_melting_follows_neumanns_solution(dt):
    """The front is at 2 k sqrt(t), where the two fluxes differ by the latent heat."""

    def excess(k):
        fluxes = 1 / special.erf(k) - 0.5 / special.erfc(k)
        return np.exp(-(k**2)) * fluxes - k * np.sqrt(np.pi)

    k = optimize.brentq(excess, 0.1, 2)
    solution = example("melting").solve(100, dt=dt, w=0.01)
    depth = solution.x / (2 * np.sqrt(0.05))
    liquid = 1 - special.erf(depth) / special.erf(k)
    solid = (special.erfc(depth) / special.erfc(k) - 1) / 2
    assert solution.T[-1] == pytest.approx(np.where(depth < k, liquid, solid), abs=0.02)
