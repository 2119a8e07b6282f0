"""What a module takes and gives: parameters, data functions and the solution."""

import math
import warnings

import numpy as np
import pytest
import sympy as sp
from codegen_cases import LINE, SQUARE, build, field, t, walls, x, y
from numpy.testing import assert_allclose

import fdgen as fd

u, f, k = field("u", x), field("f", x), field("k", x)
ZERO = walls({u: sp.S.Zero}, LINE)


@pytest.fixture(scope="module")
def bar():
    """u'' = -gain * f on (0, L)."""
    gain, L, half = sp.Symbol("gain", positive=True), *sp.symbols("L half")
    space = [(x, 0, L)]
    parameters = {L: 2 * half, half: 0.5, gain: 1, f: None}
    return build(
        u.diff(x, 2) + gain * f,
        space,
        walls({u: sp.S.Zero}, space),
        parameters=parameters,
    )


@pytest.mark.parametrize(
    "data",
    [
        lambda x: 6 * x,
        lambda x: 6 * math.fabs(x),
        lambda x: 6 * x if x > 0 else 0,
        [0, 1.5, 3, 4.5, 6],
    ],
    ids=["arrays", "math", "branch", "nodal"],
)
def test_forms_of_a_data_function(bar, data):
    solution = bar.solve(4, f=data)
    assert_allclose(solution.u, solution.x - solution.x**3, atol=1e-14)


