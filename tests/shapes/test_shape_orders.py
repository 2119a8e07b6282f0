"""The order in the maximum norm, up to the edge, for each kind of shape and condition."""

import numpy as np
import pytest
import sympy as sp
from shape_cases import (
    DISC,
    HOLE,
    MOVED_DISC,
    MOVING,
    PLACE,
    SMOOTH,
    SQUARE,
    R,
    a,
    b,
    error,
    fitted_order,
    laplacian,
    met_by,
    module,
    on_faces,
    problem,
    t,
    u,
    v,
    w,
    x,
    y,
    z,
)

import fdgen as fd

N = fd.normal
TRIANGLE = (y >= -0.8) & (y <= 1.7 * x + 0.9) & (y <= 0.95 - 1.6 * x)
LEFT, RIGHT = (x + 0.4) ** 2 + y**2 <= 0.4, (x - 0.4) ** 2 + y**2 <= 0.4
SLANTED = N(u) + (N(x) * u.diff(y) + N(y) * u.diff(x)) / 2
STEADY = {
    "radiation": (laplacian(u), DISC, {DISC: N(u) + u**4}, 4),
    "k(u)": (laplacian(u, 1 + u**2), DISC & HOLE, {DISC: u, HOLE: N(u + u**3 / 3)}, 2),
    "k(x, y)": (laplacian(u, 2 + x * y) - u, DISC, {DISC: N(u)}, 4),
    "mixed": (laplacian(u) + u.diff(x, y) - u, DISC, {DISC: SLANTED}, 4),
    "drift": (laplacian(u) - 5 * u.diff(x), LEFT | RIGHT, {LEFT: u, RIGHT: N(u)}, 2),
    "polygon": (laplacian(u) - u, TRIANGLE, {TRIANGLE: N(u)}, 2),
    "polygon, order 4": (laplacian(u), TRIANGLE, {TRIANGLE: u}, 4),
    "smaller part": (laplacian(u), TRIANGLE, {TRIANGLE: N(u), y >= -0.8: u}, 2),
}


@pytest.mark.parametrize("name", STEADY)
def test_steady(name):
    operator, region, held, order = STEADY[name]
    exact, counts = {u: SMOOTH}, (22, 31, 44, 62)
    conditions = [fd.on(part, met_by(side, exact)) for part, side in held.items()]
    scheme = fd.Scheme(order=order)
    solver = module(met_by(operator, exact), conditions, region, scheme=scheme)
    errors = [error(solver.solve(n), exact) for n in counts]
    assert fitted_order(counts, errors) > order - 0.3
    assert errors[-1] < {2: 3e-3, 4: 3e-5}[order]


def test_a_system_with_a_hole_and_faces():
    exact = {u: SMOOTH, w: sp.cos(x * y)}
    conditions = [
        *(fd.on(HOLE, met_by(side, exact)) for side in (N(u) + u - w, N(w))),
        *on_faces(met_by(u, exact)),
        *on_faces(met_by(w, exact), SQUARE[:1]),
        *on_faces(met_by(w.diff(y), exact), SQUARE[1:]),
    ]
    equations = [met_by(e, exact) for e in (laplacian(u) - w, laplacian(w) + u / 9)]
    solver = module(equations, conditions, HOLE)
    coarse, fine = (error(solver.solve(n), exact) for n in (22, 66))
    assert fine < min(coarse / 7, 1e-3)


def test_a_cylinder_with_flat_ends():
    c, box = sp.Function("c")(x, y, z), [*SQUARE, (z, -1, 1)]
    solid, exact = DISC & (abs(z) <= 0.73), {c: sp.exp(x + y) * sp.cos(z)}
    conditions = [fd.on(solid, met_by(N(c) + c, exact))]
    solver = module(met_by(laplacian(c), exact), conditions, solid, box)
    coarse, fine = (error(solver.solve(n), exact) for n in (10, 20))
    assert fine < min(coarse / 3.5, 1e-2)


def test_a_ball_in_cylindrical_coordinates_needs_no_condition_on_its_axis():
    exact = {u: sp.cos(2 * x) * sp.exp(y)}
    equation = met_by(laplacian(u) + u.diff(x) / x, exact)
    solver = module(
        equation, [fd.on(DISC, met_by(u, exact))], space=[(x, 0, 1), (y, -1, 1)]
    )
    coarse, fine = (error(solver.solve(n), exact) for n in (20, 40))
    assert fine < min(coarse / 3.5, 5e-4)


def test_a_row_of_pins_across_a_periodic_end():
    gaps = ((x - 1) ** 2 + y**2 >= 0.2) & ((x + 1) ** 2 + y**2 >= 0.2)
    exact, box = {u: sp.sin(sp.pi * x + 1) * sp.exp(y)}, [(x, -1, 1), (y, -1, 1)]
    conditions = [
        fd.on(gaps, met_by(N(u), exact)),
        *on_faces(met_by(u, exact), box[1:]),
        sp.Eq(u.subs(x, -1), u.subs(x, 1)),
    ]
    scheme = fd.Scheme(order=4)
    solver = module(met_by(laplacian(u), exact), conditions, gaps, box, scheme=scheme)
    coarse, fine = (error(solver.solve(n), exact) for n in (24, 48))
    assert fine < min(coarse / 13, 2e-5)


