"""A long run takes its linear terms from a matrix, but only where that changes nothing."""

import functools
from unittest import mock

import numpy as np
import pytest
import sympy as sp
from nonlinear_cases import at, closed, t, transient, u, v, x, y

w = sp.Function("w")(x, y, t)


def matrices(module, n, **options):
    """The solution, and whether each matrix that was tried proved sound."""
    found, right = [], module._sound_product

    def spy(*arguments):
        found.append(right(*arguments))
        return found[-1]

    with mock.patch.object(module, "_sound_product", spy):
        return module.solve(n, **options), [each is not None for each in found]


@functools.cache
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
    solution, tried = matrices(patchy(), 8, rtol=1e-8)
    assert tried == [True]
    exact = (1 + solution.x[:, None] + 2 * solution.y) / 2
    assert solution.w[-1] == pytest.approx(exact, abs=1e-7)


def test_an_edit_that_depends_on_the_time_gets_no_matrix():
    module = transient(u.diff(t) - u.diff(x, 2) + u**2, closed(u), {u: 1})
    problem = module._discretize(8, {})
    edited = problem._replace(
        linear_part=lambda t, u: problem.linear_part(t, u) - t * u
    )
    assert module._sound_product(problem, 0.5, np.ones(9), 1e-10) is not None
    assert module._sound_product(edited, 0.5, np.ones(9), 1e-10) is None


def test_on_a_fine_grid_the_rounding_of_a_matrix_would_show():
    """Its entries are about 1e9, so their rounding would add up to 1e-7."""
    equation = u.diff(t) - sp.Derivative((1 + x) * u.diff(x), x) + u**2
    module = transient(equation, closed(u), {u: 1})
    solution, tried = matrices(module, 20_000, rtol=1e-9)
    assert tried == [False]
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