def test_default_follows_other_parameters(bar):
    solution = bar.solve(4, f=sp.Integer(2), half=2)
    assert solution.u[2] == pytest.approx(4)
    assert solution.parameters == {"L": 4, "half": 2, "gain": 1, "f": 2}


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"n": 1}, "too coarse"),
        ({"n": 4.5}, "whole number"),
        ({"n": (4, 4)}, "whole number"),
        ({"n": 10**9}, "limit"),
        ({"n": 10**30}, "limit"),
        ({"gian": 2}, "Did you mean gain"),
        ({"gain": -1}, "declared positive"),
        ({"gain": np.nan}, "finite real"),
        ({"gain": 1j}, "finite real"),
        ({"gain": "2"}, "finite real"),
        ({"gain": [1, 2]}, "finite real"),
        ({"L": -1}, "x runs from 0 to -1"),
        ({"f": None}, "f has no default"),
        ({"f": np.ones(4)}, r"\(4,\).*\(5,\)"),
        ({"f": [0, 1, np.nan, 0, 0]}, r"f\(0.5\) is nan"),
        ({"f": lambda x: 1j * x}, "real numbers"),
        ({"f": lambda x, t: x}, "1 argument"),
        ({"f": "one"}, "real numbers"),
        ({"f": x**2}, "real numbers"),
    ],
)
def test_bad_argument_is_named(bar, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        bar.solve(**{"n": 4, "f": 1, **arguments})


def test_data_function_takes_its_own_order_of_arguments():
    w, g = field("w", x, y), field("g", y, x)
    exact = {w: x**3 * y}
    module = build(
        w.diff(x, 2) + w.diff(y, 2) - g * y,
        SQUARE,
        walls(exact, SQUARE),
        parameters={g: None},
    )
    nodal = np.outer(6 * np.linspace(0, 1, 5), np.ones(7))
    for data in (lambda y, x: 6 * x, nodal):
        solution = module.solve((4, 6), g=data)
        assert_allclose(solution.w, np.outer(solution.x**3, solution.y), atol=1e-13)


def test_nodal_conductivity_takes_the_harmonic_mean():
    """Each cell is two half cells in series, of resistance 1 / (2 k)."""
    module = build(
        sp.Derivative(k * u.diff(x), x), LINE, walls({u: x}, LINE), parameters={k: 1}
    )
    assert_allclose(
        module.solve(3, k=[1, 1, 10, 10]).u, np.array([0, 1, 1.55, 1.65]) / 1.65
    )


def test_nodal_conductivity_keeps_a_high_order():
    module = build(
        sp.Derivative(k * u.diff(x), x),
        LINE,
        walls({u: x}, LINE),
        parameters={k: 1},
        scheme=fd.Scheme(order=4),
    )
    errors = []
    for n in (20, 40):
        nodes = np.linspace(0, 1, n + 1)
        errors.append(
            np.abs(
                module.solve(n, k=np.exp(-2 * nodes)).u
                - np.expm1(2 * nodes) / np.expm1(2)
            ).max()
        )
    assert np.log2(errors[0] / errors[1]) > 3.7


def test_map_must_increase_with_the_parameters_given():
    a = sp.Symbol("a")
    module = build(
        u.diff(x, 2) - 1,
        LINE,
        ZERO,
        parameters={a: 0.5},
        scheme=fd.Scheme(grid={x: x + a * x * (1 - x)}),
    )
    with pytest.raises(ValueError, match="does not increase"):
        module.solve(10, a=3)


def test_peclet_warning():
    module = build(u.diff(x, 2) - 50 * u.diff(x), LINE, walls({u: x}, LINE))
    with pytest.warns(RuntimeWarning, match="Peclet number of u along x reaches 5"):
        module.solve(10)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        module.solve(25)


def test_at_interpolates_and_keeps_the_other_axes():
    w = field("w", x, y)
    exact = {w: x**3 - 3 * x * y**2}
    solution = build(w.diff(x, 2) + w.diff(y, 2), SQUARE, walls(exact, SQUARE)).solve(
        (5, 7)
    )
    assert solution.at(x=0.33, y=1)["w"] == pytest.approx(0.33**3 - 0.99)
    assert_allclose(
        solution.at(y=0.1)["w"], solution.x**3 - 0.03 * solution.x, atol=1e-13
    )
    assert_allclose(solution.at(x=[0.5, 1], y=0.5)["w"], [-0.25, 0.25])
    for point, cause in (
        ({"x": 1.01}, "outside"),
        ({"z": 0}, "takes"),
        ({"x": np.nan}, "outside"),
    ):
        with pytest.raises(ValueError, match=cause):
            solution.at(**point)


@pytest.mark.parametrize(
    "formula",
    [
        sp.Piecewise(
            (x, (x < 0.3) | ((x > 0.6) & sp.Not(x > 0.9))), (-1 / (1 + x), True)
        ),
        sp.Heaviside(x - 0.4)
        - sp.sign(x - 0.6) * sp.Abs(x - 1) / sp.Max(x, 0.5, 1 - x) ** 2,
        sp.csc(1 + x) ** 2 / sp.coth(1 + x) - 2 ** (-x) / (x + 1) ** sp.Rational(2, 3),
        sp.Mod(7 * x, 0.8) * sp.floor(3 * x) - sp.ceiling(3 * x) / sp.Min(1 + x, 1.4),
        sp.Ci(1 + x)
        + sp.Ei(1 + x)
        + sp.airybiprime(x)
        + sp.bessely(1, 1 + x)
        + sp.erfi(x),
        sp.factorial(x)
        + sp.loggamma(1 + x)
        + sp.acot(x - 0.1)
        + sp.E * sp.EulerGamma * 1e-30 * (1e15 * x) ** 2,
    ],
    ids=range(6),
)
def test_functions_print_with_their_values(formula):
    _, b = build(u.diff(x, 2) - formula, LINE, ZERO).assemble(8)
    assert_allclose(
        b[1:-1],
        [float(formula.subs(x, sp.Rational(i, 8))) for i in range(1, 8)],
        rtol=1e-12,
    )


def test_negative_diffusivity_is_refused():
    T, a = field("T", x, t), sp.Symbol("a")
    conditions = [*walls({T: sp.S.Zero}, LINE), sp.Subs(T - x, t, 0)]
    module = build(
        T.diff(t) - a * T.diff(x, 2),
        LINE,
        conditions,
        time=(t, 0, 1),
        parameters={a: 1},
    )
    with pytest.raises(ValueError, match="diffusivity of T along x is negative"):
        module.solve(10, a=-1)


def test_rate_of_a_data_function():
    """T_t = T_xx + g_t with T = g on the walls and at the start has T = g."""
    T, g = field("T", x, t), field("g", t)
    conditions = [*walls({T: g}, LINE), sp.Subs(T - 1, t, 0)]
    module = build(
        T.diff(t) - T.diff(x, 2) - g.diff(t),
        LINE,
        conditions,
        time=(t, 0, 1),
        parameters={g: None},
    )
    solution = module.solve(4, dt=0.1, g=lambda t: 1 + t**2)
    assert_allclose(solution.at(t=1)["T"], 2, rtol=1e-8)
    with pytest.raises(ValueError, match="t_eval"):
        solution.at(t=0.5)
