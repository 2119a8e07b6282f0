"""Growth that the equation has is no fault of the scheme. Other growth is."""

import numpy as np
import pytest
import sympy as sp

import fdgen as fd

x, y, t = sp.symbols("x y t")
u, v = (sp.Function(name)(x, t) for name in "uv")
LENGTH = 22
WAVE = sp.sin(2 * sp.pi * x / 11)
FLAME = u.diff(t) + u.diff(x) ** 2 / 2 + u.diff(x, 2) + u.diff(x, 4)
STRIPES = u.diff(t) + 7 * u / 10 + 2 * u.diff(x, 2) + u.diff(x, 4)
MIXTURE = u.diff(t) - (u**3 - u - u.diff(x, 2)).diff(x, 2)


def problem(equations, start, walls=False, **scheme):
    conditions = [sp.Eq(f.subs(t, 0), value) for f, value in start.items()]
    axes = next(iter(start)).args[:-1]
    for f in start:
        if walls:
            conditions += [
                sp.Subs(f.diff(x, k), x, e) for k in (1, 3) for e in (0, LENGTH)
            ]
        else:
            conditions += [sp.Eq(f.subs(a, 0), f.subs(a, LENGTH)) for a in axes]
    return fd.Problem(
        "growth",
        equations,
        space=[(axis, 0, LENGTH) for axis in axes],
        time=(t, 0, 1),
        conditions=conditions,
        scheme=fd.Scheme(**{"time": "euler"} | scheme),
    )


def shortest(n):
    """Minus the second difference's symbol for the shortest wave."""
    return (2 * n / LENGTH) ** 2


@pytest.mark.parametrize(
    ("time", "reach"),
    [
        ("euler", 2),
        ("heun", 2),
        ("rk4", 2.785293),
        (fd.Multistep([0, -1, 1], [-0.5, 1.5, 0]), 1),
    ],
)
def test_the_shortest_wave_sets_the_limit_of_a_flame(time, reach):
    stated = problem(FLAME, {u: WAVE}, time=time)
    module = fd.build(stated)
    for n in (20, 64, 1000):
        s = shortest(n)
        assert module.stable_dt(n) == pytest.approx(reach / (s**2 - s), rel=1e-5)
    assert fd.analyze(stated).max_dt != 0


@pytest.mark.parametrize("walls", [False, True])
@pytest.mark.parametrize(
    ("equation", "start", "rate"),
    [
        (FLAME, WAVE, lambda s: s**2 - s),
        (STRIPES, WAVE, lambda s: s**2 - 2 * s + 0.7),
        (MIXTURE, WAVE / 1000, lambda s: s**2 - s),
    ],
)
def test_a_growing_band_on_any_grid(equation, start, rate, walls):
    stated = problem(equation, {u: start}, walls)
    module = fd.build(stated)
    assert module.stable_dt(64) == pytest.approx(2 / rate(shortest(64)), rel=0.01)
    for n in (8, 11, 12, 16):
        assert module.stable_dt(n) > 0.2
    assert fd.analyze(stated).max_dt != 0


def test_a_flame_in_two_dimensions():
    w = sp.Function("w")(x, y, t)
    bend = w.diff(x, 2) + w.diff(y, 2)
    slope = w.diff(x) ** 2 + w.diff(y) ** 2
    equation = w.diff(t) + slope / 2 + bend + bend.diff(x, 2) + bend.diff(y, 2)
    stated, s = problem(equation, {w: WAVE + WAVE.subs(x, y)}), 2 * shortest(32)
    assert fd.build(stated).stable_dt(32) == pytest.approx(2 / (s**2 - s), rel=1e-5)
    assert fd.analyze(stated).max_dt != 0


def test_a_turing_system():
    equations = [
        sp.Eq(u.diff(t), u.diff(x, 2) + u - 2 * v),
        sp.Eq(v.diff(t), 20 * v.diff(x, 2) + 2 * u - 3 * v),
    ]
    stated = problem(equations, {u: WAVE, v: 0})
    module = fd.build(stated)
    for n in (8, 12, 64):
        s = shortest(n)
        rates = np.linalg.eigvals([[1 - s, -2], [2, -3 - 20 * s]])
        assert module.stable_dt(n) == pytest.approx(-2 / rates.min(), rel=1e-5)
    assert fd.analyze(stated).max_dt != 0


def test_ginzburg_and_landau():
    cubic = (1 - sp.I) * sp.Abs(u) ** 2 * u
    equation = sp.Eq(u.diff(t), u + (1 + 2 * sp.I) * u.diff(x, 2) - cubic)
    stated = problem(equation, {u: WAVE / 100})
    module, rate = fd.build(stated), 1 - (1 + 2j) * shortest(128)
    limit = -2 * rate.real / abs(rate) ** 2
    assert module.stable_dt(128) == pytest.approx(limit, rel=0.01)
    assert module.stable_dt(8) > 0.1
    assert fd.analyze(stated).max_dt != 0


DOWNWIND = {u.diff(x): fd.stencil(1, [0, 1])}


@pytest.mark.parametrize(
    ("equation", "scheme"),
    [
        (u.diff(t) + u.diff(x), {"advection": "central"}),
        (u.diff(t) + u.diff(x) - u, {"advection": "central"}),
        (u.diff(t) + u.diff(x), {"stencils": DOWNWIND, "time": "rk4"}),
        (u.diff(t) + u.diff(x) - u / 10, {"stencils": DOWNWIND}),
        (u.diff(t) - u.diff(x, 2), {"time": "leapfrog"}),
        (FLAME, {"time": "leapfrog"}),
    ],
)
def test_a_scheme_that_is_at_fault_is_refused(equation, scheme):
    stated = problem(equation, {u: WAVE}, **scheme)
    with pytest.raises(ValueError, match="No step is stable"):
        fd.build(stated).solve(64)
    assert fd.analyze(stated).max_dt == 0
