"""A slab that melts from one face. Its latent heat is a narrow peak of the capacity."""

import sympy as sp

import fdgen as fd

x, t, L, w = sp.symbols("x t L w")
T = sp.Function("T")(x, t)  # above the melting point

capacity = 1 + L * sp.exp(-((T / w) ** 2)) / (w * sp.sqrt(sp.pi))

melting = fd.Problem(
    "melting",
    sp.Eq(capacity * T.diff(t), T.diff(x, 2)),
    space=[(x, 0, 1)],
    time=(t, 0, 0.05),
    conditions=[
        sp.Eq(T, 1).subs(x, 0),
        sp.Eq(T.diff(x), 0).subs(x, 1),
        sp.Eq(T, -0.5).subs(t, 0),
    ],
    parameters={L: 1, w: 0.1},
)
