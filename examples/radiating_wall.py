"""A nonlinear condition: a wall that radiates from one face (NAFEMS benchmark T2)."""

import sympy as sp

import fdgen as fd

x, k, epsilon, sigma, T_a = sp.symbols("x k epsilon sigma T_a")
T = sp.Function("T")(x)

radiating_wall = fd.Problem(
    "radiating_wall",
    sp.Eq(T.diff(x, 2), 0),
    space=[(x, 0, 0.1)],
    conditions=[
        sp.Eq(T, 1000).subs(x, 0),
        sp.Eq(-k * T.diff(x), epsilon * sigma * (T**4 - T_a**4)).subs(x, 0.1),
    ],
    parameters={k: 55.6, epsilon: 0.98, sigma: 5.67e-8, T_a: 300},
)
