"""Time that runs backward: a European call, from its payoff to today's price."""

import sympy as sp

import fdgen as fd

S, t, sigma, r, K, T = sp.symbols("S t sigma r K T")
V = sp.Function("V")(S, t)

black_scholes = fd.Problem(
    "black_scholes",
    sp.Eq(V.diff(t) + sigma**2 * S**2 / 2 * V.diff(S, 2) + r * S * V.diff(S), r * V),
    space=[(S, 0, 4 * K)],
    time=(t, T, 0),
    conditions=[
        sp.Eq(V, sp.Max(S - K, 0)).subs(t, T),
        sp.Eq(V, 0).subs(S, 0),
        sp.Subs(V.diff(S) - 1, S, 4 * K),
    ],
    parameters={sigma: 0.2, r: 0.05, K: 100, T: 1},
)
