"""A long run takes its linear terms from a matrix, but only where that changes nothing."""

from unittest import mock

import numpy as np
import pytest
import sympy as sp
from nonlinear_cases import at, closed, t, transient, u, v, x, y
from scipy.integrate import trapezoid

w = sp.Function("w")(x, y, t)


def with_matrix(module, n, **options):
    """The solution, and whether a matrix was taken for it."""
    verdicts, right = [], module._is_faithful

    def spy(*arguments):
        verdicts.append(right(*arguments))
        return verdicts[-1]

    with mock.patch.object(module, "_is_faithful", spy):
        return module.solve(n, **options), any(verdicts)


def patchy():
    """The differences are exact for w = (1 + x + 2 y) / (1 + t), with any such conductivity."""
    k, exact = 1 + x * y, (1 + x + 2 * y) / (1 + t)

    def rest(f):
        return f.diff(t) - sum(sp.Derivative(k * f.diff(a), a) for a in (x, y)) + f**2

    walls = [sp.Subs(w - exact, x, end) for end in (0, 1)]
    walls += [
        sp.Subs((w - exact).diff(y) + (2 * end - 1) * (w - exact), y, end)
        for end in (0, 1)
    ]
    equation, space = rest(w) - rest(exact).doit(), [(x, 0, 1), (y, 0, 1)]
    return transient(equation, walls, {w: exact.subs(t, 0)}, space=space)


def test_a_varying_coefficient_and_walls_with_data_are_assembled():
    solution, is_taken = with_matrix(patchy(), 8, rtol=1e-8)
    assert is_taken
    exact = (1 + solution.x[:, None] + 2 * solution.y) / 2
    assert solution.w[-1] == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("added", [lambda t, u: t * u, lambda t, u: u**2])
def test_an_edit_that_no_matrix_can_hold_is_followed(added):
    module = transient(u.diff(t) - u.diff(x, 2) + u**2, closed(u), {u: 1})
    problem, state = module._discretize(8, {}), 1 + np.linspace(0, 1, 9) ** 2

    def linear_part(t, u):
        return problem.linear_part(t, u) + added(t, u)

    edited = problem._replace(
        linear_part=linear_part,
        residual=lambda t, u: linear_part(t, u) + problem.remainder(t, u),
    )
    residual = module._assembling(edited, rtol=1e-7, last=1).residual
    found = [residual(0.5, state) for _ in range(60)]
    assert found[-1] == pytest.approx(problem.residual(0.5, state) + added(0.5, state))


@pytest.mark.parametrize(("k", "level"), [(1, 1), (1 + x / 500, 0.3)])
def test_an_unstable_level_rests_until_a_front_comes(k, level):
    """The front moves at 2 sqrt(k), so it comes to x = 90 at most."""
    equation = u.diff(t) - sp.Derivative(k * u.diff(x), x) + u * (1 - u / level)
    walls = [at(end, u.diff(x)) for end in (0, 200)]
    start = sp.Piecewise((0, x < 5), (level, True))
    module = transient(equation, walls, {u: start}, 40, space=[(x, 0, 200)])
    solution = module.solve(400, rtol=1e-5)
    assert solution.u[-1, solution.x > 150] == pytest.approx(level, abs=1e-9)
    assert solution.u[-1, solution.x < 50].max() < 1e-3


@pytest.mark.parametrize("k", [1, 1 + x])
def test_a_flux_that_switches_on_the_field_is_not_linear(k):
    """u = t until the wall opens at t = 1 / 2. Then it lets in a unit for each of time."""
    inflow = sp.Piecewise((1, u > 0.5), (0, True))
    equation = u.diff(t) - sp.Derivative(k * u.diff(x), x) - 1
    walls = [at(0, u.diff(x), -inflow), at(1, u.diff(x))]
    solution = transient(equation, walls, {u: 0}).solve(16)
    assert trapezoid(solution.u[-1], solution.x) == pytest.approx(1.5, abs=1e-4)


def test_a_flux_may_hold_the_size_of_the_field():
    """u = 2 - x is steady, since at x = 1 its slope is -|u| u."""
    walls = [at(0, u, 2), at(1, u.diff(x), -sp.Abs(u) * u)]
    solution = transient(u.diff(t) - u.diff(x, 2), walls, {u: 2}, 10).solve(8)
    assert solution.u[-1] == pytest.approx(2 - solution.x, abs=1e-6)


def test_on_a_fine_grid_the_rounding_of_a_matrix_would_show():
    """Its entries are about 1e9, so their rounding would add up to 1e-7."""
    equation = u.diff(t) - sp.Derivative((1 + x) * u.diff(x), x) + u**2
    module = transient(equation, closed(u), {u: 1})
    solution, is_taken = with_matrix(module, 20_000, rtol=1e-9)
    assert not is_taken
    assert solution.u[-1] == pytest.approx(0.5, abs=1e-8)


def test_fields_with_different_walls_keep_their_own_modes():
    """Each field is linear in x, which its own Robin wall allows."""
    equations = [f.diff(t) - f.diff(x, 2) + f * u / (1 + x) for f in (u, v)]
    walls = [at(0, u.diff(x), u), at(1, 2 * u.diff(x), u)]
    walls += [at(0, v.diff(x), -v / 2), at(1, v.diff(x), -v)]
    module = transient(equations, walls, {u: 1 + x, v: 2 - x}, time="etdrk4")
    solution = module.solve(8)
    assert solution.u[-1] == pytest.approx((1 + solution.x) / 2, abs=1e-6)
    assert solution.v[-1] == pytest.approx((2 - solution.x) / 2, abs=1e-6)
