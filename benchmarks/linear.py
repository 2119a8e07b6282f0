"""Generated linear solvers against what one would write by hand, in the same run.

    python benchmarks/linear.py [--quick] [NAME ...]

Each figure is the best time of a whole `solve` call. A peer that takes seconds runs
once. Its matrix is built outside its time, unless building it is what is compared.
"""

from __future__ import annotations

import sys
import tracemalloc
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np
import pyamg
import sympy as sp
from racing import Race, best, report
from scipy import fft, linalg, sparse
from scipy.sparse import linalg as splinalg

import fdgen as fd

x, y, z, t = sp.symbols("x y z t")


def zero_on_the_walls(
    equation: Callable[[sp.Expr], sp.Expr], axes: Sequence[sp.Symbol], **spec: Any
) -> ModuleType:
    u = sp.Function("u")(*axes, *[t] * ("time" in spec))
    conditions = [sp.Subs(u, axis, end) for axis in axes for end in (0, 1)]
    if "time" in spec:
        conditions.append(sp.Subs(u - x * (1 - x) * y * (1 - y), t, 0))
    space = [(axis, 0, 1) for axis in axes]
    return fd.build(
        fd.Problem("race", equation(u), space=space, conditions=conditions, **spec)
    )


def intervals(full: int, shrink: float) -> int:
    """About `full / shrink`, with only small prime factors, as `full` has."""
    return int(fft.next_fast_len(int(full / shrink) - 1, real=True))


def inner(values: np.ndarray) -> np.ndarray:
    return values[(slice(1, -1),) * values.ndim].ravel()


def mesh(n: int, dimensions: int) -> tuple[np.ndarray, ...]:
    return np.ix_(*[np.arange(1, n) / n] * dimensions)


def minus_laplacian(n: int, dimensions: int) -> sparse.csr_matrix:
    return n**2 * pyamg.gallery.poisson((n - 1,) * dimensions, format="csr")


def multigrid(matrix: sparse.csr_matrix, data: np.ndarray) -> np.ndarray:
    """Classical multigrid with conjugate gradients, set as fdgen sets it."""
    levels = pyamg.ruge_stuben_solver(
        matrix,
        interpolation="direct",
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
    )
    return levels.solve(data, tol=1e-10, accel="cg")


def poisson(
    n: int, dimensions: int
) -> tuple[Callable[[], np.ndarray], Any, np.ndarray]:
    axes = (x, y, z)[:dimensions]
    module = zero_on_the_walls(
        lambda u: sum(u.diff(a, 2) for a in axes) + sp.exp(x) * (1 + axes[-1]), axes
    )
    nodes = mesh(n, dimensions)
    data = np.broadcast_to(np.exp(nodes[0]) * (1 + nodes[-1]), (n - 1,) * dimensions)
    return (
        lambda: inner(module.solve(n).u),
        minus_laplacian(n, dimensions),
        data.ravel(),
    )


def poisson_square(shrink: float) -> Race:
    ours, matrix, data = poisson(n := intervals(1024, shrink), 2)
    return Race(
        f"Poisson {n}²", "spsolve", ours, lambda: splinalg.spsolve(matrix, data), 100
    )


def poisson_cube(shrink: float) -> Race:
    ours, matrix, data = poisson(n := intervals(128, shrink), 3)
    return Race(f"Poisson {n}³", "pyamg", ours, lambda: multigrid(matrix, data), 30)


def varying(shrink: float) -> Race:
    n, k = intervals(1024, shrink), 2 + sp.sin(6 * x * y)
    module = zero_on_the_walls(
        lambda u: sum(sp.Derivative(k * u.diff(a), a) for a in (x, y)) + 1, (x, y)
    )

    def by_hand() -> np.ndarray:
        nodes, between = np.arange(1, n) / n, (np.arange(n) + 0.5) / n
        across = n**2 * (2 + np.sin(6 * np.outer(between, nodes)))
        along = across.T
        diagonal = across[1:] + across[:-1] + along[:, 1:] + along[:, :-1]
        far = -across[1:-1].ravel()
        near = -np.pad(along[:, 1:-1], ((0, 0), (0, 1))).ravel()[:-1]
        bands, offsets = [far, near, diagonal.ravel(), near, far], [
            1 - n,
            -1,
            0,
            1,
            n - 1,
        ]
        return multigrid(
            sparse.diags(bands, offsets, format="csr"), np.ones((n - 1) ** 2)
        )

    work = f"Poisson {n}², not separable"
    return Race(
        work, "pyamg by hand", lambda: inner(module.solve(n).u), by_hand, 1 / 1.3
    )


def crank_nicolson(shrink: float) -> Race:
    n, dt = intervals(512, shrink), 1e-3
    module = zero_on_the_walls(
        lambda u: u.diff(t) - u.diff(x, 2) - u.diff(y, 2),
        (x, y),
        time=(t, 0, 0.1),
        scheme=fd.Scheme(time="crank-nicolson"),
    )
    half, one = dt / 2 * minus_laplacian(n, 2), sparse.identity((n - 1) ** 2)
    new, old = (one + half).tocsc(), (one - half).tocsr()

    def loop() -> np.ndarray:
        a, b = mesh(n, 2)
        u = (a * (1 - a) * b * (1 - b)).ravel()
        lu = splinalg.splu(new, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        for _ in range(100):
            u = lu.solve(old @ u)
        return u

    work = f"Crank-Nicolson {n}², 100 steps"
    return Race(work, "one splu", lambda: inner(module.solve(n, dt=dt).u[-1]), loop, 3)


def line(shrink: float) -> Race:
    n = intervals(10**6, shrink)
    module = zero_on_the_walls(lambda u: u.diff(x, 2) - (1 + x) * u + sp.exp(x), (x,))

    def by_hand() -> np.ndarray:
        (nodes,) = mesh(n, 1)
        bands = np.full((3, n - 1), float(n**2))
        bands[1] = -2 * n**2 - (1 + nodes)
        return linalg.solve_banded(
            (1, 1), bands, -np.exp(nodes), True, True, check_finite=False
        )

    # The matrix's condition number is n**2, so rounding shows in both answers.
    work = f"1-D, {n:,} nodes"
    return Race(
        work, "solve_banded", lambda: inner(module.solve(n).u), by_hand, 1 / 2, 1e-4
    )


RACES = (poisson_square, poisson_cube, varying, crank_nicolson, line)


def growth(quick: bool) -> None:
    """Print how time and peak memory grow with ten times the nodes."""
    for make, dimensions in (
        (line, 1),
        (poisson_square, 2),
        (poisson_cube, 3),
        (varying, 2),
    ):
        figures = []
        for shrink in (10 ** (1 / dimensions), 1):
            race = make(shrink * (4 if quick else 1))
            seconds, answer = best(race.ours)
            tracemalloc.start()
            race.ours()
            figures.append((answer.size, seconds, tracemalloc.get_traced_memory()[1]))
            tracemalloc.stop()
        nodes, seconds, memory = np.divide(*figures[::-1])
        print(
            f"{race.work}: {nodes:.1f} times the nodes take {seconds:.1f} times the "
            f"time and {memory:.1f} times the memory",
            flush=True,
        )


def main(names: Sequence[str] = (), quick: bool = False) -> bool:
    """Print a line for each race. True if all targets hold; answers must agree."""
    all_hold = True
    for make in RACES:
        if names and make.__name__ not in names:
            continue
        all_hold &= report(make(4 if quick else 1))
    if not names:
        growth(quick)
    return all_hold


if __name__ == "__main__":
    given = sys.argv[1:]
    sys.exit(not main([a for a in given if a != "--quick"], "--quick" in given))
