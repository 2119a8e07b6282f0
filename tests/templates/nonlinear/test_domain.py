"""Newton's method stays where the terms are defined, and finds the physical root."""

import warnings

import numpy as np
import pytest
import sympy as sp
from nonlinear_cases import at, c, closed, steady, t, transient, u, v, x, y
from scipy import integrate

import fdgen as fd

pytestmark = pytest.mark.filterwarnings("error")
K = sp.Symbol("K")
FED = [at(0, c, 1), at(1, c.diff(x))]


@pytest.mark.parametrize("n", [50, 1000])
@pytest.mark.parametrize("uptake", [c / (c + K), c / (K + c + c**2 / 10**4)], ids="ab")
def test_uptake_that_saturates(uptake, n):
    """As K goes to 0 the uptake is constant, and c is a parabola that touches zero."""
    solution = steady(c.diff(x, 2) - 10 * uptake, FED, parameters={K: 1e-6}).solve(n)
    parabola = np.maximum(1 - np.sqrt(5) * solution.x, 0) ** 2
    assert solution.c == pytest.approx(parabola, abs=1e-3)
    assert solution.c.min() > -1e-9


def test_uptake_by_two_species_in_a_square():
    p, q = (sp.Function(name)(x, y) for name in "pq")
    rate = 10 * p / (p + 1e-5)
    equations = [f.diff(x, 2) + f.diff(y, 2) - k * rate for f, k in ((p, 1), (q, -1))]
    conditions = [at(0, p, 1), at(0, q), at(1, p.diff(x)), at(1, q.diff(x))]
    conditions += [sp.Subs(f.diff(y), y, end) for f in (p, q) for end in (0, 1)]
    found = steady(equations, conditions, space=[(x, 0, 1), (y, 0, 1)]).solve((40, 6))
    parabola = np.maximum(1 - np.sqrt(5) * found.x, 0) ** 2
    assert found.p[:, 3] == pytest.approx(parabola, abs=1e-3)
    assert found.p + found.q == pytest.approx(1)


@pytest.mark.parametrize("time", [None, "backward-euler", "bdf2"])
def test_long_steps_do_not_pass_a_pole(time):
    equation = u.diff(t) - u.diff(x, 2) + 10 * u / (u + 1e-5)
    conditions = [at(0, u, 1), at(1, u.diff(x))]
    solution = transient(equation, conditions, {u: 1}, 4, time).solve(50, dt=0.2)
    parabola = np.maximum(1 - np.sqrt(5) * solution.x, 0) ** 2
    assert solution.u[-1] == pytest.approx(parabola, abs=1e-3)


@pytest.mark.parametrize("n", [100, 1000])
@pytest.mark.parametrize("power", [0.1, 0.5, 0.8])
def test_a_steady_dead_core(power, n):
    """c = (1 - 2 x)**m, with m = 2 / (1 - power), solves c'' = 4 m (m - 1) c**power."""
    m, p = 2 / (1 - power), sp.Symbol("p")
    equation = c.diff(x, 2) - 4 * m * (m - 1) * c**p
    solution = steady(equation, FED, parameters={p: power}).solve(n)
    exact = np.maximum(1 - 2 * solution.x, 0) ** m
    assert solution.c == pytest.approx(exact, abs=10 / n**2)
    assert solution.c.min() >= 0


@pytest.mark.parametrize(
    "time, dt",
    [(None, None), (None, 0.01), ("crank-nicolson", 0.01), ("bdf2", 0.01)]
    + [("rk4", None), ("heun", 0.01)],
)
def test_a_root_sink_empties_in_finite_time(time, dt):
    module = transient(
        u.diff(t) - u.diff(x, 2) + sp.sqrt(u), closed(u), {u: 1}, 3, time
    )
    solution = module.solve(6, dt=dt, t_eval=[1, 3])
    assert solution.u[0] == pytest.approx(0.25, abs=1e-4)  # (1 - t / 2)**2
    assert 0 <= solution.u[1].min() <= solution.u[1].max() < 1e-9


def test_an_explicit_run_reaches_a_dead_core():
    equation = u.diff(t) - u.diff(x, 2) + 48 * sp.sqrt(u)
    conditions = [at(0, u, 1), at(1, u.diff(x))]
    solution = transient(equation, conditions, {u: 1}, 0.5, "euler").solve(40)
    exact = np.maximum(1 - 2 * solution.x, 0) ** 4
    assert solution.u[-1] == pytest.approx(exact, abs=2e-3)


