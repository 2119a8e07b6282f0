"""Unknowns on parts of an axis, and coefficients that jump."""

import numpy as np
import pytest
import sympy as sp
from coupled_cases import SQUARE, at, ends, field, s, solved, stated, t, u, w, x, y
from numpy.testing import assert_allclose
from scipy import integrate, linalg

import fdgen as fd


def halves(*axes):
    a, b = field("a", *axes), field("b", *axes)
    return a, b, {"region": {a: x <= s, b: x >= s}, "parameters": {s: 0.37}}


def membrane(**scheme):
    a, b, layers = halves(x, t)
    equations = [a.diff(t) - a.diff(x, 2), 2 * b.diff(t) - 5 * b.diff(x, 2)]
    conditions = [
        at(a.diff(x), 0, x=0),
        at(b.diff(x), 0, x=1),
        at(a, 1, t=0),
        at(b, 0, t=0),
    ]
    conditions += [at(b, 3 * a, x=s), at(a.diff(x), 5 * b.diff(x), x=s)]
    return stated(equations, conditions, end=1, scheme=scheme, **layers)


@pytest.mark.parametrize("time", [None, "rk4"])
def test_a_partition_keeps_the_total(time):
    found = fd.build(membrane(time=time)).solve(10, t_eval=[0, 0.01, 1])
    joint = np.count_nonzero(~found.a.mask[0])
    total = integrate.trapezoid(found.a[:, :joint], found.x[:joint])
    total += 2 * integrate.trapezoid(found.b[:, joint - 1 :], found.x[joint - 1 :])
    assert_allclose(total, 0.37, rtol=1e-10)
    assert found.a[-1, 0] == pytest.approx(0.37 / (0.37 + 6 * 0.63), rel=1e-4)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_partition_has_the_full_order_in_time_too(order):
    study = fd.verify(membrane(order=order))
    assert study.passed and study.expected["space"] == order, study


def test_layers_in_a_square_with_a_nonlinear_contact():
    a, b, layers = halves(x, y)
    conditions = [
        at(a, 1, x=0),
        at(b, 0, x=1),
        *ends(a.diff(y), axis=y),
        *ends(b, y, axis=y),
    ]
    conditions += [at(a.diff(x), b**4 - a**4, x=s), at(a.diff(x), 3 * b.diff(x), x=s)]
    equations = [a.diff(x, 2) + a.diff(y, 2), b.diff(x, 2) + b.diff(y, 2) - b]
    study = fd.verify(stated(equations, conditions, SQUARE, **layers))
    assert study.passed, study


def test_many_layers_add_their_resistances():
    cuts = [0, 0.001, 0.3, 0.31, 0.8, 1]
    layers = [field(f"T{k}", x) for k in range(5)]
    region = {
        T: (x >= a) & (x <= b) for T, a, b in zip(layers, cuts, cuts[1:], strict=False)
    }
    conditions = [at(layers[0], 1, x=0), at(layers[-1], 0, x=1)]
    for k, (left, right) in enumerate(zip(layers, layers[1:], strict=False), 1):
        conditions += [
            at(left, right, x=cuts[k]),
            at(k * left.diff(x), (k + 1) * right.diff(x), x=cuts[k]),
        ]
    found = solved([T.diff(x, 2) for T in layers], conditions, region=region, n=23)
    resistances = np.diff(cuts) / np.arange(1, 6)
    assert len(found.x) == 24 and set(cuts) <= set(found.x)
    there = found.at(x=np.array([0.3, 0.9]))
    assert there["T1"][0] == pytest.approx(resistances[2:].sum() / resistances.sum())
    assert there["T1"].mask.tolist() == [False, True]
    assert found.at(x=0.9)["T0"] is np.ma.masked


def test_a_field_runs_through_a_layer_that_another_lives_on():
    bound = field("b", x, t)
    uptake = sp.Piecewise((u - bound, x <= 0.4), (0, True))
    equations = [u.diff(t) - u.diff(x, 2) + uptake, bound.diff(t) - u + bound]
    conditions = [*ends(u.diff(x)), at(u, 1, t=0), at(bound, 0, t=0)]
    outputs = {"total": sp.Integral(u, (x, 0, 1)) + sp.Integral(bound, (x, 0, 0.4))}
    found = solved(
        equations, conditions, end=20, region={bound: x <= 0.4}, outputs=outputs, n=9
    )
    assert_allclose(found.total, 1, rtol=1e-10)
    assert_allclose(found.u[-1], 1 / 1.4, rtol=1e-6)
    assert not np.ma.isMA(found.u) and found.b.mask[-1, -1]


