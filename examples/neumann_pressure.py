"""A singular problem: with slopes given on all sides, the solution has zero mean."""

import sympy as sp

import fdgen as fd

x, y = sp.symbols("x y")
p = sp.Function("p")(x, y)

mode = sp.cos(sp.pi * x) * sp.cos(2 * sp.pi * y)

neumann_pressure = fd.Problem(
    "neumann_pressure",
    sp.Eq(p.diff(x, 2) + p.diff(y, 2), -5 * sp.pi**2 * mode),
    space=[(x, 0, 1), (y, 0, 1)],
    conditions=[
        sp.Eq(p.diff(axis), 0).subs(axis, end) for axis in (x, y) for end in (0, 1)
    ],
    exact=mode,
)
