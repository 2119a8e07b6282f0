"""`fd.solve`, on problems whose solutions are known."""

import pickle

import numpy as np
import pytest
import sympy as sp

import fdgen as fd
from benchmarks.honesty_cases import CASES

x, t = sp.symbols("x t")
u = sp.Function("u")(x)
ENDS = [sp.Eq(u, 0).subs(x, 0), sp.Eq(u, 0).subs(x, 1)]


def solved(name, tol, **keywords):
    case = CASES[name]
    solution = fd.solve(case.problem(), tol=tol, **case.keywords, **keywords)
    return solution, case.true_error(solution)


def rod(equation, **spec):
    return fd.Problem("rod", equation, space=[(x, 0, 1)], **{"conditions": ENDS} | spec)


@pytest.mark.parametrize(
    "name, tol",
    [
        ("poisson, order 2", 1e-7),
        ("poisson, order 4", 1e-8),
        ("bratu", 1e-5),
        ("cube", 1e-2),
        ("forced heat by default", 1e-3),
        ("heat by bdf2", 1e-4),
        ("heat by euler", 1e-4),
        ("string by leapfrog", 1e-3),
        ("free modes", 1e-4),
        ("square modes", 1e-2),
    ],
)
def test_estimate_is_near_the_truth_if_smooth(name, tol):
    solution, error = solved(name, tol)
    assert error <= solution.error <= min(tol, 3 * error)


@pytest.mark.parametrize(
    "name, tol",
    [
        # Each of these gives the same wrong answer on several grids in a row.
        ("two layers at 0.5004", 3e-4),
        ("two layers by a function of one number", 1e-2),
        ("faint source", 1e-3),
        ("source layer of width 0.0005", 1e-2),
        ("waves that fit the grid", 1e-2),
        ("helmholtz, k = 1000", 1e-1),
        ("pulse of 1e-06 by default", 1e-2),
        ("pulse of 0.001 by bdf2", 1e-2),
        # And these converge more slowly than the scheme's order.
        ("corner of power 2/3", 1e-3),
        ("faint root", 1e-4),
    ],
)
def test_hard_problem_is_within_the_tolerance(name, tol):
    solution, error = solved(name, tol)
    assert error <= solution.error <= tol


def test_faint_singularity_under_a_high_order():
    exact = sp.sin(7 * x) - 2.7e-5 * x**0.42
    ends = [sp.Eq(u, exact).subs(x, end) for end in (0, 1)]
    problem = rod((u - exact).diff(x, 2), conditions=ends, scheme=fd.Scheme(order=4))
    solution = fd.solve(problem, tol=3e-7)
    assert np.abs(solution.u - sp.lambdify(x, exact)(solution.x)).max() < 3e-7


def test_each_axis_gets_what_it_needs():
    solution, error = solved("long waves in y", 1e-4)
    assert error < 1e-4 and solution.x.size > 8 * solution.y.size


def test_jump_at_a_simple_fraction_is_put_on_a_node():
    solution, error = solved("two layers at 0.3333", 1e-9)
    assert error < 1e-12 and solution.x.size < 100


def test_only_the_times_and_modes_asked_for_are_returned():
    pulse, _ = solved("pulse by a function", 1e-2)
    assert pulse.t.tolist() == [0, 0.2] and pulse.u.shape == (2, pulse.x.size)
    assert pulse.at(t=0.2)["u"].tolist() == pulse["u"][-1].tolist()
    modes, _ = solved("ring modes", 1e-2)
    assert modes.lam.shape == (4,) and modes.u.shape == (4, modes.x.size)


@pytest.mark.parametrize(
    "name, tol, memory, words",
    [
        ("walls that disagree", 1e-3, 2e6, r"does not settle.* near x = 0\.0"),
        ("corner of power 1/2", 1e-5, 2e6, r"order 0\.5.*\n.*Stretch the grid"),
        ("reaction layer of width 0.02", 1e-7, 1e6, "small part of the x axis"),
        ("poisson, order 2", 1e-8, 1e6, r"max_memory(.*\n)+.*order=4"),
        ("clamped beam", 1e-9, None, "singular to rounding"),
        ("near resonance", 1e-7, None, "rounding errors are larger"),
        ("spot 1e-05 wide", 1e-2, None, "narrow feature near x = 0.3137"),
        ("ripple that upwinding wipes out", 1e-1, 4e4, "damp a wave"),
    ],
)
def test_failure_says_why_and_carries_the_result(name, tol, memory, words):
    with pytest.raises(RuntimeError, match=words) as caught:
        solved(name, tol, max_memory=memory)
    best = pickle.loads(pickle.dumps(caught.value)).solution
    assert best.error > tol and best.error >= CASES[name].true_error(best)


