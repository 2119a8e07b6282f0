"""The steps that a module chooses by their error, on problems with known solutions."""

import functools
import warnings

import numpy as np
import pytest
import sympy as sp
from nonlinear_cases import at, closed, t, transient, u, v, x, y
from scipy import special

import fdgen as fd
from templates.integrators.exponential import _phi_functions
from templates.integrators.jacobi import _jacobi_reach, _jacobi_stages

every_method = pytest.mark.parametrize(
    "name", ["etdrk4", "rk43", "rkj4", "rkc2", "bdf"]
)
N = 8
X = np.linspace(0, 1, N + 1)
DECAY = 4 * N**2 * sp.sin(sp.pi / N / 2) ** 2  # of cos(pi x), on this grid
WAVE = 1 + sp.sin(3 * t) * sp.cos(sp.pi * x) / 2
wave = functools.partial(sp.lambdify((x, t), WAVE), X)
D = sp.Symbol("D")
w = sp.Function("w")(x, y, t)


def ring(field, length=1, axis=x):
    return sp.Eq(field.subs(axis, 0), field.subs(axis, length))


def reacting(rate, start, end=1, time=None):
    """The same at all nodes, so that it solves u' = rate."""
    return transient(u.diff(t) - u.diff(x, 2) - rate, [ring(u)], {u: start}, end, time)


def plane(equation, start, end=1):
    walls = [sp.Subs(w.diff(a), a, side) for a in (x, y) for side in (0, 1)]
    return transient(equation, walls, {w: start}, end, space=[(x, 0, 1), (y, 0, 1)])


@functools.cache
def forced(name, end=1):
    """u_t = D u_xx - u**2 + f, which WAVE solves on the grid."""
    source = WAVE.diff(t) + D * DECAY.evalf(20) * (WAVE - 1) + WAVE**2
    equation = u.diff(t) - D * u.diff(x, 2) + u**2 - source
    return transient(equation, closed(u), {u: 1}, end, name, parameters={D: 0.02 * end})


@pytest.mark.parametrize(
    ("name", "order"),
    [("etdrk4", 4), ("rk43", 4), ("rkj4", 4), ("rkc2", 2), ("bdf", 2), (None, 2)],
)
def test_a_given_step_has_the_stated_order(name, order):
    runs = [forced(name).solve(N, dt=1 / count) for count in (80, 160)]
    coarse, fine = (np.abs(run.u[-1] - wave(1)).max() for run in runs)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)
    assert runs[0].stats["method"] == (name or "TR-BDF2")
    assert runs[0].stats["steps"] == 80


@every_method
def test_stored_times_cost_no_steps_and_are_accurate(name):
    module, times = reacting(u * (1 - u), 0.1, 3, name), np.linspace(0, 3, 300)
    solution = module.solve(4, t_eval=times)
    assert np.abs(solution.u.T - 1 / (1 + 9 * np.exp(-times))).max() < 3e-6
    assert solution.stats == module.solve(4).stats
    assert solution.stats["method"] == name


@every_method
def test_a_stored_time_shows_a_pulse_that_steps_would_pass_over(name):
    pulse = sp.exp(-(((t - 0.5037) * 1e4) ** 2)) * 1e4 / sp.sqrt(sp.pi)
    solution = reacting(pulse, 1, time=name).solve(4, t_eval=[0.5037, 1])
    assert solution.u[-1] == pytest.approx(2, abs=1e-4)


@every_method
def test_time_runs_backward(name):
    solution = forced(name, -1).solve(N, t_eval=[-0.3, -1])
    assert np.abs(solution.u - [wave(-0.3), wave(-1)]).max() < 2e-5


@every_method
def test_a_run_goes_on_from_where_a_callback_stopped_it(name):
    first = forced(name).solve(N, callback=lambda time, _: time > 0.4)
    assert 0.4 < first.t[-1] < 0.5
    assert np.abs(forced(name).solve(N, restart=first).u[-1] - wave(1)).max() < 3e-6


