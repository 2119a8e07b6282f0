"""Staggered grids: their order, their energy, Yee's scheme, and what they refuse."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scheme_cases import SQUARE, error, functions, held, observed_order, stated, t, x, y

import fdgen as fd
from fdgen.discretize.differences.weights import central
from fdgen.discretize.staggered.summation import FREE, blocks, wall_rows

p, v = functions("p v", x, t)
SOUND = [p.diff(t) + v.diff(x), v.diff(t) + p.diff(x)]
WAVE = {p: sp.sin(3 * (x - t)), v: sp.sin(3 * (x - t))}


def pipe(walls, equations=SOUND, exact=WAVE, **scheme):
    return stated(equations, exact, walls, **{"staggered": {p: [x]}, **scheme})


def spectrum(module, n):
    """The eigenvalues of the rates, with the rows that give none eliminated."""
    mass, matrix, _ = module.assemble(n)
    moves, a = mass.diagonal() != 0, matrix.toarray()
    given = np.linalg.solve(a[~moves][:, ~moves], a[~moves][:, moves])
    return np.linalg.eigvals(a[moves][:, moves] - a[moves][:, ~moves] @ given)


@pytest.mark.parametrize("order", [4, 6, 8])
def test_the_wall_rows_are_accurate_and_carry_no_faster_wave(order):
    rows, half = wall_rows(order), sp.S.Half
    for k in range(order):
        for i, row in enumerate(rows.to_midpoints):
            found = sum(w * (j + 1) ** k for j, w in enumerate(row))
            assert found == k * (i + 1 + half) ** (k - 1)
        for i, row in enumerate(rows.to_nodes):
            found = sum(w * (j + 1 + half) ** k for j, w in enumerate(row))
            assert found + rows.of_wall_value * int(i == 0) == k * sp.S(i + 1) ** (
                k - 1
            )
    q, m, h = blocks(order, [sp.Rational(word) for word in FREE[order].split()])
    m, h = (sp.diag(block, sp.eye(q.rows - block.rows)) for block in (m, h))
    q /= sum(map(abs, central(1, order, True)[1]))
    assert np.linalg.eigvalsh(np.array(sp.Matrix([[m, q], [q.T, h]]), float))[0] > 0


def test_fourth_order_with_a_value_and_an_impedance_in_a_varying_medium():
    equations = [p.diff(t) + (1 + x**2) * v.diff(x), (2 + x) * v.diff(t) + p.diff(x)]
    walls = held(v, WAVE, x, [0]) + held(p - 2 * v, WAVE, x, [1])
    problem = pipe(walls, equations, order=4, time="rk4")
    assert observed_order(problem, 32, dt=0.01) == pytest.approx(4, abs=0.3)


def test_there_is_no_checkerboard_and_nothing_grows():
    found = spectrum(fd.build(pipe(held(v, WAVE, x), order=6, time="rk4")), 24)
    assert np.abs(found.real).max() < 1e-10
    frequencies = np.sort(np.abs(found.imag))  # only a constant pressure stands still
    np.testing.assert_allclose(
        frequencies[:5], np.pi * np.array([0, 1, 1, 2, 2]), atol=1e-4
    )


def test_a_free_surface_keeps_the_energy():
    a, b, sx, sy, sxy = fields = functions("a b sx sy sxy", x, y, t)
    equations = [
        a.diff(t) - sx.diff(x) - sxy.diff(y),
        b.diff(t) - sxy.diff(x) - sy.diff(y),
        sx.diff(t) - 10 * a.diff(x) - 8 * b.diff(y),
        sy.diff(t) - 8 * a.diff(x) - 10 * b.diff(y),
        sxy.diff(t) - a.diff(y) - b.diff(x),
    ]
    rest = dict.fromkeys(fields, sp.S.Zero)
    walls = [
        c for f, on in ((sx, x), (sxy, x), (sy, y), (sxy, y)) for c in held(f, rest, on)
    ]
    staggered = {a: [x], b: [y], sxy: [x, y]}
    problem = stated(equations, rest, walls, SQUARE, time="radau3", staggered=staggered)
    assert np.abs(spectrum(fd.build(problem), 5).real).max() < 1e-10


def test_a_cavity_rings_at_yees_frequency():
    example = runpy.run_path(Path(__file__).parents[2] / "examples/yee_cavity.py")
    cavity, n, dt = example["yee_cavity"], 8, 0.05
    module = fd.build(cavity)
    solution = module.solve(n, dt=dt, eps=2)
    sines = np.hypot(np.sin(np.pi / (2 * n)), np.sin(np.pi / n))
    omega = 2 / dt * np.arcsin(dt * n * sines / np.sqrt(2))
    np.testing.assert_allclose(
        solution.Ez[1], np.cos(omega) * solution.Ez[0], atol=1e-13
    )
    assert module.stable_dt(n) == pytest.approx(1 / (n * np.sqrt(2)))
    analysis, angles = fd.analyze(cavity), np.linspace(0.01, 3, 50)
    exact, found = analysis._frequencies([n, n], dt, np.array([angles, 0 * angles]))
    np.testing.assert_allclose(exact[:, 0], n * angles)
    np.testing.assert_allclose(
        found[:, 0], 2 / dt * np.arcsin(dt * n * np.sin(angles / 2))
    )


def test_compiled_steps_in_blocks_are_the_plain_ones():
    pytest.importorskip("numba")
    start = {
        p: sp.cos(sp.pi * x) * sp.cos(sp.pi * t),
        v: sp.sin(sp.pi * x) * sp.sin(sp.pi * t),
    }
    problem = pipe(
        [sp.Subs(p - v, x, 1)] + held(v, start, x, [0]),
        exact=start,
        order=4,
        time="leapfrog",
    )
    plain, compiled = (fd.build(problem, backend) for backend in ("numpy", "numba"))
    compiled._PIECE = 10  # so that this small grid is cut into pieces
    expected, found = (module.solve(100, dt=0.005) for module in (plain, compiled))
    np.testing.assert_allclose(found.p, expected.p, atol=1e-13)


def test_leapfrog_with_friction_and_moving_walls():
    equations = [SOUND[0] + 2 * p, SOUND[1] + x * v]
    walls = held(v, WAVE, x, [0]) + held(p - v, WAVE, x, [1])
    module = fd.build(pipe(walls, equations, time="leapfrog"))
    assert module.stable_dt(20) == pytest.approx(1 / 20)  # as without friction
    coarse, fine = (module.solve(n, dt=1 / n) for n in (20, 40))
    assert np.log2(error(coarse, WAVE) / error(fine, WAVE)) == pytest.approx(
        2, abs=0.15
    )
    seen = []
    half = module.solve(
        20, dt=0.05, t_eval=[0.5], callback=lambda _, f: seen.append(f["p"])
    )
    np.testing.assert_array_equal(seen[-1], half.p[-1])
    rest = module.solve(20, dt=0.05, restart=pickle.loads(pickle.dumps(half)))
    np.testing.assert_allclose(rest.p[-1], coarse.p[-1], atol=1e-13)


def test_the_step_limit_pairs_the_coefficients_that_meet():
    # Light and stiff meet only across x = 1/2, where a wave is ten times as fast as elsewhere.
    stiff, light = (
        sp.Piecewise((100, where), (1, True)) for where in (x > 0.49, x < 0.49)
    )
    equations = [p.diff(t) + light * v.diff(x), v.diff(t) + stiff * p.diff(x)]
    rest = dict.fromkeys((p, v), sp.S.Zero)
    module = fd.build(pipe(held(v, rest, x), equations, rest, time="leapfrog"))
    share = module.stable_dt(10) * np.abs(spectrum(module, 10)).max() / 2
    assert 0.5 <= share <= 1


def test_shallow_water_keeps_its_mass():
    start = {p: 1 + sp.cos(sp.pi * x) / 10, v: sp.S.Zero}
    problem = fd.Problem(
        "basin",
        [p.diff(t) + sp.Derivative(p * v, x), v.diff(t) + v * v.diff(x) + p.diff(x)],
        space=[(x, 0, 1)],
        time=(t, 0, 1),
        conditions=[*held(v, start, x), *(sp.Subs(f - start[f], t, 0) for f in start)],
        scheme=fd.Scheme(time="rk4", staggered={p: [x]}),
    )
    depths = fd.build(problem).solve(16)["p_staggered"]
    assert depths[1, 0] < 0.95
    np.testing.assert_allclose(depths.mean(axis=1), 1, rtol=1e-14)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"staggered": {p: [y]}}, "between the nodes of y, but the axes are x"),
        ({"advection": "upwind"}, "not supported together with advection="),
        (
            {"walls": held(p.diff(x), WAVE, x)},
            "not supported with the condition .* p_x",
        ),
        ({"equations": [SOUND[0], v + p.diff(x)]}, "must give the rate of an unknown"),
        ({"staggered": {p: [x], v: [x]}, "order": 6}, "short waves grow at the ends"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(fd.SpecError, match=message):
        pipe(**{"walls": held(v, WAVE, x), **changes})
