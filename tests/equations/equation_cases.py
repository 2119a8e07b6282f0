"""Problems of every kind, each with a closed form that solves it with no added source
unless one is written out. `check_exact` confirms each by substitution."""

import sympy as sp
from sympy import Eq, I, cos, exp, pi, sin, sqrt
from sympy import Rational as R

import fdgen as fd

x, y, z, r, t, theta, lam = sp.symbols("x y z r t theta lambda")
UNIT, SQUARE = [(x, 0, 1)], [(x, 0, 1), (y, 0, 1)]
CASES = {}


def case(function):
    CASES[function.__name__] = function
    return function


def fields(names, *variables):
    return [sp.Function(name)(*variables) for name in names.split()]


def stated(equations, exact, held, *, space, time=None, ring=(), scheme=None, **spec):
    """`held` lists (expression, variable, places); the data come from `exact`."""
    conditions = list(spec.pop("conditions", ()))
    for expression, variable, *places in held:
        data = expression.subs(exact).doit()
        for at in places:
            conditions.append(
                sp.Subs(expression - data.subs(variable, at), variable, at)
            )
    for axis, start, end in space:
        if axis in ring:
            conditions += [Eq(u.subs(axis, start), u.subs(axis, end)) for u in exact]
    return fd.Problem(
        "case",
        equations,
        space=space,
        time=time,
        conditions=conditions,
        exact=exact,
        scheme=fd.Scheme(**scheme or {}),
        **spec,
    )


def laplacian(u, *axes):
    return sum(u.diff(axis, 2) for axis in axes)


@case
def nonlinear_conductivity():
    (T,) = fields("T", x)
    exact = {T: sp.cbrt(600**3 + (900**3 - 600**3) * x)}
    return stated((T**2 * T.diff(x)).diff(x), exact, [(T, x, 0, 1)], space=UNIT)


@case
def nonlinear_fisher_front():
    (u,) = fields("u", x, t)
    exact = {u: (1 + exp(x / sqrt(6) - 5 * t / 6)) ** -2}
    held = [(u, x, -5), (u.diff(x), x, 8), (u, t, 0)]
    return stated(
        Eq(u.diff(t), u.diff(x, 2) + u * (1 - u)),
        exact,
        held,
        space=[(x, -5, 8)],
        time=(t, 0, 2),
    )


@case
def nonlinear_minimal_surface():
    (u,) = fields("u", x, y)
    slope = sqrt(1 + u.diff(x) ** 2 + u.diff(y) ** 2)
    equation = sum(sp.Derivative(u.diff(a) / slope, a) for a in (x, y))
    return stated(
        equation,
        {u: sp.log(cos(y) / cos(x))},
        [(u, x, 0, 1), (u, y, 0, 1)],
        space=SQUARE,
    )


@case
def system_counterflow_exchanger():
    hot, cold = fields("T_h T_c", x)
    gap = 60 * exp(-x)
    equations = [Eq(hot.diff(x), 2 * (cold - hot)), Eq(cold.diff(x), cold - hot)]
    exact = {hot: 2 * gap - 10, cold: gap - 10}
    return stated(equations, exact, [(hot, x, 0), (cold, x, 1)], space=UNIT)


@case
def system_with_coupled_conditions():
    u, v = fields("u v", x, t)
    equations = [Eq(u.diff(t), u.diff(x, 2) - v), Eq(v.diff(t), v.diff(x, 2) + u)]
    exact = {u: exp(-t) * cos(x) * cos(t), v: exp(-t) * cos(x) * sin(t)}
    held = [
        (u - v, x, 0),
        (u.diff(x) + v.diff(x), x, 0),
        (u.diff(x) + u - v, x, 1),
        (v, x, 1),
        (u, t, 0),
        (v, t, 0),
    ]
    return stated(equations, exact, held, space=UNIT, time=(t, 0, 1))


