"""Conduction with T + T' given at both ends.

First-order boundary rows cost the whole solution an order: compare the two tables
of `fdgen verify`.
"""

import sympy as sp

import fdgen as fd

x = sp.Symbol("x")
T = sp.Function("T")(x)

second_order = fd.Problem(
    "robin_second_order",
    sp.Eq(T.diff(x, 2), -sp.cos(x)),
    space=[(x, 0, sp.pi)],
    conditions=[
        sp.Eq(T + T.diff(x), 1).subs(x, 0),
        sp.Eq(T + T.diff(x), -1).subs(x, sp.pi),
    ],
    exact=sp.cos(x),
)
first_order = second_order.replace(
    name="robin_first_order", scheme=fd.Scheme(boundary_order=1)
)
