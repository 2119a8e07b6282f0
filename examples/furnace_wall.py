"""A furnace wall whose conductivity is a table, given when the solver runs.

The table in furnace_wall.csv holds synthetic data, made up to look like a firebrick's.
Pass it with `--set k=examples/furnace_wall.csv`.
"""

import sympy as sp

import fdgen as fd

x, L, h, T_hot, T_air = sp.symbols("x L h T_hot T_air")
T = sp.Function("T")(x)  # in degrees Celsius
k = sp.Function("k")(T)

furnace_wall = fd.Problem(
    "furnace_wall",
    sp.Eq(sp.Derivative(k * T.diff(x), x), 0),
    space=[(x, 0, L)],
    conditions=[
        sp.Eq(T, T_hot).subs(x, 0),
        sp.Eq(-k * T.diff(x), h * (T - T_air)).subs(x, L),
    ],
    parameters={k: None, L: 0.23, h: 12, T_hot: 1100, T_air: 20},
)
