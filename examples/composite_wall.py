"""A wall of brick and insulation, with a contact resistance between the two.

Each layer has a temperature of its own, and two conditions join them. The output is
the heat lost through a square metre.
"""

import sympy as sp

import fdgen as fd

x, s, L, k_brick, k_foam, R_contact = sp.symbols("x s L k_brick k_foam R_contact")
h_in, h_out, T_in, T_out = sp.symbols("h_in h_out T_in T_out")
brick, foam = sp.Function("brick")(x), sp.Function("foam")(x)  # in degrees Celsius
q_brick, q_foam = -k_brick * brick.diff(x), -k_foam * foam.diff(x)

composite_wall = fd.Problem(
    "composite_wall",
    [q_brick.diff(x), q_foam.diff(x)],
    space=[(x, 0, L)],
    region={brick: x <= s, foam: x >= s},
    conditions=[
        sp.Eq(q_brick, h_in * (T_in - brick)).subs(x, 0),
        sp.Eq(q_brick, q_foam).subs(x, s),
        sp.Eq(brick - foam, R_contact * q_brick).subs(x, s),
        sp.Eq(q_foam, h_out * (foam - T_out)).subs(x, L),
    ],
    parameters={
        s: 0.2,  # m
        L: 0.25,
        k_brick: 0.7,  # W/(m K)
        k_foam: 0.04,
        R_contact: 0.18,  # m^2 K/W
        h_in: 8,  # W/(m^2 K)
        h_out: 25,
        T_in: 20,
        T_out: -5,
    },
    outputs={"loss": q_foam.subs(x, L)},
)
