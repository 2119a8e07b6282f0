"""Laws of the unknowns that are given when the solver runs."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose
from scipy import integrate, optimize
from sympy import Derivative, Eq

import fdgen as fd
from fdgen.cli.main import main

EXAMPLES = Path(__file__).parents[3] / "examples"
x, t, rho = sp.symbols("x t rho")
S, T = sp.Function("T")(x), sp.Function("T")(x, t)
k, c, H, q = map(sp.Function, "kcHq")
HELD = [Eq(S, 0).subs(x, 0), Eq(S, 100).subs(x, 1)]
# It starts at 0, and takes in heat at the rate 100.
HEATED = [
    Eq(T.diff(x), 0).subs(x, 0),
    Eq(T.diff(x), 100).subs(x, 1),
    Eq(T, 0).subs(t, 0),
]


def stated(equation, conditions, *laws, constants=(), **scheme):
    return fd.Problem(
        "bar",
        equation,
        space=[(x, 0, 1)],
        time=(t, 0, 1) if sp.Tuple(*conditions).has(t) else None,
        conditions=conditions,
        parameters=dict.fromkeys(laws) | dict(constants),
        scheme=fd.Scheme(**scheme),
    )


def solver(*arguments, **options):
    return fd.build(stated(*arguments, **options)).solve


def table(points, values):
    return fd.table(xr.DataArray(values, {"T": points}))


def conduction(conductivity, u):
    return (conductivity * u.diff(x)).diff(x)


@pytest.fixture(scope="module")
def wall():
    return solver(conduction(k(S), S), HELD, k(S))


@pytest.mark.parametrize(
    "law",
    [
        table([0, 30, 100], [1, 1.6, 3]),
        xr.DataArray([3, 1], {"temperature": [100, 0]}),
        lambda T: 1 + T / 50,
        lambda T: math.fabs(1 + T / 50),
    ],
)
def test_kirchhoffs_transform(wall, law):
    """T + T**2 / 100 is linear in x."""
    solution = wall(10, k=law)
    assert_allclose(solution.T + solution.T**2 / 100, 200 * solution.x, atol=1e-8)
    assert_allclose(pickle.loads(pickle.dumps(solution)).T, solution.T)


def test_a_number_is_a_constant_law(wall):
    assert_allclose(wall(4, k=3).T, [0, 25, 50, 75, 100])


def test_newtons_method_is_as_quick_as_for_a_formula():
    ends = [Eq(T, 0).subs(x, 0), Eq(T, 100).subs(x, 1), Eq(T, 100 * x).subs(t, 0)]
    written = solver(T.diff(t) - conduction(1 + T / 10, T), ends)(20, dt=0.5)
    solve = solver(T.diff(t) - conduction(k(T), T), ends, k(T))
    for law in (table([0, 100], [1, 11]), lambda T: 1 + T / 10):
        assert (
            solve(20, dt=0.5, k=law).stats["evaluations"]
            <= written.stats["evaluations"] + 2
        )


@pytest.mark.parametrize(
    "law, message",
    [
        (table([0, 99], [1, 2]), "table for k: T reaches 100, .* from 0 to 99"),
        (None, "k has no default"),
        (np.ones(11), "a number, a function or a table"),
        (lambda T, p: T, "k fails at T = 5"),
        (lambda T: T + 1j, "real number"),
        (lambda T: np.sqrt(99 - T), "reaches T = 100, where k has no value"),
    ],
)
def test_a_law_that_does_not_serve_is_refused(wall, law, message):
    with pytest.raises(ValueError, match=message):
        wall(10, k=law)


def test_only_the_solution_must_lie_in_the_table():
    """Newton starts at 0. All 2000 leave at x = 1, where q gives that at 500."""
    ends = [Eq(S.diff(x), 0).subs(x, 0), Eq(-k(S) * S.diff(x), q(S)).subs(x, 1)]
    solve = solver(conduction(k(S), S) + 2000, ends, k(S), q(S))
    laws = {
        "k": table([300, 900], [10, 10]),
        "q": table([300, 400, 550], [0, 1000, 2500]),
    }
    assert_allclose(solve(10, **laws).T[[0, -1]], [600, 500])  # q is not needed at 600
    with pytest.raises(ValueError, match="table for q: T reaches 500"):
        solve(10, **laws | {"q": table([300, 400], [0, 1000])})


def test_each_layer_needs_only_its_own_range():
    """Resistances of 1/2 and 1/6 in series."""
    layers = sp.Piecewise((k(S), x < 0.5), (q(S), True))
    solve = solver(Derivative(layers * S.diff(x), x), HELD, k(S), q(S))
    solution = solve(10, k=table([0, 76], [1, 1]), q=table([74, 100], [3, 3]))
    assert solution.T[5] == pytest.approx(75)


PEAK = [0, 19.9, 20, 20.1, 200], [1, 1, 501, 1, 1]  # a latent heat of 50


@pytest.fixture(scope="module")
def melting():
    return solver(
        rho * c(T) * T.diff(t) - T.diff(x, 2), HEATED, c(T), constants={rho: 1}
    )


@pytest.mark.parametrize(
    "law",
    [
        table(*PEAK),
        lambda T: np.interp(T, *PEAK),
        lambda T: 1 + 250 * (abs(T - 20) < 0.1),
    ],
)
def test_long_steps_take_in_all_the_latent_heat(melting, law):
    solution = melting(10, dt=0.5, t_eval=[2], c=law)
    assert solution.T[-1].min() > 21
    assert integrate.trapezoid(solution.T[-1], solution.x) == pytest.approx(
        200 - 50, abs=1e-6
    )


def test_a_run_that_leaves_the_table_keeps_its_results_and_can_go_on(melting):
    with pytest.raises(RuntimeError, match="At t = 0.5: .* from 0 to 70") as stopped:
        melting(10, dt=0.25, c=table([0, 70], [1, 1]))
    assert stopped.value.solution.t[-1] == 0.25
    rest = melting(10, dt=0.25, c=1, restart=stopped.value.solution)
    assert integrate.trapezoid(rest.T[-1], rest.x) == pytest.approx(100)


@pytest.mark.parametrize(
    "rate, time", [(Derivative(H(T), t), None), (H(T).diff(t), "euler")]
)
def test_a_tabulated_enthalpy_is_conserved(rate, time):
    enthalpy = table([0, 20, 21, 200], [0, 40, 70, 428])
    solve = solver(rate - T.diff(x, 2), HEATED, H(T), time=time)
    solution = solve(6, dt=0.02, H=enthalpy)
    assert integrate.trapezoid(enthalpy(solution.T[-1]), solution.x) == pytest.approx(
        100
    )


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_an_explicit_source_of_the_unknown_and_the_time(backend):
    """T' = -2 t T."""
    ends = [*(Eq(T.diff(x), 0).subs(x, e) for e in (0, 1)), Eq(T, 1).subs(t, 0)]
    problem = stated(T.diff(t) - T.diff(x, 2) + q(T, t), ends, q(T, t), time="rk4")
    law = xr.DataArray([[0, 0], [0, 2]], {"t": [0, 1], "T": [0, 1]})
    solution = fd.build(problem, backend).solve(4, dt=0.01, q=law)
    assert_allclose(solution.T[-1], math.exp(-1), rtol=1e-7)


