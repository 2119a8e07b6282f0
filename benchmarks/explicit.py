"""Generated explicit solvers against numpy by hand, Devito and py-pde, in the same run.

    python benchmarks/explicit.py [NAME ...]

fdgen's time is a whole `solve` call. A peer's is that of filling its arrays and stepping.
Each is compiled first, but for the cold start.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np
import sympy as sp
from racing import Race, best, report

import fdgen as fd

x, y, z, t = sp.symbols("x y z t")
Run = Callable[[], np.ndarray]
WIDTH = 0.06  # of a pulse that does not reach the walls, which Devito is spared


def generated(dimensions: int, backend: str) -> ModuleType:
    """Heat by Euler's method in 2-D; a wave by leapfrog at order 8 in 3-D."""
    axes = (x, y, z)[:dimensions]
    u = sp.Function("u")(*axes, t)
    conditions = [sp.Subs(u, axis, end) for axis in axes for end in (0, 1)]
    if dimensions == 2:
        start, scheme = sp.sin(sp.pi * x) * sp.sin(sp.pi * y), fd.Scheme(time="euler")
    else:
        start = sp.Mul(*(sp.exp(-(((a - 0.5) / WIDTH) ** 2)) for a in axes))
        scheme = fd.Scheme(order=8, time="leapfrog")
        conditions.append(sp.Subs(u.diff(t), t, 0))
    problem = fd.Problem(
        "race",
        sp.Eq(u.diff(t, dimensions - 1), sum(u.diff(a, 2) for a in axes)),
        space=[(axis, 0, 1) for axis in axes],
        time=(t, 0, 1),
        conditions=[*conditions, sp.Subs(u - start, t, 0)],
        scheme=scheme,
    )
    return fd.build(problem, backend)


def ours(dimensions: int, backend: str, n: int, dt: float, steps: int) -> Run:
    module = generated(dimensions, backend)
    module.solve(n, dt=dt, t_eval=[3 * dt])
    return lambda: module.solve(n, dt=dt, t_eval=[steps * dt]).u[0]


def mode(nodes: np.ndarray) -> np.ndarray:
    return np.outer(np.sin(np.pi * nodes), np.sin(np.pi * nodes))


def slicing() -> Race:
    n, steps = 2048, 100

    def by_hand() -> np.ndarray:
        u = mode(np.linspace(0, 1, n + 1))
        for _ in range(steps):
            u[1:-1, 1:-1] += 0.2 * (
                u[2:, 1:-1]
                + u[:-2, 1:-1]
                + u[1:-1, 2:]
                + u[1:-1, :-2]
                - 4 * u[1:-1, 1:-1]
            )
        return u

    run = ours(2, "numpy", n, 0.2 / n**2, steps)
    return Race(f"numpy, heat {n}², {steps} steps", "slicing", run, by_hand, 2.5, 1e-12)


def devito(levels: list[np.ndarray], order: int, dt: float, steps: int) -> Run:
    """The better of two settings: its own blocks, and autotuned ones."""
    os.environ |= {"DEVITO_LANGUAGE": "openmp", "DEVITO_LOGGING": "ERROR"}
    import devito as dv

    shape, depth = levels[0].shape, len(levels)
    grid = dv.Grid(shape, extent=(1.0,) * len(shape), dtype=np.float64)
    u = dv.TimeFunction(name="u", grid=grid, space_order=order, time_order=depth)
    update = dv.solve((u.dt2 if depth == 2 else u.dt) - u.laplace, u.forward)
    operator = dv.Operator(dv.Eq(u.forward, update, subdomain=grid.interior))

    def run(**options: int) -> np.ndarray:
        for index, level in enumerate(levels):
            u.data[index] = level
        operator.apply(time_m=depth - 1, time_M=depth - 2 + steps, dt=dt, **options)
        return np.asarray(u.data[(depth - 1 + steps) % (depth + 1)])

    run()
    tuned = operator.arguments(
        time_m=depth - 1, time_M=300, dt=dt, autotune="aggressive"
    )
    blocks = {
        name: size
        for name, size in tuned.items()
        if "_blk" in name and name.endswith("size")
    }
    return (
        min((run, lambda: run(**blocks)), key=lambda each: best(each, 2)[0])
        if blocks
        else run
    )


def heat_race(n: int, steps: int, target: float) -> Race:
    dt = 0.2 / n**2
    peer = devito([mode(np.linspace(0, 1, n + 1))], 2, dt, steps)
    return Race(
        f"numba, heat {n}², {steps} steps",
        "Devito",
        ours(2, "numba", n, dt, steps),
        peer,
        target,
        1e-10,
    )


def large() -> Race:
    return heat_race(2048, 400, 1.2)