IN_TIME = {
    "heat": (v.diff(t) - laplacian(v), N(v) + v, None),
    "a film": (v.diff(t) - laplacian(v), N(v) + v.diff(t), "crank-nicolson"),
    "burgers": (v.diff(t) - laplacian(v) / 5 + v * v.diff(x) / 9, N(v) + v**2, "rk4"),
    "wave": (v.diff(t, 2) - laplacian(v), v, "newmark"),
    "damped wave": (v.diff(t, 2) + v.diff(t) - laplacian(v), N(v), "leapfrog"),
    "open wave": (v.diff(t, 2) - laplacian(v), N(v) + v.diff(t), "leapfrog"),
}


@pytest.mark.parametrize("name", IN_TIME)
def test_in_time(name):
    (operator, held, time), exact = IN_TIME[name], {v: MOVING}
    starts = [v, *[v.diff(t)] * operator.has(v.diff(t, 2))]
    conditions = [met_by(side, exact).subs(t, 0) for side in starts]
    conditions.append(fd.on(DISC, met_by(held, exact)))
    spec = {"time": (t, 0, 0.1), "scheme": fd.Scheme(time=time)}
    solver = module(met_by(operator, exact), conditions, **spec)
    coarse, fine = (error(solver.solve(n, dt=0.08 / n), exact) for n in (16, 32))
    assert fine < min(coarse / 3.3, 2e-3)


def test_upwinding_keeps_a_fast_flow_between_its_boundary_values():
    conditions = [fd.on(HOLE, sp.Eq(u, 1)), *on_faces(sp.Eq(u, 0))]
    stated = problem(laplacian(u) / 500 - u.diff(x), conditions, HOLE)
    with pytest.warns(RuntimeWarning, match="Peclet"):
        fd.build(stated).solve(30)
    found = fd.build(stated.replace(scheme=fd.Scheme(advection="upwind"))).solve(30)
    assert found.at(x=0.7, y=0)["u"] == pytest.approx(1, abs=0.02)
    assert found.at(x=-0.7, y=0)["u"] == pytest.approx(0, abs=0.02)


def test_layers_that_meet_an_insulated_edge_at_a_slant():
    along, across = 0.8 * x + 0.6 * y, 0.8 * y - 0.6 * x
    k = sp.Piecewise((1, along < 0.13), (1000, True))
    exact, ends, sides = {u: (along - 0.13) / k}, abs(along) <= 0.9, abs(across) <= 0.4
    equation = sum(sp.Derivative(k * u.diff(s), s) for s in (x, y))
    conditions = [fd.on(sides, N(u)), fd.on(ends, met_by(u, exact))]
    with pytest.warns(fd.SpecWarning, match="first order"):
        solver = module(equation, conditions, ends & sides)
    # The interface is placed to within half a step, and the slope beside it is 1.
    assert error(solver.solve(60), exact) < 2.2 / 60 / 2


@pytest.mark.parametrize(
    "region",
    [
        MOVED_DISC,
        abs(x - a) + abs(y - b) <= R,
        ~((x >= a) & (y >= b)) & (abs(x) <= R) & (abs(y) <= R),
    ],
    ids=["disc", "diamond", "L"],
)
def test_no_shift_is_unlucky(region):
    """With 22 intervals, the edges pass through nodes, or a hair beside them."""
    exact, hairs = {u: SMOOTH}, [0, 1e-13, -1e-9, 1e-6, -2e-6, 1e-3, 0.032, -0.05]
    conditions = [fd.on(region, met_by(N(u) + 3 * u, exact))]
    solver = module(met_by(laplacian(u), exact), conditions, region, parameters=PLACE)
    shifts = [(0, 0, 0), *np.random.default_rng(0).choice(hairs, (11, 3))]
    errors = [error(solver.solve(22, a=p, b=q, R=1 + r), exact) for p, q, r in shifts]
    assert max(errors) < min(4 * min(errors), 0.03)


@pytest.mark.parametrize("order", [2, 4])
def test_flow_around_an_insulated_corner_has_no_unlucky_shift(order):
    """The exact solution is the corner's own, r**(2/3) sin(2/3 of the angle)."""
    inner, outer = (x <= a) | (y <= b), (abs(x) <= 1) & (abs(y) <= 1)
    angle = sp.atan2(x - a - y + b, a - x + b - y)
    exact = ((x - a) ** 2 + (y - b) ** 2) ** sp.Rational(1, 3) * sp.sin(2 * angle / 3)
    solver = module(
        laplacian(u),
        [fd.on(inner, fd.normal(u)), fd.on(outer, sp.Eq(u, exact))],
        inner & outer,
        parameters={a: 0, b: 0},
        scheme=fd.Scheme(order=order),
    )
    for shift in ({a: 0, b: 0}, {a: 0.015, b: 0}, {a: 0.01, b: 0.035}):
        solution = solver.solve(44, a=shift[a], b=shift[b])
        nodes = np.ix_(solution.x, solution.y)
        misses = solution.u - sp.lambdify((x, y), exact.subs(shift))(*nodes)
        assert np.abs(misses[np.hypot(*nodes) > 0.2]).max() < 1e-3
