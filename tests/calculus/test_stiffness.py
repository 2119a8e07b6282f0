"""The choice of methods, and the split, from the structure of equations."""

import pytest
import sympy as sp

import fdgen as fd
from fdgen.calculus.arrays import Arrays
from fdgen.calculus.splitting import difference_order
from fdgen.calculus.stiffness import integration
from fdgen.discretize.system import inputs
from fdgen.problem import discretize

x, y, t = sp.symbols("x y t")
u, v = (sp.Function(name)(x, y, t) for name in "uv")


def laplacian(f):
    return sp.Derivative(f, x, 2) + sp.Derivative(f, y, 2)


def chosen(rates, walls):
    """The arrays and the choice, with `walls` zero at both ends of x, and y periodic."""
    conditions = [sp.Eq(wall, 0).subs(x, end) for wall in walls for end in (0, 1)]
    for f in rates:
        conditions += [sp.Eq(f.subs(y, 0), f.subs(y, 1)), sp.Eq(f, 1).subs(t, 0)]
    problem = fd.Problem(
        "case",
        [sp.Eq(f.diff(t), rate) for f, rate in rates.items()],
        space=[(x, 0, 1), (y, 0, 1)],
        time=(t, 0, 1),
        conditions=conditions,
    )
    arrays = Arrays(discretize(problem))
    return arrays, integration(arrays, [])


@pytest.mark.parametrize(
    ("rate", "methods"),
    [
        (laplacian(u) - u * u.diff(x), "etdrk4 rkj4 rkc2 bdf"),
        (((1 + x) * u.diff(x)).diff(x) + u.diff(y, 2) - u**3, "etdrk4 rkj4 rkc2 bdf"),
        (sp.I * laplacian(u) - u**3, "etdrk4 bdf"),
        ((1 + x * y) * laplacian(u) - u**3, "rkj4 rkc2 bdf"),
        (laplacian(u**2), "rkj4 rkc2 bdf"),
    ],
)
def test_structure_decides_the_methods(rate, methods):
    assert chosen({u: rate}, [u])[1].methods == tuple(methods.split())


def test_decay_stays_with_the_gain_that_balances_it():
    rates = {u: laplacian(u) - 3 * u + v**2, v: laplacian(v) + 3 * u - v**2}
    arrays, choice = chosen(rates, [u.diff(x), v.diff(x)])
    first, second = (choice.split.remainder[row] for row in arrays.system.rows[:2])
    assert first + second == 0
    assert difference_order(arrays, first) == 0


@pytest.mark.parametrize(("wall", "is_homogeneous"), [(u, True), (u - t - 1, False)])
def test_data_on_a_wall_are_noticed(wall, is_homogeneous):
    _, choice = chosen({u: laplacian(u) - u**3}, [wall])
    assert choice.split.is_homogeneous == is_homogeneous


@pytest.mark.parametrize("is_exchanged", [False, True])
def test_a_robin_wall_is_linear_unless_another_field_takes_up_its_flux(is_exchanged):
    rates = {u: laplacian(u) - u**3, v: laplacian(v)}
    arrays, choice = chosen(rates, [u.diff(x) - u, v.diff(x) + int(is_exchanged) * u])
    terms = choice.split.linear[arrays.system.rows[0]].free_symbols
    data = [datum for term in terms for datum in inputs(arrays.terms[term])[1:]]
    assert any(map(arrays.is_live, data)) != is_exchanged
