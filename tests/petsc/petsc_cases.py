"""Problems that the PETSc back end must solve as the numpy one does."""

import numpy as np
import sympy as sp
from sympy import Derivative, Eq

import fdgen as fd

x, y, z, t, a, theta = sp.symbols("x y z t a theta")
u1, u2, u3 = (sp.Function("u")(*(x, y, z)[:count]) for count in (1, 2, 3))
U1, U2, U3 = (sp.Function("u")(*(x, y, z)[:count], t) for count in (1, 2, 3))
v2, V1, V2 = sp.Function("v")(x, y), sp.Function("v")(x, t), sp.Function("v")(x, y, t)
k, g = sp.Function("k")(x, y), sp.Function("g")(x, t)
WAVE = sp.sin(2 * sp.pi * y)
GRIDS = {1: [37], 2: [26, 23], 3: [17, 14, 19]}  # none divides evenly


def axes(f):
    return [s for s in f.args if s != t]


def diffusion(f, conductivity=1):
    return sum(Derivative(conductivity * f.diff(s), s) for s in axes(f))


def ends(quantity, axis, value=0):
    return [Eq(quantity, value).subs(axis, end) for end in (0, 1)]


def ring(f, axis):
    return [Eq(f.subs(axis, 0), f.subs(axis, 1))]


def mixed(f, level=1):
    """Dirichlet and Robin in x, periodic in y, and Neumann in z."""
    found = [Eq(f, level).subs(x, 0), Eq(f.diff(x) + 2 * f, 1).subs(x, 1)]
    found += ring(f, y) if y in f.args else []
    return found + (ends(f.diff(z), z, x) if z in f.args else [])


def begins(f, value=None, rate=None):
    value = sp.cos(3 * x) + (x * WAVE if y in f.args else 0) if value is None else value
    rates = [] if rate is None else [Eq(f.diff(t), rate).subs(t, 0)]
    return [Eq(f, value).subs(t, 0), *rates]


def stated(equations, conditions, parameters=None, end=1, **scheme):
    fields = sp.Tuple(*np.ravel([equations])).atoms(sp.core.function.AppliedUndef)
    field = next(f for f in fields if f.name == "u")
    return fd.Problem(
        "case",
        equations,
        space=[(s, 0, 1) for s in axes(field)],
        time=(t, 0, end) if t in field.args else None,
        conditions=conditions,
        parameters=parameters or {},
        scheme=fd.Scheme(**scheme),
    )


def heat(time, **others):
    conditions = mixed(U2, 1 + sp.sin(40 * t)) + begins(U2)
    return stated(
        U2.diff(t) - diffusion(U2, 1 + x * t) - x, conditions, time=time, **others
    )


def membrane(time, damping=0):
    equation = U2.diff(t, 2) + damping * U2.diff(t) - diffusion(U2)
    return stated(equation, mixed(U2) + begins(U2, rate=x), time=time)


def odd_names():
    """Names that are no identifiers, or that a module would use for itself."""
    place, patch, problem = sp.symbols("x' patch problem")
    u = sp.Function("local")(place, t)
    return fd.Problem(
        "case",
        u.diff(t) - patch * u.diff(place, 2) - problem,
        space=[(place, 0, 1)],
        time=(t, 0, 1),
        conditions=[*ends(u, place), Eq(u, place * (1 - place)).subs(t, 0)],
        parameters={patch: 1, problem: 2},
        scheme=fd.Scheme(time="bdf2"),
    )


