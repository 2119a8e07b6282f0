"""A rod between two walls, cooled by the air around it."""

import sympy as sp

import fdgen as fd

x, h, T_a, L = sp.symbols("x h T_a L")
T = sp.Function("T")(x)

m = sp.sqrt(h)
excess = (40 - T_a) * sp.sinh(m * (L - x)) + (200 - T_a) * sp.sinh(m * x)

rod = fd.Problem(
    "rod",
    sp.Eq(T.diff(x, 2) + h * (T_a - T), 0),
    space=[(x, 0, L)],
    conditions=[sp.Eq(T, 40).subs(x, 0), sp.Eq(T, 200).subs(x, L)],
    parameters={h: 0.01, T_a: 20, L: 10},
    exact=T_a + excess / sp.sinh(m * L),
)