@every_method
def test_a_total_shared_by_two_fields_is_kept(name):
    exchange = u**2 - 3 * v
    equations = [
        u.diff(t) - 0.3 * u.diff(x, 2) + exchange,
        v.diff(t) - 0.01 * v.diff(x, 2) - exchange,
    ]
    module = transient(equations, closed(u, v), {u: 1 + x**2, v: 0}, time=name)
    solution = module.solve(N, rtol=1e-3, t_eval=[0, 0.123, 1])
    totals = (solution.u + solution.v) @ np.convolve(np.diff(X), [0.5, 0.5])
    assert np.ptp(totals) < 1e-13


@every_method
def test_walls_follow_data_that_vary_in_time(name):
    exact = sp.exp(-t) * (1 + x**2)
    equation = u.diff(t) - u.diff(x, 2) + u + 2 * sp.exp(-t)
    walls = [at(end, u, exact) for end in (0, 1)]
    module = transient(equation, walls, {u: exact}, time=name)
    solution = module.solve(N, t_eval=[0.4, 1])
    assert np.abs(solution.u - np.outer(np.exp(-solution.t), 1 + X**2)).max() < 2e-6


@every_method
def test_a_short_pulse_is_integrated_exactly(name):
    pulse = sp.Piecewise((1000, (t > 0.5) & (t < 0.501)), (0, True))
    solution = reacting(pulse, 1, time=name).solve(4, t_eval=[0.5, 1])
    assert np.abs(solution.u.T - [1, 2]).max() < 1e-10


