"""The step limit is found with little memory and seldom, yet no change in it is missed."""

import tracemalloc
from unittest import mock

import numpy as np
import pytest
import sympy as sp

import fdgen as fd
from templates.core import fields
from templates.stability import arnoldi, symbols

x, y, z, t = sp.symbols("x y z t")
u = sp.Function("u")(x, t)
ux, ut = u.diff(x), u.diff(t)


def build(field, equation, walls, start, time="euler"):
    return fd.build(
        fd.Problem(
            "limit",
            equation,
            space=[(axis, 0, 1) for axis in field.args[:-1]],
            time=(t, 0, 1),
            conditions=[*walls, sp.Subs(field - start, t, 0)],
            scheme=fd.Scheme(time=time),
        )
    )


def wall_rate(h, n):
    """The size of the eigenvalue of the mode that u_x + h u = 0 holds at a wall."""
    return 2 * n**2 * (1 + np.hypot(1, h / n))


def test_the_mode_in_a_corner_is_found_without_forty_vectors():
    w, n = sp.Function("w")(x, y, z, t), 40
    walls = [sp.Subs(w, axis, 0) for axis in (x, y, z)]
    walls += [sp.Subs(w.diff(axis) + 100 * w, axis, 1) for axis in (x, y, z)]
    module = build(w, w.diff(t) - sum(w.diff(a, 2) for a in (x, y, z)), walls, 0)
    tracemalloc.start()
    limit = module.stable_dt(n)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert limit == pytest.approx(2 / (3 * wall_rate(100, n)), rel=1e-6)
    assert peak < 20 * 8 * n**3  # the layers at the walls are 80% of this grid


@pytest.mark.parametrize("skew", [0, 1, 30])
@pytest.mark.parametrize("wall", [1.5, 1000])
def test_one_mode_just_beyond_many_is_found(wall, skew, monkeypatch):
    """A triangular matrix has its eigenvalues on the diagonal."""
    monkeypatch.setattr(arnoldi, "_DTYPE", float)
    monkeypatch.setattr(fields, "_PERIODIC", (False,))
    diagonal = -np.linspace(0, 1, 50_000)
    diagonal[:5000], diagonal[7] = -wall, -1.01 * wall

    def apply(vector):
        result = diagonal * vector
        result[:5000] += skew * vector[-5000:]
        return result

    modes = arnoldi._largest_modes(apply, np.ones(len(diagonal), bool))
    assert np.abs(modes).max() == pytest.approx(1.01 * wall, rel=1e-5)


def test_pieces_of_a_coefficient_join_up():
    """Between nodes it falls along both axes, so each node takes the value before it."""
    i, j = np.ix_(np.arange(300), np.arange(500))
    factors = [1 / (1 + i[:-1] + j), 1 / (1 + j[:, :-1]), 2 + i, 3]
    tables = list(symbols._coefficient_tables([((0, 0), factors, 1, ())]))
    expected = 3 * (2 + i) / (np.maximum(i, 1) + j) / np.maximum(j, 1)
    assert len(tables) > 2
    np.testing.assert_allclose(np.hstack(tables)[0], expected.ravel())


def switch(before, after, condition):
    return sp.Piecewise((after, condition), (before, True))


def ends(left, right):
    return [sp.Subs(left, x, 0), sp.Subs(right, x, 1)]


# Nothing moves the limit until t = 0.2, where it falls by a third or more. Where the
# solution throws the switch, it is u = t.
SWITCHES = {
    "conductivity": (ut + ux - switch(1, 2, t > 0.2) * ux.diff(x), ends(u, u), x * (1 - x)),
    "reaction": (ut + ux - ux.diff(x) - 1 + switch(0, 1600 * (u - 0.2), u > 0.2), ends(ux, ux), 0),
    "wall, by the time": (ut - ux.diff(x), ends(u, ux + switch(1, 50, t > 0.2) * u), x),
    "wall, by the solution": (ut - ux.diff(x) - 1, ends(ux, ux + switch(0, 50 * (u - 0.2), u > 0.2)), 0),
}  # fmt: skip


