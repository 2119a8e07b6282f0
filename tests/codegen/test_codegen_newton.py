"""Nonlinear problems: the exact Jacobian, first guesses, units and failure."""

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
    walls,
    x,
    y,
)
from numpy.testing import assert_allclose

import fdgen as fd

u, v = field("u", x), field("v", x)


def assert_exact_jacobian(module, n, dtype=float):
    """Against a central difference of the residual, through the solver's own matrix."""
    problem = module._discretize(n, *["lu"] * ("solver" in module._Problem._fields), {})
    rng = np.random.default_rng(1)
    state, change = rng.uniform(0.2, 0.8, (2, *problem.shape)).astype(dtype)
    if dtype is complex:
        state, change = state + 1j * rng.random(state.shape), change + 1j * rng.random(
            state.shape
        )
    above, below = (problem.residual(state + h * change) for h in (1e-6, -1e-6))
    inverse = module._factorize(problem.jacobian(state), problem)
    assert_allclose(inverse((above - below) / 2e-6), change, atol=2e-6)


@pytest.mark.parametrize(
    "term",
    [
        sp.exp(u) * u.diff(x) ** 2 / 50,
        sp.Derivative((1 + u**2) * u.diff(x), x),
        sp.Piecewise((u**2, (u > 0.5) & (x < 0.7)), (sp.sin(u), True)),
        sp.Max(u, x, 0.3) + sp.Min(u**2, 0.25) + sp.Abs(u - 0.5) * sp.sign(u - 0.4),
        sp.erf(u) + sp.besselj(1, u) + sp.besselk(0, u) + sp.airyai(u) + sp.sinc(u),
        u**u + 2**u + sp.sqrt(u) + sp.atan2(u, 1 + x) + sp.cot(u) + sp.LambertW(u),
        sp.gamma(u) + sp.Si(u) + sp.acot(u) + sp.sech(u) + u * sp.Heaviside(u - 0.5),
    ],
    ids=range(7),
)
def test_jacobian_is_exact(term):
    conditions = [sp.Subs(u.diff(x) - 5 * u**4, x, 0), sp.Subs(u**3 - 1, x, 1)]
    assert_exact_jacobian(build(u.diff(x, 2) + term, LINE, conditions), 12)


@pytest.mark.parametrize("space", [LINE, SQUARE], ids=["bands", "kronecker"])
def test_jacobian_of_terms_that_are_not_holomorphic(space):
    psi = field("psi", *(axis for axis, *_ in space))
    terms = sp.I * sp.Abs(psi) ** 2 * psi + sp.conjugate(psi) ** 2 + sp.Abs(psi)
    terms += sp.re(psi) * sp.im(psi) + sp.Piecewise((psi**2, x < 0.5), (0, True))
    laplacian = sum(psi.diff(axis, 2) for axis, *_ in space)
    assert_exact_jacobian(
        build(laplacian + terms, space, walls({psi: x}, space)), 6, complex
    )


def test_jacobian_of_a_system_in_two_dimensions():
    p, q = field("p", x, y), field("q", x, y)
    equations = [
        sp.Derivative((1 + q) * p.diff(x), x) + p.diff(y, 2) - sp.Max(p, q),
        q.diff(x, 2) + q.diff(y, 2) + p * q.diff(x, y) / 10,
    ]
    conditions = [periodic(f, y, 0, 1) for f in (p, q)] + walls({q: x}, LINE)
    conditions += [sp.Subs(p.diff(x) - p * q, x, 0), sp.Subs(p - q**2, x, 1)]
    assert_exact_jacobian(
        build(equations, SQUARE, conditions, scheme=fd.Scheme(order=4)), 8
    )


def test_complex_solution_converges():
    exact = {u: (1 + x) * sp.exp(sp.I * x)}
    equation = u.diff(x, 2) - sp.Abs(u) ** 2 * u
    source = exact[u].diff(x, 2) - (1 + x) ** 2 * exact[u]
    assert order(build(equation - source, LINE, walls(exact, LINE)), exact, 20) > 1.9


def test_guess_between_the_boundary_values_gives_diffusion_a_start():
    exact = {u: sp.sqrt(1 + 8 * x)}
    module = build(sp.Derivative(u * u.diff(x), x), LINE, walls(exact, LINE))
    assert error(module.solve(40), exact) < 1e-9


def test_radiation_with_no_fixed_temperature():
    """All of the source leaves by radiation, so T(1) = (q / sigma)**(1/4)."""
    conditions = [sp.Subs(u.diff(x), x, 0), sp.Subs(u.diff(x) + 5.67e-8 * u**4, x, 1)]
    module = build(u.diff(x, 2) + 1000, LINE, conditions)
    assert module.solve(10).u[-1] == pytest.approx((1000 / 5.67e-8) ** 0.25, rel=1e-9)


def test_diffusivity_that_vanishes_at_zero():
    """(u**2 / 2)'' = -1, so u**2 = x (1 - x)."""
    module = build(
        sp.Derivative(u * u.diff(x), x) + 1, LINE, walls({u: sp.S.Zero}, LINE)
    )
    assert module.solve(20).u[10] == pytest.approx(0.5, rel=1e-8)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
@pytest.mark.parametrize("space", [LINE, SQUARE], ids=["bands", "sparse"])
def test_each_field_has_its_own_unit(unit, space):
    axes = [axis for axis, *_ in space]
    p, q = field("p", *axes), field("q", *axes)
    exact = {p: 1 + x**2, q: sp.Float(unit) * (2 - x**2)}
    equations = [
        sum(p.diff(a, 2) for a in axes) - p * q / unit,
        sum(q.diff(a, 2) for a in axes) + unit * p**2,
    ]
    module = build([holding(e, exact) for e in equations], space, walls(exact, space))
    assert error(module.solve(12), exact) < 1e-9


def test_field_that_is_zero_up_to_rounding():
    exact = {u: 1 + x / 3}
    equations = [u.diff(x, 2), v.diff(x, 2) - v**3 - u**2 + (1 + x / 3) ** 2]
    solution = build(equations, LINE, walls(exact | {v: sp.S.Zero}, LINE)).solve(70)
    assert np.abs(solution.v).max() < 1e-12


def test_grid_so_fine_that_rounding_exceeds_the_tolerance():
    exact = {u: sp.exp(x)}
    conditions = [on(x, 0, u, exact), on(x, 1, u.diff(x), exact)]
    module = build(holding(u.diff(x, 2) - u**2, exact), LINE, conditions)
    assert error(module.solve(200_000), exact) < 1e-5


def test_no_root_is_an_error_with_residual_and_advice():
    module = build(u.diff(x, 2) + 10 * sp.exp(u), LINE, walls({u: sp.S.Zero}, LINE))
    with pytest.raises(RuntimeError, match="converge.*residual.*guess="):
        module.solve(20)
