"""A plate with a cooling hole. It is heated at one end, and air in the hole draws heat off.

The hole's radius is a parameter of `solve`, so that one module serves a whole design study.
"""

import sympy as sp

import fdgen as fd

x, y, k, h, R, T_hot, T_air = sp.symbols("x y k h R T_hot T_air")
T = sp.Function("T")(x, y)
metal = x**2 + y**2 >= R**2
width = (y, -0.03, 0.03)

cooling_hole = fd.Problem(
    "cooling_hole",
    sp.Eq(T.diff(x, 2) + T.diff(y, 2), 0),
    space=[(x, -0.05, 0.05), width],
    region=metal,
    conditions=[
        fd.on(metal, sp.Eq(-k * fd.normal(T), h * (T - T_air))),
        sp.Eq(T, T_hot).subs(x, -0.05),
        sp.Eq(T.diff(x), 0).subs(x, 0.05),
        sp.Eq(T.diff(y), 0).subs(y, -0.03),
        sp.Eq(T.diff(y), 0).subs(y, 0.03),
    ],
    parameters={k: 20, h: 400, R: 0.015, T_hot: 900, T_air: 500},
    # In watts for each metre of the plate's thickness.
    outputs={"heat": sp.Integral(-k * T.diff(x).subs(x, -0.05), width)},
)
