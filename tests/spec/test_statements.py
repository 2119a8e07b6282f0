"""Each faulty statement is refused when it is made, in the user's own symbols."""

import dataclasses

import pytest
import sympy as sp
from sympy import Eq

import fdgen as fd

x, y, t, a, L = sp.symbols("x y t a L")
u = sp.Function("u")(x, t)
v = sp.Function("v")(x, t)
k = sp.Function("k")
HEAT = Eq(u.diff(t), u.diff(x, 2))
LEFT, RIGHT, START = Eq(u, 0).subs(x, 0), Eq(u, 0).subs(x, 1), Eq(u, x).subs(t, 0)


def heat(**changes):
    spec = {
        "equations": HEAT,
        "space": [(x, 0, 1)],
        "time": (t, 0, 1),
        "conditions": [LEFT, RIGHT, START],
    }
    return fd.Problem("heat", **(spec | changes))


def plus(term):
    return {"equations": Eq(u.diff(t), u.diff(x, 2) + term)}


def given(*conditions):
    return {"conditions": conditions}


@pytest.mark.parametrize(
    "changes, message",
    [
        (given(LEFT, START), "missing at x = 1"),
        (given(LEFT, RIGHT), "initial condition for u is missing"),
        (given(LEFT, RIGHT, Eq(u, 1).subs(x, 1), START), "surplus at x = 1"),
        (
            given(LEFT, Eq(u.diff(x), 1).subs(x, 0), START),
            "surplus at x = 0.*missing at x = 1",
        ),
        (
            given(LEFT, RIGHT, START, Eq(u.diff(t), 0).subs(t, 0)),
            "u_t = 0 at t = 0 is surplus",
        ),
        (given(LEFT, RIGHT, START, Eq(u, 1).subs(t, 0)), "surplus"),
        (given(LEFT, Eq(u, 0).subs(x, 2), START), "x = 2"),
        (given(LEFT, Eq(u, 0).subs(x, 0.5), START), "interface"),
        (given(LEFT, RIGHT, Eq(u, 0).subs(t, 1)), "starts at t = 0"),
        (given(LEFT, Eq(u, 0), START), "where it holds"),
        (given(LEFT, Eq(u, 0).subs({x: 1, t: 0}), START), "more than one variable"),
        (given(LEFT, Eq(u.subs(x, 1).diff(x), 0), START), "substitute last"),
        (given(LEFT, u.subs(x, 1) == 0, START), "sp.Eq"),
        (given(LEFT, Eq(v, 0).subs(x, 1), START), "neither an unknown"),
        (given(LEFT, Eq(u, a).subs(x, 1), START), "holds a"),
        (given(LEFT, Eq(u.diff(x, 3), 0).subs(x, 1), START), "higher derivative"),
        (given(Eq(u.subs(x, 0), -u.subs(x, 1)), START), "missing at x = 1"),
        (
            given(Eq(u.subs(x, 0), u.subs(x, 1)), LEFT, START),
            "surplus, since x is periodic",
        ),
        (given(LEFT, RIGHT, Eq(u.diff(x), 1).subs(t, 0)), "must give one unknown"),
        (plus(a), "holds a, which is not"),
        (
            plus(sp.Symbol("alfa")) | {"parameters": {sp.Symbol("alpha"): 1}},
            "Did you mean alpha",
        ),
        (plus(sp.Symbol("x", real=True)), "assumptions.*real=True"),
        (plus(u.subs(t, t - 1)), "delayed"),
        (plus(sp.mathieuc(1, 1, x)), "mathieuc has no numerical form"),
        (plus(k(x)), r"k\(x\), which is not declared"),
        (plus(v), "unknowns u, v"),
        (plus(u.diff(t) ** 2), "nonlinear in u_t"),
        (plus(u.diff(t, 3)), "u_ttt"),
        (plus(a) | {"parameters": {a: x}}, "as a function"),
        (plus(a) | {"parameters": {a: L, L: a}}, "depends on itself"),
        (plus(k(x)) | {"parameters": {k(x): abs}}, "callable"),
        ({"equations": u.diff(t) == u.diff(x, 2)}, "sp.Eq"),
        ({"equations": u.diff(t) > u.diff(x, 2)}, "nequalit"),
        ({"equations": "u_t = u_xx"}, "sympy expression"),
        ({"equations": u.diff(t) + u.diff(x, 2)}, "heat run backward"),
        ({"time": (t, 0, -1)}, "heat run backward"),
        ({"equations": u.diff(x, 2)}, "leave out time="),
        ({"time": None}, "t is neither an axis nor the time"),
        ({"space": [(x, 1, 0)]}, "must increase"),
        ({"space": [(x, 0, 1 + t)]}, "Non-rectangular"),
        ({"space": [(x, 0, sp.oo)]}, "not finite"),
        ({"space": [(x, 0, L)]}, "holds L"),
        ({"exact": a * x}, "exact for u holds a"),
        ({"scheme": "euler"}, "fd.Scheme"),
        ({"scheme": fd.Scheme(time=fd.Theta(a))}, "not a parameter"),
        ({"scheme": fd.Scheme(grid={x: 2 * x})}, "both ends in place"),
        ({"scheme": fd.Scheme(grid={x: x + sp.sin(2 * sp.pi * x)})}, "must increase"),
        (
            {"scheme": fd.Scheme(stencils={u.diff(x): fd.stencil(1, [0, 1])})},
            "no equation",
        ),
        ({"equations": u.diff(t) + u.diff(x)}, "inflow only"),
        ({"equations": u.diff(t) + u.diff(x)} | given(START), "missing at x = 0"),
    ],
)
def test_fault_is_named(changes, message):
    with pytest.raises(fd.SpecError, match=message):
        heat(**changes)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"order": 3}, "2, 4, 6 or 8"),
        ({"order": 1000}, "2, 4, 6 or 8"),
        ({"boundary_order": 0}, "from 1 to 8"),
        ({"time": "crank-nicholson"}, "crank-nicolson"),
        ({"advection": "weno"}, "Did you mean weno5"),
        ({"stencils": {u.diff(x): fd.stencil(2, [-1, 0, 1])}}, "u_x is of order 1"),
        ({"stencils": {u.diff(x): fd.stencil(1, [-0.5, 0.5])}}, "whole offsets"),
        (
            {"stencils": {u.diff(x): fd.stencil(1, [-1, 0], implicit=[-1])}},
            "compact",
        ),
        ({"difference": u, "time": "euler"}, "cannot be combined with time="),
    ],
)
def test_faulty_scheme_is_named(arguments, message):
    with pytest.raises(fd.SpecError, match=message):
        fd.Scheme(**arguments)


