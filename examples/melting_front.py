"""A melting front that moves, mapped to a fixed interval.

The melt fills 0 < x < s(t). In the coordinate xi = x / s its domain stands still, and
the front's place s is one more unknown. `Ste` is the Stefan number.
"""

import sympy as sp

import fdgen as fd

xi, t, Ste = sp.symbols("xi t Ste")
T = sp.Function("T")(xi, t)  # 1 at the wall, and 0 at the melting point
s = sp.Function("s")(t)

melting_front = fd.Problem(
    "melting_front",
    [
        sp.Eq(T.diff(t), T.diff(xi, 2) / s**2 + xi * s.diff(t) / s * T.diff(xi)),
        sp.Eq(s.diff(t), -Ste / s * T.diff(xi).subs(xi, 1)),
    ],
    space=[(xi, 0, 1)],
    time=(t, 0, 1),
    conditions=[
        sp.Eq(T, 1).subs(xi, 0),
        sp.Eq(T, 0).subs(xi, 1),
        sp.Eq(T, 1 - xi).subs(t, 0),
        sp.Eq(s, 0.1).subs(t, 0),
    ],
    parameters={Ste: 2},
)