@case
def system_kovasznay_flow():
    psi, omega = fields("psi omega", x, y)
    k = 5 - sqrt(25 + 4 * pi**2)
    stream = y - exp(k * x) * sin(2 * pi * y) / (2 * pi)
    transport = psi.diff(y) * omega.diff(x) - psi.diff(x) * omega.diff(y)
    equations = [
        Eq(laplacian(psi, x, y), -omega),
        Eq(10 * transport, laplacian(omega, x, y)),
    ]
    held = [(e, a, 0, 1) for a in (x, y) for e in (psi, psi.diff(a))]
    return stated(
        equations, {psi: stream, omega: -laplacian(stream, x, y)}, held, space=SQUARE
    )


@case
def flux_layers_with_a_source():
    u, k = fields("u k", x)
    edge = R(1, 3)
    inner, outer = cos(x), cos(edge) + (cos(x) - cos(edge)) / 20
    exact = {u: sp.Piecewise((inner, x < edge), (outer, True))}
    conditions = [Eq(u.diff(x), 0).subs(x, 0), Eq(u, outer).subs(x, 1)]
    layers = {k: sp.Piecewise((1, x < edge), (20, True))}
    return stated(
        (k * u.diff(x)).diff(x) + cos(x),
        exact,
        [],
        space=UNIT,
        conditions=conditions,
        parameters=layers,
    )


@case
def flux_that_varies_in_time():
    (u,) = fields("u", x, t)
    k = (1 + t) * (1 + x) ** 2
    exact = {u: exp(-R(17, 4) * (t + t**2 / 2)) * sin(2 * sp.log(1 + x)) / sqrt(1 + x)}
    held = [(u, x, 0), (k * u.diff(x), x, 1), (u, t, 0)]
    return stated(
        Eq(u.diff(t), sp.Derivative(k * u.diff(x), x)),
        exact,
        held,
        space=UNIT,
        time=(t, 0, 0.3),
        scheme={"order": 4},
    )


@case
def cylinder_with_a_bessel_mode():
    (u,) = fields("u", r, z)
    exact = {u: sp.besselj(0, 2 * r) * sp.cosh(2 * z)}
    held = [(u.diff(r), r, 0), (u.diff(r) + u, r, 1), (u, z, 0, 1)]
    return stated(
        laplacian(u, r, z) + u.diff(r) / r, exact, held, space=[(r, 0, 1), (z, 0, 1)]
    )


@case
def disc_in_polar_coordinates():
    (u,) = fields("u", r, theta)
    equation = u.diff(r, 2) + u.diff(r) / r + u.diff(theta, 2) / r**2
    exact = {u: exp(r * cos(theta)) * cos(r * sin(theta))}
    return stated(
        equation,
        exact,
        [(u, r, 1)],
        space=[(r, 0, 1), (theta, 0, 2 * pi)],
        ring=[theta],
    )


@case
def sphere_lane_emden():
    (u,) = fields("u", r)
    equation = (r**2 * u.diff(r)).diff(r) / r**2 + u**5
    held = [(u.diff(r), r, 0), (u, r, 1)]
    return stated(
        equation,
        {u: 1 / sqrt(1 + r**2 / 3)},
        held,
        space=[(r, 0, 1)],
        scheme={"order": 4},
    )


@case
def high_beam_on_a_foundation():
    (w,) = fields("w", x)
    held = [(w.diff(x), x, 0), (w.diff(x, 3), x, 0), (w, x, 3), (w.diff(x, 2), x, 3)]
    return stated(
        w.diff(x, 4) + 4 * w, {w: exp(-x) * (cos(x) + sin(x))}, held, space=[(x, 0, 3)]
    )


@case
def high_third_order_boundary_layer():
    (f,) = fields("f", x)
    equation = (
        f.diff(x, 3) + f * f.diff(x, 2) - f.diff(x) ** 2
    )  # Crane's stretching sheet
    return stated(
        equation, {f: 1 - exp(-x)}, [(f, x, 0), (f.diff(x), x, 0, 4)], space=[(x, 0, 4)]
    )


@case
def high_benjamin_bona_mahony():
    (u,) = fields("u", x, t)
    equation = u.diff(t) + u.diff(x) - u.diff(t, x, x)
    return stated(
        equation,
        {u: sin(x - t / 2)},
        [(u, t, 0)],
        space=[(x, 0, 2 * pi)],
        time=(t, 0, 2),
        ring=[x],
    )


