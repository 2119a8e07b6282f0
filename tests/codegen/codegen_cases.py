"""Problems made from a known solution, and the error that a module leaves in them."""

import numpy as np
import sympy as sp

import fdgen as fd

x, y, z, t = sp.symbols("x y z t")
LINE = [(x, 0, 1)]
SQUARE = [(x, 0, 1), (y, 0, 1)]


def field(name, *variables):
    return sp.Function(name)(*variables)


def build(equations, space, conditions, **spec):
    return fd.build(
        fd.Problem("case", equations, space=space, conditions=conditions, **spec)
    )


def holding(expression, exact):
    """`expression` equated with its value for `exact`, a dict of unknowns."""
    return sp.Eq(expression, expression.subs(exact).doit(), evaluate=False)


def on(axis, end, expression, exact):
    return sp.Subs(expression - expression.subs(exact).doit(), axis, end)


def walls(exact, space):
    return [
        on(axis, end, u, exact) for u in exact for axis, *ends in space for end in ends
    ]


def periodic(u, axis, start, end):
    return sp.Eq(u.subs(axis, start), u.subs(axis, end))


def error(solution, exact):
    """The largest nodal error of a steady solution, relative to each field's size."""
    nodes = np.meshgrid(*solution.axes.values(), indexing="ij")
    errors = []
    for u, formula in exact.items():
        values = sp.lambdify(u.args, formula, ["scipy", "numpy"])(*nodes)
        errors.append(np.abs(solution[u.name] - values).max() / np.abs(values).max())
    return max(errors)


def order(module, exact, n):
    coarse, fine = (error(module.solve(k * n), exact) for k in (1, 2))
    return np.log2(coarse / fine)
