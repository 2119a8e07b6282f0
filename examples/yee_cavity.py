"""A staggered grid: a mode of a metal cavity, by Yee's scheme for Maxwell's equations."""

import sympy as sp

import fdgen as fd

x, y, t = sp.symbols("x y t")
eps, mu = sp.symbols("eps mu", positive=True)
Ez, Hx, Hy = (sp.Function(name)(x, y, t) for name in ("Ez", "Hx", "Hy"))

kx, ky = sp.pi, 2 * sp.pi
omega = sp.sqrt((kx**2 + ky**2) / (eps * mu))
mode = sp.sin(kx * x) * sp.sin(ky * y)

yee_cavity = fd.Problem(
    "yee_cavity",
    [
        sp.Eq(eps * Ez.diff(t), Hy.diff(x) - Hx.diff(y)),
        sp.Eq(mu * Hx.diff(t), -Ez.diff(y)),
        sp.Eq(mu * Hy.diff(t), Ez.diff(x)),
    ],
    space=[(x, 0, 1), (y, 0, 1)],
    time=(t, 0, 1),
    conditions=[
        *(sp.Eq(Ez, 0).subs(axis, end) for axis in (x, y) for end in (0, 1)),
        sp.Eq(Ez, mode).subs(t, 0),
        sp.Eq(Hx, 0).subs(t, 0),
        sp.Eq(Hy, 0).subs(t, 0),
    ],
    parameters={eps: 1, mu: 1},
    scheme=fd.Scheme(time="leapfrog", staggered={Hx: [y], Hy: [x]}),
    exact={
        Ez: mode * sp.cos(omega * t),
        Hx: -mode.diff(y) * sp.sin(omega * t) / (mu * omega),
        Hy: mode.diff(x) * sp.sin(omega * t) / (mu * omega),
    },
)
