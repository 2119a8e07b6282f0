"""Unknowns with fewer axes, and what they exchange with a field."""

import pickle

import numpy as np
import pytest
import sympy as sp
from coupled_cases import SQUARE, at, ends, field, r, solved, stated, t, u, v, w, x, y
from numpy.testing import assert_allclose
from scipy import integrate, optimize

import fdgen as fd

G = sp.Symbol("G")


def bath(conductivity=1, power=0, film=None, **scheme):
    """An empty body in a full bath of volume 2."""
    flux = conductivity * u.diff(x)
    wall = at(u, v, x=1) if film is None else at(flux, film * (v - u), x=1)
    equations = [
        u.diff(t) - sp.Derivative(x**power * flux, x) / x**power,
        2 * v.diff(t) + flux.subs(x, 1),
    ]
    conditions = [at(u.diff(x), 0, x=0), wall, at(u, 0, t=0), at(v, 1, t=0)]
    return stated(equations, conditions, end=1, scheme=scheme)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"time": "rk4"},
        {"power": 2},
        {"conductivity": 1 + u**2},
        {"conductivity": 1 + x, "grid": {x: x * (3 - x) / 2}},
        {"film": 3, "time": "euler"},
        {"film": 3, "power": 2, "conductivity": 1 + u},
    ],
    ids=str,
)
def test_the_exchange_with_a_bath_keeps_the_sum(options):
    s = fd.build(bath(**options)).solve(12, t_eval=[0, 0.01, 0.1, 0.5])
    held = integrate.trapezoid(s.u * s.x ** options.get("power", 0), s.x)
    assert_allclose(
        held + 2 * s.v, 2, rtol=1e-7 if "conductivity" in options else 1e-11
    )
    assert held[-1] > 0.2


def test_a_sudden_bath_is_of_second_order():
    """Crank, The Mathematics of Diffusion, (4.37), with tan q = -2 q."""
    roots = [
        optimize.brentq(
            lambda q: np.sin(q) + 2 * q * np.cos(q), (k - 0.5) * np.pi, k * np.pi
        )
        for k in range(1, 9)
    ]
    left = sum(12 / (3 + 4 * q * q) * np.exp(-0.2 * q * q) for q in roots)
    module = fd.build(bath())
    coarse, fine = (
        module.solve(n, t_eval=[0.2], rtol=1e-9).v[-1] - (1 - (1 - left) / 3)
        for n in (20, 40)
    )
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)


def test_a_string_that_carries_a_mass():
    """Its frequencies have k tan k = 1."""
    k = optimize.brentq(lambda k: k * np.tan(k) - 1, 0.1, 1.5)
    equations = [u.diff(t, 2) - u.diff(x, 2), v.diff(t, 2) + u.diff(x).subs(x, 1)]
    conditions = [
        at(u, 0, x=0),
        at(u, v, x=1),
        at(u, sp.sin(k * x), t=0),
        at(v, np.sin(k), t=0),
    ]
    conditions += [at(f.diff(t), 0, t=0) for f in (u, v)]
    for time in (None, "leapfrog"):
        s = solved(
            equations, conditions, end=30, scheme={"time": time}, n=30, run={"dt": 0.02}
        )
        assert s.v[-1] == pytest.approx(np.sin(k) * np.cos(30 * k), abs=2e-3)
        assert s["v_t"].shape == (2,)


def test_its_modes_are_those_of_an_eigenproblem():
    mass, value = sp.symbols("m lambda")
    equations = [w.diff(x, 2) + value * w, value * mass - w.diff(x).subs(x, 1)]
    conditions = [at(w, 0, x=0), at(w, mass, x=1)]
    s = solved(
        equations,
        conditions,
        unknowns=[mass],
        eigenvalue=value,
        n=200,
        run={"count": 2},
    )
    k = np.sqrt(s["lambda"])
    assert_allclose(k * np.tan(k), 1, rtol=1e-3)
    assert_allclose(s["m"], s.w[:, -1])


def test_a_third_condition_determines_a_constant():
    conditions = [*ends(w), at(w.diff(x), 3, x=0)]
    s = solved(w.diff(x, 2) + G, conditions, unknowns=[G], n=10)
    assert s["G"] == pytest.approx(6) and np.ndim(s.G) == 0
    assert s.at(x=0.25) == pytest.approx({"w": 3 * 0.25 * 0.75, "G": 6})


def test_a_reading_inside_determines_a_constant_that_enters_nonlinearly():
    conditions = [
        at(w, 1, x=0),
        at(w.diff(x), 0, x=1),
        at(w, np.cosh(1.4) / np.cosh(2), x=0.3),
    ]
    s = solved(w.diff(x, 2) - G * w, conditions, unknowns=[G], guess={G: 1}, n=201)
    assert s.G == pytest.approx(4, rel=1e-4)


def test_a_norm_picks_a_mode():
    equations = [w.diff(x, 2) + G * w, sp.Integral(w**2, (x, 0, 1)) - 1]
    s = solved(equations, ends(w), unknowns=G, guess={w: 4 * x * (1 - x), G: 8}, n=100)
    assert s.G == pytest.approx(4e4 * np.sin(np.pi / 200) ** 2)
    assert s.w[50] == pytest.approx(2**0.5)