def test_a_law_of_an_unknown_and_an_axis_inside_another():
    """With k = (1 + T / 50) (1 + x), T + T**2 / 100 is linear in log(1 + x)."""
    laws = {c(S, x): rho * k(S, x), rho: 2}
    solve = solver(Derivative(c(S, x) * S.diff(x), x), HELD, k(S, x), constants=laws)
    s = solve(100, k=lambda T, x: (1 + T / 50) * (1 + x))
    assert_allclose(s.T + s.T**2 / 100, 200 * np.log2(1 + s.x), atol=1e-3)


def test_a_law_of_a_parameter_is_checked_too():
    solve = solver(S.diff(x, 2) + q(rho), HELD, q(S), constants={rho: 5})
    assert solve(4, q=table([0, 10], [0, 16])).T[2] == pytest.approx(51)
    with pytest.raises(ValueError, match="reaches 11"):
        solve(4, q=table([0, 10], [0, 16]), rho=11)


def test_a_declared_sign_is_checked():
    law = sp.Function("k", positive=True)(S)
    with pytest.raises(ValueError, match="k was declared positive"):
        solver(conduction(law, S), HELD, law)(4, k=-1)


def test_a_table_has_no_second_derivative():
    solve = solver(S.diff(x, 2) + q(S).diff(S, 2), HELD, q(S))
    assert solve(4, q=lambda T: 4 * T**2).T[2] == pytest.approx(51, abs=1e-4)
    with pytest.raises(ValueError, match="second derivative of q"):
        solve(4, q=table([0, 100], [0, 1]))