@pytest.mark.parametrize("name", SWITCHES)
def test_a_sudden_fall_after_a_long_calm_is_noticed_within_16_steps(name):
    module, dt = build(u, *SWITCHES[name]), 0.9 / 800
    with pytest.raises(RuntimeError, match="past the stability limit") as caught:
        module.solve(20, dt=dt)
    assert 0.2 < caught.value.solution.t[-1] < 0.2 + 17 * dt


@pytest.mark.parametrize("name", ["conductivity", "wall, by the time"])
def test_default_steps_shorten_before_a_switch(name):
    limit = {"conductivity": 1 / 1600}.get(name, 2 / wall_rate(50, 20))
    times = []
    build(u, *SWITCHES[name]).solve(
        20, t_eval=[0.3], callback=lambda t, _: times.append(t)
    )
    assert np.diff(times)[np.array(times[:-1]) > 0.2].max() < limit


def test_a_slow_fall_is_noticed_in_time_and_with_few_searches():
    """The limit is 1 / (800 (1 + t)), which is dt at t = 1 / 2, after 600 steps."""
    module, dt = build(u, ut + ux - (1 + t) * ux.diff(x), ends(u, u), x), 1 / 1200
    with (
        mock.patch.object(module, "_limit", wraps=module._limit) as search,
        pytest.raises(RuntimeError, match="past the stability limit") as caught,
    ):
        module.solve(20, dt=dt)
    assert 0.5 <= caught.value.solution.t[-1] < 0.5 + 17 * dt
    assert search.call_count < 600 / 16


def test_a_limit_that_stays_is_seldom_sought():
    module = build(u, ut - ux.diff(x), ends(u, ux + u + u**3 / 1000), x)
    with mock.patch.object(module, "_limit", wraps=module._limit) as search:
        assert module.solve(30).stats["steps"] > 1900
    assert search.call_count < 12


def test_a_large_field_hides_no_switch_at_the_wall_of_a_small_one():
    """v is steady and its source for u is zero, but a change in v would swamp u."""
    v, dt = sp.Function("v")(x, t), 0.9 / 800
    walls = [
        *ends(ux, ux + switch(0, 50, t > 0.2) * (u - 1)),
        *ends(v.diff(x), v.diff(x)),
    ]
    problem = fd.Problem(
        "limit",
        [ut - ux.diff(x) - (v - 10**8), v.diff(t) - v.diff(x, 2) / 2],
        space=[(x, 0, 1)],
        time=(t, 0, 1),
        conditions=[*walls, sp.Subs(u - 1, t, 0), sp.Subs(v - 10**8, t, 0)],
        scheme=fd.Scheme(time="euler"),
    )
    with pytest.raises(RuntimeError, match="past the stability limit") as caught:
        fd.build(problem).solve(20, dt=dt)
    assert 0.2 < caught.value.solution.t[-1] < 0.2 + 17 * dt


def test_a_smooth_fall_is_noticed_before_the_solution_is_spoilt():
    """u is t and a ripple, so the limit is dx**2 / (2 + 2 t**8), which is dt at t = 0.76."""
    equation = ut - 1 - ((1 + u**8) * ux).diff(x)
    module = build(u, equation, ends(ux, ux), 1e-6 * sp.cos(20 * sp.pi * x))
    with pytest.raises(RuntimeError, match="past the stability limit") as caught:
        module.solve(20, dt=0.9 / 800)
    last = caught.value.solution
    assert 9 ** (-1 / 8) < last.t[-1] < 9 ** (-1 / 8) + 0.02
    assert np.abs(last.u[-1] - last.t[-1]).max() < 1e-9


def test_a_steep_rise_is_noticed_while_the_field_moves_evenly():
    """A source lifts u through 1, where its diffusivity grows tenfold. The ripple decays."""
    k = (1 + 9 / (1 + sp.exp(100 * (1 - u)))) / 10
    ring = [sp.Eq(u.subs(x, 0), u.subs(x, 1))]
    equation = ut + ux / 10 - (k * ux).diff(x) - 1
    module = build(u, equation, ring, sp.sin(2 * sp.pi * x) / 1000, time="rk4")
    assert np.ptp(module.solve(60, t_eval=[1.5]).u) < 1e-6
