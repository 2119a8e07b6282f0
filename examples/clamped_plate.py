"""Fourth and mixed derivatives: a clamped square plate under an even load."""

import sympy as sp

import fdgen as fd

x, y, D, q = sp.symbols("x y D q")
w = sp.Function("w")(x, y)

clamped_plate = fd.Problem(
    "clamped_plate",
    sp.Eq(D * (w.diff(x, 4) + 2 * w.diff(x, 2, y, 2) + w.diff(y, 4)), q),
    space=[(x, 0, 1), (y, 0, 1)],
    conditions=[
        sp.Eq(held, 0).subs(axis, end)
        for axis in (x, y)
        for end in (0, 1)
        for held in (w, w.diff(axis))
    ],
    parameters={D: 1, q: 1},
)