@every_method
def test_a_field_may_rise_from_zero_as_a_high_power(name):
    assert reacting(6 * t**5, 0, time=name).solve(4).u[-1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("stiffness", [1, 1e8])
def test_only_a_stiff_reaction_brings_implicit_steps(stiffness):
    rate = stiffness * (sp.cos(t) ** 3 - u**3) - sp.sin(t)
    solution = reacting(rate, 1).solve(N, rtol=1e-5)
    assert solution.stats["method"].endswith("bdf") == (stiffness > 1)
    assert solution.stats["evaluations"] < 3000
    assert solution.u[-1] == pytest.approx(np.cos(1), abs=1e-4)


def robertson():
    third = sp.Function("c")(x, t)
    back, on = 0.04 * u - 1e4 * v * third, 3e7 * v**2
    rates = {u: -back, v: back - on, third: on}
    equations = [f.diff(t) - f.diff(x, 2) / 100 - rate for f, rate in rates.items()]
    return transient(equations, closed(*rates), {u: 1, v: 0, third: 0}, 40)


def test_implicit_steps_take_over_soon_when_a_reaction_turns_stiff():
    """Robertson's values at t = 40 are in the documentation of SUNDIALS' cvRoberts_dns."""
    solution = robertson().solve(200, rtol=1e-4)
    assert solution.u[-1] == pytest.approx(0.7158, abs=5e-4)
    assert solution.v[-1] == pytest.approx(9.186e-6, rel=2e-3)
    assert solution.stats["method"].endswith("then bdf")
    assert solution.stats["evaluations"] < 500


def test_an_unstable_first_try_does_not_loosen_the_tolerance():
    solution = reacting(1e4 * (1 - u**2), 0).solve(N, t_eval=[1e-4, 1])
    assert np.abs(solution.u.T - np.tanh([1, 1e4])).max() < 2e-6


def test_a_blow_up_is_reported_with_its_time_and_the_results_so_far():
    with pytest.raises(RuntimeError, match=r"At t = (1\.00|0\.99|1 )") as failure:
        reacting(u**2, 1, end=2).solve(N, rtol=1e-5, t_eval=[0.5, 2])
    assert failure.value.solution.u[0] == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize("rtol", [1e-3, 1e-5, 1e-7])
def test_uptake_stops_at_zero_and_not_beyond_its_pole(rtol):
    solution = reacting(-u / (u + 1e-5), 1, end=2).solve(
        4, rtol=rtol, t_eval=np.arange(41) / 20
    )
    assert np.abs(solution.u[:, 0] - np.maximum(1 - solution.t, 0)).max() < 2e-3
    assert solution.u.min() > -1e-5


@functools.cache
def front(time=None):
    start = sp.Piecewise((1, sp.Abs(x - 200) < 2), (0, True))
    equation = u.diff(t) - u.diff(x, 2) - u * (1 - u)
    return transient(
        equation, [ring(u, 400)], {u: start}, 60, time, space=[(x, 0, 400)]
    )


def test_rounding_starts_no_fronts_ahead_of_a_front():
    """Fisher's front moves at a speed below 2, so by t = 60 it has not reached x = 50."""
    solution = front().solve(4000, rtol=1e-5)
    assert np.abs(solution.u[-1, :500]).max() < 1e-9
    assert solution.u[-1, 2000] == pytest.approx(1, abs=1e-4)
    assert "etdrk4" in front().solve(4000, t_eval=[5], rtol=1e-5).stats["method"]


def test_etdrk4_by_name_warns_of_that():
    with pytest.warns(UserWarning, match="rounding errors"):
        front("etdrk4").solve(200, callback=lambda *_: True)


def test_a_given_step_that_is_unstable_is_cut():
    module = reacting(-50 * (u - 1), 2, time="etdrk4")
    with pytest.warns(UserWarning, match="cut into shorter"):
        assert module.solve(4, dt=0.25).u[-1] == pytest.approx(1, abs=0.03)


def test_nonlinear_diffusion_in_a_plane_takes_no_matrix_and_keeps_its_total():
    flux = sum(sp.Derivative(w**2, a, 2) for a in (x, y))
    module = plane(w.diff(t) - flux, 1 + sp.cos(sp.pi * x) * y / 2, 0.1)
    solution, cells = module.solve(32, rtol=1e-4), np.convolve(np.ones(32), [1, 1]) / 64
    assert solution.stats["factorizations"] == 0
    assert cells @ solution.w[-1] @ cells == pytest.approx(1, abs=1e-13)


def test_a_constraint_holds_between_the_steps():
    equations = [u.diff(t) - u.diff(x, 2) + v, v - u**2]
    module = transient(equations, closed(u), {u: 1})
    solution = module.solve(4, t_eval=np.arange(11) / 10)
    assert solution.stats["method"] == "bdf"
    assert solution.v[:, 0] == pytest.approx((1 + solution.t) ** -2, abs=2e-6)
    assert solution.v == pytest.approx(solution.u**2, abs=1e-11)


@pytest.mark.parametrize(
    ("name", "equation", "words"),
    [
        ("etdrk4", u.diff(t) - (u * u.diff(x)).diff(x), "not linear terms"),
        ("rkc2", u.diff(t) + u * u.diff(x), "real diffusion"),
        ("rk43", u.diff(t) - u.diff(x, 2, t) + u.diff(x), "mixed time derivative"),
        ("bdf", sp.Derivative(u**3, t) - u.diff(x, 2), "function of the unknown"),
    ],
)
def test_a_method_that_does_not_suit_is_refused_by_name(name, equation, words):
    with pytest.raises(fd.SpecError, match=f'time="{name}".*{words}'):
        transient(equation, [ring(u)], {u: 1}, time=name)


def test_stats_count_the_work_and_yield_to_a_field_of_that_name():
    stats = reacting(-u, 1, time="heun").solve(4, dt=0.01).stats
    assert list(stats.values()) == ["heun", 100, 0, 200, 0]
    assert reacting(-u, 1).solve(4, dt=0.01).stats["factorizations"] == 1
    own = sp.Function("stats")(x, t)
    module = transient(own.diff(t) - own.diff(x, 2), closed(own), {own: 3})
    assert module.solve(4).stats == pytest.approx(3)


@pytest.mark.parametrize(
    "name", [None, "etdrk4", "rk43", "rkj4", "rkc2", "bdf", "tr-bdf2"]
)
def test_each_method_is_analysed_and_verified(name):
    problem = fd.Problem(
        "fisher",
        u.diff(t) - u.diff(x, 2) / 10 - u * (1 - u),
        space=[(x, 0, 1)],
        time=(t, 0, 1),
        conditions=[ring(u), sp.Subs(u - sp.sin(sp.pi * x) ** 2, t, 0)],
        scheme=fd.Scheme(time=name),
    )
    order = 4 if name in ("etdrk4", "rk43", "rkj4") else 2
    assert fd.analyze(problem).to_dict()["order"] == {"x": 2, "t": order}
    study = fd.verify(problem)
    assert study.passed, study
    assert study.expected["time"] == order
    assert ("at rtol = 1e-07" in repr(study)) == (name != "tr-bdf2")


def test_verify_catches_an_edit_that_only_the_chosen_steps_feel():
    exact = 1 / (1 + t) + 0 * x
    conditions = [*closed(u), sp.Subs(u - 1, t, 0)]
    spec = {"space": [(x, 0, 1)], "time": (t, 0, 1), "conditions": conditions}
    problem = fd.Problem("decay", u.diff(t) - u.diff(x, 2) + u**2, exact=exact, **spec)
    module = fd.build(problem)
    right = module._Controller._at
    module._Controller._at = lambda self, t: 1.01 * right(self, t)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert "With no dt" in fd.verify(problem, solver=module).reason


@pytest.mark.parametrize("name", [None, "etdrk4"])
def test_numba_compiles_the_rates_and_the_stages(name):
    """Logistic growth, and on top of it a ripple too small to feel the square."""
    start = 0.1 + 1e-5 * sp.cos(sp.pi * x)
    walls = [*closed(w), sp.Eq(w.subs(y, 0), w.subs(y, 1)), sp.Subs(w - start, t, 0)]
    problem = fd.Problem(
        "growth",
        w.diff(t) - (w.diff(x, 2) + w.diff(y, 2)) / 10 - w * (1 - w),
        space=[(x, 0, 1), (y, 0, 1)],
        time=(t, 0, 1),
        conditions=walls,
        scheme=fd.Scheme(time=name),
    )
    module = fd.build(problem, "numba")
    solution = module.solve(N, rtol=1e-9)
    level = 1 / (1 + 9 / np.e)
    ripple = 1e-5 * level * (1 - level) / 0.09 * np.exp(-float(DECAY) / 10)
    assert np.abs(solution.w[-1].T - level - ripple * np.cos(np.pi * X)).max() < 1e-7
    assert solution.stats["method"] == (name or "rkj4")
    assert module._layers.signatures and module._pair.signatures
    assert name or module._three_parts.signatures


def test_steps_that_a_kernel_takes_at_once_are_all_counted():
    walls = [sp.Subs(w, a, side) for a in (x, y) for side in (0, 1)]
    equation, square = w.diff(t) - w.diff(x, 2) - w.diff(y, 2), [(x, 0, 1), (y, 0, 1)]
    stats = (
        transient(equation, walls, {w: x}, 1, "euler", space=square)
        .solve(4, dt=0.01)
        .stats
    )
    assert (stats["steps"], stats["evaluations"]) == (100, 100)


def test_petsc_refuses_a_controlled_method_by_name(tmp_path):
    problem = fd.Problem(
        "decay",
        u.diff(t) - u.diff(x, 2) + u**2,
        space=[(x, 0, 1)],
        time=(t, 0, 1),
        conditions=[*closed(u), sp.Subs(u - 1, t, 0)],
        scheme=fd.Scheme(time="bdf"),
    )
    with pytest.raises(fd.SpecError, match='time="bdf"'):
        fd.generate(problem, tmp_path, backend="petsc")


def test_weights_do_not_cancel_near_zero():
    z = np.array([-30, -1, -0.26, -0.24, -1e-9, 0, 1e-5, 2.0])
    for k, values in enumerate(_phi_functions(z)[1:], 1):
        expected = special.hyp1f1(1, k + 1, z) / special.factorial(k)
        np.testing.assert_allclose(values, expected, rtol=1e-12)


@pytest.mark.parametrize("count", [5, 6, 9, 17, 40])
def test_jacobi_stages_match_the_exponential_and_damp_all_that_they_reach(count):
    recurrence, finish, _ = _jacobi_stages(count)

    def factor(z):
        before = stage = 1 + 0 * z
        for _, of_before, of_rate in recurrence:
            before, stage = stage, of_before * (before - stage) + stage * (
                1 + of_rate * z
            )
        rates = [z * stage]
        for _, row in finish:
            rates.append(z * (stage + np.dot(row, rates)))
        return rates[-1] / z

    assert np.abs(factor(np.linspace(-_jacobi_reach(count), -0.2, 5000))).max() < 0.9
    small = np.array([-0.1, -0.05])
    misses = factor(small) - np.exp(small)
    assert np.log2(misses[0] / misses[1]) == pytest.approx(5, abs=0.1)


def test_jacobi_steps_read_no_data_beyond_the_span():
    """The integral of (1 - t)**2.5 from 0 to 1 is 2/7."""
    module = reacting((1 - t) ** sp.Rational(5, 2), 1, time="rkj4")
    for step in (None, 0.01):
        solution = module.solve(4, dt=step)
        assert solution.u[-1] == pytest.approx(9 / 7, abs=1e-6)


@pytest.mark.parametrize(("n", "method"), [(8, "rkj4"), (2000, "etdrk4")])
@pytest.mark.parametrize("ends", ["value value", "value slope", "slope value"])
def test_the_grid_decides_between_stages_and_transforms(n, method, ends):
    """A mode of the grid keeps its form, and is too small to feel the cube."""
    left, right = ({"value": u, "slope": u.diff(x)}[end] for end in ends.split())
    k = np.pi / (1 + ("slope" in ends))
    mode = (sp.sin if left == u else sp.cos)(k * x)
    module = mode_module(left, right, 1e-4 * mode)
    solution = module.solve(n, rtol=1e-7)
    decay = np.exp(-0.1 * (2 * n * np.sin(k / n / 2)) ** 2)
    assert np.abs(solution.u[-1] - decay * solution.u[0]).max() < 1e-10
    assert solution.stats["method"] == method


@functools.cache
def mode_module(left, right, start):
    walls = [sp.Subs(left, x, 0), sp.Subs(right, x, 1)]
    return transient(u.diff(t) - u.diff(x, 2) + u**3, walls, {u: start}, 0.1)


def test_numba_solves_with_banded_factors_that_were_pivoted():
    """Each node swings as u' = v, v' = -400 u, whose coupling outweighs the diagonal."""
    equations = [u.diff(t) - u.diff(x, 2) / 1e6 - v, v.diff(t) + 400 * u + 1e-12 * v**3]
    conditions = [*closed(u), sp.Subs(u - 1, t, 0), sp.Subs(v, t, 0)]
    spec = {"space": [(x, 0, 1)], "time": (t, 0, 0.2), "scheme": fd.Scheme(time="bdf")}
    module = fd.build(
        fd.Problem("swing", equations, conditions=conditions, **spec), "numba"
    )
    assert module.solve(4).u[-1] == pytest.approx(np.cos(4), abs=1e-5)
    bands = np.random.default_rng(0).standard_normal((5, 12))
    matrix = sum(
        np.diag(b[max(-k, 0) : 12 - max(k, 0)], k) for k, b in enumerate(bands, -2)
    )
    assert matrix @ module._banded_lu(*bands)(np.ones(12)) == pytest.approx(1)
