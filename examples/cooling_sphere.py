"""A sphere that cools by convection, through its centre. Bi = 1 has a closed form."""

import sympy as sp

import fdgen as fd

r, t = sp.symbols("r t")
T = sp.Function("T")(r, t)

mode = sp.sin(sp.pi * r / 2) / r

cooling_sphere = fd.Problem(
    "cooling_sphere",
    sp.Eq(T.diff(t), (r**2 * T.diff(r)).diff(r) / r**2),
    space=[(r, 0, 1)],
    time=(t, 0, 0.5),
    conditions=[
        sp.Eq(T.diff(r), 0).subs(r, 0),
        sp.Eq(-T.diff(r), T).subs(r, 1),
        sp.Eq(T, mode).subs(t, 0),
    ],
    exact=sp.exp(-(sp.pi**2) * t / 4) * mode,
)
