"""The equation at a node, the boundary rows and the exact matrices."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from click.testing import CliRunner
from numpy.testing import assert_allclose
from sympy import Eq, pi, sin

import fdgen as fd
from fdgen.cli.main import main

x, y, t, a, lam = sp.symbols("x y t a lambda")
dx, dy, dt = fd.step(x), fd.step(y), fd.step(t)
T, u, v = sp.Function("T")(x), sp.Function("u")(x, t), sp.Function("v")(x, t)
P, k, f = sp.Function("P")(x, y), sp.Function("k")(x), sp.Function("f")(x, t)
ROD = str(Path(__file__).parents[2] / "examples" / "rod.py")
DATA = {a: sp.Rational(1, 2), k: 1 + x**2, f: sp.exp(t) * sp.cos(x)}
SQUARE = [(x, 0, 1), (y, 0, 2)]


def ends(unknown, axis=x, end=1):
    return [Eq(unknown, 0).subs(axis, 0), Eq(unknown, 0).subs(axis, end)]


def ring(unknown, axis=x, end=1):
    return [Eq(unknown.subs(axis, 0), unknown.subs(axis, end))]


def stated(equations, conditions, space=((x, 0, 1),), span=(0, 0.1), **scheme):
    whole = sp.Tuple(*np.ravel([equations]), *conditions)
    if whole.has(u):
        conditions = [*conditions, Eq(u, sin(2 * pi * x)).subs(t, span[0])]
    if whole.has(u.diff(t, 2)):
        conditions.append(Eq(u.diff(t), 0).subs(t, span[0]))
    if whole.has(v):
        conditions.append(Eq(v, 0).subs(t, span[0]))
    return fd.Problem(
        "case",
        equations,
        space=list(space),
        time=(t, *span) if whole.has(u) else None,
        conditions=conditions,
        parameters={
            key: value
            for key, value in DATA.items()
            if whole.has(key.func if key.args else key)
        },
        scheme=fd.Scheme(**scheme),
        **{"eigenvalue": lam} if whole.has(lam) else {},
    )


HEAT = Eq(u.diff(t), a * u.diff(x, 2))
FLUX = Eq(u.diff(t), (k * u.diff(x)).diff(x) + f)
WAVE = Eq(u.diff(t, 2), a * u.diff(x, 2))
PLANE = P.diff(x, 2) + (1 + x) * P.diff(y, 2) + P.diff(x, y) / 4 + x * y
ROBIN = [Eq(T.diff(x), a * T - 1).subs(x, 0), Eq(k * T.diff(x), 2).subs(x, 1)]
FED = [Eq(u, 1 + t).subs(x, 0), Eq(u.diff(x), t).subs(x, 1)]
PAIR = [Eq(u.diff(t), u.diff(x, 2) + v), Eq(v.diff(t), v.diff(x, 2) - a * u)]


def shown(problem):
    found = fd.analyze(problem).to_dict()
    return {"interior": found["difference"], **found["boundary_rows"]}


def test_crank_nicolson_is_the_textbook_equation():
    found = fd.analyze(stated(HEAT, ends(u), time="crank-nicolson")).difference
    second = (u.subs(x, x - dx) - 2 * u + u.subs(x, x + dx)) / dx**2
    assert sp.expand(found.lhs - (u.subs(t, t + dt) - u) / dt) == 0
    assert sp.expand(found.rhs - a * (second + second.subs(t, t + dt)) / 2) == 0


def test_several_stages_leave_the_time_continuous():
    first, second = fd.analyze(stated(PAIR, ends(u) + ends(v), time="rk4")).difference
    assert (first.lhs, second.lhs) == (u.diff(t), v.diff(t))
    bend = (u.subs(x, x - dx) - 2 * u + u.subs(x, x + dx)) / dx**2
    assert sp.expand(first.rhs - bend - v) == 0
    assert fd.analyze(stated(WAVE, ends(u), time="rk4")).difference.lhs == u.diff(t, 2)


FED_BACK = {
    "flux and data": lambda: stated(FLUX, ends(u), time="crank-nicolson"),
    "nonlinear flux": lambda: stated(
        Eq(u.diff(t), ((1 + u**2) * u.diff(x)).diff(x) - u**3),
        ends(u),
        time="backward-euler",
    ),
    "upwind": lambda: stated(
        u.diff(t) + (2 + sin(2 * pi * x)) * u.diff(x),
        ring(u),
        time="euler",
        advection="upwind",
    ),
    "upwind in either wind": lambda: stated(
        u.diff(t) + sin(2 * pi * x) * u.diff(x),
        ring(u),
        time="euler",
        advection="upwind",
    ),
    "order 4 on a ring": lambda: stated(HEAT, ring(u), time="backward-euler", order=4),
    "order 4": lambda: stated(T.diff(x, 2) - k * T + 1, ends(T), order=4),
    "plane": lambda: stated(PLANE, ends(P) + ends(P, y, 2), SQUARE),
    "backward": lambda: stated(
        u.diff(t) + a * u.diff(x, 2) + f, ends(u), span=(0.1, 0), time="backward-euler"
    ),
    "one-sided slope": lambda: stated(
        HEAT, FED, time="backward-euler", boundary_order=2
    ),
    "leapfrog": lambda: stated(WAVE, ends(u), time="leapfrog"),
    "bdf2": lambda: stated(FLUX, ends(u), time="bdf2"),
    "midpoint": lambda: stated(FLUX, ends(u), time=fd.RungeKutta([[0.5]], [1])),
}


@pytest.mark.parametrize("name", FED_BACK)
def test_the_equation_fed_back_gives_the_same_results(name):
    problem = FED_BACK[name]()
    again = problem.replace(scheme=fd.Scheme(difference=fd.analyze(problem).difference))
    options = {"dt": 0.01} if problem.time else {}
    first = fd.build(problem).solve(n=12, **options)
    if name == "nonlinear flux":  # frozen at a node, the formula seems to amplify
        options["check_stability"] = False
    second = fd.build(again).solve(n=12, **options)
    for field in first.fields:
        assert_allclose(second[field], first[field], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("time", "damping"), [("leapfrog", 0), ("leapfrog", 3), ("newmark", 0)]
)
def test_a_wave_obeys_its_three_level_equation(time, damping):
    wave = Eq(u.diff(t, 2) + damping * u.diff(t), a * u.diff(x, 2))
    problem = stated(wave, ends(u), time=time)
    found = fd.analyze(problem).difference
    levels = fd.build(problem).solve(n=10, dt=0.01, t_eval=[0.03, 0.04, 0.05]).u
    values = {
        u.func(x + i * dx, t + n * dt): levels[n - 2, 3 + i]
        for i in (-1, 0, 1)
        for n in (-1, 0, 1)
    }
    numbers = values | {a: 0.5, dx: 0.1, dt: 0.01}
    left, right = (float(side.xreplace(numbers)) for side in found.args)
    assert abs(left) > 1 and left == pytest.approx(right, rel=1e-9)


LINEAR = {
    "robin and flux": lambda: stated((k * T.diff(x)).diff(x) - T, ROBIN),
    "order 4": lambda: stated(T.diff(x, 2) + x * T.diff(x) - T, ROBIN, order=4),
    "stretched": lambda: stated(
        (k * T.diff(x)).diff(x) - T, ROBIN, grid={x: (x + x**2) / 2}
    ),
    "sphere": lambda: stated(
        T.diff(x, 2) + 2 * T.diff(x) / x + 1, [Eq(T, a).subs(x, 1)]
    ),
    "disc": lambda: stated(
        P.diff(x, 2) + P.diff(x) / x + P.diff(y, 2) / x**2 + 1,
        [Eq(P, sin(y)).subs(x, 1), *ring(P, y, 2 * pi)],
        [(x, 0, 1), (y, 0, 2 * pi)],
    ),
    "plane": lambda: stated(
        PLANE,
        [*ends(P), Eq(P.diff(y), x).subs(y, 0), Eq(P.diff(y), -P).subs(y, 2)],
        SQUARE,
    ),
    "buckling": lambda: stated(
        T.diff(x, 4) + lam * T.diff(x, 2), ends(T) + ends(T.diff(x))
    ),
    "own equation": lambda: stated(
        T.diff(x, 2) - k,
        ends(T),
        difference=Eq(T.subs(x, x - dx) - 2 * T + T.subs(x, x + dx), dx**2 * k),
    ),
    "theta": lambda: stated(FLUX, FED, time="crank-nicolson"),
    "backward": lambda: stated(
        u.diff(t) + u.diff(x, 2) + f, FED, span=(1, 0), time="crank-nicolson"
    ),
    "ring": lambda: stated(FLUX, ring(u), time="euler", order=4),
    "complex": lambda: stated(sp.I * u.diff(t) + u.diff(x, 2), ring(u), time="rk4"),
    "system": lambda: stated(PAIR, FED + ends(v)),
    "mixed derivative": lambda: stated(
        u.diff(t) - u.diff(x, 2, t) - u.diff(x, 2), ends(u)
    ),
    "newmark": lambda: stated(WAVE, FED, time="newmark"),
    "leapfrog": lambda: stated(WAVE, FED, time="leapfrog"),
}


@pytest.mark.parametrize("name", LINEAR)
def test_the_exact_matrices_are_those_of_assemble(name):
    problem = LINEAR[name]()
    n = (5, 4) if len(problem.space) == 2 else 8
    is_step = name in ("theta", "backward", "ring", "newmark")
    numeric = fd.build(problem).assemble(n, **{"dt": 0.25} if is_step else {})
    for ours, theirs in zip(fd.analyze(problem).matrix(n), numeric, strict=True):
        assert not ours.has(sp.Float)
        for data in (k, f):
            ours = ours.replace(data.func, sp.Lambda(data.args, DATA[data]))
        ours = np.array(ours.subs({a: DATA[a], dt: 0.25}), complex)
        theirs = theirs[:, None] if theirs.ndim == 1 else theirs.toarray()
        assert_allclose(ours, theirs, rtol=1e-11, atol=1e-10)


def test_data_functions_stay_as_calls_in_the_matrix():
    A, _ = fd.analyze(stated((k * T.diff(x)).diff(x) + 1, ends(T))).matrix(2)
    left, right = (4 * k.subs(x, sp.Rational(m, 4)) for m in (1, 3))
    assert list(A[1, :]) == [left, -left - right, right]


@pytest.mark.parametrize(
    ("source", "n", "words"),
    [
        (T**2, 4, "nonlinear"),
        (1, 1, "too coarse"),
        (1, 10**6, "at most 500"),
        (1, 4.0, "whole number"),
        (1, (4, 4), "whole number"),
    ],
)
def test_matrix_refuses_by_name(source, n, words):
    with pytest.raises(fd.SpecError, match=words):
        fd.analyze(stated(T.diff(x, 2) + source, ends(T))).matrix(n)


def test_a_ghost_node_gives_the_wall_its_own_row():
    """u[N+1] = u[N-1] + 2 dx t, put into the interior equation."""
    assert shown(stated(HEAT, FED, time="euler")) == {
        "interior": [
            "(u[i, n+1] - u[i, n])/dt = a*(u[i-1, n] - 2*u[i, n] + u[i+1, n])/dx**2"
        ],
        "i = 0": ["u[0, n+1] = t[n+1] + 1"],
        "i = N": [
            "(u[N, n+1] - u[N, n])/dt = a*(2*u[N-1, n] - 2*u[N, n] + 2*dx*t[n])/dx**2"
        ],
    }


def test_a_flux_is_named_and_a_wall_has_half_a_cell():
    walls = [Eq(T, 0).subs(x, 0), Eq(k * T.diff(x), a).subs(x, 1)]
    rows = shown(stated((k * T.diff(x)).diff(x), walls))
    assert rows["interior"] == [
        "(F[i+1/2] - F[i-1/2])/dx = 0",
        "F[i+1/2] = k[i+1/2]*(T[i+1] - T[i])/dx",
    ]
    assert rows["i = N"] == ["(2*a - 2*F[N-1/2])/dx = 0"]


def test_the_centre_of_a_disc_takes_the_means_of_the_rings():
    (row,) = shown(LINEAR["disc"]())["i = 0"]
    assert "mean_over_y(P[1, j])" in row and "mean_over_y(P[2, j])" in row


def test_a_rate_in_a_wall_row_keeps_its_own_equation():
    walls = [Eq(u, 0).subs(x, 0), Eq(u.diff(x), -u.diff(t)).subs(x, 1)]
    assert shown(stated(WAVE, walls, time="newmark"))["interior"][0] == (
        "(u[i, n+1] - u[i, n])/dt = (u_t[i, n+1] + u_t[i, n])/2"
    )


def test_indices_avoid_the_names_of_the_user():
    i, N = sp.symbols("i N")
    problem = fd.Problem(
        "wire",
        T.diff(x, 2) + i**2,
        space=[(x, 0, N)],
        conditions=ends(T, x, N),
        parameters={i: 1, N: 1},
    )
    rows = shown(problem)
    assert rows["interior"] == ["(T[j-1] - 2*T[j] + T[j+1])/dx**2 + i**2 = 0"]
    assert rows["j = M"] == ["T[M] = 0"]


def test_the_docstring_and_the_notebook_show_the_rows():
    problem = stated(HEAT, FED, time="euler")
    docstring = re.sub(r"\s+", " ", fd.build(problem).__doc__)
    for rows in shown(problem).values():
        assert rows[0] in docstring
    assert r"\frac{{u}_{i, n+1} - {u}_{i, n}}{dt}" in fd.analyze(problem)._repr_latex_()


def test_the_command_prints_the_matrix():
    def run(*more):
        return CliRunner().invoke(main, ["analyze", ROD, "--matrix", *more])

    assert "A u = b" in run("2").output
    matrix = json.loads(run("2", "--json").output)[0]["matrix"]
    assert matrix["A"][1] == ["4/L**2", "-h - 8/L**2", "4/L**2"]
    assert matrix["b"] == [["40"], ["-T_a*h"], ["200"]]
    refused = run("1")
    assert refused.exit_code != 0 and "too coarse" in refused.output
