"""What one integral or one lumped unknown adds to a 1-D problem on 10⁶ nodes.

The targets are at most 3 times the time of the plain problem, and at most 13 times the
time and the memory for ten times the nodes.
"""

import sys
import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy as sp
from racing import best

import fdgen as fd

x, t, G = sp.symbols("x t G")
w, u, v = sp.Function("w")(x), sp.Function("u")(x, t), sp.Function("v")(t)
NODES = 10**6


def steady(term: Any, power: int, *more: Any) -> fd.Problem:
    return fd.Problem(
        "steady",
        w.diff(x, 2) - (1 + x) * w**power + sp.exp(x) + term,
        space=[(x, 0, 1)],
        conditions=[sp.Subs(w, x, 0), sp.Subs(w - 1, x, 1), *more],
        unknowns=[G] * len(more),
    )


def transient(term: Any, *lumped: Any) -> fd.Problem:
    conditions = [sp.Subs(u, x, 0), sp.Subs(u.diff(x), x, 1), sp.Subs(u - x, t, 0)]
    return fd.Problem(
        "transient",
        [u.diff(t) - u.diff(x, 2) + (1 + x) * u - term, *lumped],
        space=[(x, 0, 1)],
        time=(t, 0, 0.01),
        conditions=conditions + [sp.Subs(v - 1, t, 0)] * len(lumped),
    )


def families() -> Iterator[tuple[str, fd.Problem, dict[str, fd.Problem]]]:
    """A plain problem, and the same with each coupling."""
    total = sp.Integral(w, (x, 0, 1))
    for name, power in (("steady, linear", 1), ("steady, nonlinear", 3)):
        yield name, steady(0, power), {
            "an integral": steady(total, power),
            "a constant to find": steady(G, power, total - 1),
        }
    yield "transient, 10 steps", transient(0), {
        "an integral": transient(sp.Integral(u, (x, 0, 1))),
        "a lumped unknown": transient(v, v.diff(t) + v - u.subs(x, 1)),
    }


def cost(problem: fd.Problem, n: int) -> tuple[float, int]:
    """The seconds and the peak bytes of a solve."""
    run = partial(fd.build(problem).solve, n, **{"dt": 1e-3} if problem.time else {})
    seconds = best(run, 2)[0]
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> bool:
    holds = True
    for family, plain, variants in families():
        base = cost(plain, NODES)[0]
        for name, problem in variants.items():
            small, large = cost(problem, NODES // 10), cost(problem, NODES)
            slower, larger = large[0] / small[0], large[1] / small[1]
            is_within = large[0] <= 3 * base and max(slower, larger) <= 13
            print(
                f"{family}, with {name}: {large[0]:.2f} s, {large[0] / base:.1f} times "
                f"the plain problem. Ten times the nodes take {slower:.1f} times the time "
                f"and {larger:.1f} times the memory{'' if is_within else ', MISSED'}",
                flush=True,
            )
            holds &= is_within
    return holds


if __name__ == "__main__":
    sys.exit(not main())
