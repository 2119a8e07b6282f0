"""Peak memory of explicit runs, in grids for each field.

The target is at most 3 beyond the scheme's two levels, its stages and the stored output.
"""

import sys
import tracemalloc
from collections.abc import Callable
from typing import Any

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
}  # fmt: skip


def spare_grids(name: str, backend: str) -> float:
    equation, walls, scheme, stages = CASES[name]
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
    module, n = fd.build(problem, backend), 1024 if len(axes) == 2 else 128
    dt = module.stable_dt(n) / 3
    module.solve(n, dt=dt, t_eval=[2 * dt])  # compiles
    tracemalloc.start()
    solution = module.solve(n, dt=dt, t_eval=[4 * dt])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    fields = len(solution.fields) + len(solution.rates)
    return float(peak / solution.u.nbytes / fields - 2 - stages - 1)


def main() -> bool:
    holds = True
    for name in CASES:
        plain, compiled = (spare_grids(name, backend) for backend in ("numpy", "numba"))
        is_within = max(plain, compiled) <= 3
        print(
            f"{name}: numpy {plain:.1f} and numba {compiled:.1f} spare grids "
            f"(target 3{'' if is_within else ', MISSED'})",
            flush=True,
        )
        holds &= is_within
    return holds


if __name__ == "__main__":
    sys.exit(not main())