def test_a_string_of_two_densities():
    """Its halves have the speeds 1 and 1/2: 2 tan(k / 2) + tan k = 0."""
    a, b, layers = halves(x)
    value = sp.Symbol("k2")
    conditions = [
        at(a, 0, x=0),
        at(b, 0, x=1),
        at(a, b, x=s),
        at(a.diff(x), b.diff(x), x=s),
    ]
    equations = [a.diff(x, 2) + value * a, b.diff(x, 2) + 4 * value * b]
    found = solved(
        equations,
        conditions,
        eigenvalue=value,
        scheme={"order": 4},
        n=80,
        run={"s": 0.5, "count": 1},
        **layers,
    )
    assert found.k2[0] == pytest.approx(4 * np.arctan(2**0.5) ** 2, rel=1e-6)


@pytest.mark.parametrize("order", [2, 4])
def test_waves_cross_a_joint_without_growing(order):
    a, b, layers = halves(x, t)
    conditions = [
        at(a, 0, x=0),
        at(b, 0, x=1),
        at(a, b, x=s),
        at(a.diff(x), 9 * b.diff(x), x=s),
    ]
    conditions += [at(f, sp.sin(sp.pi * x), t=0) for f in (a, b)] + [
        at(f.diff(t), 0, t=0) for f in (a, b)
    ]
    equations = [a.diff(t, 2) - a.diff(x, 2), b.diff(t, 2) - 9 * b.diff(x, 2)]
    module = fd.build(
        stated(
            equations,
            conditions,
            end=1,
            scheme={"order": order, "time": "rk4"},
            **layers,
        )
    )
    M, A, _ = (
        part.toarray() if part.ndim > 1 else part for part in module.assemble(30)
    )
    rates = linalg.eigvals(A, M)
    rates = rates[np.abs(rates) < 1e4]
    assert rates.real.max() < 1e-6 * np.abs(rates).max()


JUMP = sp.Piecewise((1, x < s), (10, True))
SPELLINGS = {
    "Piecewise": (sp.Derivative(JUMP * w.diff(x), x), {}),
    "Heaviside": (((1 + 9 * sp.Heaviside(x - s)) * w.diff(x)).diff(x), {}),
    "default": ((field("k", x) * w.diff(x)).diff(x), {field("k", x): JUMP}),
}


def through_a_jump(nodes, place=0.37):
    """The flux is cos 9x."""
    return (
        np.where(
            nodes < place,
            np.sin(9 * nodes),
            (np.sin(9 * nodes) + 9 * np.sin(9 * place)) / 10,
        )
        / 9
    )


@pytest.mark.parametrize(
    "spelling, order", [*((name, 4) for name in SPELLINGS), ("Piecewise", 8)]
)
def test_a_jump_keeps_a_high_order(spelling, order):
    flux, data = SPELLINGS[spelling]
    conditions = [at(w, 0, x=0), at(w, float(through_a_jump(np.array(1.0))), x=1)]
    module = fd.build(
        stated(
            flux + 9 * sp.sin(9 * x),
            conditions,
            parameters={s: 0.37, **data},
            scheme={"order": order},
        )
    )
    coarse, fine = (
        np.abs(f.w - through_a_jump(f.x)).max()
        for f in map(module.solve, (108, 216) if order == 4 else (81, 162))
    )
    assert fine < 1e-4 and np.log2(coarse / fine) > order - 0.3
    found, (A, b) = module.solve(54), module.assemble(54)
    assert_allclose(A @ found.w, b, atol=1e-8)
    assert found.at(x=0.375)["w"] == pytest.approx(
        through_a_jump(np.array(0.375)), abs=1e-4
    )


def test_a_beam_whose_stiffness_jumps():
    """Under a moment of 1 at its tip, its curvature is 1 / EI."""
    conditions = [
        at(w, 0, x=0),
        at(w.diff(x), 0, x=0),
        at(10 * w.diff(x, 2), 1, x=1),
        at(w.diff(x, 3), 0, x=1),
    ]
    found = solved(
        sp.Derivative(JUMP * w.diff(x, 2), x, 2),
        conditions,
        parameters={s: 0.37},
        scheme={"order": 4},
        n=20,
    )
    assert found.w[-1] == pytest.approx(0.37**2 / 2 + 0.37 * 0.63 + 0.63**2 / 20)


def test_richardson_sees_the_order_across_a_jump():
    conditions = [*ends(u), at(u, 0, t=0)]
    equation = u.diff(t) - sp.Derivative(JUMP * u.diff(x), x) - t**3 * sp.exp(3 * x)
    problem = stated(
        equation, conditions, end=1, parameters={s: 0.37}, scheme={"order": 4}
    )
    assert fd.richardson(problem, n=20).order > 3.5
    assert fd.verify(problem).passed


def test_parameters_that_reverse_the_parts_are_refused():
    with pytest.raises(ValueError, match="must rise"):
        fd.build(membrane()).solve(10, s=1.2)
