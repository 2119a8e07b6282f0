"""What a result on a shape offers: masks, values between nodes, outputs, restarts, studies."""

import pickle

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from shape_cases import (
    DISC,
    HOLE,
    MOVED_DISC,
    PLACE,
    SQUARE,
    a,
    error,
    laplacian,
    module,
    on_faces,
    problem,
    t,
    u,
    v,
    x,
    y,
)

import fdgen as fd

HARMONIC = sp.exp(x) * sp.cos(y)


def total(integrand):
    return sp.Integral(integrand, *SQUARE)


@pytest.fixture(scope="module")
def harmonic():
    outputs = {
        "area": total(1),
        "total": total(u),
        "moment": sp.Integral(y, SQUARE[0], (y, 0, 1.1)),
        "point": u.subs({x: 0.6, y: 0.8}),
        "slope": u.diff(x).subs({x: 1, y: 0}),
        "line": sp.Integral(u.subs(y, 0), SQUARE[0]),
        "chords": sp.Integral(u, SQUARE[1]),
        "flux": -y * u.diff(x),
    }
    conditions = [fd.on(DISC, sp.Eq(u, HARMONIC))]
    return module(
        laplacian(u), conditions, outputs=outputs, scheme=fd.Scheme(order=4)
    ).solve(44)


def test_outputs_count_the_domain_alone(harmonic):
    s, X, Y = harmonic, *np.ix_(harmonic.x, harmonic.y)
    assert_allclose([s.area, s.moment], [np.pi, 2 / 3], rtol=1e-9)
    assert_allclose([s.total, s.line], [np.pi, 2 * np.sinh(1)], rtol=1e-7)
    assert_allclose([s.point, s.slope], [np.exp(0.6) * np.cos(0.8), np.e], rtol=1e-5)
    chords = 2 * np.exp(s.x) * np.sin(np.sqrt(np.abs(1 - s.x**2)))
    assert np.abs(s.chords - chords).max() < 1e-6
    assert s.chords.mask[np.abs(s.x) > 1.01].all()
    assert np.abs(s.flux + Y * np.exp(X) * np.cos(Y)).max() < 1e-5
    assert (s.flux.mask == s.u.mask).all()


def test_the_mask_is_the_outside_and_a_node_on_the_edge_has_its_value(harmonic):
    X, Y = np.ix_(harmonic.x, harmonic.y)
    assert (harmonic.u.mask == (X**2 + Y**2 > 1 + 1e-12)).all()
    assert harmonic.u[34, 38] == pytest.approx(np.exp(0.6) * np.cos(0.8), rel=1e-14)
    assert harmonic.level(0.6, 0.81) > 0 > harmonic.level(0.6, 0.79)


def test_values_between_nodes_up_to_the_edge(harmonic):
    xs, ys = np.array([0.013, 0.6, 0.999, 1.05]), np.array([0.8, 0.01])
    found = pickle.loads(pickle.dumps(harmonic)).at(x=xs, y=ys)["u"]
    assert found.mask.tolist() == [[False] * 2, [False] * 2, [True, False], [True] * 2]
    assert np.abs(found - np.outer(np.exp(xs), np.cos(ys))).max() < 1e-6
    assert harmonic.at(x=0.8, y=0.8)["u"] is np.ma.masked


def test_a_wave_restarts_from_a_file(tmp_path):
    conditions = [
        fd.on(MOVED_DISC, fd.normal(v)),
        sp.Eq(v, sp.exp(-9 * (x - 0.3) ** 2)).subs(t, 0),
        v.diff(t).subs(t, 0),
    ]
    stated = problem(
        v.diff(t, 2) - laplacian(v),
        conditions,
        MOVED_DISC,
        time=(t, 0, 1),
        parameters=PLACE,
    )
    solver, seen = fd.build(pickle.loads(pickle.dumps(stated))), []
    whole = solver.solve(16, dt=0.1, callback=lambda _, fields: seen.append(fields))
    fd.save(solver.solve(16, dt=0.1, t_eval=[0.5]), tmp_path / "half.npz")
    with np.load(tmp_path / "half.npz") as half:
        assert (
            np.abs(solver.solve(16, dt=0.1, restart=half).v[-1] - whole.v[-1]).max()
            < 1e-13
        )
        with pytest.raises(ValueError, match="same shape"):
            solver.solve(16, dt=0.1, restart=half, R=1.09)
    assert seen[-1].keys() == {"v", "v_t"} and (seen[-1]["v"] == whole.v[-1]).all()


