"""Linear solvers: each gives the solution of the matrix that `assemble` shows."""

import inspect
import sys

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
    z,
)
from numpy.testing import assert_allclose
from scipy.sparse.linalg import spsolve

import fdgen as fd

u, w, q = field("u", x), field("w", x, y), field("q", x, y, z)
LAPLACIAN = w.diff(x, 2) + w.diff(y, 2)
SOURCE = sp.exp(x) * sp.cos(3 * y)


def ends(unknown, axis, kinds):
    """Dirichlet, Neumann or Robin at each end, with data that vary; or periodic."""
    if kinds == "P":
        return [periodic(unknown, axis, 0, 1)]
    forms = [
        {
            "D": unknown,
            "N": unknown.diff(axis),
            "R": unknown + (2 * end - 1) * unknown.diff(axis),
        }[kind]
        for end, kind in enumerate(kinds)
    ]
    return [
        sp.Subs(form - sp.cos(x + 2 * y) - end, axis, end)
        for end, form in enumerate(forms)
    ]


def assert_solves_its_matrix(module, n, **options):
    A, b = module.assemble(n)
    (values,) = module.solve(n, **options).fields.values()
    expected = spsolve(A.tocsc(), b)
    assert_allclose(values.ravel(), expected, atol=1e-8 * np.abs(expected).max())


def forbid(module, *helpers):
    for name in helpers:
        assert hasattr(module, name)
        setattr(module, name, lambda *_, name=name: pytest.fail(f"{name} was called"))


@pytest.mark.parametrize("kinds", ["DD DD", "NN DN", "ND P", "P P"])
def test_transforms_solve_uniform_problems(kinds):
    along_x, along_y = kinds.split()
    module = build(
        LAPLACIAN - 2 * w - SOURCE, SQUARE, ends(w, x, along_x) + ends(w, y, along_y)
    )
    forbid(module, "_general")
    assert_solves_its_matrix(module, (14, 11))
    assert "sine, cosine or Fourier" in module.__doc__


@pytest.mark.parametrize(
    "operator, kinds, scheme",
    [
        (LAPLACIAN, "RR DR", {}),
        (LAPLACIAN, "RD P", {"order": 4}),
        (LAPLACIAN, "ND RN", {"order": 6}),
        (LAPLACIAN, "NR DN", {"boundary_order": 2}),
        (LAPLACIAN, "DD DN", {"grid": {x: (x + x**3) / 2, y: (y + y**2) / 2}}),
        (LAPLACIAN + w.diff(x) + 2 * w.diff(y) - (x + y**2) * w, "P DR", {}),
        (LAPLACIAN + sp.I * w, "RD RR", {}),
        (LAPLACIAN + w.diff(x) / x, "axis DR", {}),
        (sp.Derivative((1 + x) * w.diff(x), x) + w.diff(y, 2), "DN DD", {}),
    ],
    ids=range(9),
)
def test_other_separable_problems_need_no_matrix(operator, kinds, scheme):
    along_x, along_y = kinds.split()
    conditions = ends(w, x, "DD")[1:] if along_x == "axis" else ends(w, x, along_x)
    module = build(
        operator - SOURCE,
        SQUARE,
        conditions + ends(w, y, along_y),
        scheme=fd.Scheme(**scheme),
    )
    forbid(module, "_general")
    assert_solves_its_matrix(module, (22, 19))


def test_three_dimensions_with_every_solver():
    conditions = ends(q, x, "DR") + ends(q, y, "ND") + ends(q, z, "P")
    equation = sum(q.diff(a, 2) for a in (x, y, z)) - SOURCE * sp.sin(2 * sp.pi * z)
    module = build(equation, [*SQUARE, (z, 0, 1)], conditions)
    for solver in ("lu", "krylov"):
        assert_solves_its_matrix(module, (9, 8, 7), solver=solver)
    assert_solves_its_matrix(module, 2)
    forbid(module, "_general")
    assert_solves_its_matrix(module, (9, 8, 7))
    with pytest.raises(ValueError, match="separable, lu, krylov"):
        module.solve(4, solver="fft")


@pytest.mark.parametrize("multigrid", [True, False])
@pytest.mark.parametrize("kinds", ["DD", "NR"])
def test_krylov(kinds, multigrid, monkeypatch):
    if multigrid:
        pytest.importorskip("pyamg")
    else:
        monkeypatch.setitem(sys.modules, "pyamg", None)
    k = 1e-20 * sp.exp(3 * x * y)
    equation = sum(sp.Derivative(k * w.diff(a), a) for a in (x, y)) - 1e-20 * SOURCE
    module = build(equation, SQUARE, ends(w, x, kinds) + ends(w, y, kinds))
    forbid(module, "_sparse_lu")
    assert_solves_its_matrix(module, 40, solver="krylov")


