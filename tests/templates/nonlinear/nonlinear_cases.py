"""Short ways to state the problems of these tests."""

import sympy as sp

import fdgen as fd

x, y, t = sp.symbols("x y t")
u, v = (sp.Function(name)(x, t) for name in "uv")
c = sp.Function("c")(x)


def at(place, left, right=0):
    return sp.Subs(left - right, x, place)


def closed(*fields):
    return [at(end, field.diff(x)) for field in fields for end in (0, 1)]


def transient(equations, conditions, starts, end=1, time=None, **more):
    starts = [sp.Subs(field - value, t, 0) for field, value in starts.items()]
    backend = more.pop("backend", "numpy")
    spec = {"space": [(x, 0, 1)], "scheme": fd.Scheme(time=time)} | more
    problem = fd.Problem(
        "case", equations, time=(t, 0, end), conditions=conditions + starts, **spec
    )
    return fd.build(problem, backend=backend)


def steady(equations, conditions, **more):
    spec = {"space": [(x, 0, 1)]} | more
    return fd.build(fd.Problem("case", equations, conditions=conditions, **spec))
