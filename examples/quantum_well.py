"""A compact stencil: the levels of a quantum well, by Numerov's method.

The well is Pöschl and Teller's. Its bound states have E = -(s - k)**2 / 2 for k = 0, 1, ...
below its top, so measured from its bottom they lie at (s (s + 1) - (s - k)**2) / 2.
"""

import sympy as sp

import fdgen as fd

x, E = sp.symbols("x E")
s = sp.Symbol("s", positive=True)
psi = sp.Function("psi")(x)

potential = s * (s + 1) / 2 * sp.tanh(x) ** 2
numerov = fd.stencil(2, [-1, 0, 1], implicit=[-1, 1])

quantum_well = fd.Problem(
    "quantum_well",
    sp.Eq(-psi.diff(x, 2) / 2 + potential * psi, E * psi),
    space=[(x, -6, 6)],
    conditions=[sp.Eq(psi, 0).subs(x, -6), sp.Eq(psi, 0).subs(x, 6)],
    parameters={s: 8},
    eigenvalue=E,
    scheme=fd.Scheme(stencils={psi.diff(x, 2): numerov}),
)
