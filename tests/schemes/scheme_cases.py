"""What the tests of the schemes share: short ways to state a problem and to measure it."""

import numpy as np
import sympy as sp

import fdgen as fd

x, y, z, t = sp.symbols("x y z t")
LINE, SQUARE = [(x, 0, 1)], [(x, 0, 1), (y, 0, 1)]


def functions(names, *variables):
    return [sp.Function(name)(*variables) for name in names.split()]


def held(expression, exact, axis, ends=(0, 1)):
    """The conditions on `expression` that the `exact` solution satisfies."""
    data = expression.subs(exact).doit()
    return [sp.Subs(expression - data, axis, end) for end in ends]


def periodic(unknowns, axis=x):
    return [sp.Eq(u.subs(axis, 0), u.subs(axis, 1)) for u in unknowns]


def stated(equations, exact, walls, space=LINE, end=1, **scheme):
    """The problem that `exact` solves, with the sources and the start that it needs."""
    is_transient = t in next(iter(exact)).args
    starts = [sp.Subs(u - value, t, 0) for u, value in exact.items() if is_transient]
    return fd.Problem(
        "case",
        [equation - equation.subs(exact).doit() for equation in equations],
        space=space,
        time=(t, 0, end) if is_transient else None,
        conditions=[*walls, *starts],
        exact=exact,
        scheme=fd.Scheme(**scheme),
    )


def error(solution, exact):
    """The largest at any node, at the last time."""
    nodes = [values for name, values in solution.axes.items() if name != "t"]
    points, errors = np.ix_(*nodes), []
    for unknown, formula in exact.items():
        values, times = solution[unknown.name], []
        if t in unknown.args:
            values, times = values[-1], [solution.t[-1]]
        expected = sp.lambdify(unknown.args, formula)(*points, *times)
        errors.append(np.abs(values - expected).max())
    return max(errors)


def observed_order(problem, n, dt=None, power=1):
    """From n to 2 n intervals, with `dt` divided by 2**power."""
    module = fd.build(problem)
    coarse, fine = (
        error(
            module.solve(n * k, **({"dt": dt / k**power} if dt else {})), problem.exact
        )
        for k in (1, 2)
    )
    return np.log2(coarse / fine)
