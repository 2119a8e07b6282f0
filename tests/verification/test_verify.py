"""fd.verify on correct modules: the orders that textbooks give."""

import json
import math

import pytest
import sympy as sp
from sympy import Eq
from verify_cases import UNIT, fin, heat, r, t, u, v, x

import fdgen as fd


def assert_orders(study, within=0.15, **orders):
    assert study.passed, study
    assert study.expected == orders
    assert study.observed == pytest.approx(orders, abs=within)


def steady(equation, conditions, space=UNIT, **spec):
    return fd.Problem("case", equation, space=space, conditions=conditions, **spec)


@pytest.mark.parametrize("time, order", [("euler", 1), ("bdf2", 2), ("rk4", 4)])
def test_space_and_time_are_measured_apart(time, order):
    assert_orders(fd.verify(heat(time=time)), space=2, time=order)


def test_a_first_order_step_does_not_hide_the_order_in_space():
    study = fd.verify(heat(order=4, time="backward-euler"))
    assert study.passed and study.observed["space"] > 3.8
    assert study.observed["time"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("scheme, order", [({}, 2), ({"boundary_order": 1}, 1)])
def test_no_solution_need_be_known(scheme, order):
    assert_orders(fd.verify(fin(**scheme).replace(exact=None)), space=order)


def test_eighth_order_is_seen_before_round_off():
    study = fd.verify(fin(order=8).replace(exact=None))
    assert study.passed and 7.5 < study.observed["space"] < 10


def test_the_chosen_solution_is_the_one_used():
    """The second difference of x**4 is off by 2 h**2, so the error is h**2 x (1 - x)."""
    problem = steady(v.diff(x, 2), [Eq(v, 0).subs(x, end) for end in (0, 1)])
    (found,) = fd.verify(problem, manufactured=x**4).refinements
    for row in found.rows:
        assert row.maximum == pytest.approx(row.step**2 / 4, rel=1e-4)
    assert found.rows[-1].l2 == pytest.approx(
        found.rows[-1].step ** 2 / 30**0.5, rel=1e-3
    )


def test_an_exact_result_passes_and_says_so():
    conditions = [Eq(v, end).subs(x, end) for end in (0, 1)]
    study = fd.verify(steady(Eq(v.diff(x, 2), 2), conditions, exact=x**2))
    assert study.passed and study.observed == {"space": math.inf}
    assert "round-off" in str(study)
    assert json.loads(json.dumps(study.to_dict(), allow_nan=False))["passed"]


@pytest.mark.parametrize(
    "problem, exact, blamed",
    [
        (fin, sp.exp(-3.001 * x), "equation"),
        (fin, 2 * sp.exp(-3 * x), "v = 1 at x = 0"),
        (fin, sp.exp(3 * x), "at x = 1"),
        (heat, 2 * heat().exact, "at t = 0"),
    ],
)
def test_a_wrong_exact_is_blamed(problem, exact, blamed):
    with pytest.raises(fd.SpecError, match=f"exact does not satisfy .*{blamed}"):
        fd.verify(problem().replace(exact=exact))


def test_a_wrong_exact_is_blamed_in_any_units():
    tiny = fin().replace(equations=1e-20 * (v.diff(x, 2) - 8 * v))
    with pytest.raises(fd.SpecError, match="exact"):
        fd.verify(tiny)


def test_parameters_with_no_default():
    a, b, k = *sp.symbols("a b"), sp.Function("k")(x)
    conditions = [Eq(v, 1).subs(x, b), sp.Subs(k * v.diff(x) + v, x, a)]
    open_values = dict.fromkeys([a, b, k])
    problem = steady(
        (k * v.diff(x)).diff(x), conditions, [(x, b, a)], parameters=open_values
    )
    study = fd.verify(problem)
    assert_orders(study, space=2)
    assert "k = " in " ".join(study.notes)


def test_a_conductivity_that_jumps_is_rounded_off_openly():
    k = sp.Piecewise((1, x < 0.3), (10, True))
    study = fd.verify(
        fin().replace(equations=sp.Derivative(k * v.diff(x), x), exact=None)
    )
    assert_orders(study, space=2)
    assert "rounded off" in " ".join(study.notes)


def test_a_nonlinear_problem_in_small_units():
    L = sp.Rational(1, 10**9)
    conditions = [Eq(v, 1e12).subs(x, 0), Eq(L * v.diff(x), -(v**2) / 1e12).subs(x, L)]
    assert_orders(
        fd.verify(steady(1e-20 * v.diff(x, 2), conditions, [(x, 0, L)])), space=2
    )


def test_the_made_up_solution_is_regular_at_a_centre():
    w = sp.Function("w")(r)
    bessel = w.diff(r, 2) + w.diff(r) / r - w / r**2 - w
    conditions = [Eq(w, end).subs(r, end) for end in (0, 1)]
    assert_orders(fd.verify(steady(bessel, conditions, [(r, 0, 1)])), space=2)


def test_a_floating_field_is_compared_up_to_a_constant():
    slopes = [Eq(v.diff(x), 0).subs(x, end) for end in (0, 1)]
    mode = sp.cos(sp.pi * x)
    problem = steady(v.diff(x, 2) + sp.pi**2 * mode, slopes, exact=mode + 7)
    assert_orders(fd.verify(problem), space=2)


def test_an_eigenproblem():
    lam = sp.Symbol("lambda")
    conditions = [Eq(v, 0).subs(x, end) for end in (0, 1)]
    string = steady(v.diff(x, 2) + lam * v, conditions, eigenvalue=lam)
    assert_orders(fd.verify(string.replace(exact=sp.sin(2 * sp.pi * x))), space=2)
    with pytest.raises(fd.SpecError, match="exact"):
        fd.verify(string.replace(exact=x * (1 - x)))


def U(i, n):
    return u.subs({x: x + i * fd.step(x), t: t + n * fd.step(t)})


def test_lax_friedrichs_is_refined_along_a_path():
    courant = fd.step(t) / fd.step(x)
    update = (U(1, 0) + U(-1, 0)) / 2 - courant * (U(1, 0) - U(-1, 0)) / 2
    ring = heat(time="euler").replace(
        equations=u.diff(t) + u.diff(x),
        conditions=[
            Eq(u.subs(x, 0), u.subs(x, 1)),
            Eq(u, sp.Heaviside(x - 0.5)).subs(t, 0),
        ],
        scheme=fd.Scheme(difference=Eq(U(0, 1), update)),
        exact=None,
    )
    assert_orders(fd.verify(ring), space=1, time=1)


def test_dufort_frankel_needs_the_square_of_the_grid_step():
    spread = (U(1, 0) - U(0, 1) - U(0, -1) + U(-1, 0)) / fd.step(x) ** 2
    study = fd.verify(
        heat(difference=Eq((U(0, 1) - U(0, -1)) / (2 * fd.step(t)), spread))
    )
    assert_orders(study, space=2, time=1)
    assert "dx**2" in str(study)


def test_progress_and_display():
    calls = []
    study = fd.verify(fin().replace(name="<b>fin"), progress=calls.append)
    assert len(calls) == len(study.refinements[0].rows)
    assert str(study).startswith("<b>fin: passed")
    assert "&lt;b&gt;fin" in study._repr_html_() and "<b>" not in study._repr_html_()


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"manufactured": "sin(x)"}, "manufactured"),
        ({"manufactured": sp.Symbol("q") * x}, "holds q"),
        ({"manufactured": {u: x}}, "each of v"),
        ({"solver": "fin.py"}, "imported"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(fd.SpecError, match=words):
        fd.verify(fin().replace(exact=None), **arguments)
