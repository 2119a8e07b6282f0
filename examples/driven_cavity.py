"""A nonlinear system: flow under a sliding lid, in stream function and vorticity.

Both conditions on each wall fall on the stream function.
"""

import sympy as sp

import fdgen as fd

x, y, Re = sp.symbols("x y Re")
psi, omega = sp.Function("psi")(x, y), sp.Function("omega")(x, y)

u, v = psi.diff(y), -psi.diff(x)

driven_cavity = fd.Problem(
    "driven_cavity",
    [
        sp.Eq(psi.diff(x, 2) + psi.diff(y, 2), -omega),
        sp.Eq(
            u * omega.diff(x) + v * omega.diff(y),
            (omega.diff(x, 2) + omega.diff(y, 2)) / Re,
        ),
    ],
    space=[(x, 0, 1), (y, 0, 1)],
    conditions=[
        *(sp.Eq(psi, 0).subs(axis, end) for axis in (x, y) for end in (0, 1)),
        sp.Eq(v, 0).subs(x, 0),
        sp.Eq(v, 0).subs(x, 1),
        sp.Eq(u, 0).subs(y, 0),
        sp.Eq(u, 1).subs(y, 1),
    ],
    parameters={Re: 100},
)