def test_iterations_that_fail_give_way_to_lu_unless_they_were_asked_for():
    module = build(
        LAPLACIAN + 9000 * (1 + x * y) * w - 1, SQUARE, walls({w: x}, SQUARE)
    )
    module._DIRECT_SIZES = (10, 10**6)
    module._preconditioner = lambda matrix: (None, 3)
    assert_solves_its_matrix(module, 40)
    with pytest.raises(RuntimeError, match="did not converge"):
        module.solve(40, solver="krylov")


def test_edit_that_spoils_separation_still_counts():
    module = build(LAPLACIAN - 1, SQUARE, walls({w: x}, SQUARE))
    before, text = module.solve(12).w, inspect.getsource(module)
    assert text.count("w_xx + w_yy  #") == 1
    exec(
        text.replace("w_xx + w_yy  #", "w_xx + w_yy - 50 * x * y * w  #"), vars(module)
    )
    assert_solves_its_matrix(module, 12)
    assert np.abs(module.solve(12).w - before).max() > 0.01


@pytest.mark.parametrize("p", [2, 4, 8])
@pytest.mark.parametrize("space", [LINE, SQUARE], ids=["bands", "separable"])
def test_condition_removed_at_run_time_is_an_error(p, space):
    h, axes = sp.Symbol("h"), [a for a, *_ in space]
    T = field("T", *axes)
    conditions = [
        sp.Subs(T.diff(a) + (2 * e - 1) * h * T, a, e) for a in axes for e in (0, 1)
    ]
    module = build(
        sum(T.diff(a, 2) for a in axes) + 1,
        space,
        conditions,
        parameters={h: 1},
        scheme=fd.Scheme(order=p),
    )
    for n in (12, 31):
        for options in [{}] + [{"solver": "lu"}] * (len(axes) > 1):
            with pytest.raises(ValueError, match="no unique solution"):
                module.solve(n, h=0, **options)


def test_resonance_is_an_error():
    k = sp.Symbol("k")
    module = build(
        u.diff(x, 2) + k * u - x, LINE, walls({u: x}, LINE), parameters={k: 1}
    )
    with pytest.raises(ValueError, match="resonance"):
        module.solve(20, k=(40 * np.sin(np.pi / 20)) ** 2)


@pytest.mark.parametrize("p", [2, 4, 6])
def test_bands_of_a_system(p):
    v = field("v", x)
    exact = {u: sp.exp(2 * x), v: sp.sin(3 * x)}
    equations = [u.diff(x, 2) - v.diff(x), sp.Derivative((2 + x) * v.diff(x), x) + u]
    conditions = [
        on(x, 0, u, exact),
        on(x, 0, v.diff(x) - u, exact),
        on(x, 1, u.diff(x) + v, exact),
        on(x, 1, v, exact),
    ]
    module = build(
        [holding(e, exact) for e in equations],
        LINE,
        conditions,
        scheme=fd.Scheme(order=p),
    )
    assert order(module, exact, 30) > p - 0.4
    (A, b), solution = module.assemble(30), module.solve(30)
    assert_allclose(A @ np.append(solution.u, solution.v), b, atol=1e-8)


def test_disc_through_its_pole():
    exact = {w: x * sp.cos(y) + x**2}
    equation = w.diff(x, 2) + w.diff(x) / x + w.diff(y, 2) / x**2 - 4
    conditions = [on(x, 1, w, exact), periodic(w, y, 0, 2 * sp.pi)]
    module = build(equation, [(x, 0, 1), (y, 0, 2 * sp.pi)], conditions)
    assert order(module, exact, 16) > 1.8
    assert error(module.solve(32), exact) < 1e-3


def test_krylov_refuses_a_singular_matrix():
    h = sp.Symbol("h")
    equation = sp.Derivative((1 + x * y) * w.diff(x), x) + w.diff(y, 2) - h * w + 1
    module = build(
        equation, SQUARE, ends(w, x, "NN") + ends(w, y, "P"), parameters={h: 1}
    )
    with pytest.raises(
        (ValueError, RuntimeError), match="no unique solution|not converge"
    ):
        module.solve(20, h=0, solver="krylov")


def test_krylov_gives_the_solution_of_zero_mean():
    exact = {w: sp.cos(sp.pi * x) * sp.cos(sp.pi * y)}
    equation = sum(sp.Derivative((1 + x * y) * w.diff(a), a) for a in (x, y))
    conditions = [sp.Subs(w.diff(a), a, end) for a in (x, y) for end in (0, 1)]
    module = build(holding(equation, exact), SQUARE, conditions)
    assert error(module.solve(60, solver="krylov"), exact) < 1e-3
