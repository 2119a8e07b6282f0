"""A complex field: a soliton of the nonlinear Schrödinger equation, on a ring."""

import sympy as sp

import fdgen as fd

x, t = sp.symbols("x t")
psi = sp.Function("psi")(x, t)

soliton = fd.Problem(
    "soliton",
    sp.Eq(sp.I * psi.diff(t) + psi.diff(x, 2) / 2 + sp.Abs(psi) ** 2 * psi, 0),
    space=[(x, -20, 20)],
    time=(t, 0, 1),
    conditions=[
        sp.Eq(psi.subs(x, -20), psi.subs(x, 20)),
        sp.Eq(psi, sp.exp(sp.I * x) / sp.cosh(x)).subs(t, 0),
    ],
    scheme=fd.Scheme(order=4, time="rk4"),
    exact=sp.exp(sp.I * x) / sp.cosh(x - t),
)
