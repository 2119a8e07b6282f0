"""Poisson's equation in a grounded cube."""

import sympy as sp

import fdgen as fd

x, y, z = sp.symbols("x y z")
V = sp.Function("V")(x, y, z)

mode = sp.sin(sp.pi * x) * sp.sin(sp.pi * y) * sp.sin(sp.pi * z)

poisson_cube = fd.Problem(
    "poisson_cube",
    sp.Eq(V.diff(x, 2) + V.diff(y, 2) + V.diff(z, 2), -3 * sp.pi**2 * mode),
    space=[(x, 0, 1), (y, 0, 1), (z, 0, 1)],
    conditions=[sp.Eq(V, 0).subs(axis, end) for axis in (x, y, z) for end in (0, 1)],
    exact=mode,
)
