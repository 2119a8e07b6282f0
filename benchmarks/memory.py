"""Peak memory of explicit runs, and the share of their time that the step limit takes.

The targets are at most 3 grids for each field beyond the scheme's two levels, its stages
and the stored output, and a tenth of the time.
"""

import itertools
import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any
from unittest import mock

import sympy as sp

import fdgen as fd

x, y, z, t = sp.symbols("x y z t")
u, w = sp.Function("u")(x, y, t), sp.Function("u")(x, y, z, t)
Walls = Callable[[sp.Expr, sp.Symbol], list[Any]]


def diffusion(field: sp.Expr, k: Any = 1) -> sp.Expr:
    return sum(sp.Derivative(k * field.diff(a), a) for a in field.args[:-1])


def fixed(field: sp.Expr, axis: sp.Symbol) -> list[Any]:
    return [sp.Subs(field, axis, end) for end in (0, 1)]


def robin(field: sp.Expr, axis: sp.Symbol) -> list[Any]:
    return [sp.Subs(field, axis, 0), sp.Subs(field.diff(axis) + field, axis, 1)]


def periodic(field: sp.Expr, axis: sp.Symbol) -> list[Any]:
    return [sp.Eq(field.subs(axis, 0), field.subs(axis, 1))]


def closed(field: sp.Expr, axis: sp.Symbol) -> list[Any]:
    return [sp.Subs(field.diff(axis, k), axis, end) for k in (1, 3) for end in (0, 1)]


def laplacian(value: sp.Expr) -> sp.Expr:
    return value.diff(x, 2) + value.diff(y, 2)


MIXTURE = u.diff(t) - laplacian(u**3 - u - laplacian(u) / 64**2)
EULER = {"time": "euler"}
# The equation, its walls, its scheme, and how many stages that keeps.
CASES: dict[str, tuple[sp.Expr, Walls, dict[str, Any], int]] = {
    "heat": (u.diff(t) - diffusion(u), fixed, EULER, 0),
    "heat by RK4": (u.diff(t) - diffusion(u), fixed, {"time": "rk4"}, 4),
    "damped wave": (u.diff(t, 2) + u.diff(t) - diffusion(u), fixed, {"time": "leapfrog"}, 0),
    "reaction": (u.diff(t) - diffusion(u) - u * (1 - u), fixed, EULER, 0),
    "conductivity 1 + xy": (u.diff(t) - diffusion(u, 1 + x * y), fixed, EULER, 0),
    "conductivity 1 + u²": (u.diff(t) - diffusion(u, 1 + u**2), fixed, EULER, 0),
    "Robin walls": (u.diff(t) - diffusion(u), robin, EULER, 0),
    "Robin walls, 3-D": (w.diff(t) - diffusion(w), robin, EULER, 0),
    "Burgers by WENO5": (u.diff(t) + u * (u.diff(x) + u.diff(y)), periodic, {"advection": "weno5"}, 3),
    "Cahn-Hilliard": (MIXTURE, closed, EULER, 0),
    "Cahn-Hilliard by RK4": (MIXTURE, closed, {"time": "rk4"}, 4),
    "conductivity 1 + u², Robin walls": (u.diff(t) - diffusion(u, 1 + u**2), robin, EULER, 0),
}  # fmt: skip
# How many steps each timed run takes.
TIMED = {
    "Cahn-Hilliard": 2000,
    "Cahn-Hilliard by RK4": 1000,
    "conductivity 1 + u², Robin walls": 4000,
    "Burgers by WENO5": 500,
}


def module_of(name: str, backend: str) -> Any:
    equation, walls, scheme, _ = CASES[name]
    field = w if equation.has(w) else u
    axes = field.args[:-1]
    start = sp.Mul(*(sp.sin(2 * sp.pi * axis) for axis in axes))
    conditions = [condition for axis in axes for condition in walls(field, axis)]
    conditions.append(sp.Subs(field - start, t, 0))
    conditions += [sp.Subs(field.diff(t), t, 0)] * equation.has(field.diff(t, 2))
    problem = fd.Problem(
        "memory",
        equation,
        space=[(axis, 0, 1) for axis in axes],
        time=(t, 0, 1),
        conditions=conditions,
        scheme=fd.Scheme(**scheme),
    )
    return fd.build(problem, backend)


def spare_grids(name: str, backend: str) -> tuple[float, float]:
    """Those of a whole run, and how many fewer it takes with no search for the limit."""
    equation, *_, stages = CASES[name]
    module, n = module_of(name, backend), 128 if equation.has(w) else 1024
    dt = module.stable_dt(n) / 3
    module.solve(n, dt=dt, t_eval=[2 * dt])  # compiles

    def grids() -> float:
        tracemalloc.start()
        solution = module.solve(n, dt=dt, t_eval=[4 * dt])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        fields = len(solution.fields) + len(solution.rates)
        return float(peak / solution.u.nbytes / fields - 2 - stages - 1)

    whole = grids()
    told = {"_limit": lambda *_: 3 * dt, "_gauges": lambda *_: []}
    with mock.patch.dict(vars(module), told):
        return whole, whole - grids()


def limit_share(module: Any, n: int, count: int, has_dt: bool) -> float:
    """The share of a run's time that goes into finding the limit and reading its gauges.

    It is timed within the run, since the noise between two runs would be as large.
    """
    spent = 0.0

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            nonlocal spent
            start = time.process_time()
            result = function(*arguments)
            spent += time.process_time() - start
            return result

        return call

    dt = module.stable_dt(n) / 2
    module.solve(n, dt=dt, t_eval=[2 * dt])  # compiles
    steps = itertools.count(1)
    watch = {
        name: timed(getattr(module, name)) for name in ("_limit", "_gauges", "_drift")
    }
    with mock.patch.dict(vars(module), watch):
        start = time.process_time()
        module.solve(
            n,
            dt=dt if has_dt else None,
            t_eval=[100 * count * dt],
            callback=lambda *_: next(steps) == count,
        )
        return spent / (time.process_time() - start)


def main() -> bool:
    holds = True
    for name, backend in itertools.product(CASES, ("numpy", "numba")):
        whole, own = spare_grids(name, backend)
        print(
            f"{name}, {backend}: {whole:.1f} spare grids (target 3"
            f"{'' if whole <= 3 else ', MISSED'}), of which the limit takes {own:.1f}",
            flush=True,
        )
        holds &= whole <= 3
    for name, backend in itertools.product(TIMED, ("numpy", "numba")):
        module = module_of(name, backend)
        for n in (64, 128):
            free, given = (
                limit_share(module, n, TIMED[name], k) for k in (False, True)
            )
            is_within = max(free, given) <= 0.1
            print(
                f"{name}, {n}², {backend}: the limit takes {free:.0%} of the time, and "
                f"{given:.0%} with a dt (target 10%{'' if is_within else ', MISSED'})",
                flush=True,
            )
            holds &= is_within
    return holds


if __name__ == "__main__":
    sys.exit(not main())
