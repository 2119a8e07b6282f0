"""WENO5 derivatives: their order, their indifference to units, and shocks."""

import numpy as np
import pytest
import sympy as sp
from codegen_cases import LINE, SQUARE, build, field, periodic, t, x, y
from numpy.testing import assert_allclose

import fdgen as fd

u, size = field("u", x, t), sp.Symbol("size")


def test_fifth_order_with_winds_both_ways():
    w = field("w", x, y, t)
    conditions = [periodic(w, axis, 0, 1) for axis in (x, y)]
    conditions.append(sp.Subs(w - sp.sin(2 * sp.pi * (x + y)), t, 0))
    scheme = fd.Scheme(advection="weno5", time="rk4")
    module = build(
        w.diff(t) + w.diff(x) - 2 * w.diff(y),
        SQUARE,
        conditions,
        time=(t, 0, 0.1),
        scheme=scheme,
    )
    errors = []
    for n in (20, 40):
        solution = module.solve(n, dt=1e-3)
        exact = np.sin(2 * np.pi * (solution.x[:, None] + solution.y + 0.1))
        errors.append(np.abs(solution.w[-1] - exact).max())
    assert np.log2(errors[0] / errors[1]) > 4.7


def test_square_wave_does_not_ring_in_any_unit():
    start = size * sp.Piecewise((1, sp.Abs(x - 0.5) < 0.21), (0, True))
    module = build(
        u.diff(t) + u.diff(x),
        LINE,
        [periodic(u, x, 0, 1), sp.Subs(u - start, t, 0)],
        time=(t, 0, 0.2),
        parameters={size: 1},
        scheme=fd.Scheme(advection="weno5", time="ssprk3"),
    )
    last = module.solve(80, dt=0.004).u[-1]
    assert -0.005 < last.min() and last.max() < 1.005
    for unit in (1e-20, 1e20):
        assert_allclose(
            module.solve(80, dt=0.004, size=unit).u[-1] / unit, last, atol=1e-10
        )


def test_shock_between_an_inflow_and_an_open_end():
    """Burgers' shock from 1 to 0 moves at 1/2 (Rankine-Hugoniot)."""
    start = sp.Piecewise((1, x < 0.305), (0, True))
    module = build(
        u.diff(t) + sp.Derivative(u**2 / 2, x),
        LINE,
        [sp.Subs(u - 1, x, 0), sp.Subs(u.diff(x), x, 1), sp.Subs(u - start, t, 0)],
        time=(t, 0, 0.4),
        scheme=fd.Scheme(advection="weno5", time="ssprk3"),
    )
    solution = module.solve(100)
    assert solution.x[solution.u[-1] > 0.5].max() == pytest.approx(0.5, abs=0.011)
