"""Short ways to state a coupled problem, and to measure its error."""

import numpy as np
import sympy as sp

import fdgen as fd

x, y, z, r, s, t = sp.symbols("x y z r s t")
LINE, SQUARE = [(x, 0, 1)], [(x, 0, 1), (y, 0, 1)]


def field(name, *axes):
    return sp.Function(name)(*axes)


u, v, w = field("u", x, t), field("v", t), field("w", x)


def at(expression, value, **place):
    ((name, where),) = place.items()
    return sp.Subs(expression - value, sp.Symbol(name), where)


def ends(expression, value=0, axis=x):
    return [sp.Subs(expression - value, axis, end) for end in (0, 1)]


def stated(equations, conditions, space=LINE, end=None, scheme=None, **more):
    return fd.Problem(
        "case",
        equations,
        space=space,
        time=end and (t, 0, end),
        conditions=conditions,
        scheme=fd.Scheme(**scheme or {}),
        **more,
    )


def solved(*given, n, run=None, **more):
    return fd.build(stated(*given, **more)).solve(n, **run or {})


def order_of(error, n):
    return np.log2(error(n) / error(2 * n))