def small() -> Race:
    return heat_race(256, 10_000, 1)


def wave() -> Race:
    n, steps = 192, 100
    dt = 0.3 / n
    squares = (
        sum((a - 0.5) ** 2 for a in np.ix_(*[np.linspace(0, 1, n + 1)] * 3)) / WIDTH**2
    )
    start = np.exp(-squares)
    before = start * (1 + (dt / WIDTH) ** 2 * (2 * squares - 3))  # u + dt**2 u_tt / 2
    run = ours(3, "numba", n, dt, steps)
    return Race(
        f"numba, wave {n}³, {steps} steps",
        "Devito",
        run,
        devito([before, start], 8, dt, steps),
        1.3,
        1e-6,
    )


def py_pde() -> Race:
    import pde

    n, steps = 256, 10_000
    dt, grid = 0.2 / n**2, pde.CartesianGrid([(0, 1)] * 2, n)
    start = pde.ScalarField(grid, mode(grid.axes_coords[0]))
    solver = pde.EulerSolver(
        pde.DiffusionPDE(bc={"value": 0}), backend="numba", adaptive=False
    )
    stepper, run = solver.make_stepper(start, dt), ours(2, "numba", n, dt, steps)

    def peer() -> np.ndarray:
        state = start.copy()
        stepper(state, 0, steps * dt)
        return np.asarray(state.data)

    def at_cells() -> np.ndarray:
        u = run()
        return (u[1:, 1:] + u[1:, :-1] + u[:-1, 1:] + u[:-1, :-1]) / 4

    peer()
    return Race(f"numba, heat {n}², {steps} steps", "py-pde", at_cells, peer, 3, 1e-4)


COLD_FDGEN = """
import sympy as sp, fdgen as fd
x, y, t = sp.symbols("x y t")
u = sp.Function("u")(x, y, t)
held = [sp.Subs(u, a, end) for a in (x, y) for end in (0, 1)]
held.append(sp.Subs(u - sp.sin(sp.pi * x) * sp.sin(sp.pi * y), t, 0))
heat = fd.Problem("heat", u.diff(t) - u.diff(x, 2) - u.diff(y, 2), conditions=held,
    space=[(x, 0, 1), (y, 0, 1)], time=(t, 0, 0.01), scheme=fd.Scheme(time="euler"))
print(fd.build(heat).solve(64, dt=5e-5).u[-1].max())
"""
COLD_PY_PDE = """
import pde
start = pde.ScalarField.from_expression(pde.CartesianGrid([(0, 1)] * 2, 64), "sin(pi * x) * sin(pi * y)")
heat = pde.DiffusionPDE(bc={"value": 0})
print(heat.solve(start, 0.01, dt=5e-5, adaptive=False, tracker=None).data.max())
"""


def cold() -> Race:
    def script(text: str) -> Run:
        return lambda: np.array(
            float(subprocess.check_output([sys.executable, "-c", text]))
        )

    return Race(
        "from spec to result, heat 64²",
        "py-pde",
        script(COLD_FDGEN),
        script(COLD_PY_PDE),
        5,
        2e-3,
    )


def resources() -> None:
    """Print the memory bandwidth, the peak memory of a run, and how both grow."""
    a, b = np.ones((2, 50_000_000))
    start = time.perf_counter()
    for _ in range(5):
        np.copyto(a, b)
    print(
        f"memory bandwidth of one core: {10 * a.nbytes / (time.perf_counter() - start) / 1e9:.0f} GB/s"
    )
    for backend in ("numpy", "numba"):
        for dimensions, sizes, levels in ((2, (648, 2048), 2), (3, (89, 192), 3)):
            figures = []
            for n in sizes:
                run = ours(
                    dimensions,
                    backend,
                    n,
                    0.2 / n ** (4 - dimensions),
                    20 if backend == "numpy" else 100,
                )
                seconds, answer = best(run, 2)
                tracemalloc.start()
                run()
                figures.append((seconds, tracemalloc.get_traced_memory()[1]))
                tracemalloc.stop()
            slower, larger = np.divide(*figures[::-1])
            spare = figures[1][1] / answer.nbytes - levels - (dimensions - 1)
            print(
                f"{backend}, {dimensions}-D: {spare:.1f} grids beyond the levels and the output "
                f"(target 3). Ten times the nodes take {slower:.1f} times the time and {larger:.1f} times the memory",
                flush=True,
            )


def main(names: Sequence[str] = ()) -> bool:
    """Print a line for each race. True if all targets hold; answers must agree."""
    races = (slicing, large, wave, small, py_pde, cold)
    held = [report(make()) for make in races if not names or make.__name__ in names]
    if not names or "resources" in names:
        resources()
    return all(held)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
