"""What is faulty or not built on a shape is refused, with what to do instead."""

import re

import pytest
import sympy as sp
from shape_cases import (
    DISC,
    HOLE,
    MOVED_DISC,
    PLACE,
    SQUARE,
    R,
    a,
    error,
    laplacian,
    module,
    on_faces,
    problem,
    t,
    u,
    v,
    x,
    y,
)

import fdgen as fd

POISSON, HELD = laplacian(u) + 1, [fd.on(DISC, u)]
HEAT = {
    "equations": v.diff(t) - laplacian(v),
    "time": (t, 0, 1),
    "conditions": [fd.on(DISC, v), v.subs(t, 0)],
}
FAULTS = {
    "missing on the edge of the region": {"region": DISC & HOLE},
    "missing on the face x = 0": {"space": [(x, 0, 1), (y, -1, 1)]},
    "missing on the edge .* = 0": {"region": DISC & (x <= a), "parameters": {a: None}},
    "is empty": {"region": DISC & (x >= 1.05)},
    "no piece of the region": {"conditions": [*HELD, fd.on(HOLE, u)]},
    "one is surplus": {"conditions": [*HELD, fd.on(DISC, fd.normal(u))]},
    "no constant in unknowns": {"conditions": [*HELD, sp.Integral(u, *SQUARE)]},
    "does not say where": {"conditions": [fd.normal(u)]},
    "holds a second derivative": {"conditions": [fd.on(DISC, u.diff(x, 2) + u)]},
    "which need a shape": {"region": None},
    "must be an inequality": {"region": sp.Eq(x, y)},
    "holds R, which is not": {"region": x**2 + y**2 <= R},
    "A shape that moves": HEAT | {"region": x**2 + y**2 <= 1 + t},
    "order=6 is not supported": {"scheme": fd.Scheme(order=6)},
    "WENO": HEAT | {"scheme": fd.Scheme(advection="weno5")},
    r"grid=\.\.\.\) is not supported": {"scheme": fd.Scheme(grid={x: x**3 / 1.21})},
    "plates": {"equations": u.diff(x, 4) + u.diff(y, 4)},
    "no second derivative": HEAT | {"equations": v.diff(t) + v.diff(x)},
    "only some of the axes is not": {"equations": u.diff(x, 2) - u.diff(y)},
    "point source is not supported": {"equations": POISSON + sp.DiracDelta(x)},
    "an integral along only some": {"equations": POISSON + sp.Integral(u, SQUARE[0])},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_statement(message):
    with pytest.raises(fd.SpecError, match=message):
        problem(**{"equations": POISSON, "conditions": HELD} | FAULTS[message])


@pytest.mark.parametrize("backend", ["numba", "petsc"])
def test_other_back_ends(backend):
    with pytest.raises(
        fd.SpecError, match=f'"{backend}".* is not supported on a shape'
    ):
        fd.build(problem(POISSON, HELD), backend)


TOO_FINE = {
    "round hole": (x - 0.05) ** 2 + (y - 0.05) ** 2 >= 1e-3,
    "triangular hole": ~((x >= 0.02) & (y >= 0.02) & (x + y <= 0.12)),
    "neck between corners": ((x <= 0.03) & (y <= 0.03)) | ((x >= -0.03) & (y >= -0.03)),
    "neck of one curve": ((x - 0.6) ** 2 + y**2) * ((x + 0.6) ** 2 + y**2) <= 0.131,
}


@pytest.mark.parametrize("name", TOO_FINE)
def test_a_coarse_grid_is_told_an_n_that_does(name):
    region, kind = TOO_FINE[name], re.search("hole|neck", name)[0]
    solver = module(laplacian(u), [fd.on(region, u - x), *on_faces(u - x)], region)
    with pytest.raises(ValueError, match=f"too coarse for the {kind}") as refusal:
        solver.solve(22)
    n = int(re.search(r"n = (\d+) would do", str(refusal.value))[1])
    assert n < 100 and error(solver.solve(n), {u: x}) < 1e-9


def test_a_blunt_tip_is_no_neck():
    wedge = abs(y) <= (1.1001 - x) / 3
    assert (
        error(
            module(laplacian(u), [fd.on(wedge, u - x), *on_faces(u - x)], wedge).solve(
                22
            ),
            {u: x},
        )
        < 1e-9
    )


def test_parameters_that_spoil_the_shape():
    solver = module(POISSON, [fd.on(MOVED_DISC, u)], MOVED_DISC, parameters=PLACE)
    with pytest.raises(ValueError, match="where u has no condition"):
        solver.solve(40, R=1.3)
    with pytest.raises(ValueError, match="no part of the region"):
        solver.solve(20, a=5)


def test_what_order_4_cannot_keep_stable():
    scheme, tip = fd.Scheme(order=4), (abs(y) <= (x + 0.9) / 8) & (x <= 0.9)
    with pytest.raises(ValueError, match="sharper than 25 degrees"):
        module(POISSON, [fd.on(tip, fd.normal(u) + u)], tip, scheme=scheme).solve(40)
    with pytest.raises(ValueError, match="u_xy is too strong"):
        module(POISSON + 1.9 * u.diff(x, y), HELD, scheme=scheme).solve(20)