INSULATED = ends(u2.diff(x), x) + ring(u2, y)
DIRK = fd.RungeKutta([[sp.Rational(1, 2)]], [1])
CASES = {
    "rod": lambda: stated(diffusion(u1) + a * (20 - u1), mixed(u1), {a: 0.1}),
    "plate": lambda: stated(diffusion(u2, k) + WAVE, mixed(u2), {k: 1 + x}),
    "plate_4": lambda: stated(diffusion(u2, k) + WAVE, mixed(u2), {k: 1 + x}, order=4),
    "cube": lambda: stated(diffusion(u3, 1 + x * z) + WAVE, mixed(u3)),
    "cube_4": lambda: stated(diffusion(u3) + u3.diff(x, y) / 2 + WAVE, mixed(u3), order=4),
    "stretched": lambda: stated(diffusion(u2) + u2.diff(x) / x + WAVE, mixed(u2)[1:], grid={x: (x + x**2) / 2}, order=4),
    "textbook_rows": lambda: stated(diffusion(u2) + WAVE, mixed(u2), boundary_order=1),
    "tiny_units": lambda: stated((diffusion(u2) + WAVE) / 10**20, mixed(u2, 273)),
    "insulated": lambda: stated(diffusion(u2, 1 + x) + sp.cos(sp.pi * x) + WAVE + a, INSULATED, {a: 0}, order=4),
    "bratu": lambda: stated(diffusion(u2) + a * sp.exp(u2), ends(u2, x) + ends(u2, y), {a: 6}),
    "radiation": lambda: stated(diffusion(u2, u2) + WAVE, [*mixed(u2, 2)[::2], Eq(-u2.diff(x), u2**4).subs(x, 1)], order=4),
    "system": lambda: stated([diffusion(u2) - 10**15 * v2, diffusion(v2) + u2 / 10**15], mixed(u2) + ends(v2, x) + ring(v2, y)),
    "vorticity": lambda: stated([diffusion(u2) + v2, diffusion(v2) + 1], ends(u2, x) + ends(u2.diff(x), x) + ends(u2, y) + ends(u2.diff(y), y)),
    **{f"heat_{name}".replace("-", "_"): lambda name=name: heat(name) for name in (None, "euler", "backward-euler", "crank-nicolson", "heun", "ssprk3", "rk4", "bdf2")},
    "heat_theta": lambda: heat(fd.Theta(theta), parameters={theta: 0.4}),
    "heat_dirk": lambda: heat(DIRK),
    "heat_3d": lambda: stated(U3.diff(t) - diffusion(U3), mixed(U3) + begins(U3), order=4),
    "heat_with_data": lambda: stated(U1.diff(t) - diffusion(U1) - g, mixed(U1) + begins(U1), {g: x * t}),
    "switched_wall": lambda: stated(U1.diff(t) - diffusion(U1), mixed(U1, sp.Heaviside(t - 0.021)) + begins(U1), time="crank-nicolson"),
    "settling": lambda: stated(U1.diff(t) - diffusion(U1) + U1**2, mixed(U1) + begins(U1)),
    "root": lambda: stated(diffusion(u1) - 5 * sp.sqrt(u1), [mixed(u1)[0], ends(u1.diff(x), x)[1]]),  # a full step gives NaN
    "uptake": lambda: stated(diffusion(u2) - 10 * u2 / (u2 + 1e-4), [mixed(u2)[0], ends(u2.diff(x), x)[1], *ring(u2, y)]),
    "dead_core": lambda: stated(diffusion(u1) - 48 * sp.sqrt(u1), [mixed(u1)[0], ends(u1.diff(x), x)[1]]),
    "stored": lambda: stated(Derivative(U2 + U2**3, t) - diffusion(U2), mixed(U2) + begins(U2)),
    "melting": lambda: stated(sp.Piecewise((9, abs(U1) < 0.1), (1, True)) * U1.diff(t) - diffusion(U1), mixed(U1) + begins(U1), time="bdf2"),
    "swelling": lambda: stated(Derivative((1 + x * t) * U1, t) - diffusion(U1), mixed(U1) + begins(U1), time="heun"),
    "saturating": lambda: stated(U1.diff(t) - diffusion(U1) + 99 * U1 / (U1 + 1e-3), mixed(U1) + begins(U1, 1), time="backward-euler"),
    "consumed": lambda: stated(U1.diff(t) - diffusion(U1) + 9 * sp.sqrt(U1), [mixed(U1)[0], ends(U1.diff(x), x)[1], *begins(U1, 1)], time="backward-euler"),
    "explicit_pole": lambda: stated(U1.diff(t) - diffusion(U1) + U1 / (U1 + 1), mixed(U1) + begins(U1, 1), time="heun"),
    "strong_robin": lambda: stated(U1.diff(t) - diffusion(U1), [Eq(U1.diff(x), 30 * U1).subs(x, 0), Eq(U1.diff(x), -31 * U1).subs(x, 1), *begins(U1)], time="euler"),
    "odd_names": odd_names,
    "resonance": lambda: stated(diffusion(u1) + a * u1 - 1, ends(u1, x), {a: 1}),
    "backward": lambda: stated(U1.diff(t) + diffusion(U1), mixed(U1) + begins(U1), end=-1),
    "reaction": lambda: stated([U2.diff(t) - diffusion(U2) + U2 * V2**2, V2.diff(t) - diffusion(V2, 1 + U2**2) - U2], mixed(U2) + mixed(V2) + begins(U2) + begins(V2), order=4),
    "constraint": lambda: stated([U1.diff(t) - diffusion(U1) - V1, diffusion(V1) + U1], mixed(U1) + ends(V1, x) + begins(U1), time="heun"),
    "inflow": lambda: stated(U1.diff(t) + a * (1 + x) * U1.diff(x), mixed(U1)[:1] + begins(U1), {a: 1}, time="euler", advection="upwind"),
    "burgers": lambda: stated(U1.diff(t) + U1 * U1.diff(x) - diffusion(U1) / 20, ring(U1, x) + begins(U1, WAVE.subs(y, x)), time="rk4", order=4),
    "newmark": lambda: membrane(None, damping=1),
    "leapfrog": lambda: membrane("leapfrog"),
    "damped_leapfrog": lambda: membrane("leapfrog", damping=1),
}  # fmt: skip
