"""Named outputs, their history, and runs that end on an event."""

import pickle

import numpy as np
import pytest
import sympy as sp
from coupled_cases import SQUARE, at, ends, field, solved, stated, t, u, w, x, y
from numpy.testing import assert_allclose
from sympy import Integral

import fdgen as fd

HEAT, TOTAL = u.diff(t) - u.diff(x, 2), Integral(u, (x, 0, 1))
MODE = [*ends(u), at(u, sp.sin(sp.pi * x), t=0)]
N = 16
DECAY = 4 * N**2 * np.sin(np.pi / N / 2) ** 2  # of that mode, on this grid


def test_outputs_keep_the_axes_that_remain():
    c = field("c", x, y)
    outputs = {
        "wall": c.diff(x).subs(x, 1),
        "corner": c.subs({x: 1, y: 1}),
        "bend": c.diff(x, y),
    }
    conditions = [*ends(c, x * y), *ends(c, x * y, y)]
    found = solved(
        c.diff(x, 2) + c.diff(y, 2), conditions, SQUARE, outputs=outputs, n=(4, 5)
    )
    assert_allclose(found["wall"], found.y, atol=1e-12)
    assert_allclose(found.bend, np.ones((5, 6)))
    assert found.corner == pytest.approx(1) and found.dims["corner"] == ()
    assert found.at(y=0.3)["wall"] == pytest.approx(0.3)


@pytest.mark.parametrize("time", [None, "rk4"])
def test_a_stated_flux_is_the_change_of_the_total(time):
    flux = (1 + u**2) * u.diff(x)
    conditions = [at(flux, 0, x=0), at(flux, 2 - u**4, x=1), at(u, x, t=0)]
    outputs = {"in": flux.subs(x, 1), "gain": TOTAL.diff(t)}
    found = solved(
        u.diff(t) - flux.diff(x),
        conditions,
        end=0.1,
        scheme={"time": time},
        outputs=outputs,
        n=8,
    )
    assert_allclose(found["in"], 2 - found.u[:, -1] ** 4, rtol=1e-12)
    assert_allclose(found.gain, found["in"], rtol=1e-10)


@pytest.mark.parametrize("order", [2, 4])
def test_verify_measures_each_output(order):
    outputs = {
        "loss": -u.diff(x).subs(x, 0),
        "probe": u.subs(x, 0.3),
        "bend": u.diff(x),
        "rate": u.diff(t),
    }
    study = fd.verify(
        stated(HEAT + u**2, MODE, end=1, scheme={"order": order}, outputs=outputs)
    )
    assert study.passed, study
    assert sum(part.title.startswith("Output") for part in study.refinements) == 4


def test_an_output_of_each_mode():
    k = sp.Symbol("k")
    ratio = Integral(w.diff(x) ** 2, (x, 0, 1)) / Integral(w**2, (x, 0, 1))
    found = solved(
        w.diff(x, 2) + k * w, ends(w), eigenvalue=k, outputs={"one": ratio / k}, n=200
    )
    assert_allclose(found.one, np.ones(6), rtol=5e-3)


def test_a_history_without_the_fields():
    module = fd.build(stated(HEAT, MODE, end=0.2, outputs={"middle": u.subs(x, 0.5)}))
    times = np.linspace(0, 0.1, 11)
    found = pickle.loads(pickle.dumps(module.solve(N, t_eval=times, fields=False)))
    assert not found.fields and not hasattr(found, "u")
    assert_allclose(found.middle, np.exp(-DECAY * found.t), rtol=1e-4)
    assert found.t.tolist() == times.tolist()
    assert module.solve(N, restart=found.last).middle[-1] == pytest.approx(
        np.exp(-DECAY / 5), rel=1e-4
    )


@pytest.mark.parametrize("time", [None, "euler", "rk4", "bdf2", "bdf"])
def test_the_event_is_found_between_steps(time):
    problem = stated(
        HEAT, MODE, end=1, scheme={"time": time}, until=u.subs(x, 0.5) <= 0.3
    )
    found = fd.build(problem).solve(
        N, dt=1e-3 if time not in (None, "bdf") else None, t_eval=[0, 0.1, 0.2, 1]
    )
    assert found.t[:2].tolist() == [0, 0.1] and len(found.t) == 3
    assert found.t[-1] == pytest.approx(
        np.log(1 / 0.3) / DECAY, rel=1e-2 if time == "euler" else 1e-4
    )
    assert 0.3 - 1e-8 < found.u[-1, N // 2] <= 0.3


def test_a_kernel_does_not_leap_over_the_event():
    c = field("c", x, y, t)
    conditions = [
        *ends(c),
        *ends(c, axis=y),
        at(c, sp.sin(sp.pi * x) * sp.sin(sp.pi * y), t=0),
    ]
    spec = {
        "scheme": {"time": "euler"},
        "until": c <= 0.5,
        "outputs": {"top": c.subs({x: 0.5, y: 0.5})},
    }
    found = solved(
        c.diff(t) - c.diff(x, 2) - c.diff(y, 2),
        conditions,
        SQUARE,
        1,
        n=N,
        run={"fields": False},
        **spec,
    )
    assert found.t[-1] == pytest.approx(np.log(2) / 2 / DECAY, rel=0.02)
    assert found.top == pytest.approx([1, 0.5])


def test_a_run_until_the_steady_state():
    conditions = [*ends(u, sp.exp(x)), at(u, sp.exp(x) + sp.sin(sp.pi * x), t=0)]
    found = solved(
        HEAT + sp.exp(x), conditions, end=100, until=abs(u.diff(t)) < 1e-4, n=N
    )
    assert found.t[-1] == pytest.approx(np.log(DECAY / 1e-4) / DECAY, rel=0.01)


def test_an_event_that_never_comes_or_has_come():
    level = sp.Symbol("level")
    until = (TOTAL <= level) | (u.subs(x, 0.5) >= 2)
    module = fd.build(stated(HEAT, MODE, end=0.1, parameters={level: 0}, until=until))
    with pytest.warns(UserWarning, match="t = 0.1 before `until`"):
        assert module.solve(N).t[-1] == 0.1
    assert module.solve(N, level=1).t.tolist() == [0]


@pytest.mark.parametrize(
    "more, words",
    [
        ({"outputs": {"u": u}}, "Rename it"),
        ({"outputs": [u]}, "must be a dict"),
        (
            {"outputs": {"q": sp.Symbol("k") * u}},
            "not an axis, the time or a parameter",
        ),
        ({"until": sp.Eq(u.subs(x, 0.5), 1)}, "must be an inequality"),
    ],
)
def test_faults_are_named(more, words):
    with pytest.raises(fd.SpecError, match=words):
        stated(HEAT, MODE, end=1, **more)
