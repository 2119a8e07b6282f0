"""An eigenproblem: the round modes of a drum. sqrt(lambda) are the zeros of J_0."""

import sympy as sp

import fdgen as fd

r, lam = sp.symbols("r lambda")
u = sp.Function("u")(r)

drum_modes = fd.Problem(
    "drum_modes",
    sp.Eq(u.diff(r, 2) + u.diff(r) / r + lam * u, 0),
    space=[(r, 0, 1)],
    conditions=[sp.Eq(u.diff(r), 0).subs(r, 0), sp.Eq(u, 0).subs(r, 1)],
    eigenvalue=lam,
    scheme=fd.Scheme(order=4),
)
