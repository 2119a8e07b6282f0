"""Ions between two electrodes that pass no current: Poisson, Nernst and Planck.

Lengths are in half the gap, the potential in kT/e, and `debye` is the Debye length.
"""

import sympy as sp

import fdgen as fd

x, t, V, debye = sp.symbols("x t V debye")
cations, anions, phi = (sp.Function(name)(x, t) for name in ("p", "m", "phi"))
fluxes = {
    cations: -cations.diff(x) - cations * phi.diff(x),
    anions: -anions.diff(x) + anions * phi.diff(x),
}

problem = fd.Problem(
    "blocking_electrodes",
    [
        *(ions.diff(t) + sp.Derivative(flux, x) for ions, flux in fluxes.items()),
        sp.Eq(-2 * debye**2 * phi.diff(x, 2), cations - anions),
    ],
    space=[(x, -1, 1)],
    time=(t, 0, 2),
    conditions=[
        *(sp.Eq(flux, 0).subs(x, end) for flux in fluxes.values() for end in (-1, 1)),
        sp.Eq(phi, -V).subs(x, -1),
        sp.Eq(phi, V).subs(x, 1),
        sp.Eq(cations, 1).subs(t, 0),
        sp.Eq(anions, 1).subs(t, 0),
    ],
    parameters={V: 2, debye: 0.1},
)