@pytest.mark.parametrize(
    "equation, laws, message",
    [
        (S.diff(x, 2) + k(S, x), [k(S)], r"declares k\(T\)"),
        (S.diff(x, 2) + k(S), [k(S), k(x)], "declares both"),
        (S.diff(x, 2) + sp.I * k(S), [k(S)], "complex field"),
    ],
)
def test_a_faulty_statement_is_refused(equation, laws, message):
    with pytest.raises(fd.SpecError, match=message):
        solver(equation, HELD, *laws)


def test_a_guess_cannot_hold_a_law():
    with pytest.raises(fd.SpecError, match="law k is given at run time"):
        stated(conduction(k(S), S), HELD, k(S)).replace(guess=k(x))


def test_analyze_and_verify_need_no_values():
    ends = [Eq(T.diff(x), 0).subs(x, e) for e in (0, 1)] + [
        Eq(T, 50 * sp.cos(sp.pi * x)).subs(t, 0)
    ]
    problem = stated(c(T) * T.diff(t) - conduction(k(T), T), ends, c(T), k(T))
    problem = pickle.loads(pickle.dumps(problem))
    wall = stated(conduction(k(S), S), HELD, k(S))
    assert "k((T[i] + T[i+1])/2)" in str(fd.analyze(wall))
    study = fd.verify(problem)
    assert study.passed
    assert "kept to rounding" in str(study) and "c(T) =" in str(study)


def test_the_furnace_wall_on_the_command_line(tmp_path):
    """The flux is the integral of k over the temperatures, divided by the thickness."""
    data, out = EXAMPLES / "furnace_wall.csv", tmp_path / "wall.npz"
    points, values = np.loadtxt(data, delimiter=",", skiprows=2).T

    def balance(surface):
        between = np.array([surface, *points[1:-1], 1100])
        flux = integrate.trapezoid(np.interp(between, points, values), between) / 0.23
        return flux - 12 * (surface - 20)

    wide = tmp_path / "brick.csv"
    wide.write_text(
        "RHO,K,T\n"
        + "".join(f"800,{v},{p}\n" for p, v in zip(points, values, strict=True))
    )
    run = ["run", str(EXAMPLES / "furnace_wall.py")]
    for path in (data, wide):
        done = CliRunner().invoke(main, [*run, "--set", f"k={path}", "-o", str(out)])
        assert done.exit_code == 0, done.output
        surface = np.load(out)["T"][-1]
        assert surface == pytest.approx(optimize.brentq(balance, 20, 200), abs=0.01)
    hotter = CliRunner().invoke(
        main, [*run, "--set", f"k={data}", "--set", "T_hot=1300"]
    )
    assert hotter.exit_code == 2 and "T reaches 1300" in hotter.output
    assert "--set k=FILE" in CliRunner().invoke(main, run).output


@pytest.mark.parametrize("equation", [Derivative(H(S), x, 2), H(S).diff(x, 2)])
def test_a_tabulated_potential_is_differenced_whole(equation):
    potential = table([0, 50, 100], [0, 50, 200])
    solution = solver(equation, HELD, H(S))(10, H=potential)
    assert_allclose(potential(solution.T), 200 * solution.x, atol=1e-8)


def test_a_shock_has_the_speed_that_its_law_gives():
    """The flux of T c(T) = T is T**2 / 2, so the total grows by 1/2."""
    start = Eq(T, sp.Piecewise((1, x < 0.2), (0, True))).subs(t, 0)
    equation = T.diff(t) + T * c(T) * T.diff(x)
    solve = solver(equation, [Eq(T, 1).subs(x, 0), start], c(T), advection="upwind")
    solution = solve(20, dt=0.05, c=1)
    first, last = integrate.trapezoid(solution.T, solution.x)
    assert last - first == pytest.approx(0.5, abs=1e-3)
