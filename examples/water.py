"""A square metre of water, warmed from the top for a day and insulated elsewhere."""

import sympy as sp

import fdgen as fd

x, y, t, k, rho, c_p = sp.symbols("x y t k rho c_p")
T = sp.Function("T")(x, y, t)

water = fd.Problem(
    "water",
    sp.Eq(rho * c_p * T.diff(t), k * (T.diff(x, 2) + T.diff(y, 2))),
    space=[(x, 0, 1), (y, 0, 1)],
    time=(t, 0, 86400),
    conditions=[
        sp.Eq(T, 273.15).subs(t, 0),
        sp.Eq(T, 293.15).subs(y, 1),
        sp.Eq(T.diff(y), 0).subs(y, 0),
        sp.Eq(T.diff(x), 0).subs(x, 0),
        sp.Eq(T.diff(x), 0).subs(x, 1),
    ],
    parameters={k: 1, rho: 1000, c_p: 4200},
)
