"""Results that any book on finite differences derives by hand, such as LeVeque's (2007)."""

import json

import pytest
import sympy as sp
from sympy import Eq
from sympy import Rational as R

import fdgen as fd

x, y, z, t, theta = sp.symbols("x y z t theta")
a, b = sp.symbols("a b", positive=True)
dx, dy, dz, dt = map(fd.step, (x, y, z, t))
u, w = sp.Function("u")(x, t), sp.Function("w")(x, y, z, t)
ux, uxx, ut = u.diff(x), u.diff(x, 2), u.diff(t)
HEAT, ADVECTION, WAVE = ut - a * uxx, ut + a * ux, u.diff(t, 2) - a**2 * uxx
c, r = a * dt / dx, a * dt / dx**2


def U(i, n):
    return u.subs({x: x + i * dx, t: t + n * dt})


def ring(equation, unknown=u, **scheme):
    axes = unknown.args[:-1]
    conditions = [Eq(unknown.subs(s, 0), unknown.subs(s, 1)) for s in axes]
    conditions += [Eq(unknown, sp.sin(2 * sp.pi * x)).subs(t, 0)]
    conditions += [Eq(ut, 0).subs(t, 0)] * equation.has(u.diff(t, 2))
    return fd.Problem(
        "ring",
        equation,
        space=[(s, 0, 1) for s in axes],
        time=(t, 0, 0.25),
        conditions=conditions,
        parameters={a: 2, b: 3, theta: 0.25},
        scheme=fd.Scheme(**scheme),
    )


def same(got, want):
    return got == want or sp.simplify(got - want) == 0


def second(n):
    return U(1, n) - 2 * U(0, n) + U(-1, n)


LAX_FRIEDRICHS = Eq(U(0, 1), (U(1, 0) + U(-1, 0)) / 2 - c / 2 * (U(1, 0) - U(-1, 0)))
LAX_WENDROFF = Eq(
    U(0, 1), U(0, 0) - c / 2 * (U(1, 0) - U(-1, 0)) + c**2 / 2 * second(0)
)
BEAM_WARMING = Eq(
    U(0, 1),
    U(0, 0)
    - c / 2 * (3 * U(0, 0) - 4 * U(-1, 0) + U(-2, 0))
    + c**2 / 2 * (U(0, 0) - 2 * U(-1, 0) + U(-2, 0)),
)
DUFORT = Eq(U(0, 1) - U(0, -1), 2 * r * (U(1, 0) - U(0, 1) - U(0, -1) + U(-1, 0)))
CRANK = Eq(U(0, 1) - U(0, 0), r / 2 * (second(0) + second(1)))
STRING = Eq(U(0, 1) - 2 * U(0, 0) + U(0, -1), c**2 * second(0))
RICHARDSON = Eq(U(0, 1) - U(0, -1), 2 * r * second(0))
CUBE = w.diff(t) - a * (w.diff(x, 2) + w.diff(y, 2) + w.diff(z, 2))


@pytest.mark.parametrize(
    "equation, scheme, orders, limit",
    [
        (HEAT, {"time": "euler"}, (2, 1), dx**2 / (2 * a)),
        (HEAT, {"time": "heun", "order": 4}, (4, 2), 3 * dx**2 / (8 * a)),
        (HEAT, {"time": fd.Theta(R(1, 3))}, (2, 1), 3 * dx**2 / (2 * a)),
        (HEAT, {}, (2, 2), sp.oo),
        (HEAT, {"time": "leapfrog"}, (2, 2), 0),
        (HEAT + b * u, {"time": "euler"}, (2, 1), 2 / (4 * a / dx**2 + b)),
        (ut + a * u.diff(x, 4), {"time": "euler"}, (2, 1), dx**4 / (8 * a)),
        (ADVECTION, {"time": "euler"}, (2, 1), 0),
        (ADVECTION, {"time": "heun"}, (2, 2), 0),
        (ADVECTION, {"time": "leapfrog"}, (2, 2), dx / a),
        (ADVECTION, {"time": "ssprk3"}, (2, 3), sp.sqrt(3) * dx / a),
        (ADVECTION, {"time": "euler", "advection": "upwind"}, (1, 1), dx / a),
        (
            HEAT + b * ux,
            {"time": "euler", "advection": "upwind"},
            (1, 1),
            1 / (2 * a / dx**2 + b / dx),
        ),
        (
            HEAT + b * ux,
            {"time": "euler"},
            (2, 1),
            sp.Min(dx**2 / (2 * a), 2 * a / b**2),
        ),
        (WAVE, {"time": "leapfrog"}, (2, 2), dx / a),
        (WAVE, {"time": "rk4"}, (2, 4), sp.sqrt(2) * dx / a),
        (WAVE, {}, (2, 2), sp.oo),
        (ADVECTION, {"difference": LAX_FRIEDRICHS}, (2, 1), dx / a),
        (ADVECTION, {"difference": LAX_WENDROFF}, (2, 2), dx / a),
        (ADVECTION, {"difference": BEAM_WARMING}, (2, 2), 2 * dx / a),
        (HEAT, {"difference": DUFORT}, (2, 2), sp.oo),
        (HEAT, {"difference": CRANK}, (2, 2), sp.oo),
        (HEAT, {"difference": RICHARDSON}, (2, 2), 0),
        (WAVE, {"difference": STRING}, (2, 2), dx / a),
    ],
)
def test_order_and_limit(equation, scheme, orders, limit):
    analysis = fd.analyze(ring(equation, **scheme))
    assert analysis.order == dict(zip((x, t), orders, strict=True))
    assert same(analysis.max_dt, limit)
    number = float(sp.sympify(limit).subs({a: 2, b: 3, dx: 0.02}))
    assert analysis.stable_dt(50) == pytest.approx(number, rel=1e-3)
    assert json.loads(json.dumps(analysis.to_dict()))["order"]["t"] == orders[1]
    assert "step limit" in str(analysis) and "step limit" in analysis._repr_latex_()