def test_a_field_on_a_face_takes_up_what_the_square_loses():
    c, g = field("c", x, y, t), field("g", y, t)
    uptake = c * (1 - g) - g / 2
    equations = [
        c.diff(t) - c.diff(x, 2) - c.diff(y, 2),
        g.diff(t) - g.diff(y, 2) - uptake.subs(x, 0),
    ]
    conditions = [
        *ends(c.diff(y), axis=y),
        *ends(g.diff(y), axis=y),
        at(c.diff(x), uptake, x=0),
    ]
    conditions += [at(c.diff(x), 0, x=1), at(c, 2 * y, t=0), at(g, 0, t=0)]
    s = solved(equations, conditions, SQUARE, 0.5, n=(6, 8), run={"dt": 0.05})
    assert s.dims == {"c": ("t", "x", "y"), "g": ("t", "y")}
    total = integrate.trapezoid(integrate.trapezoid(s.c, s.x, axis=1) + s.g, s.y)
    assert_allclose(total, 1, rtol=1e-10)
    assert s.g[-1].min() > 0.1


def test_a_particle_at_each_point_of_a_channel():
    c, g = field("c", x, r, t), field("g", x, t)
    equations = [
        c.diff(t) - sp.Derivative(r**2 * c.diff(r), r) / r**2,
        g.diff(t) + g.diff(x) - g.diff(x, 2) + 3 * c.diff(r).subs(r, 1),
    ]
    conditions = [at(c.diff(r), g - c, r=1), at(g, 1, x=0), at(g.diff(x), 0, x=1)]
    conditions += [at(c, 0, t=0), at(g, 0, t=0)]
    assert fd.verify(stated(equations, conditions, [(x, 0, 1), (r, 0, 1)], 1)).passed


def test_a_steady_field_follows_a_lumped_one():
    equations = [u.diff(x, 2) - u, v.diff(t) + u.diff(x).subs(x, 1)]
    conditions = [at(u.diff(x), 0, x=0), at(u, v, x=1), at(v, 1, t=0)]
    s = solved(equations, conditions, end=1, n=100)
    assert s.v[-1] == pytest.approx(np.exp(-np.tanh(1)), rel=1e-4)


def test_a_condition_may_hold_a_lumped_rate():
    """u = v x with v = exp(-t)."""
    equations = [u.diff(t) - u.diff(x, 2) + x * v, v.diff(t) + u.subs(x, 1)]
    conditions = [
        at(u, 0, x=0),
        at(u.diff(x), -v.diff(t), x=1),
        at(u, x, t=0),
        at(v, 1, t=0),
    ]
    assert solved(equations, conditions, end=1, n=5).u[-1, -1] == pytest.approx(
        1 / np.e, rel=1e-4
    )


def test_a_run_is_watched_stopped_saved_and_taken_up(tmp_path):
    module = fd.build(bath(film=3))
    early = module.solve(
        8, dt=0.01, callback=lambda t, f: np.ndim(f["v"]) == 0 and t > 0.295
    )
    fd.save(pickle.loads(pickle.dumps(early)), tmp_path / "early.npz")
    rest = module.solve(8, dt=0.01, restart=np.load(tmp_path / "early.npz"))
    assert rest.t[0] == pytest.approx(0.3)
    assert rest.v[-1] == pytest.approx(module.solve(8, dt=0.01).v[-1], rel=1e-10)
    with pytest.raises(ValueError, match="same grid"):
        module.solve(9, restart=early)


def test_the_step_limit_sees_a_stiff_lumped_unknown():
    """The mean of u and v turn about each other at the rate 1000."""
    equations = [
        u.diff(t) - u.diff(x, 2) - 1000 * v,
        v.diff(t) + 1000 * sp.Integral(u, (x, 0, 1)),
    ]
    conditions = [*ends(u.diff(x)), at(u, 1, t=0), at(v, 0, t=0)]
    module = fd.build(stated(equations, conditions, end=1, scheme={"time": "rk4"}))
    assert module.stable_dt(5) == pytest.approx(8**0.5 / 1000, rel=1e-3)


def test_assemble_has_a_row_for_each_node_and_each_constant():
    equations = [w.diff(x, 2) + G, sp.Integral(w, (x, 0, 1)) - 1]
    A, b = fd.build(stated(equations, ends(w), unknowns=[G])).assemble(3)
    assert_allclose(
        A.toarray()[[1, 4]], [[9, -18, 9, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6, 0]]
    )
    assert_allclose(b, [0, 0, 0, 0, 1])


def test_a_system_with_no_unique_solution_is_refused():
    module = fd.build(
        stated(
            [w.diff(x, 2) + G, G - 1],
            ends(w.diff(x), G * w.subs(x, 0) * 0 + w.subs(x, 0) - w.subs(x, 1)),
            unknowns=[G],
        )
    )
    with pytest.raises(ValueError, match="no unique solution"):
        module.solve(50)


def test_the_analysis_shows_each_block():
    analysis = fd.analyze(bath(film=3, order=4))
    assert analysis.global_order == {"space": 4, "time": 2}
    assert analysis.order[x] == 4 and analysis.max_dt == sp.oo
    assert analysis.truncation_error[0].coeff(u.diff(x, 6)) == fd.step(x) ** 4 / 90
    assert [block["name"] for block in analysis.to_dict()["blocks"]] == ["u", "v"]
    assert "u_x(x = 1)" in repr(analysis) and analysis._repr_latex_()
    with pytest.raises(fd.SpecError, match="not supported"):
        analysis.matrix(4)


def test_stefans_condition_may_stand_among_the_conditions():
    """Neumann's solution: the front is at 2 k sqrt(t), if k exp(k**2) erf(k) = pi**-0.5."""
    k = 0.6200626333135955
    heat = v**2 * u.diff(t) - u.diff(x, 2) - x * v * v.diff(t) * u.diff(x)
    conditions = [at(u, 1, x=0), at(u, 0, x=1), at(u.diff(x), -v * v.diff(t), x=1)]
    conditions += [at(u, 1 - sp.erf(k * x) / sp.erf(k), t=0), at(v, 2 * k, t=0)]
    found = solved(heat, conditions, n=50, end=3)
    assert found.v[-1] == pytest.approx(4 * k, rel=1e-4)
