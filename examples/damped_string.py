"""Second order in time: a damped string, struck from rest, by the leapfrog scheme."""

import sympy as sp

import fdgen as fd

x, t, c, gamma = sp.symbols("x t c gamma")
u = sp.Function("u")(x, t)

omega = sp.sqrt((sp.pi * c) ** 2 - gamma**2)

damped_string = fd.Problem(
    "damped_string",
    sp.Eq(u.diff(t, 2) + 2 * gamma * u.diff(t), c**2 * u.diff(x, 2)),
    space=[(x, 0, 1)],
    time=(t, 0, 1.5),
    conditions=[
        sp.Eq(u, 0).subs(x, 0),
        sp.Eq(u, 0).subs(x, 1),
        sp.Eq(u, 0).subs(t, 0),
        sp.Eq(u.diff(t), sp.sin(sp.pi * x)).subs(t, 0),
    ],
    parameters={c: 1, gamma: 0.3},
    scheme=fd.Scheme(time="leapfrog"),
    exact=sp.exp(-gamma * t) * sp.sin(omega * t) / omega * sp.sin(sp.pi * x),
)
