"""Your own difference equation: advection on a ring by the Lax-Wendroff scheme."""

import sympy as sp

import fdgen as fd

x, t = sp.symbols("x t")
a = sp.Symbol("a", positive=True)
u = sp.Function("u")(x, t)

dx, dt = fd.step(x), fd.step(t)
left, right, new = u.subs(x, x - dx), u.subs(x, x + dx), u.subs(t, t + dt)
C = a * dt / dx

lax_wendroff = fd.Problem(
    "lax_wendroff",
    sp.Eq(u.diff(t) + a * u.diff(x), 0),
    space=[(x, 0, 1)],
    time=(t, 0, 1),
    conditions=[
        sp.Eq(u.subs(x, 0), u.subs(x, 1)),
        sp.Eq(u, sp.sin(2 * sp.pi * x)).subs(t, 0),
    ],
    parameters={a: 1},
    scheme=fd.Scheme(
        difference=sp.Eq(
            new, u - C / 2 * (right - left) + C**2 / 2 * (right - 2 * u + left)
        )
    ),
    exact=sp.sin(2 * sp.pi * (x - a * t)),
)
