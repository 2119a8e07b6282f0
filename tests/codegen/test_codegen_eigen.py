"""Eigenproblems, against closed forms."""

import numpy as np
import pytest
import sympy as sp
from codegen_cases import LINE, SQUARE, build, field, periodic, walls, x, y
from numpy.testing import assert_allclose

import fdgen as fd

u, w, lam = field("u", x), field("w", x, y), sp.Symbol("lambda")
FIXED = walls({u: sp.S.Zero}, LINE)
FREE = [sp.Subs(u.diff(x), x, end) for end in (0, 1)]


def discrete(k, n):
    """The eigenvalues of the second difference on the unit interval."""
    return (2 * n * np.sin(np.pi * np.array(k) / (2 * n))) ** 2


@pytest.mark.parametrize("n", [5, 400])
def test_string(n):
    solution = build(u.diff(x, 2) + lam * u, LINE, FIXED, eigenvalue=lam).solve(
        n, count=4
    )
    assert_allclose(solution.lambda_, discrete([1, 2, 3, 4], n), rtol=1e-9)
    mode = np.sin(np.pi * solution.x)
    assert_allclose(solution.u[0], mode / mode.max(), atol=1e-9)


@pytest.mark.parametrize("n", [8, 300, 20000])
@pytest.mark.parametrize("sign", [1, -1])
def test_eigenvalue_zero(n, sign):
    solution = build(u.diff(x, 2) + sign * lam * u, LINE, FREE, eigenvalue=lam).solve(n)
    assert_allclose(
        solution["lambda"], sign * discrete(range(6), n), rtol=1e-7, atol=1e-6
    )


@pytest.mark.parametrize("length", [1e-9, 1e9])
def test_units_do_not_matter(length):
    space = [(x, 0, length)]
    module = build(
        1e-20 * u.diff(x, 2) + lam * u,
        space,
        walls({u: sp.S.Zero}, space),
        eigenvalue=lam,
    )
    assert_allclose(
        module.solve(200, count=3).lambda_,
        1e-20 * discrete([1, 2, 3], 200) / length**2,
        rtol=1e-9,
    )


def test_least_size_on_both_sides_of_zero():
    module = build(u.diff(x, 2) + (lam + 100) * u, LINE, FIXED, eigenvalue=lam)
    assert_allclose(
        module.solve(300, count=3).lambda_, discrete([3, 4, 2], 300) - 100, rtol=1e-8
    )


def test_double_eigenvalues_of_a_square_have_distinct_modes():
    equation = w.diff(x, 2) + w.diff(y, 2) + lam * w
    solution = build(
        equation, SQUARE, walls({w: sp.S.Zero}, SQUARE), eigenvalue=lam
    ).solve(24)
    expected = discrete([1, 1, 2, 2, 1, 3], 24) + discrete([1, 2, 1, 2, 3, 1], 24)
    assert_allclose(solution.lambda_, expected, rtol=1e-9)
    assert np.linalg.matrix_rank(solution.w.reshape(6, -1), 1e-3) == 6


def test_ring():
    module = build(u.diff(x, 2) + lam * u, LINE, [periodic(u, x, 0, 1)], eigenvalue=lam)
    assert_allclose(
        module.solve(200, count=5).lambda_, discrete([0, 2, 2, 4, 4], 200), atol=1e-7
    )


def test_eigenvalue_in_a_condition():
    """Steklov: u = 1 and u = x - 1/2 give 0 and 2, and there are no others."""
    conditions = [
        sp.Subs(u.diff(x) + lam * u, x, 0),
        sp.Subs(u.diff(x) - lam * u, x, 1),
    ]
    module = build(u.diff(x, 2), LINE, conditions, eigenvalue=lam)
    assert_allclose(module.solve(50, count=2).lambda_, [0, 2], atol=1e-9)
    with pytest.raises(ValueError, match="count is 3"):
        module.solve(50, count=3)


def test_buckling_of_a_clamped_column():
    module = build(
        u.diff(x, 4) + lam * u.diff(x, 2),
        LINE,
        FIXED + FREE,
        eigenvalue=lam,
        scheme=fd.Scheme(order=4),
    )
    assert module.solve(200, count=1).lambda_[0] == pytest.approx(
        4 * np.pi**2, rel=1e-5
    )


def test_complex_eigenvalues():
    module = build(u.diff(x, 2) + (lam - 3 * sp.I) * u, LINE, FIXED, eigenvalue=lam)
    solution, (A, B) = module.solve(150, count=2), module.assemble(150)
    assert_allclose(solution.lambda_, discrete([1, 2], 150) + 3j, rtol=1e-9)
    assert_allclose(
        A @ solution.u[1], solution.lambda_[1] * (B @ solution.u[1]), atol=1e-7
    )


@pytest.mark.parametrize(("n", "count"), [(32, 22), (64, 21), (64, 22)])
def test_every_copy_of_a_repeated_eigenvalue(n, count):
    rings = [sp.Eq(w.subs(s, 0), w.subs(s, 1)) for s in (x, y)]
    torus = build(w.diff(x, 2) + w.diff(y, 2) + lam * w, SQUARE, rings, eigenvalue=lam)
    line = discrete(2 * np.arange(n), n)
    expected = np.sort(np.add.outer(line, line), axis=None)[:count]
    solution = torus.solve(n, count=count)
    assert_allclose(solution.lambda_, expected, rtol=1e-8, atol=1e-7)
    assert np.linalg.matrix_rank(solution.w.reshape(count, -1), 1e-6) == count
