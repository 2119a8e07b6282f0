"""Steps, stored times, limits and failures of generated transient modules."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from sympy import Eq
from sympy import Rational as R

import fdgen as fd

x, y, t, theta = sp.symbols("x y t theta")
u = sp.Function("u")(x, t)
ux, uxx, ut, utt = u.diff(x), u.diff(x, 2), u.diff(t), u.diff(t, 2)
FIXED = [Eq(u, 0).subs(x, 0), Eq(u, 0).subs(x, 1)]
INSULATED = [Eq(ux, 0).subs(x, 0), Eq(ux, 0).subs(x, 1)]
MODE = sp.sin(sp.pi * x)
ROUGH = sp.Piecewise((1, x > 0.52), (0, True)) * sp.cos(9 * x**2)  # holds every mode


def build(equation=ut - uxx, walls=FIXED, start=MODE, end=0.1, **scheme):
    conditions = [
        *walls,
        Eq(u, start).subs(t, 0),
        *[Eq(ut, 0).subs(t, 0)] * equation.has(utt),
    ]
    return fd.build(
        fd.Problem(
            "p",
            equation,
            space=[(x, 0, 1)],
            time=(t, 0, end),
            conditions=conditions,
            parameters={theta: 0.25},
            scheme=fd.Scheme(**scheme),
        )
    )


def rate(n):
    """The eigenvalue of sin(pi x) under the second difference."""
    return (2 * n * np.sin(np.pi / (2 * n))) ** 2


GAMMA = (3 + sp.sqrt(3)) / 6
SCHEMES = [
    ("euler", 1), ("backward-euler", 1), ("crank-nicolson", 2), ("heun", 2), ("ssprk3", 3), ("rk4", 4), ("bdf2", 2), (None, 2),
    (fd.Theta(theta), 1),
    (fd.RungeKutta([[GAMMA], [1 - 2 * GAMMA, GAMMA]], [0.5, 0.5]), 3),
    (fd.Multistep([0, 0, -1, 1], [R(5, 12), R(-16, 12), R(23, 12), 0]), 3),
    (fd.Multistep([3, -16, 36, -48, 25], [0, 0, 0, 0, 12]), 4),
]  # fmt: skip


@pytest.mark.parametrize("scheme, order", SCHEMES)
def test_order_in_time_with_uneven_stops(scheme, order):
    module = build(time=scheme)
    errors = [
        module.solve(n=4, dt=dt, t_eval=[0.0313, 0.1]).u[-1, 2] - np.exp(-rate(4) / 10)
        for dt in (1e-3, 5e-4)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("scheme", [None, "crank-nicolson"])
def test_error_control(scheme):
    module, exact = build(time=scheme), np.exp(-rate(20) / 10)
    assert module.solve(n=20).u[-1, 10] == pytest.approx(exact, rel=3e-5)
    assert module.solve(n=20, rtol=1e-11).u[-1, 10] == pytest.approx(exact, rel=1e-7)


def test_short_pulse_is_not_stepped_over():
    pulse = sp.Piecewise((1000, sp.And(t > 0.503, t < 0.504)), (0, True))
    assert_allclose(
        build(ut - uxx - pulse, INSULATED, 0, 1).solve(n=4).u[-1], 1, rtol=1e-5
    )


@pytest.mark.parametrize(
    "equation, walls, scheme",
    [
        (ut - uxx, FIXED, {"time": "euler"}),
        (ut - uxx, [FIXED[0], Eq(ux + 200 * u, 0).subs(x, 1)], {"time": "euler"}),
        (ut - uxx, INSULATED, {"time": "rk4", "order": 4}),
        (ut - uxx, FIXED, {"time": "euler", "order": 8}),
        (ut - uxx, FIXED, {"time": fd.Theta(theta)}),
        (ut - uxx - 2 * ux / x, FIXED[1:], {"time": "heun"}),
        (ut - uxx, [FIXED[0], Eq(ut, -500 * ux).subs(x, 1)], {"time": "euler"}),
        (utt - uxx, FIXED, {"time": "leapfrog"}),
        (utt + ut / 9 - uxx, INSULATED, {"time": "leapfrog", "order": 6}),
        (utt - uxx, [FIXED[0], Eq(ux + 200 * u, 0).subs(x, 1)], {"time": "rk4"}),
        (ut + ux, [Eq(u.subs(x, 0), u.subs(x, 1))], {"time": "rk4", "order": 4}),
    ],
)
def test_bounded_below_the_limit_and_growing_above(equation, walls, scheme):
    module = build(equation, walls, ROUGH, **scheme)
    limit = module.stable_dt(40)

    def size(share):
        dt = share * limit
        return np.abs(
            module.solve(40, dt=dt, t_eval=[400 * dt], check_stability=False).u
        ).max()

    assert size(0.98) < 20 and size(1.05) > 1e3
    with pytest.raises(ValueError, match="stability limit"):
        module.solve(40, dt=1.01 * limit)


def test_steps_land_on_the_stored_times():
    seen = []
    solution = build(time="backward-euler").solve(
        8, dt=0.01, t_eval=[0, 0.03, 0.045], callback=lambda t, _: seen.append(t)
    )
    assert_allclose(seen, [0.01, 0.02, 0.03, 0.0375, 0.045])
    assert list(solution.t) == [0, 0.03, 0.045]


def test_start_is_stored_as_given():
    solution = build(start=1).solve(8, dt=0.01)
    assert list(solution.u[:, 0]) == [1, 0]


def test_callback_stops_and_restart_goes_on():
    module = build(utt - uxx, time="leapfrog")
    part = module.solve(8, dt=0.01, callback=lambda t, _: t > 0.035)
    assert_allclose(part.t, [0, 0.04])
    assert_allclose(
        module.solve(8, dt=0.01, restart=part).u[-1],
        module.solve(8, dt=0.01).u[-1],
        atol=1e-14,
    )
    with pytest.raises(ValueError, match="same grid"):
        module.solve(16, restart=part)


def test_interrupt_keeps_the_results():
    def interrupt(t, _):
        if t > 0.025:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        build().solve(8, dt=0.01, t_eval=[0, 0.02, 0.1], callback=interrupt)
    assert_allclose(caught.value.solution.t, [0, 0.02, 0.03])


@pytest.mark.parametrize(
    "scheme, dt",
    [
        (None, None),
        (None, 0.01),
        ("rk4", None),
        ("euler", 1e-3),
        ("backward-euler", 0.01),
    ],
)
def test_blow_up_stops_near_its_time(scheme, dt):
    """u' = u**2 from 1 is infinite at t = 1."""
    with pytest.raises(RuntimeError, match="t = ") as caught:
        build(ut - uxx - u**2, INSULATED, 1, 2, time=scheme).solve(4, dt=dt)
    assert caught.value.solution.t[-1] == pytest.approx(1, abs=0.1)
    assert np.isfinite(caught.value.solution.u).all()


