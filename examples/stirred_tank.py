"""A time derivative in a condition: a slab that warms a well-stirred tank."""

import sympy as sp

import fdgen as fd

x, t = sp.symbols("x t")
T = sp.Function("T")(x, t)

k = sp.pi / 4
capacity = 1 / k  # of the tank over the slab's; then cot(k) = capacity * k

stirred_tank = fd.Problem(
    "stirred_tank",
    sp.Eq(T.diff(t), T.diff(x, 2)),
    space=[(x, 0, 1)],
    time=(t, 0, 1),
    conditions=[
        sp.Eq(T, 1).subs(x, 0),
        sp.Eq(capacity * T.diff(t), -T.diff(x)).subs(x, 1),
        sp.Eq(T, 1 - sp.sin(k * x)).subs(t, 0),
    ],
    exact=1 - sp.exp(-(k**2) * t) * sp.sin(k * x),
)
