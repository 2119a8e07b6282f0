"""No mode grows at an edge, and the edge leaves the step long."""

import numpy as np
import pytest
import sympy as sp
from scipy import special
from shape_cases import (
    DISC,
    MOVED_DISC,
    PLACE,
    R,
    a,
    b,
    laplacian,
    module,
    problem,
    rates_of,
    t,
    u,
    v,
    x,
    y,
)

import fdgen as fd

SHIFTS = [
    dict(zip("abR", row, strict=True))
    for row in np.random.default_rng(0).uniform(
        [-0.05, -0.05, 0.9], [0.05, 0.05, 1.03], (4, 3)
    )
] + [{"R": 1.1 * 7 / 8 + hair} for hair in (0, 1e-7)]
HELD = pytest.mark.parametrize("held", [v, fd.normal(v)], ids=["value", "slope"])


def in_time(operator, held, start=0, region=MOVED_DISC, **scheme):
    conditions = [fd.on(region, held), sp.Eq(v, start).subs(t, 0)]
    conditions += [v.diff(t).subs(t, 0)] * operator.has(v.diff(t, 2))
    spec = {"time": (t, 0, 1), "parameters": PLACE, "scheme": fd.Scheme(**scheme)}
    return module(operator, conditions, region, **spec)


@HELD
@pytest.mark.parametrize("order, box_rate", [(2, 8), (4, 32 / 3)])
def test_heat_decays_and_the_step_is_long_and_stable(held, order, box_rate):
    solver = in_time(v.diff(t) - laplacian(v), held, order=order, time="heun")
    for shift in SHIFTS:
        rates, dt = rates_of(solver, 16, **shift), solver.stable_dt(16, **shift)
        assert rates.real.max() < 1e-9
        assert np.abs(1 + dt * rates + (dt * rates) ** 2 / 2).max() < 1 + 1e-9
        assert dt > 0.5 * 2 * (2.2 / 16) ** 2 / box_rate


@HELD
def test_no_wave_grows(held):
    solver = in_time(v.diff(t, 2) - laplacian(v), held, time="rk4")
    for shift in SHIFTS[2:]:
        assert (
            rates_of(solver, 16, **shift).real.max() < 1e-5
        )  # a free level is a double 0


@HELD
def test_a_rough_wave_stays_bounded_in_a_long_run(held):
    start = sp.exp(-60 * ((x - 0.5) ** 2 + y**2))
    solver = in_time(v.diff(t, 2) - laplacian(v), held, start, time="leapfrog")
    assert solver.stable_dt(20, a=0.013) > 0.5 * 0.11 / 2**0.5
    found = solver.solve(20, a=0.013, t_eval=np.arange(20, 121, 10))
    assert 0.01 < np.abs(found.v).max() < 1


def test_the_damping_spares_a_resolved_wave():
    k = special.jn_zeros(0, 1)[0]
    start = sp.besselj(0, k * sp.sqrt(x**2 + y**2))
    solver = in_time(v.diff(t, 2) - laplacian(v), v, start, time="leapfrog")
    centre = solver.solve(32, t_eval=[10 * np.pi / k]).at(x=0, y=0)
    assert np.hypot(centre["v"], centre["v_t"] / k) == pytest.approx(1, abs=5e-3)


def test_no_wave_of_schroedinger_grows():
    solver = in_time(sp.I * v.diff(t) + laplacian(v), v, time="rk4")
    rates = rates_of(solver, 16, a=0.03)
    assert rates.real.max() < 0
    assert np.abs(rates).min() == pytest.approx(
        special.jn_zeros(0, 1)[0] ** 2, rel=0.01
    )


def test_an_insulated_disc_keeps_its_heat_to_the_order_of_the_scheme():
    conditions = [
        fd.on(DISC, fd.normal(v)),
        sp.Eq(v, sp.cos(sp.pi * (x**2 + y**2)) + 1).subs(t, 0),
    ]
    solver = module(v.diff(t) - laplacian(v), conditions, time=(t, 0, 500))
    settled = solver.solve(40, t_eval=[5, 500], rtol=1e-4).v
    assert np.abs(settled - 1).max() < 5e-3
    assert np.abs(settled[1] - settled[0]).max() < 1e-6  # the leak does not go on


@pytest.mark.parametrize(
    "held, zeros", [(u, special.jn_zeros), (fd.normal(u), special.jnp_zeros)]
)
def test_a_double_eigenvalue_stays_real(held, zeros):
    k = sp.Symbol("k")
    conditions = [fd.on(MOVED_DISC, held)]
    solver = module(
        laplacian(u) + k * u, conditions, MOVED_DISC, parameters=PLACE, eigenvalue=k
    )
    found = solver.solve(40, count=3, a=0.013, b=0.02)
    assert np.isrealobj(found.k) and np.isrealobj(found.u)
    assert found.k[1:] == pytest.approx([zeros(1, 1)[0] ** 2] * 2, rel=5e-3)
    assert np.linalg.matrix_rank(found.u.filled(0).reshape(3, -1), 0.1) == 3
    assert np.abs(found.u).max(axis=(1, 2)).tolist() == pytest.approx([1, 1, 1])


def test_elastic_waves_at_a_free_edge_are_warned_of():
    other = sp.Function("w")(x, y, t)
    waves = [
        f.diff(t, 2) - laplacian(f) - g.diff(x, y) for f, g in ((v, other), (other, v))
    ]
    rest = [each.subs(t, 0) for f in (v, other) for each in (f, f.diff(t))]
    edges = [fd.on(DISC, fd.normal(f)) for f in (v, other)]
    with pytest.warns(fd.SpecWarning, match="free edge"):
        problem(waves, edges + rest, time=(t, 0, 1))


TRIANGLE = (y - b >= -0.5) & (y <= R + 1.7 * (x - a)) & (y <= R - 1.6 * (x - a))
CONORMAL = sum(fd.normal(p) * (v.diff(p) + v.diff(q) / 2) for p, q in ((x, y), (y, x)))


@pytest.mark.parametrize(
    ("operator", "held", "order"),
    [
        (v.diff(t, 2) - laplacian(v), fd.normal(v), 2),
        (v.diff(t, 2) - laplacian(v), fd.normal(v), 4),
        (v.diff(t, 2) - laplacian(v), v, 4),
        (v.diff(t, 2) - laplacian(v) - v.diff(x, y), CONORMAL, 2),
        (v.diff(t) - laplacian(v) - v.diff(x, y), CONORMAL, 2),
    ],
)
def test_no_mode_grows_in_the_corners_of_a_triangle(operator, held, order):
    """It is nearly equilateral, so that many pairs of modes have nearly one frequency."""
    solver = in_time(operator, held, region=TRIANGLE, order=order, time="rk4")
    for n, shift in zip([18, 20] * 3, SHIFTS, strict=True):
        assert rates_of(solver, n, **shift).real.max() < 1e-5