@pytest.mark.parametrize(
    "arguments",
    [
        {"dt": 0},
        {"dt": -1},
        {"dt": 1e-15},
        {"t_eval": [0.1, 0.05]},
        {"t_eval": []},
        {"t_eval": "end"},
        {"rtol": 0},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(ValueError):
        build().solve(8, **arguments)


def test_matrices_take_the_step_that_solve_takes():
    module = build(
        walls=[Eq(u, t).subs(x, 0), Eq(ux, t).subs(x, 1)],
        start=x**2,
        time=fd.Theta(0.7),
    )
    new, old, f = module.assemble(8, dt=0.01)
    first, second = module.solve(8, dt=0.01, t_eval=[0, 0.01]).u
    assert_allclose(new @ second, old @ first + f, atol=1e-13)
    assert_allclose(
        new.toarray()[4, 3:6], np.array([0, 1, 0]) - 0.7 * 0.64 * np.array([1, -2, 1])
    )


def test_data_function_at_the_old_level_of_a_difference_equation():
    f, dx, dt = sp.Function("f")(t), fd.step(x), fd.step(t)
    curve = u.subs(x, x + dx) - 2 * u + u.subs(x, x - dx)
    scheme = fd.Scheme(difference=Eq(u.subs(t, t + dt), u + dt * (curve / dx**2 + f)))
    conditions = [*INSULATED, Eq(u, 0).subs(t, 0)]
    problem = fd.Problem(
        "p",
        ut - uxx - f,
        space=[(x, 0, 1)],
        time=(t, 0, 0.03),
        conditions=conditions,
        parameters={f: t},
        scheme=scheme,
    )
    assert_allclose(fd.build(problem).solve(4, dt=0.01).u[-1], 0.01 * (0 + 0.01 + 0.02))


def test_parameter_that_makes_a_wave_equation_elliptic_is_refused():
    with pytest.raises(ValueError, match="ill-posed"):
        build(utt - theta * uxx).solve(8, theta=-1)


@pytest.mark.parametrize("slope", [0, 3])
def test_weno_inflow_with_a_given_slope(slope):
    """u = slope (x - t) is linear, so that the scheme has no error to make."""
    inflow = [Eq(ux, slope).subs(x, 0)]
    solution = build(ut + ux, inflow, slope * x, advection="weno5").solve(20)
    assert_allclose(solution.u[-1], slope * (solution.x - 0.1), atol=1e-12)


def test_explicit_steps_follow_a_front_into_zero_diffusivity():
    """Barenblatt's solution of u_t = (u u_x)_x."""
    age = t + R(1, 200)
    exact = sp.Max(0, R(1, 5) - (x - R(1, 2)) ** 2 / (6 * age ** R(2, 3))) / age ** R(
        1, 3
    )
    module = build(
        ut - (u * ux).diff(x), INSULATED, exact.subs(t, 0), 0.03, time="euler"
    )
    assert module.solve(100).u[-1, 50] == pytest.approx(
        0.2 / 0.035 ** (1 / 3), rel=2e-3
    )


def test_upwind_takes_a_flux_that_is_not_convex():
    """Buckley and Leverett's: what has come in is the flux 1 times the time."""
    flux = u**2 / (u**2 + (1 - u) ** 2 / 2)
    module = build(
        ut + sp.Derivative(flux, x),
        [Eq(u, 1).subs(x, 0)],
        0,
        0.5,
        time="euler",
        advection="upwind",
    )
    assert module.solve(200).u[-1].mean() == pytest.approx(0.5, abs=0.01)


def shifted(axis, steps):
    return u.subs(axis, axis + steps * fd.step(axis))


def centred(axis, derivative):
    after, before = shifted(axis, 1), shifted(axis, -1)
    top = (after - before) / 2 if derivative == 1 else after - 2 * u + before
    return top / fd.step(axis) ** derivative


RING = [Eq(u.subs(x, 0), u.subs(x, 1))]
THREE_LEVELS = {
    "wave": (utt - uxx, FIXED, {"time": "leapfrog"}),
    "wave, written out": (utt - uxx, FIXED, {"difference": Eq(centred(t, 2), centred(x, 2))}),
    "advection": (ut + ux, RING, {"time": "leapfrog"}),
    "advection, written out": (ut + ux, RING, {"difference": Eq(centred(t, 1), -centred(x, 1))}),
    "damped wave": (utt + ut - uxx, FIXED, {"time": "leapfrog"}),
}  # fmt: skip


@pytest.mark.parametrize("name", THREE_LEVELS)
def test_uneven_stored_times_make_nothing_grow(name):
    """By d'Alembert, a triangle never rises above its first height."""
    equation, walls, scheme = THREE_LEVELS[name]
    module = build(equation, walls, 1 - abs(2 * x - 1), 10, **scheme)
    times = np.sort(np.add.outer(0.05 * np.arange(1, 200), [0, 0.005]), axis=None)
    solution = module.solve(100, t_eval=times)
    assert_allclose(solution.t, times, rtol=0)
    assert np.abs(solution.u).max() < 1.01


@pytest.mark.parametrize("name", list(THREE_LEVELS)[:4])
def test_results_between_steps(name):
    """One mode, at the frequency w that the grid gives it. Its phase errs by w t (w dt)**2 / 6."""
    equation, walls, scheme = THREE_LEVELS[name]
    times = np.array([1e-9, 0.001, 0.005, 0.1, 0.1003, 0.1004, 0.377, 0.9])
    module = build(equation, walls, sp.sin(2 * sp.pi * x), 1, **scheme)
    solution = module.solve(20, dt=0.004, t_eval=times)
    w = 20 * np.sin(np.pi / 10) if walls is RING else 40 * np.sin(np.pi / 20)
    assert_allclose(solution.u[:, 5], np.cos(w * times), atol=(w * 0.004) ** 2)


@pytest.mark.parametrize(
    ("source", "time", "heat", "share"),
    [
        (sp.Piecewise((500, sp.Mod(t, R(1, 10)) < R(1, 500)), (0, True)), None, 10, 1e-5),
        (sp.Heaviside(sp.sin(8 * sp.pi * t) - 0.999), None, np.arccos(0.999) / np.pi, 1e-5),
        # A default step is a fiftieth of the pulse, and each edge may cost one.
        (sp.Piecewise((100, (t > 0.33) & (t < 0.34)), (0, True)), "euler", 1, 2 / 50),
    ],
)  # fmt: skip
def test_no_pulse_is_stepped_over(source, time, heat, share):
    """An insulated rod keeps the integral of its source."""
    rod = build(ut - uxx / 1000 - source, INSULATED, start=0, end=1, time=time)
    assert_allclose(rod.solve(20).u[-1], heat, rtol=share)


def test_close_stored_times_are_the_steps():
    """A longer dt changes nothing, since steps land on evenly spaced times."""
    module, times = build(time="bdf2"), np.linspace(0, 0.1, 21)
    long, exact = (module.solve(20, dt=dt, t_eval=times).u for dt in (1, 0.005))
    assert_allclose(long, exact, atol=1e-12)