def test_a_run_ends_when_a_total_has_halved():
    conditions = [fd.on(DISC, fd.normal(v)), sp.Eq(v, 1 + x).subs(t, 0)]
    spec = {
        "time": (t, 0, 2),
        "outputs": {"loss": total(v.diff(t))},
        "until": total(v) <= sp.pi / 2,
    }
    found = module(v.diff(t) - laplacian(v) + v, conditions, **spec).solve(
        16, rtol=1e-5
    )
    assert_allclose([found.t[-1], found.loss[-1]], [np.log(2), -np.pi / 2], rtol=1e-3)


def test_data_as_an_earlier_result_and_a_law_given_at_run_time():
    f, k = sp.Function("f")(x, y), sp.Function("k")(u)
    solver = module(
        sp.Eq(laplacian(u, k), f), [fd.on(DISC, u)], parameters={f: -4, k: None}
    )
    first = solver.solve(20, k=1)
    assert error(first, {u: 1 - x**2 - y**2}) < 1e-10
    r2 = x**2 + y**2
    assert (
        error(
            solver.solve(20, k=1, f=first.u),
            {u: r2 / 4 - r2**2 / 16 - sp.Rational(3, 16)},
        )
        < 1e-3
    )
    # Kirchhoff's transform, u + u**2 / 2, obeys the linear equation.
    assert (
        error(solver.solve(20, k=lambda u: 1 + u), {u: sp.sqrt(3 - 2 * r2) - 1}) < 2e-3
    )


def test_a_free_level_has_mean_zero_and_unbalanced_data_are_refused():
    solver = module(
        sp.Eq(laplacian(u), 4), [fd.on(DISC, sp.Eq(fd.normal(u), a))], parameters={a: 2}
    )
    assert error(solver.solve(30), {u: x**2 + y**2 - sp.S.Half}) < 1e-8
    with pytest.raises(ValueError, match="do not balance"):
        solver.solve(30, a=2.1)


def test_an_integral_fixes_the_level():
    conditions = [fd.on(DISC, sp.Eq(fd.normal(u), 2)), sp.Eq(total(u), 3 * sp.pi / 2)]
    assert (
        error(
            module(sp.Eq(laplacian(u), 4), conditions).solve(20), {u: x**2 + y**2 + 1}
        )
        < 1e-7
    )


def test_the_pressure_gradient_for_a_given_flow_through_a_pipe():
    found = module(
        laplacian(u) + a, [fd.on(DISC, u), sp.Eq(total(u), 1)], unknowns=[a]
    ).solve(20)
    assert found.a == pytest.approx(8 / np.pi)  # Hagen and Poiseuille


def test_a_lumped_unknown_that_swings_with_the_mean():
    m = sp.Function("m")(t)
    equations = [v.diff(t) - laplacian(v) + m, sp.Eq(m.diff(t), total(v) / total(1))]
    conditions = [fd.on(DISC, fd.normal(v)), sp.Eq(v, 1 + x).subs(t, 0), m.subs(t, 0)]
    found = module(
        equations, conditions, time=(t, 0, 1), scheme=fd.Scheme(time="rk4")
    ).solve(12)
    assert_allclose(found.m, [0, np.sin(1)], atol=1e-5)


def test_verify_checks_an_exact_solution_on_the_edge():
    flow = x * (1 + 0.16 / (x**2 + y**2))
    conditions = [fd.on(HOLE, fd.normal(u)), *on_faces(sp.Eq(u, x))]
    with pytest.raises(fd.SpecError, match="does not satisfy the condition normal"):
        fd.verify(problem(laplacian(u), conditions, HOLE, exact=x))
    with pytest.raises(fd.SpecError, match="does not satisfy the condition u = "):
        fd.verify(problem(laplacian(u), conditions, HOLE, exact=flow))


def test_verify_manufactures_a_solution_on_the_shape():
    study = fd.verify(problem(laplacian(u) + 1, [fd.on(DISC, fd.normal(u) + u)]))
    assert study.passed and study.refinements[0].observed == pytest.approx(2, abs=0.15)


def test_a_tolerance_in_place_of_a_grid():
    found = fd.solve(problem(laplacian(u), [fd.on(DISC, sp.Eq(u, HARMONIC))]), tol=1e-3)
    assert error(found, {u: HARMONIC}) / np.e < 1.5 * found.error <= 1.5e-3


def test_analyze_warns_of_a_reentrant_corner_and_of_no_other():
    corner = (x <= 0) | (y <= 0)
    with pytest.warns(fd.SpecWarning, match="re-entrant corner at x = 0, y = 0"):
        assert "lowers the order" in str(
            fd.analyze(
                problem(laplacian(u) + 1, [fd.on(corner, u), *on_faces(u)], corner)
            ).notes
        )
    halves = (DISC & (x <= 0)) | (DISC & (x >= 0) & (y <= 2))
    analysis = fd.analyze(problem(laplacian(u) + 1, [fd.on(halves, u)], halves))
    assert "corner" not in str(analysis) and analysis.global_order == {"space": 2}
