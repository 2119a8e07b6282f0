"""Operators that are far from normal, and eigenvalues that crowd far from zero."""

import numpy as np
import pytest
import sympy as sp
from codegen_cases import LINE, SQUARE, build, field, periodic, walls, x, y
from numpy.testing import assert_allclose

import fdgen as fd

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

u, v, w, lam = field("u", x), field("v", x), field("w", x, y), sp.Symbol("lambda")
K = np.arange(1, 5)


def fixed(operator, space=LINE, unknown=u, **spec):
    conditions = walls({unknown: sp.S.Zero}, space)
    return build(operator - lam * unknown, space, conditions, eigenvalue=lam, **spec)


def toeplitz(drift, n, k=K):
    """The eigenvalues of central differences for -u'' + drift u' on the unit interval."""
    root = np.emath.sqrt(1 - (drift / (2 * n)) ** 2)
    return 2 * n**2 * (1 - root * np.cos(np.pi * k / n))


@pytest.mark.parametrize(
    ("drift", "n"), [(100, 80), (100, 400), (-1000, 600), (1000, 4000), (10000, 8000)]
)
def test_values_and_modes_under_a_drift(drift, n):
    solution = fixed(drift * u.diff(x) - u.diff(x, 2)).solve(n, count=4)
    assert_allclose(solution.lambda_, toeplitz(drift, n), rtol=1e-10)
    logs = n * solution.x * np.arctanh(drift / (2 * n))
    mode = np.exp(logs - logs.max()) * np.sin(2 * np.pi * solution.x)
    assert_allclose(solution.u[1], mode / mode[np.abs(mode).argmax()], atol=1e-7)


@pytest.mark.parametrize(
    ("drift", "n", "scheme", "tolerance"),
    [
        (100, 400, fd.Scheme(order=4), 0.2),
        (1000, 4000, fd.Scheme(order=4), 20),
        (1000, 1000, fd.Scheme(order=6), 100),
        (1000, 1500, fd.Scheme(order=4), 250),
    ],
)
def test_drift_at_higher_orders(drift, n, scheme, tolerance):
    values = fixed(drift * u.diff(x) - u.diff(x, 2), scheme=scheme).solve(n, 4).lambda_
    assert values[0] == pytest.approx(drift**2 / 4 + np.pi**2, abs=tolerance)
    assert_allclose(np.diff(values), np.pi**2 * np.diff(K**2), rtol=0.01)


@pytest.mark.parametrize("rate", [400, 4000])
def test_modes_are_right_where_a_varying_drift_hides_them(rate):
    """Hermite's polynomials, but for a layer at each end. Central differences keep them."""
    module = fixed(rate * x * u.diff(x) - u.diff(x, 2) + u, [(x, -1, 1)])
    solution = module.solve(8000, count=3)
    assert_allclose(solution.lambda_, 1 + rate * np.arange(3), rtol=1e-7)
    inner = np.abs(solution.x) < 0.9
    for mode, exact in zip(
        solution.u[:, inner],
        [1 + 0 * solution.x, solution.x, solution.x**2 - 1 / rate],
        strict=True,
    ):
        assert abs(mode[-1]) > 0.5
        assert_allclose(mode / mode[-1], exact[inner] / exact[inner][-1], atol=1e-6)


def test_drift_between_robin_ends():
    """u = exp(100 x) cos(k pi x)."""
    ends = [sp.Subs(u.diff(x) - 100 * u, x, end) for end in (0, 1)]
    equation = 200 * u.diff(x) - u.diff(x, 2) - lam * u
    module = build(equation, LINE, ends, eigenvalue=lam, scheme=fd.Scheme(order=4))
    expected = 1e4 + (np.pi * (K - 1)) ** 2
    assert_allclose(module.solve(4000, count=4).lambda_, expected, atol=0.05)


def test_drift_in_two_dimensions():
    operator = 90 * w.diff(x) - 70 * w.diff(y) - w.diff(x, 2) - w.diff(y, 2)
    expected = np.sort(np.add.outer(toeplitz(90, 60), toeplitz(70, 60)), axis=None)
    values = fixed(operator, SQUARE, w).solve(60, count=4).lambda_
    assert_allclose(values, expected[:4], rtol=1e-10)