def test_a_reaction_of_half_order_keeps_the_sum_of_its_species():
    rate = 5 * sp.sqrt(u)
    equations = [u.diff(t) - u.diff(x, 2) + rate, v.diff(t) - v.diff(x, 2) - rate]
    found = transient(equations, closed(u, v), {u: 2 * x, v: 0}).solve(20, dt=0.01)
    assert integrate.trapezoid(found.u + found.v, found.x) == pytest.approx(1, 1e-7)
    assert found.u[-1] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("time, dt", [(None, None), (None, 0.01), ("euler", None)])
def test_a_field_that_is_driven_out_of_the_domain_is_an_error(time, dt):
    equation = u.diff(t) - u.diff(x, 2) + sp.sqrt(u) + 1
    with warnings.catch_warnings(action="ignore"):
        with pytest.raises(RuntimeError, match="u goes below 0"):
            transient(equation, closed(u), {u: 1}, 2, time).solve(6, dt=dt)


@pytest.mark.parametrize("time, dt", [(None, None), (None, 0.1), ("euler", 0.01)])
def test_a_run_ends_where_it_reaches_a_pole(time, dt):
    """(1 - u)**3 = 1 - 3 t."""
    equation = u.diff(t) - u.diff(x, 2) - 1 / (1 - u) ** 2
    with warnings.catch_warnings(action="ignore"):
        with pytest.raises(RuntimeError) as failure:
            transient(equation, closed(u), {u: 0}, 1, time).solve(4, dt=dt)
    assert failure.value.solution.t[-1] == pytest.approx(1 / 3, abs=0.04)


def test_a_steady_field_that_is_driven_out_of_the_domain_is_an_error():
    with pytest.raises(RuntimeError, match="converge|c goes below 0"):
        steady(c.diff(x, 2) - sp.sqrt(c) - 10, FED).solve(20)


@pytest.mark.parametrize("word, root", [("positive", 2), ("negative", -1)])
def test_a_declared_sign_picks_the_root(word, root):
    """Of the roots -1 and 2, Newton's method alone goes from the guess to the other."""
    f = sp.Function("f", **{word: True})(x)
    equation = f.diff(x, 2) + root * (f + 1) * (2 - f)
    solution = steady(equation, closed(f), guess={f: 0.1 if root > 0 else -3}).solve(8)
    assert solution.f == pytest.approx(root)


def test_where_newton_fails_the_guess_evolves():
    """c**3 - 2 c + 2 has one real root, and traps Newton's method between 0 and 1."""
    equation = c.diff(x, 2) - (c**3 - 2 * c + 2)
    solution = steady(equation, closed(c), guess={c: 1}).solve(8)
    assert solution.c == pytest.approx(-1.76929235)


def test_a_membrane_that_is_pulled_in_has_no_solution():
    equation = c.diff(x, 2) + 3 / (1 - c) ** 2  # the fold is at 1.4
    with pytest.raises(RuntimeError, match="may be no solution"):
        steady(equation, [at(0, c), at(1, c)]).solve(40)


@pytest.mark.parametrize("time", ["backward-euler", "bdf2"])
def test_a_step_that_fails_is_cut_with_one_warning(time):
    """An Euler step from u = 0 has no root if dt > 1 / e. The source stops at u = 3."""
    rate = sp.exp(u) * (1 - sp.exp(20 * (u - 3)))
    module = transient(u.diff(t) - u.diff(x, 2) - rate, closed(u), {u: 0}, 12, time)
    with pytest.warns(UserWarning, match="cut into shorter") as caught:
        solution = module.solve(4, dt=0.6)
    assert len(caught) == 1
    assert solution.u[-1] == pytest.approx(3, abs=1e-6)


def test_a_long_step_keeps_a_declared_sign():
    """The trapezoidal stage has only negative roots, from which the field would blow up."""
    f = sp.Function("f", positive=True)(x, t)
    module = transient(f.diff(t) - f.diff(x, 2) + 100 * f**2, closed(f), {f: 1})
    with pytest.warns(UserWarning, match="cut into shorter"):
        solution = module.solve(4, dt=0.25)
    assert solution.f[-1] == pytest.approx(1 / 101, rel=0.5)
    assert solution.f.min() > 0


def test_the_undershoot_of_a_wide_stencil_does_not_add_up():
    equation = u.diff(t) - u.diff(x, 2) + 48 * sp.sqrt(u)
    conditions, scheme = [at(0, u, 1), at(1, u.diff(x))], fd.Scheme(order=4)
    start = {u: sp.Max(1 - 2 * x, 0) ** 4}
    module = transient(equation, conditions, start, 3, scheme=scheme)
    solution = module.solve(50, dt=0.01)
    exact = np.maximum(1 - 2 * solution.x, 0) ** 4
    assert solution.u[-1] == pytest.approx(exact, abs=1e-6)