def test_shock_is_not_passed_as_accurate():
    with pytest.raises(RuntimeError, match="not reached") as caught:
        solved("shock by upwind", 0.3, max_memory=8e4)
    assert caught.value.solution.error > 0.3


def test_shock_that_coarse_grids_smear_is_not_either():
    v = sp.Function("v")(x, t)
    start = sp.Eq(v.subs(t, 0), sp.Piecewise((0.57, x < 0.2187), (0.5, True)))
    problem = rod(
        v.diff(t) + v * v.diff(x),
        conditions=[start, *(sp.Eq(v.diff(x), 0).subs(x, end) for end in (0, 1))],
        time=(t, 0, 0.284),
        scheme=fd.Scheme(advection="upwind", time="ssprk3"),
    )
    with pytest.raises(RuntimeError, match="does not settle"):
        fd.solve(problem, tol=0.05, max_memory=1.5e4)


def test_time_budget_ends_the_search():
    with pytest.raises(RuntimeError, match="max_seconds") as caught:
        solved("heat by euler", 1e-10, max_seconds=1e-6)
    assert caught.value.solution.error > 1e-10


def test_progress_and_only_the_warnings_of_the_result(recwarn):
    lines = []
    solution, _ = solved("drift layer of width 0.0005", 1e-2, progress=lines.append)
    assert lines[0] == "n = 4" and lines[-1].startswith(f"n = {solution.x.size - 1}: ")
    assert not recwarn.list  # the coarse grids are past the limit of Peclet's number


def test_time_that_runs_backward():
    v = sp.Function("v")(x, t)
    exact = sp.exp(sp.pi**2 * (t - 1)) * sp.sin(sp.pi * x)
    stated = [sp.Eq(v, exact).subs(*place) for place in ((x, 0), (x, 1), (t, 1))]
    problem = rod(v.diff(t) + v.diff(x, 2), conditions=stated, time=(t, 1, 0.9))
    for dt in (None, 0.01):
        solution = fd.solve(problem, tol=1e-4, dt=dt)
        expected = np.exp(-0.1 * np.pi**2) * np.sin(np.pi * solution.x)
        assert np.abs(solution.v[-1] - expected).max() < 1e-4


def test_law_given_at_run_time():
    k = sp.Function("k")(u)
    ends = [sp.Eq(u, x).subs(x, end) for end in (0, 1)]
    problem = rod((k * u.diff(x)).diff(x), conditions=ends, parameters={k: None})
    solution = fd.solve(problem, tol=1e-6, k=np.exp)
    exact = np.log1p((np.e - 1) * solution.x)  # by Kirchhoff's transform
    assert np.abs(solution.u - exact).max() < 1e-6


def test_names_of_the_user_come_first():
    error, tol = sp.Function("error")(x), sp.Symbol("tol")
    ends = [sp.Eq(error, 0).subs(x, end) for end in (0, 1)]
    problem = rod(error.diff(x, 2) + tol, conditions=ends, parameters={tol: 1})
    assert fd.solve(problem, n=4, tol=8).error[2] == pytest.approx(1)
    solution = fd.solve(problem, tol=8, tol_=1e-3)
    assert solution.error.max() == pytest.approx(1) and solution.error_ < 1e-3


@pytest.mark.parametrize(
    "keywords, words",
    [
        ({"tol": 0}, "tol is 0"),
        ({"tol": 1e-3, "n": 8}, "only one"),
        ({"max_seconds": -1}, "positive"),
        ({"f": np.ones(9)}, "f is an array"),
        ({"f": None}, "f has no default"),
        ({"a": "1"}, "a is '1'"),
        ({"aa": 1}, "Did you mean a"),
    ],
)
def test_bad_arguments(keywords, words):
    a, f = sp.Symbol("a"), sp.Function("f")(x)
    problem = rod(u.diff(x, 2) - a * f, parameters={a: 1, f: None})
    with pytest.raises(ValueError, match=words):
        fd.solve(problem, **{"f": 1} | keywords)


@pytest.mark.parametrize(
    "keywords, words",
    [
        ({"rtol": 1e-3}, "rtol= is not supported"),
        ({"callback": print}, "callback= is not supported"),
        ({"t_eval": [0.1, 0.05]}, "must rise"),
        ({"dt": -1}, "must be positive"),
    ],
)
def test_bad_arguments_in_time(keywords, words):
    with pytest.raises(ValueError, match=words):
        solved("heat by default", 1e-3, **keywords)