@pytest.mark.parametrize(("other", "coupling"), [(100, 3), (-100, 0)])
def test_drift_in_a_system(other, coupling):
    equations = [
        100 * u.diff(x) - u.diff(x, 2) + coupling * v - lam * u,
        other * v.diff(x) - v.diff(x, 2) + coupling * u - lam * v,
    ]
    ends = walls({u: sp.S.Zero, v: sp.S.Zero}, LINE)
    values = build(equations, LINE, ends, eigenvalue=lam).solve(400, count=4).lambda_
    expected = np.add.outer(toeplitz(100, 400)[:2], [-coupling, coupling]).ravel()
    assert_allclose(values, expected, rtol=1e-8)


def test_drift_round_a_ring_is_normal():
    equation = 100 * u.diff(x) - u.diff(x, 2) - lam * u
    module = build(equation, LINE, [periodic(u, x, 0, 1)], eigenvalue=lam)
    values = module.solve(200, count=3).lambda_
    expected = [0, *[20000 * np.sin(np.pi / 100)] * 2]
    assert_allclose(np.abs(values.imag), expected, atol=1e-7)


def test_a_complex_potential_warns_only_of_its_higher_eigenvalues():
    """Davies's oscillator, whose eigenvalues are (2 k + 1) sqrt(i)."""
    module = fixed(sp.I * x**2 * u - u.diff(x, 2), [(x, -16, 16)])
    values = module.solve(2000, count=4).lambda_
    assert_allclose(values, (2 * K - 1) * np.sqrt(1j), rtol=1e-3)
    with pytest.warns(RuntimeWarning, match=r"ill-conditioned.* by \d\.\de"):
        module.solve(200, count=70)


@pytest.mark.parametrize("level", [10**6, 10**10, -(10**10), 10**7 * sp.I])
def test_a_cluster_far_from_zero(level):
    values = fixed(level * u - u.diff(x, 2)).solve(400, count=4).lambda_
    every = toeplitz(0, 400, np.arange(1, 400)) + complex(level)
    expected = every[np.argsort(np.abs(every))[:4]]
    assert_allclose(values, expected, rtol=0, atol=1e-4)


def test_a_cluster_in_two_dimensions():
    solution = fixed(10**10 * w - w.diff(x, 2) - w.diff(y, 2), SQUARE, w).solve(40)
    expected = np.sort(np.add.outer(toeplitz(0, 40), toeplitz(0, 40)), axis=None)[:6]
    assert_allclose(solution.lambda_ - 1e10, expected, atol=1e-4)
    assert np.linalg.matrix_rank(solution.w.reshape(6, -1), 1e-3) == 6


def test_clusters_on_both_sides_of_zero():
    equations = [
        10**9 * u - u.diff(x, 2) - lam * u,
        -(10**9 + 5) * v + v.diff(x, 2) - lam * v,
    ]
    ends = walls({u: sp.S.Zero, v: sp.S.Zero}, LINE)
    values = build(equations, LINE, ends, eigenvalue=lam).solve(300, count=4).lambda_
    first, second = 1e9 + toeplitz(0, 300)[:2]
    assert_allclose(values, [first, -first - 5, second, -second - 5], atol=1e-4, rtol=0)


def test_a_lone_eigenvalue_before_a_cluster():
    """With ghost nodes, u' = -a u binds a mode at 2 n**2 (1 - sqrt(1 + (a / n)**2))."""
    ends = [sp.Subs(u.diff(x) + 5000 * u, x, 0), sp.Subs(u, x, 1)]
    module = build(10**8 * u - u.diff(x, 2) - lam * u, LINE, ends, eigenvalue=lam)
    values = module.solve(4000, count=3).lambda_ - 1e8
    assert values[0] == pytest.approx(3.2e7 * (1 - np.sqrt(1 + 1.25**2)))
    assert_allclose(values[1:], (np.pi * K[:2]) ** 2, rtol=1e-3)
