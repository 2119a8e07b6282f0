"""An epidemic in which the cases are structured by the age of their infection.

This is Kermack and McKendrick's model. A case is most infectious after some days, so
the new cases are an integral over that age, `a`. They enter at a = 0, and are taken
from the susceptible share S of the population.
"""

import sympy as sp

import fdgen as fd

a, t, R_0, seed = sp.symbols("a t R_0 seed")  # a and t are in days
cases = sp.Function("cases")(a, t)
S = sp.Function("S")(t)

infectivity = R_0 * a**2 * sp.exp(-a / 2) / 16  # its integral is R_0
new_cases = S * sp.Integral(infectivity * cases, (a, 0, 40))

epidemic = fd.Problem(
    "epidemic",
    [sp.Eq(cases.diff(t) + cases.diff(a), 0), sp.Eq(S.diff(t), -new_cases)],
    space=[(a, 0, 40)],
    time=(t, 0, 80),
    conditions=[
        sp.Eq(cases.subs(a, 0), new_cases),
        sp.Eq(cases, seed * sp.exp(-a / 8) / 8).subs(t, 0),
        sp.Eq(S, 1 - seed).subs(t, 0),
    ],
    parameters={R_0: 2, seed: 0.001},
    outputs={"new_cases": new_cases},
)
