"""Problems that fix their solution only up to a constant."""

import numpy as np
import pytest
import sympy as sp
from codegen_cases import (
    LINE,
    SQUARE,
    build,
    error,
    field,
    holding,
    on,
    order,
    periodic,
    t,
    walls,
    x,
    y,
)

import fdgen as fd

u, w, f = field("u", x), field("w", x, y), sp.Symbol("f")


def slopes(exact, space):
    return [
        on(a, end, q.diff(a), exact)
        for q in exact
        for a, *ends in space
        for end in ends
    ]


CASES = {
    "steep": (u.diff(x, 2), sp.exp(6 * x), {}),
    "wavy": (u.diff(x, 2), sp.sin(11 * x), {}),
    "drift": (u.diff(x, 2) + 5 * u.diff(x), sp.sin(3 * x), {}),
    "flux form": (sp.Derivative(sp.exp(3 * x) * u.diff(x), x), x**2, {}),
    "first-order rows": (u.diff(x, 2), sp.exp(2 * x), {"boundary_order": 1}),
    "stretched": (u.diff(x, 2), sp.exp(x), {"grid": {x: (x + x**3) / 2}}),
    "harmonic": (w.diff(x, 2) + w.diff(y, 2), sp.exp(3 * x) * sp.sin(3 * y), {}),
    "rows in 2-D": (
        w.diff(x, 2) + w.diff(y, 2),
        sp.exp(x) * sp.sin(y),
        {"boundary_order": 2},
    ),
    "not separable": (
        sp.Derivative((1 + x * y) * w.diff(x), x) + w.diff(y, 2),
        sp.exp(x + y),
        {},
    ),
}


@pytest.mark.filterwarnings("ignore:The cell Peclet")
@pytest.mark.parametrize("name", CASES)
def test_discretization_error_is_no_imbalance_but_a_source_is(name):
    operator, formula, scheme = CASES[name]
    q, space = (u, LINE) if operator.has(u) else (w, SQUARE)
    exact, source = {q: formula}, operator.subs(q, formula).doit()
    module = build(
        operator - source - f,
        space,
        slopes(exact, space),
        parameters={f: 0},
        scheme=fd.Scheme(**scheme),
    )
    for n in (4, 5, 8, 16, 50):
        module.solve(n)
    size = max(abs(float(formula.diff(x).subs({x: end, y: 0.5}))) for end in (0, 1))
    with pytest.raises(ValueError, match="do not balance"):
        module.solve(128, f=size / 2)


def test_error_tells_the_excess():
    module = build(u.diff(x, 2) - f, LINE, slopes({u: x**2}, LINE), parameters={f: 2})
    with pytest.raises(ValueError, match="uniform source of 0.02,"):
        module.solve(100, f=2.02)
    assert "zero mean" in module.__doc__


def test_source_that_jumps_between_nodes():
    source = sp.Piecewise((7, x < 0.3), (-3, True))
    module = build(u.diff(x, 2) - source, LINE, slopes({u: sp.S.One}, LINE))
    for n in (7, 16, 33, 1001):
        solution = module.solve(n)
    assert solution.u[-1] - solution.u[0] == pytest.approx(7 * 0.3 / 2, rel=0.01)


@pytest.mark.parametrize("p", [2, 4, 6])
def test_zero_mean_holds_to_the_order(p):
    exact = {u: sp.exp(2 * x) - (sp.exp(2) - 1) / 2}
    module = build(
        holding(u.diff(x, 2), exact),
        LINE,
        slopes(exact, LINE),
        scheme=fd.Scheme(order=p),
    )
    assert order(module, exact, 24) > p - 0.35


@pytest.mark.parametrize("solver", ["separable", "lu"])
def test_periodic_poisson(solver):
    """The mode's discrete eigenvalue is -4 n**2 sin(pi / n)**2 along each axis."""
    mode = sp.sin(2 * sp.pi * x) * sp.cos(2 * sp.pi * y)
    conditions = [periodic(w, axis, 0, 1) for axis in (x, y)]
    module = build(
        w.diff(x, 2) + w.diff(y, 2) + mode + f, SQUARE, conditions, parameters={f: 0}
    )
    exact = {w: mode / (8 * 14**2 * np.sin(np.pi / 14) ** 2)}
    assert error(module.solve(14, solver=solver), exact) < 1e-8
    with pytest.raises(ValueError, match="balance"):
        module.solve(64, f=0.1, solver=solver)


def test_floating_field_driven_by_another():
    v = field("v", x)
    exact = {
        v: sp.sin(2 * sp.pi * x),
        u: (x - sp.S.Half) / (2 * sp.pi) - sp.sin(2 * sp.pi * x) / (2 * sp.pi) ** 2,
    }
    conditions = walls({v: exact[v]}, LINE) + slopes({u: exact[u]}, LINE)
    module = build([u.diff(x, 2) - v, holding(v.diff(x, 2), exact)], LINE, conditions)
    assert order(module, exact, 20) > 1.8


def test_nonlinear_in_the_slope():
    exact = {u: sp.sin(x - sp.S.Half)}
    flux = sp.Derivative(u.diff(x) * (1 + u.diff(x) ** 2), x)
    assert (
        order(build(holding(flux, exact), LINE, slopes(exact, LINE)), exact, 20) > 1.8
    )


def test_stream_function_floats_in_time():
    """The Taylor-Green vortex decays as exp(-2 nu t); a net vorticity has no flow."""
    omega, psi = field("omega", x, y, t), field("psi", x, y, t)
    carried = psi.diff(y) * omega.diff(x) - psi.diff(x) * omega.diff(y)
    equations = [
        omega.diff(t) + carried - omega.diff(x, 2) - omega.diff(y, 2),
        psi.diff(x, 2) + psi.diff(y, 2) + omega,
    ]
    conditions = [periodic(q, a, 0, 2 * sp.pi) for q in (omega, psi) for a in (x, y)]
    conditions.append(sp.Subs(omega - 2 * sp.sin(x) * sp.sin(y) - f, t, 0))
    space = [(x, 0, 2 * sp.pi), (y, 0, 2 * sp.pi)]
    module = build(equations, space, conditions, time=(t, 0, 0.1), parameters={f: 0})
    solution = module.solve(24, dt=0.05)
    exact = np.exp(-0.2) * np.outer(np.sin(solution.x), np.sin(solution.y))
    assert np.abs(solution.psi[-1] - exact).max() < (2 * np.pi / 24) ** 2 / 8
    with pytest.raises(ValueError, match="psi.*balance"):
        module.solve(24, dt=0.05, f=1)


@pytest.mark.parametrize("p", [4, 8])
def test_small_excess_is_seen_at_high_order(p):
    equation = u.diff(x, 2) - 12 * x**2 - f
    scheme = fd.Scheme(order=p)
    module = build(
        equation, LINE, slopes({u: x**4}, LINE), parameters={f: 0}, scheme=scheme
    )
    module.solve(10)
    with pytest.raises(ValueError, match="uniform source of 0.01,"):
        module.solve(200, f=0.01)
