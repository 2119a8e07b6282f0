"""Rain on a closed column of sand: Richards' equation, which stores every drop."""

import sympy as sp

import fdgen as fd

z, t, K_s, rain = sp.symbols("z t K_s rain")  # in centimetres and seconds
h = sp.Function("h")(z, t)  # the pressure head

content = 0.075 + 0.212 / (1 + (-h) ** 3.96 / 1.611e6)
inflow = K_s / (1 + (-h) ** 4.74 / 1.175e6) * (h.diff(z) + 1)

soil_column = fd.Problem(
    "soil_column",
    sp.Eq(sp.Derivative(content, t), sp.Derivative(inflow, z)),
    space=[(z, 0, 40)],
    time=(t, 0, 1200),
    conditions=[
        sp.Eq(inflow, 0).subs(z, 0),
        sp.Eq(inflow, rain).subs(z, 40),
        sp.Eq(h, -61.5).subs(t, 0),
    ],
    parameters={K_s: 0.00944, rain: 1e-3},
)
