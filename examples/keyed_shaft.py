"""The torsion of a shaft with a keyway. Prandtl's stress function gives its stiffness.

The shaft has the radius a, and a round groove of the radius b is cut along it. `J` is the
torsion constant, and `stress` is the shear at the foot of the groove, both for a unit shear
modulus and twist. That stress is 2 a - b, about twice a plain shaft's.
"""

import sympy as sp

import fdgen as fd

x, y, a, b = sp.symbols("x y a b")
phi = sp.Function("phi")(x, y)
section = ((x - a) ** 2 + y**2 <= a**2) & (x**2 + y**2 >= b**2)
box = [(x, 0, 2 * a), (y, -a, a)]

keyed_shaft = fd.Problem(
    "keyed_shaft",
    sp.Eq(phi.diff(x, 2) + phi.diff(y, 2), -2),
    space=box,
    region=section,
    conditions=[fd.on(section, sp.Eq(phi, 0))],
    parameters={a: 1, b: 0.3},
    outputs={
        "J": 2 * sp.Integral(phi, *box),
        "stress": phi.diff(x).subs(x, b).subs(y, 0),
    },
    # Timoshenko and Goodier, Theory of Elasticity, on the torsion of a grooved shaft.
    exact=(x**2 + y**2 - b**2) * (a * x / (x**2 + y**2) - sp.Rational(1, 2)),
    scheme=fd.Scheme(order=4),
)
