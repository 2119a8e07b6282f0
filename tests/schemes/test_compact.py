"""Compact stencils in solvers. The symbols are those of Lele (1992)."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scheme_cases import (
    SQUARE,
    error,
    functions,
    held,
    observed_order,
    periodic,
    stated,
    t,
    x,
    y,
)

import fdgen as fd

PADE = fd.stencil(1, [-1, 0, 1], implicit=[-1, 1])
NUMEROV = fd.stencil(2, [-1, 0, 1], implicit=[-1, 1])
(u,), (w,) = functions("u", x, t), functions("w", x)
HEAT = u.diff(t) - u.diff(x, 2)


@pytest.mark.parametrize("time", ["rk4", "gauss4"])
def test_a_wave_on_a_ring_has_pades_wave_number(time):
    exact = {u: sp.sin(2 * sp.pi * (x - t))}
    equations, stencils = [u.diff(t) + u.diff(x)], {u.diff(x): PADE}
    problem = stated(equations, exact, periodic([u]), time=time, stencils=stencils)
    solution = fd.build(problem).solve(6, dt=1 / 400)
    k = 6 * 3 * np.sin(np.pi / 3) / (2 + np.cos(np.pi / 3))
    expected = np.sin(2 * np.pi * solution.x - k)
    np.testing.assert_allclose(solution.u[-1], expected, atol=1e-8)
    assert list(solution.fields) == ["u"]


def test_an_inflow_keeps_the_order_and_stays_bounded():
    exact = {u: sp.sin(3 * (x - t))}
    walls, stencils = held(u, exact, x, [0]), {u.diff(x): PADE}
    problem = stated(
        [u.diff(t) + u.diff(x)], exact, walls, time="rk4", stencils=stencils
    )
    assert observed_order(problem, 20, dt=0.005) > 3.8
    assert error(fd.build(problem).solve(20, t_eval=[30]), exact) < 1e-3


def test_numerovs_error_and_step_limit():
    exact = {u: sp.sin(sp.pi * x) * sp.exp(-(sp.pi**2) * t)}
    stencils = {u.diff(x, 2): NUMEROV}
    problem = stated([HEAT], exact, held(u, exact, x), time="euler", stencils=stencils)
    analysis, dx, dt = fd.analyze(problem), fd.step(x), fd.step(t)
    assert (
        analysis.truncation_error == dt * u.diff(t, 2) / 2 + dx**4 * u.diff(x, 6) / 240
    )
    assert analysis.max_dt == dx**2 / 3  # the shortest wave has the rate -6 / dx**2


def test_a_restart_needs_only_the_unknowns():
    exact = {u: sp.cos(x) * sp.exp(-t)}
    walls, stencils = held(u.diff(x), exact, x), {u.diff(x, 2): NUMEROV}
    module = fd.build(stated([HEAT], exact, walls, stencils=stencils))
    half = module.solve(10, dt=0.1, t_eval=[0.5])
    rest = module.solve(10, dt=0.1, restart={name: half[name] for name in "txu"})
    np.testing.assert_allclose(rest.u[-1], module.solve(10, dt=0.1).u[-1], rtol=1e-12)


def test_sixth_order_with_a_robin_wall():
    exact = {w: sp.exp(2 * x)}
    walls = held(w, exact, x, [0]) + held(w + w.diff(x), exact, x, [1])
    stencils = {w.diff(x, 2): fd.stencil(2, range(-2, 3), implicit=[-1, 1])}
    problem = stated([w.diff(x, 2) - w**2 / 10], exact, walls, stencils=stencils)
    assert observed_order(problem, 24) == pytest.approx(6, abs=0.2)


def test_the_iterations_on_two_axes_agree_with_elimination():
    (f,) = functions("f", x, y)
    exact = {f: sp.sin(2 * sp.pi * x) * sp.exp(y)}
    stencils = {f.diff(axis, 2): NUMEROV for axis in (x, y)}
    walls = periodic([f]) + held(f, exact, y)
    problem = stated(
        [f.diff(x, 2) + f.diff(y, 2)], exact, walls, SQUARE, stencils=stencils
    )
    module = fd.build(problem)
    found, direct = (module.solve(40, solver=solver) for solver in ("krylov", "lu"))
    np.testing.assert_allclose(found.f, direct.f, atol=1e-11)
    assert error(found, exact) < np.e * (2 * np.pi / 40) ** 4 / 240


def test_the_quantum_well_has_its_levels():
    example = runpy.run_path(Path(__file__).parents[2] / "examples/quantum_well.py")
    found = fd.build(example["quantum_well"]).solve(600, count=3)
    np.testing.assert_allclose(found["E"], [4, 11.5, 18], rtol=1e-6)
    np.testing.assert_allclose(found.psi.max(axis=1), 1)


def test_a_stencil_that_loses_a_wave_is_refused():
    box = fd.stencil(1, [-1, 0], implicit=[-1])
    with pytest.raises(fd.SpecError, match="compact stencil for u_x is not supported"):
        fd.Scheme(stencils={u.diff(x): box})
