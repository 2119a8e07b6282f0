"""Slab and numba kernels agree to rounding with the whole-array formulas."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from sympy import Derivative, Eq
from sympy.logic.boolalg import Boolean

import fdgen as fd
from fdgen.calculus.stiffness import methods_of
from fdgen.codegen import backends
from fdgen.problem import discretize

x, y, z, t, a = sp.symbols("x y z t a")
u, v = (sp.Function(name)(x, y, t) for name in "uv")
w, k = sp.Function("w")(x, y, z, t), sp.Function("k")(x, y)
dx, dy, dt = map(fd.step, (x, y, t))
BUMP = 2 + sp.sin(3 * x + 1) * sp.cos(2 * y)


def laplacian(f):
    return sum(f.diff(s, 2) for s in f.args[:-1])


def ends(quantity, axis, value=0):
    return [Eq(quantity, value).subs(axis, end) for end in (0, 1)]


def ring(f, *axes):
    return [Eq(f.subs(s, 0), f.subs(s, 1)) for s in axes]


def at(i, j):
    return u.subs({x: x + i * dx, y: y + j * dy})


FIXED = ends(u, x, 1) + ends(u, y, x)
MIXED = [Eq(u, sp.sin(t + y)).subs(x, 0), Eq(u.diff(x) + u, y).subs(x, 1), *ring(u, y)]
FLUXES = ends(u.diff(x), x, y) + ends(u.diff(y), y)
BOX = ends(w, x) + ends(w, y) + ends(w, z)
LAX = Eq(u.subs(t, t + dt), u - dt / dx * (u - at(-1, 0)) - dt / dy * (u - at(0, -1)))
EULER, LEAPFROG = {"time": "euler"}, {"time": "leapfrog"}
# name: equations, boundary conditions, scheme
CASES = {
    "heat": (u.diff(t) - a * laplacian(u), FIXED, EULER),
    "heat with fluxes": (u.diff(t) - laplacian(u) - x * y, FLUXES, EULER | {"order": 4}),
    "textbook rows": (u.diff(t) - laplacian(u), FLUXES, EULER | {"boundary_order": 1}),
    "moving data": (u.diff(t) - laplacian(u) - sp.cos(t) * k, MIXED, EULER),
    "flux form": (u.diff(t) - Derivative(k * u * u.diff(x), x) - Derivative(k * u.diff(y), y) - u.diff(x, y), FLUXES, {"time": "heun"}),
    "cylinder": (u.diff(t) - laplacian(u) - u.diff(x) / x, [FIXED[1], *ring(u, y)], EULER | {"grid": {x: (x + x**2) / 2}}),
    "upwind": (u.diff(t) + sp.sin(6 * y) * u.diff(x) + u * u.diff(y), ring(u, x, y), EULER | {"advection": "upwind"}),
    "weno": (u.diff(t) + u * u.diff(x) + u.diff(y), [FIXED[0], *ring(u, y)], {"advection": "weno5"}),
    "system": ([u.diff(t) - laplacian(u) + u * v, v.diff(t) - laplacian(v) - sp.erf(u)], FLUXES + ends(v, x) + ends(v, y), {"time": "rk4"}),
    "complex": (sp.I * u.diff(t) + laplacian(u) + sp.Abs(u) ** 2 * u, FIXED, {"time": "rk4"}),
    "membrane": (u.diff(t, 2) - laplacian(u), MIXED, LEAPFROG),
    "damped membrane": (u.diff(t, 2) + a * u.diff(t) - laplacian(u), MIXED, LEAPFROG),
    "sponge": (u.diff(t, 2) + 90 * k * u.diff(t) - laplacian(u), FLUXES, LEAPFROG | {"order": 4}),
    "two membranes": ([u.diff(t, 2) - laplacian(u) + v, v.diff(t, 2) + v.diff(t) - laplacian(v) + u], FIXED + ends(v, x) + ends(v.diff(y), y), LEAPFROG),
    "difference": (u.diff(t) + u.diff(x) + u.diff(y), ring(u, x, y), {"difference": LAX}),
    "heat in a box": (w.diff(t) - laplacian(w), BOX, EULER),
    "walls of a box": (w.diff(t) - laplacian(w) - w.diff(x, z) / 2, ends(w.diff(x) + w, x) + ring(w, y) + ends(w.diff(z), z, x), EULER | {"order": 4}),
    "wave in a box": (w.diff(t, 2) - laplacian(w), BOX, LEAPFROG | {"order": 8}),
}  # fmt: skip
# These also take more steps at a time than one pass over memory does.
LONG = ("heat", "heat with fluxes", "sponge", "heat in a box")


def stated(equations, walls, scheme):
    whole = sp.Tuple(*np.ravel([equations]))
    fields = [f for f in (u, v, w) if whole.has(f)]
    starts = [Eq(f, BUMP * (1 + f.args[-2])).subs(t, 0) for f in fields]
    starts += [Eq(f.diff(t), x).subs(t, 0) for f in fields if whole.has(f.diff(t, 2))]
    return fd.Problem(
        "p",
        equations,
        space=[(s, 0, 1) for s in fields[0].args[:-1]],
        time=(t, 0, 1),
        conditions=walls + starts,
        parameters={a: 0.7, k: 1 + x * y},
        scheme=fd.Scheme(**scheme),
    )


def whole_array(problem, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(backends, "with_kernel", lambda program, loop, compiled: loop)
        return fd.build(problem)


def assert_same(got, want):
    for name, values in (want.fields | want.rates).items():
        assert_allclose(got[name], values, rtol=0, atol=1e-10 * np.abs(values).max())


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("name", CASES)
def test_kernel_agrees(name, backend, monkeypatch):
    problem = stated(*CASES[name])
    plain, fast = whole_array(problem, monkeypatch), fd.build(problem, backend)
    if len(problem.space) == 3:
        fast._PIECE = 2000
    # The larger grid is cut into slabs, threads, tiles and strips.
    for n in (
        [(17, 14), (701, 310)]
        if len(problem.space) == 2
        else [(14, 15, 16), (101, 80, 30)]
    ):
        step = 0.4 * plain.stable_dt(n)
        times = np.array([1, 3, 10, 50 if name in LONG else 11]) * step
        options = {"dt": step, "t_eval": times, "check_stability": False}
        assert_same(fast.solve(n, **options), plain.solve(n, **options))
    n = (17, 14, 15)[: len(problem.space)]
    assert fast.stable_dt(n) == pytest.approx(plain.stable_dt(n), rel=1e-6)
    if hasattr(plain, "assemble"):
        step = [1e-4] * (CASES[name][2].get("time") == "euler")
        for got, want in zip(
            fast.assemble(n, *step), plain.assemble(n, *step), strict=True
        ):
            assert abs(got - want).max() <= 1e-12 * abs(want).max()


# name: the equation with a factor on u_xx, boundary conditions, scheme
EDITED = {
    "euler": (lambda c: u.diff(t) - c * a * u.diff(x, 2) - u.diff(y, 2), FIXED, EULER),
    "near walls": (lambda c: u.diff(t) - c * a * u.diff(x, 2) - u.diff(y, 2), FLUXES, EULER | {"order": 4}),
    "leapfrog": (lambda c: u.diff(t, 2) + u.diff(t) - c * a * u.diff(x, 2) - u.diff(y, 2), MIXED, LEAPFROG),
    "mixed": (lambda c: u.diff(t) - c * a * u.diff(x, 2) - u.diff(y, 2) - u.diff(x, y) / 4, [*FIXED[:2], *ring(u, y)], {"time": "rk4"}),
}  # fmt: skip


@pytest.mark.parametrize("backend", ["numpy", "numba"])
@pytest.mark.parametrize("name", EDITED)
def test_one_edit_reaches_the_steps_and_the_matrices(
    name, backend, tmp_path, monkeypatch
):
    """A term that is doubled in the file acts as one that is doubled in the problem."""
    equation, walls, scheme = EDITED[name]
    path = fd.generate(stated(equation(1), walls, scheme), tmp_path / "m.py", backend)
    text = path.read_text()
    assert text.count("    of_u_xx = ") == 1
    path.write_text(text.replace("    of_u_xx = ", "    of_u_xx = 2 * "))
    edited = SimpleNamespace(**runpy.run_path(str(path)))
    doubled = whole_array(stated(equation(2), walls, scheme), monkeypatch)
    step = 0.4 * doubled.stable_dt(12)
    options = {"dt": step, "t_eval": [step, 20 * step]}
    assert_same(edited.solve(12, **options), doubled.solve(12, **options))
    given = [12, step] if scheme["time"] == "euler" else [12]
    for got, want in zip(
        edited.assemble(*given), doubled.assemble(*given), strict=True
    ):
        assert abs(got - want).max() <= 1e-12 * abs(want).max()


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_flux_stands_once(backend, tmp_path, monkeypatch):
    def burgers(c):
        return stated(
            u.diff(t) + Derivative(c * u**3, x) - 2 * laplacian(u), FLUXES, EULER
        )

    path = fd.generate(burgers(a), tmp_path / "m.py", backend)
    flux = "return u**3" if backend == "numba" else "return u * u * u"
    before, after = path.read_text().split(flux)
    path.write_text(f"{before}{flux} / 2{after}")
    options = {"n": 12, "dt": 1e-4, "t_eval": [2e-3]}
    halved = whole_array(burgers(a / 2), monkeypatch)
    assert_same(runpy.run_path(str(path))["solve"](**options), halved.solve(**options))


def test_a_force_switched_by_the_rate_is_no_friction(monkeypatch):
    """Its derivative by the rate is zero, and yet it depends on the rate."""
    drag = u.diff(t) - sp.Piecewise((1, u.diff(t) > 2), (0, True))
    problem = stated(u.diff(t, 2) + drag - laplacian(u), FLUXES, LEAPFROG)
    options = {"n": 12, "dt": 0.01, "t_eval": [0.3]}
    plain = whole_array(problem, monkeypatch)
    assert_same(fd.build(problem).solve(**options), plain.solve(**options))


def test_a_tiny_step_keeps_the_digits_of_the_rate():
    """Over 1e-11, u_t = x changes by 1e-11 u_tt, which is below 1e-9."""
    problem = stated(u.diff(t, 2) - laplacian(u) / 1000, FLUXES, LEAPFROG)
    got = fd.build(problem).solve(16, dt=1e-12, t_eval=[1e-11])
    assert_allclose(got["u_t"][0], got.x[:, None] + 0 * got.y, atol=1e-9)


EXAMPLES = [
    value
    for path in sorted((Path(__file__).parents[2] / "examples").glob("*.py"))
    for value in runpy.run_path(str(path)).values()
    if isinstance(value, fd.Problem) and None not in value.parameters.values()
    if not isinstance(value.region, Boolean)  # numba refuses a shape
]


@pytest.mark.parametrize("problem", EXAMPLES, ids=lambda problem: problem.name)
def test_numba_agrees_on_each_example(problem):
    """The back ends may choose different methods, so they are compared on one by name."""
    if problem.time and (methods := methods_of(discretize(problem)))[1:]:
        problem = problem.replace(scheme=fd.Scheme(time=methods[0]))
    assert_same(fd.build(problem, "numba").solve(20), fd.build(problem).solve(20))


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_names_that_a_kernel_uses_itself(backend):
    """sin(pi i) sin(pi range) decays by the eigenvalue of the five-point stencil."""
    i, j, time = sp.symbols("i range new")
    f = sp.Function("max")(i, j, time)
    factors = sp.symbols("len extent place numba math weight")
    start = Eq(f, sp.sin(sp.pi * i) * sp.sin(sp.pi * j)).subs(time, 0)
    problem = fd.Problem(
        "names",
        f.diff(time) - sp.Mul(*factors) * laplacian(f) + f * (factors[0] - 1) * f,
        space=[(i, 0, 1), (j, 0, 1)],
        time=(time, 0, 0.01),
        conditions=[*ends(f, i), *ends(f, j), start],
        parameters=dict.fromkeys(factors, 1),
        scheme=fd.Scheme(time="euler"),
    )
    got = fd.build(problem, backend).solve(8, dt=0.001)["max"][-1, 4, 4]
    assert got == pytest.approx((1 - 0.512 * np.sin(np.pi / 16) ** 2) ** 10)
