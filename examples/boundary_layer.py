"""A stretched grid that resolves a thin layer at fourth order."""

import sympy as sp

import fdgen as fd

x, epsilon = sp.symbols("x epsilon")
u = sp.Function("u")(x)

boundary_layer = fd.Problem(
    "boundary_layer",
    sp.Eq(epsilon * u.diff(x, 2) + u.diff(x), 0),
    space=[(x, 0, 1)],
    conditions=[sp.Eq(u, 0).subs(x, 0), sp.Eq(u, 1).subs(x, 1)],
    parameters={epsilon: 0.01},
    scheme=fd.Scheme(order=4, grid={x: sp.sinh(5 * x) / sp.sinh(5)}),
    exact=(1 - sp.exp(-x / epsilon)) / (1 - sp.exp(-1 / epsilon)),
)
