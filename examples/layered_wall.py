"""Flux form: brick and insulation in series. Layers that meet on a node are exact."""

import sympy as sp

import fdgen as fd

x = sp.Symbol("x")
T, k = sp.Function("T")(x), sp.Function("k")(x)

layered_wall = fd.Problem(
    "layered_wall",
    sp.Eq((k * T.diff(x)).diff(x), 0),
    space=[(x, 0, 0.25)],
    conditions=[sp.Eq(T, 20).subs(x, 0), sp.Eq(T, -5).subs(x, 0.25)],
    parameters={k: sp.Piecewise((0.8, x < 0.2), (0.04, True))},
)
