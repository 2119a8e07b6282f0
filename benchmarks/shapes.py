"""Shapes: the time to an error beside finite elements, the cost of an edge, and growth.

Run `python benchmarks/shapes.py [elements] [edge] [growth]`. It needs scikit-fem and pyamg.
"""

import itertools
import sys
from collections.abc import Callable

import numpy as np
import pyamg
import skfem
import sympy as sp
from racing import best
from skfem.helpers import dot, grad

import fdgen as fd

x, y, t, a, b, radius = sp.symbols("x y t a b radius")
u = sp.Function("u")(x, y)
BOX = [(x, -1.1, 1.1), (y, -1.1, 1.1)]
DISC = x**2 + y**2 <= 1
EXACT = sp.exp(x) * sp.sin(2 * y)
WANTED = 1e-6


def exact(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.exp(x) * np.sin(2 * y)


def laplacian(f: sp.Expr) -> sp.Expr:
    return f.diff(x, 2) + f.diff(y, 2)


def poisson(order: int) -> fd.Problem:
    return fd.Problem(
        "disc",
        sp.Eq(laplacian(u), -3 * EXACT),
        space=BOX,
        region=DISC,
        conditions=[fd.on(DISC, sp.Eq(u, EXACT))],
        scheme=fd.Scheme(order=order),
    )


def by_differences(n: int) -> np.ndarray:
    """The errors at the nodes, from the statement on, with nothing of it in sympy's cache."""
    sp.core.cache.clear_cache()
    solution = fd.build(poisson(4)).solve(n)
    return (solution.u - exact(solution.x[:, None], solution.y)).compressed()


def by_elements(refinements: int) -> np.ndarray:
    """The same for curved quadratic triangles, from the mesh on."""
    basis = skfem.Basis(skfem.MeshTri2.init_circle(refinements), skfem.ElementTriP2())
    matrix = skfem.BilinearForm(lambda u, v, _: dot(grad(u), grad(v))).assemble(basis)
    load = skfem.LinearForm(lambda v, w: 3 * exact(*w.x) * v).assemble(basis)
    values = exact(*basis.doflocs)
    matrix, load, _, free = skfem.condense(matrix, load, x=values, D=basis.get_dofs())
    hierarchy = pyamg.smoothed_aggregation_solver(matrix)
    return hierarchy.solve(load, tol=1e-9, accel="cg") - values[free]


def coarsest(errors: Callable[[int], np.ndarray], sizes: range) -> int:
    return next(size for size in sizes if np.abs(errors(size)).max() < WANTED)


def elements() -> bool:
    n, refinements = coarsest(by_differences, range(24, 200, 4)), coarsest(
        by_elements, range(3, 9)
    )
    module = fd.build(poisson(4))
    ours, found = best(lambda: by_differences(n))
    theirs, others = best(lambda: by_elements(refinements))
    alone = best(lambda: module.solve(n).u)[0]
    print(
        f"Poisson in a disc to {WANTED:g}: fdgen {ours:.3f} s with generation and"
        f" {alone:.3f} s without (n = {n}, error {np.abs(found).max():.1e}), scikit-fem"
        f" {theirs:.3f} s ({others.size:,} unknowns, error {np.abs(others).max():.1e}),"
        f" ratio {theirs / ours:.3g} (target 3)"
    )
    return theirs / ours >= 3


def edge() -> bool:
    faces = [sp.Eq(u, EXACT).subs(axis, end) for axis, *ends in BOX for end in ends]
    equation = sp.Eq(laplacian(u) - (1 + x * y) * u, -(4 + x * y) * EXACT)
    box = fd.Problem("box", equation, space=BOX, conditions=faces)
    cooled = poisson(2).replace(
        conditions=[fd.on(DISC, sp.Eq(fd.normal(u) + u, EXACT))]
    )
    ratios = []
    fourth = cooled.replace(scheme=fd.Scheme(order=4))
    discs = {"a value": poisson(2), "cooling": cooled, "cooling at order 4": fourth}
    for name, problem in discs.items():
        pair = (
            fd.build(each).solve
            for each in (problem, box.replace(scheme=problem.scheme))
        )
        seconds, plain = (best(lambda s=solve: s(1024).u, 3)[0] for solve in pair)
        ratios.append(seconds / plain)
        print(
            f"A disc with {name} on 1024²: {seconds:.2f} s, {ratios[-1]:.2f} times the"
            " box's (target 2)"
        )
    return max(ratios) <= 2


def growth(shifts: int = 12) -> bool:
    """The fastest growth of any mode of a wave, over shifted and scaled shapes on a coarse grid."""
    v, X, Y = sp.Function("v")(x, y, t), (x - a) / radius, (y - b) / radius
    shapes = {
        "disc": X**2 + Y**2 <= 1,
        "ring": (X**2 + Y**2 <= 1) & (X**2 + Y**2 >= 0.16),
        "triangle": (Y >= -0.7) & (Y <= 0.85 + 1.7 * X) & (Y <= 0.85 - 1.6 * X),
        "L": (abs(X) <= 0.9) & (abs(Y) <= 0.85) & ((X <= 0) | (Y <= 0)),
        "half disc": (X**2 + Y**2 <= 1) & (Y >= X / 3),
    }
    worst = 0.0
    for order, (name, shape), held in itertools.product(
        (2, 4), shapes.items(), (v, fd.normal(v))
    ):
        problem = fd.Problem(
            "wave",
            sp.Eq(v.diff(t, 2), laplacian(v)),
            space=BOX,
            time=(t, 0, 1),
            region=shape,
            conditions=[fd.on(shape, held), v.subs(t, 0), v.diff(t).subs(t, 0)],
            parameters={a: 0, b: 0, radius: 1},
            scheme=fd.Scheme(order=order, time="rk4"),
        )
        module, random, rates = fd.build(problem), np.random.default_rng(0), []
        for da, db, size in random.uniform(
            [-0.05, -0.05, 0.9], [0.05, 0.05, 1.03], (shifts, 3)
        ):
            mass, matrix, _ = module.assemble(24, a=da, b=db, radius=size)
            moves, matrix = mass.diagonal() > 0, matrix.toarray()
            rest = np.linalg.solve(matrix[~moves][:, ~moves], matrix[~moves][:, moves])
            values = np.linalg.eigvals(
                matrix[moves][:, moves] - matrix[moves][:, ~moves] @ rest
            )
            rates.append(values[np.abs(values) > 1e-3].real.max())
        print(
            f"order {order}, {name}, {held} = 0: the fastest growth is {max(rates):.0e}"
            " a unit of time"
        )
        worst = max(worst, *rates)
    return worst < 1e-8


if __name__ == "__main__":
    studies = [elements, edge, growth]
    chosen = [study for study in studies if study.__name__ in sys.argv[1:]] or studies
    sys.exit(not min([study() for study in chosen]))
