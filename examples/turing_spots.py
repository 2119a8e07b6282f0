"""Spots that grow from a ripple in the Brusselator. No scheme is named, so fdgen chooses.

The inhibitor v spreads eight times as fast as the activator u, which makes the even
state unstable to waves of one length.
"""

import sympy as sp

import fdgen as fd

x, y, t, a, b = sp.symbols("x y t a b")
u, v = (sp.Function(name)(x, y, t) for name in "uv")
side, k = 24, sp.pi / 12
ripple = sp.cos(4 * k * x) + 2 * sp.cos(2 * k * x) * sp.cos(4 * k * y)

problem = fd.Problem(
    "turing_spots",
    [
        sp.Eq(u.diff(t), u.diff(x, 2) + u.diff(y, 2) + a - (b + 1) * u + u**2 * v),
        sp.Eq(v.diff(t), 8 * (v.diff(x, 2) + v.diff(y, 2)) + b * u - u**2 * v),
    ],
    space=[(x, 0, side), (y, 0, side)],
    time=(t, 0, 20),
    conditions=[
        *(sp.Eq(f.subs(s, 0), f.subs(s, side)) for f in (u, v) for s in (x, y)),
        sp.Eq(u, a + ripple / 100).subs(t, 0),
        sp.Eq(v, b / a).subs(t, 0),
    ],
    parameters={a: 3, b: 5},
)