@pytest.mark.parametrize(
    "equation, difference",
    [
        (ADVECTION, LAX_FRIEDRICHS),
        (ADVECTION, BEAM_WARMING),
        (HEAT, DUFORT),
        (HEAT, CRANK),
        (WAVE, STRING),
    ],
)
def test_own_scheme_is_verified_like_any_other(equation, difference):
    study = fd.verify(ring(equation, difference=difference))
    assert study.passed, study


def test_three_dimensions():
    analysis = fd.analyze(ring(CUBE, w, time="euler"))
    assert same(analysis.max_dt, 1 / (2 * a * (dx**-2 + dy**-2 + dz**-2)))
    fourth = sum(h**2 * w.diff(s, 4) for h, s in ((dx, x), (dy, y), (dz, z)))
    assert same(analysis.truncation_error, dt / 2 * w.diff(t, 2) - a * fourth / 12)


def test_theta_as_a_parameter():
    limit = fd.analyze(ring(HEAT, time=fd.Theta(theta))).max_dt
    assert (
        same(limit.subs(theta, R(1, 4)), dx**2 / a)
        and limit.subs(theta, R(1, 2)) == sp.oo
    )


def test_conditional_consistency():
    assert fd.analyze(ring(ADVECTION, difference=LAX_FRIEDRICHS)).consistent_if == (
        dx**2 / dt,
    )
    assert fd.analyze(ring(HEAT, difference=DUFORT)).consistent_if == (dt**2 / dx**2,)
    assert fd.analyze(ring(ADVECTION, difference=LAX_WENDROFF)).consistent_if == ()


def test_diffusion_and_dispersion():
    upwind = fd.analyze(ring(ADVECTION, time="euler", advection="upwind"))
    assert same(upwind.numerical_diffusion[uxx], a * dx * (1 - c) / 2)
    second_order = fd.analyze(ring(ADVECTION, difference=LAX_WENDROFF))
    assert second_order.numerical_diffusion == {}
    assert same(
        second_order.numerical_dispersion[u.diff(x, 3)], -a * dx**2 * (1 - c**2) / 6
    )


def test_amplification_factors():
    (g,) = fd.analyze(ring(HEAT, time="crank-nicolson")).amplification
    assert same(g.subs(fd.phase(x), sp.pi), (1 - 2 * r) / (1 + 2 * r))
    first, other = fd.analyze(ring(WAVE, time="leapfrog")).amplification
    assert same(first * other, 1) and same(
        (first + other).subs(fd.phase(x), sp.pi), 2 - 4 * c**2
    )


def test_inconsistent_scheme_is_refused_with_its_leftover():
    with pytest.raises(fd.SpecError, match=r"-a\*u_xx is left over"):
        ring(HEAT, difference=Eq(U(0, 1), U(0, 0) + 2 * r * second(0)))


@pytest.mark.parametrize(
    "scheme, order, error",
    [
        ({}, 2, dx**2 / 6 * u.diff(x, 3)),
        ({"boundary_order": 1}, 1, -dx / 2 * uxx),
        ({"boundary_order": 2}, 2, -(dx**2) / 3 * u.diff(x, 3)),
    ],
)
def test_error_of_a_flux_condition(scheme, order, error):
    fixed, flux = Eq(u, 0).subs(x, 0), Eq(ux + u, 1).subs(x, 1)
    analysis = fd.analyze(
        ring(HEAT, **scheme).replace(conditions=[fixed, flux, Eq(u, x).subs(t, 0)])
    )
    assert analysis.boundary_order == {fixed: sp.oo, flux: order}
    assert same(analysis.boundary_error[flux], error)
    assert analysis.global_order == {"space": order, "time": 2}


@pytest.mark.parametrize(
    "equation, advection, limit",
    [
        (ut + u * ux, "upwind", dx / sp.Abs(u)),
        (ut - ((1 + u**2) * ux).diff(x), "central", dx**2 / (2 + 2 * u**2)),
    ],
)
def test_limit_with_the_unknown_frozen(equation, advection, limit):
    analysis = fd.analyze(ring(equation, time="euler", advection=advection))
    assert same(analysis.max_dt, limit)
    assert any("frozen" in note for note in analysis.notes)
