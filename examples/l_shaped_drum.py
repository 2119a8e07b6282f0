"""The modes of an L-shaped drum. Its first eigenvalue is 9.6397, and its third is 2 pi**2.

The first mode is singular at the inner corner, so its eigenvalue converges at order 4/3.
"""

import sympy as sp

import fdgen as fd

x, y, lam = sp.symbols("x y lambda")
u = sp.Function("u")(x, y)
skin = (x <= 0) | (y <= 0)

l_shaped_drum = fd.Problem(
    "l_shaped_drum",
    sp.Eq(u.diff(x, 2) + u.diff(y, 2) + lam * u, 0),
    space=[(x, -1, 1), (y, -1, 1)],
    region=skin,
    conditions=[
        fd.on(skin, sp.Eq(u, 0)),
        *(sp.Eq(u, 0).subs(axis, end) for axis in (x, y) for end in (-1, 1)),
    ],
    eigenvalue=lam,
)
