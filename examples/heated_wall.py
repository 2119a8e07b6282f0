"""Conduction with a source that can be changed at run time, and fixed ends."""

import sympy as sp

import fdgen as fd

x, T_left, T_right = sp.symbols("x T_left T_right")
T, f = sp.Function("T")(x), sp.Function("f")(x)

heated_wall = fd.Problem(
    "heated_wall",
    sp.Eq(T.diff(x, 2), -f),
    space=[(x, 0, 1)],
    conditions=[sp.Eq(T, T_left).subs(x, 0), sp.Eq(T, T_right).subs(x, 1)],
    parameters={f: 100 * sp.sin(sp.pi * x), T_left: 20, T_right: 60},
    exact=T_left + (T_right - T_left) * x + 100 * sp.sin(sp.pi * x) / sp.pi**2,
)
