"""A field with no flux through the edge keeps its total, however long the run."""

import numpy as np
import pytest
import sympy as sp
from scipy import special
from shape_cases import DISC, SQUARE, a, fitted_order, laplacian, problem, t, v, x, y

import fdgen as fd

c = sp.Function("c")(x, y, t)
SINKING = v.diff(t) - laplacian(v) - 3 * v.diff(y)
NO_FLUX = fd.normal(v) + 3 * v * fd.normal(y)


def closed(equations, walls, start=1, region=DISC, end=50, **spec):
    conditions = [fd.on(region, wall) for wall in walls]
    conditions += [sp.Eq(v, start).subs(t, 0), *spec.pop("more", [])]
    return problem(equations, conditions, region, time=(t, 0, end), **spec)


def miss(solution, total=np.pi):
    """In the unit disc, the integral of exp(-3 y) is 2 pi I1(3) / 3."""
    settled = total * np.exp(-3 * solution.y) / (2 * np.pi * special.i1(3) / 3)
    return np.abs(solution.v[-1] - settled).max() / settled.max()


@pytest.mark.parametrize("order", [2, 4])
def test_particles_settle_into_boltzmanns_profile(order):
    solver = fd.build(closed(SINKING, [NO_FLUX], scheme=fd.Scheme(order=order)))
    counts = [24, 36, 54]
    errors = [miss(solver.solve(n, dt=1)) for n in counts]
    assert fitted_order(counts, errors) > order - 0.3
    assert errors[-1] < 5 * 0.1 ** (order + 1)


@pytest.mark.parametrize(
    ("time", "dt"),
    [("rk4", None), ("backward-euler", 1e3), ("radau5", 0.5), ("bdf", None)],
)
def test_each_kind_of_step_stays_settled(time, dt):
    solver = fd.build(closed(SINKING, [NO_FLUX], scheme=fd.Scheme(time=time)))
    solution = solver.solve(16, dt=dt, t_eval=[1e4, 1e5] if dt == 1e3 else [4, 6])
    assert np.abs(solution.v[1] - solution.v[0]).max() < 1e-5
    assert miss(solution) < 0.05


def test_each_piece_of_a_shape_keeps_its_own_total():
    """Nonlinear diffusion levels each disc at its mean, which is the value at its centre."""
    discs = ((x - 0.55) ** 2 + y**2 <= 0.16) | ((x + 0.5) ** 2 + y**2 <= 0.2)
    flux = sum(sp.Derivative(v**3 * v.diff(s), s) for s in (x, y))
    solver = fd.build(closed(v.diff(t) - flux, [fd.normal(v)], 2 + 2 * x, discs, 5))
    levels = solver.solve(32, rtol=1e-4).at(x=[0.55, -0.5], y=[0, 0], t=5)["v"]
    assert np.ravel(levels)[[0, -1]].tolist() == pytest.approx([3.1, 1], abs=1e-4)


def test_sources_still_count_and_another_fields_condition_may_close_the_edge():
    """The total of v grows at the rate of the area, whatever draws it together."""
    drawn = sum(sp.Derivative(v * c.diff(s), s) for s in (x, y))
    equations = [v.diff(t) - laplacian(v) + drawn - 1, laplacian(c) - c + (2 + x) * v]
    spec = closed(
        equations,
        [fd.normal(v), fd.normal(c)],
        end=1,
        outputs={"total": sp.Integral(v, *SQUARE)},
    )
    assert "would leak" in " ".join(fd.analyze(spec).notes)
    total = fd.build(spec).solve(24, rtol=1e-5).total
    assert total[0] == pytest.approx(np.pi, rel=1e-6)
    assert total[1] == pytest.approx(2 * total[0], rel=1e-12)


def test_a_sphere_in_cylindrical_coordinates():
    """The mean of exp(-3 y) in the unit ball is (3 cosh 3 - sinh 3) / 9."""
    half = [(x, 0, 1.1), (y, -1.1, 1.1)]
    solver = fd.build(closed(SINKING - v.diff(x) / x, [NO_FLUX], space=half))
    centre = solver.solve((20, 40), dt=1).at(x=0, y=0, t=50)["v"]
    assert centre == pytest.approx(9 / (3 * np.cosh(3) - np.sinh(3)), rel=0.01)


@pytest.mark.parametrize("wall", [fd.normal(v), NO_FLUX + v, v])
def test_an_open_edge_is_left_open(wall):
    assert "would leak" not in " ".join(fd.analyze(closed(SINKING, [wall])).notes)


def test_a_stated_inflow_beside_a_drift_is_warned_of():
    with pytest.warns(fd.SpecWarning, match="leaks steadily"):
        closed(SINKING, [NO_FLUX - 1])


SECTION = (abs(x) <= 1) & (abs(y) <= 1) & ((x <= a) | (y <= 0))


@pytest.mark.parametrize(("k", "below"), [(1, 2e-3), (1 + v**2, 1e-6)])
def test_an_insulated_l_settles_at_its_mean(k, below):
    """The L is three squares, whose centres lie at x = -1/2, -1/2 and 1/2."""
    flux = sum(sp.Derivative(k * v.diff(s), s) for s in (x, y))
    spec = closed(v.diff(t) - flux, [fd.normal(v)], x, SECTION, 20, parameters={a: 2})
    assert np.abs(fd.build(spec).solve(24, dt=1, a=0).v[-1] + 1 / 6).max() < below


def test_a_condition_on_a_face_can_open_another_fields_edge():
    drawn = sum(sp.Derivative(v * c.diff(s), s) for s in (x, y))
    spec = closed(
        [v.diff(t) - laplacian(v) + drawn, laplacian(c) - c],
        [fd.normal(v), fd.normal(c)],
        region=DISC & (y >= 0),
        space=[(x, -1.1, 1.1), (y, 0, 1.1)],
        more=[sp.Eq(c, 1).subs(y, 0)],
    )
    assert "would leak" not in " ".join(fd.analyze(spec).notes)


def test_a_source_on_the_axis_is_no_leak():
    spec = closed(
        v.diff(t) - laplacian(v) + v.diff(x) / x,
        [fd.normal(v) - 2 * v / x * fd.normal(x)],
        space=[(x, 0, 1.1), (y, -1.1, 1.1)],
        more=[sp.Eq(v, 1).subs(x, 0)],
    )
    assert "would leak" not in " ".join(fd.analyze(spec).notes)


def test_a_ratio_of_floats_closes_an_edge():
    equation = v.diff(t) - 0.7 * laplacian(v) - 1.1 * v.diff(y)
    spec = closed(equation, [fd.normal(v) + 1.1 / 0.7 * v * fd.normal(y)])
    assert "would leak" in " ".join(fd.analyze(spec).notes)


def test_the_level_of_a_wave_stays_where_it_was():
    """The mean of x over the L is -1/6, and nothing pushes it."""
    spec = closed(
        v.diff(t, 2) - laplacian(v),
        [fd.normal(v)],
        x,
        SECTION,
        more=[v.diff(t).subs(t, 0)],
        parameters={a: 0},
        outputs={"total": sp.Integral(v, *SQUARE)},
    )
    assert fd.build(spec).solve(24, dt=0.1).total[-1] == pytest.approx(-0.5, abs=1e-8)