@case
def wave_telegraph_with_a_free_end():
    (u,) = fields("u", x, t)
    exact = {u: exp(-t) * cos(sqrt(3) * t) * sin(2 * x)}
    held = [(u, x, 0), (u.diff(x), x, 1), (u, t, 0), (u.diff(t), t, 0)]
    return stated(
        Eq(u.diff(t, 2) + 2 * u.diff(t), u.diff(x, 2)),
        exact,
        held,
        space=UNIT,
        time=(t, 0, 2),
        scheme={"order": 4},
    )


@case
def wave_membrane():
    (u,) = fields("u", x, y, t)
    exact = {u: sin(pi * x) * cos(pi * y) * cos(sqrt(2) * pi * t + 1)}
    held = [(u, x, 0, 1), (u.diff(y), y, 0, 1), (u, t, 0), (u.diff(t), t, 0)]
    return stated(
        Eq(u.diff(t, 2), laplacian(u, x, y)),
        exact,
        held,
        space=SQUARE,
        time=(t, 0, 1),
        scheme={"time": "leapfrog"},
    )


@case
def wave_vibrating_beam():
    (w,) = fields("w", x, t)
    held = [(w, x, 0, 1), (w.diff(x, 2), x, 0, 1), (w, t, 0), (w.diff(t), t, 0)]
    return stated(
        w.diff(t, 2) + w.diff(x, 4),
        {w: sin(pi * x) * cos(pi**2 * t)},
        held,
        space=UNIT,
        time=(t, 0, 0.2),
    )


@case
def advection_from_the_inflow():
    (u,) = fields("u", x, t)
    scheme = {"advection": "upwind", "time": "heun"}
    held = [(u, x, 1), (u, t, 0)]
    return stated(
        Eq(u.diff(t), (1 + x) * u.diff(x)),
        {u: sin((1 + x) * exp(t))},
        held,
        space=UNIT,
        time=(t, 0, 1),
        scheme=scheme,
    )


@case
def advection_acoustics_by_weno():
    p, v = fields("p v", x, t)
    equations = [p.diff(t) + 4 * v.diff(x), v.diff(t) + p.diff(x)]
    exact = {p: 2 * sin(x - 2 * t), v: sin(x - 2 * t)}
    scheme = {"advection": "weno5", "time": "ssprk3"}
    return stated(
        equations,
        exact,
        [(p, t, 0), (v, t, 0)],
        space=[(x, 0, 2 * pi)],
        time=(t, 0, 1),
        ring=[x],
        scheme=scheme,
    )


@case
def advection_viscous_burgers():
    (u,) = fields("u", x, t)
    equation = Eq(u.diff(t) + u * u.diff(x), u.diff(x, 2) / 4)
    exact = {u: 1 - sp.tanh(2 * (x - t))}
    return stated(
        equation,
        exact,
        [(u, x, -1, 2), (u, t, 0)],
        space=[(x, -1, 2)],
        time=(t, 0, 0.5),
        scheme={"time": "bdf2"},
    )


@case
def complex_helmholtz_with_an_open_end():
    (p,) = fields("p", x)
    held = [(p, x, 0), (p.diff(x) - 7 * I * p, x, 1)]
    return stated(
        p.diff(x, 2) + 49 * p,
        {p: exp(7 * I * x)},
        held,
        space=UNIT,
        scheme={"order": 6},
    )


@case
def complex_ginzburg_landau():
    (A,) = fields("A", x, t)
    equation = Eq(
        A.diff(t), 2 * A + (1 + I) * A.diff(x, 2) - (1 - 2 * I) * sp.Abs(A) ** 2 * A
    )
    return stated(
        equation,
        {A: exp(I * (x + t))},
        [(A, t, 0)],
        space=[(x, 0, 2 * pi)],
        time=(t, 0, 1),
        ring=[x],
    )


@case
def stretched_in_two_directions():
    (u,) = fields("u", x, y)
    scheme = {"order": 4, "grid": {x: (x + x**2) / 2, y: sin(y) / sin(1)}}
    held = [(u, x, 0), (u.diff(x), x, 1), (u.diff(y) - u, y, 0), (u, y, 1)]
    return stated(
        laplacian(u, x, y),
        {u: exp(-4 * x) * sin(4 * y + 1)},
        held,
        space=SQUARE,
        scheme=scheme,
    )


