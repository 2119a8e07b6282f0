"""A system of conservation laws by WENO5: Sod's shock tube."""

import sympy as sp

import fdgen as fd

x, t, gamma = sp.symbols("x t gamma")
rho, m, E = (sp.Function(name)(x, t) for name in ("rho", "m", "E"))

p = (gamma - 1) * (E - m**2 / (2 * rho))
fluxes = {rho: m, m: m**2 / rho + p, E: (E + p) * m / rho}
states = {rho: (1, 0.125), m: (0, 0), E: (1 / (gamma - 1), 0.1 / (gamma - 1))}

shock_tube = fd.Problem(
    "shock_tube",
    [q.diff(t) + sp.Derivative(flux, x) for q, flux in fluxes.items()],
    space=[(x, 0, 1)],
    time=(t, 0, 0.2),
    conditions=[
        *(sp.Eq(q.diff(x), 0).subs(x, end) for q in fluxes for end in (0, 1)),
        *(
            sp.Eq(q, sp.Piecewise((left, x < 0.5), (right, True))).subs(t, 0)
            for q, (left, right) in states.items()
        ),
    ],
    parameters={gamma: 1.4},
    scheme=fd.Scheme(advection="weno5", time="ssprk3"),
)