def test_pressure_is_refused():
    p, q, w = (sp.Function(name)(x, y) for name in "pqw")
    stokes = [
        q.diff(x, 2) + q.diff(y, 2) - p.diff(x),
        w.diff(x, 2) + w.diff(y, 2) - p.diff(y),
        q.diff(x) + w.diff(y),
    ]
    with pytest.raises(fd.SpecError, match="saddle-point"):
        fd.Problem("stokes", stokes, space=[(x, 0, 1), (y, 0, 1)])


def test_steady_wave_equation_is_refused():
    w = sp.Function("w")(x, y)
    with pytest.raises(fd.SpecError, match="opposite signs"):
        fd.Problem("w", Eq(w.diff(x, 2), w.diff(y, 2)), space=[(x, 0, 1), (y, 0, 1)])


def test_inline_piecewise_conductivity_warns():
    layers = sp.Piecewise((1, x < 0.5), (10, True))
    with pytest.warns(fd.SpecWarning, match="sp.Derivative"):
        heat(equations=Eq(u.diff(t), (layers * u.diff(x)).diff(x)))


def test_problem_is_immutable_and_replace_checks_again():
    conditions = [LEFT, RIGHT, START]
    problem = heat(conditions=conditions)
    conditions.pop()
    assert problem.conditions == (LEFT, RIGHT, START)
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.name = "other"
    assert problem.replace(name="other").name == "other"
    with pytest.raises(fd.SpecError, match="missing"):
        problem.replace(conditions=conditions)
    with pytest.raises(fd.SpecError, match="Did you mean scheme"):
        problem.replace(schema=fd.Scheme())


def test_error_points_at_its_entry():
    with pytest.raises(fd.SpecError) as caught:
        heat(conditions=[LEFT, START, Eq(u, 0).subs(x, 2)])
    assert caught.value.entry == ("conditions", 2)


@pytest.mark.parametrize("name", ["a$b", "a}", r"\href{x}{y}", "a%b", "a_{1}_{2}"])
def test_name_cannot_break_out_of_a_formula(name):
    from fdgen.spec.notation import latex

    inside = latex(sp.Symbol(name)).removeprefix(r"\mathrm{").removesuffix("}")
    assert not set(inside) & set("$%{}\\_")
