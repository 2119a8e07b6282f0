"""A battery's electrode particle, with one lumped temperature for the cell.

Lithium diffuses out of a sphere at a constant current, and faster as the cell warms.
The run ends when the particle's surface is empty. The values are typical ones for
graphite in a cell of 3 Ah, and describe no particular product.
"""

import sympy as sp

import fdgen as fd

r, t, R, D_0, E, rate, T_air = sp.symbols("r t R D_0 E rate T_air")
capacity, resistance, slope, heat_capacity, cooling = sp.symbols(
    "capacity resistance slope heat_capacity cooling"
)
c = sp.Function("c")(r, t)  # as a share of the most that the particle can hold
T = sp.Function("T")(t)  # in kelvin

D = D_0 * sp.exp(E * (1 / T_air - 1 / T))
charge = 3 / R**3 * sp.Integral(r**2 * c, (r, 0, R))
surface = c.subs(r, R)
current = rate * capacity
voltage_lost = resistance * current + slope * (charge - surface)

battery_particle = fd.Problem(
    "battery_particle",
    [
        sp.Eq(c.diff(t), D * (r**2 * c.diff(r)).diff(r) / r**2),
        sp.Eq(
            heat_capacity * T.diff(t), current * voltage_lost - cooling * (T - T_air)
        ),
    ],
    space=[(r, 0, R)],
    time=(t, 0, 4000),
    conditions=[
        sp.Eq(-D * c.diff(r), rate / 3600 * R / 3).subs(r, R),
        sp.Eq(c, 0.9).subs(t, 0),
        sp.Eq(T, T_air).subs(t, 0),
    ],
    parameters={
        R: 5e-6,  # m
        D_0: 1e-14,  # m^2/s, at T_air
        E: 3600,  # the activation energy over the gas constant, K
        rate: 2,  # full discharges in an hour
        T_air: 298,
        capacity: 3,  # Ah
        resistance: 0.03,  # ohm
        slope: 0.5,  # of the open-circuit voltage against c, V
        heat_capacity: 45,  # J/K
        cooling: 0.08,  # W/K
    },
    outputs={"charge": charge, "surface": surface},
    until=surface <= 0.02,
)
