"""What the tests of shapes share: symbols, regions, and problems with a known solution."""

import numpy as np
import sympy as sp

import fdgen as fd

x, y, z, t, a, b, R = sp.symbols("x y z t a b R")
u, w = sp.Function("u")(x, y), sp.Function("w")(x, y)
v = sp.Function("v")(x, y, t)
SQUARE = [(x, -1.1, 1.1), (y, -1.1, 1.1)]
DISC, HOLE = x**2 + y**2 <= 1, x**2 + y**2 >= 0.16
MOVED_DISC = (x - a) ** 2 + (y - b) ** 2 <= R**2
PLACE = {a: 0, b: 0, R: 1}
SMOOTH = sp.exp(x) * sp.sin(2 * y + sp.Rational(1, 3)) + 2
MOVING = SMOOTH.subs(y, y + t / 2)


def laplacian(f, k=1):
    return sum(sp.Derivative(k * f.diff(s), s).doit() for s in f.args if s != t)


def problem(equations, conditions, region=DISC, space=SQUARE, **spec):
    return fd.Problem(
        "case", equations, space=space, region=region, conditions=conditions, **spec
    )


def module(*given, **spec):
    return fd.build(problem(*given, **spec))


def on_faces(condition, space=SQUARE):
    return [condition.subs(axis, end) for axis, *ends in space for end in ends]


def met_by(expression, exact):
    """The equation in `expression` that the formulas `exact` satisfy."""
    parts = {s: sp.Dummy() for s in (x, y, z)}
    data = expression.replace(
        fd.normal, lambda f: sum(n * sp.Derivative(f, s) for s, n in parts.items())
    )
    data = data.xreplace(exact).doit()
    return sp.Eq(expression, data.xreplace({n: fd.normal(s) for s, n in parts.items()}))


def error(solution, exact):
    """The largest at any node of the domain, at the last time."""
    found = []
    for unknown, formula in exact.items():
        axes, values = [s for s in unknown.args if s != t], solution[unknown.name]
        if t in unknown.args:
            values, formula = values[-1], formula.subs(t, solution.t[-1])
        nodes = np.ix_(*(solution[s.name] for s in axes))
        with np.errstate(invalid="ignore"):  # a formula may have no value outside
            found.append(np.abs(values - sp.lambdify(axes, formula)(*nodes)).max())
    return max(found)


def fitted_order(counts, errors):
    return -np.polyfit(np.log(counts), np.log(errors), 1)[0]


def rates_of(solver, n, **parameters):
    """The eigenvalues of a linear problem in time, with its conditions eliminated."""
    mass, matrix, _ = solver.assemble(n, **parameters)
    moves, matrix = mass.diagonal() > 0, matrix.toarray()
    rest = np.linalg.solve(matrix[~moves][:, ~moves], matrix[~moves][:, moves])
    return np.linalg.eigvals(matrix[moves][:, moves] - matrix[moves][:, ~moves] @ rest)