@case
def stretched_explicit_heat():
    (u,) = fields("u", x, t)
    scheme = {"time": "euler", "grid": {x: (exp(x) - 1) / (sp.E - 1)}}
    held = [(u.diff(x), x, 0), (u, x, 1), (u, t, 0)]
    return stated(
        Eq(u.diff(t), u.diff(x, 2)),
        {u: exp(-4 * t) * cos(2 * x + 1)},
        held,
        space=UNIT,
        time=(t, 0, 0.2),
        scheme=scheme,
    )


@case
def time_absorbing_end():
    (u,) = fields("u", x, t)
    held = [(u, x, 0), (u.diff(t) + u.diff(x), x, 1), (u, t, 0), (u.diff(t), t, 0)]
    return stated(
        Eq(u.diff(t, 2), u.diff(x, 2)),
        {u: sin(4 * (x - t))},
        held,
        space=UNIT,
        time=(t, 0, 1),
    )


@case
def time_backward_along_another_symbol():
    (u,) = fields("u", t, z)  # t is the axis, and z the time
    held = [(u, t, 0), (u.diff(t), t, 1), (u, z, 2)]
    exact = {u: exp(4 * (z - 2)) * sin(2 * t + 1)}
    return stated(
        u.diff(z) + u.diff(t, 2),
        exact,
        held,
        space=[(t, 0, 1)],
        time=(z, 2, 1.5),
        scheme={"time": "rk4"},
    )


@case
def singular_periodic_poisson():
    (u,) = fields("u", x, y)
    mode = exp(sin(2 * pi * x)) * cos(2 * pi * y)
    equation = laplacian(u - mode, x, y)
    return stated(
        equation, {u: mode}, [], space=SQUARE, ring=[x, y], scheme={"order": 4}
    )


@case
def singular_neumann_with_a_coefficient():
    (u,) = fields("u", x)
    equation = Eq(sp.Derivative(exp(x) * u.diff(x), x), exp(2 * x))
    return stated(
        equation, {u: (exp(x) - sp.E + 1) / 2}, [(u.diff(x), x, 0, 1)], space=UNIT
    )


@case
def functions_of_the_coordinate():
    (u,) = fields("u", x)
    source = (
        sp.Abs(x)
        + sp.erf(x).diff(x, 2)
        + sp.Piecewise((1, (x > 2) | (x < -2)), (0, True))
    )
    exact = {u: sp.Piecewise((x**3, x > 0), (-(x**3), True)) / 6 + sp.erf(x)}
    return stated(Eq(u.diff(x, 2), source), exact, [(u, x, -1, 1)], space=[(x, -1, 1)])


@case
def functions_of_the_unknown():
    (u,) = fields("u", x)
    equation = Eq(u.diff(x, 2), sp.Max(u, 0) + sp.Heaviside(-u) * 4 * u)
    exact = {u: sp.Piecewise((sp.sinh(x), x > 0), (sp.sinh(2 * x) / 2, True))}
    return stated(equation, exact, [(u, x, -1, 1)], space=[(x, -1, 1)])


@case
def functions_power_law_flux():
    (u,) = fields("u", x)
    equation = Eq(sp.Derivative(sp.Abs(u.diff(x)) * u.diff(x), x), 1)
    return stated(
        equation, {u: R(2, 3) * (1 + x) ** R(3, 2)}, [(u, x, 0, 1)], space=UNIT
    )


@case
def units_of_a_nanometre():
    (c,) = fields("c", x, t)
    L, D = R(1, 10**9), R(1, 10**12)
    equation = Eq(1e-20 * c.diff(t), 1e-20 * D * c.diff(x, 2))
    exact = {c: 10**24 * (2 + exp(-D * t / L**2) * cos(x / L))}
    held = [(c.diff(x), x, 0), (c, x, L), (c, t, 0)]
    return stated(equation, exact, held, space=[(x, 0, L)], time=(t, 0, 1e-6))


