"""The heat equation with one end fixed and a flux at the other, under three schemes."""

import sympy as sp

import fdgen as fd

x, t, alpha, q = sp.symbols("x t alpha q")
u = sp.Function("u")(x, t)

heat = fd.Problem(
    "heat",
    sp.Eq(u.diff(t), alpha * u.diff(x, 2)),
    space=[(x, 0, 1)],
    time=(t, 0, 0.5),
    conditions=[
        sp.Eq(u, 0).subs(x, 0),
        sp.Eq(u.diff(x), q).subs(x, 1),
        sp.Eq(u, q * x + sp.sin(sp.pi * x / 2)).subs(t, 0),
    ],
    parameters={alpha: 1, q: 0.5},
    scheme=fd.Scheme(time="crank-nicolson"),
    exact=q * x + sp.exp(-alpha * sp.pi**2 * t / 4) * sp.sin(sp.pi * x / 2),
)
explicit = heat.replace(name="heat_explicit", scheme=fd.Scheme(time="euler"))
implicit = heat.replace(name="heat_implicit", scheme=fd.Scheme(time="backward-euler"))