@case
def mixed_porous_medium_in_a_stretched_cylinder():
    (u,) = fields("u", r, t)
    equation = Eq(u.diff(t), sp.Derivative(r * u * u.diff(r), r) / r)
    exact = {u: 1 / sqrt(t) - r**2 / (8 * t)}  # Barenblatt's, inside its front
    held = [(u.diff(r), r, 0), (u, r, 1), (u, t, 1)]
    scheme = {"grid": {r: sin(r) / sin(1)}}
    return stated(
        equation, exact, held, space=[(r, 0, 1)], time=(t, 1, 2), scheme=scheme
    )


@case
def mixed_wave_in_a_sphere():
    (u,) = fields("u", r, t)
    equation = Eq(u.diff(t, 2), u.diff(r, 2) + 2 * u.diff(r) / r)
    mode = sin(pi * r) / r
    conditions = [
        Eq(u, mode).subs(t, 0),
        Eq(u.diff(t), 0).subs(t, 0),
        Eq(u, 0).subs(r, 1),
    ]
    scheme = {"order": 4, "time": "rk4"}
    return stated(
        equation,
        {u: mode * cos(pi * t)},
        [],
        space=[(r, 0, 1)],
        time=(t, 0, 0.8),
        conditions=conditions,
        scheme=scheme,
    )


@case
def mixed_vorticity_with_a_floating_constraint():
    omega, psi = fields("omega psi", x, y, t)
    transport = psi.diff(y) * omega.diff(x) - psi.diff(x) * omega.diff(y)
    equations = [
        Eq(omega.diff(t) + transport, laplacian(omega, x, y) / 10),
        Eq(laplacian(psi, x, y), -omega),
    ]
    stream = exp(-t / 5) * sin(x) * sin(y)  # Taylor and Green's vortex
    space = [(x, 0, 2 * pi), (y, 0, 2 * pi)]
    return stated(
        equations,
        {omega: 2 * stream, psi: stream},
        [(omega, t, 0)],
        space=space,
        time=(t, 0, 1),
        ring=[x, y],
    )


@case
def mixed_korteweg_de_vries():
    (u,) = fields("u", x, t)
    equation = u.diff(t) + 6 * u * u.diff(x) + u.diff(x, 3)
    exact = {u: 1 / (2 * sp.cosh((x - t) / 2) ** 2)}
    return stated(
        equation,
        exact,
        [(u, t, 0)],
        space=[(x, -20, 20)],
        time=(t, 0, 1),
        ring=[x],
        scheme={"order": 4},
    )


@case
def mixed_anisotropic_with_an_oblique_condition():
    (u,) = fields("u", x, y)
    equation = 2 * u.diff(x, 2) + 2 * u.diff(x, y) + u.diff(y, 2)
    held = [(u, x, 0), (2 * u.diff(x) + u.diff(y), x, 1), (u, y, 0, 1)]
    return stated(equation, {u: exp(x - y) * cos(y)}, held, space=SQUARE)


def eigenproblem(equation, conditions, space, **scheme):
    return fd.Problem(
        "case",
        equation,
        space=space,
        conditions=conditions,
        eigenvalue=lam,
        scheme=fd.Scheme(**scheme),
    )


def buckling_column():
    (w,) = fields("w", x)
    conditions = [Eq(e, 0).subs(x, at) for e in (w, w.diff(x)) for at in (0, 1)]
    return eigenproblem(w.diff(x, 4) + lam * w.diff(x, 2), conditions, UNIT)


def cavity_modes():
    (p,) = fields("p", x, y)
    space = [(x, 0, 2), (y, 0, 1)]
    conditions = [Eq(p.diff(a), 0).subs(a, at) for a, *ends in space for at in ends]
    return eigenproblem(laplacian(p, x, y) + lam * p, conditions, space)


def legendre():
    (u,) = fields("u", x)
    return eigenproblem(((1 - x**2) * u.diff(x)).diff(x) + lam * u, [], [(x, -1, 1)])


SPECTRA = {
    buckling_column: [4 * pi**2, 4 * 4.493409457909064**2, 16 * pi**2],  # tan k = k
    cavity_modes: [0, pi**2 / 4, pi**2, pi**2],
    legendre: [0, 2, 6, 12],
}
