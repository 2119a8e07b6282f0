"""Staggered systems with numba against Devito, in the same run.

    python benchmarks/staggered.py [--tiny] [NAME ...]

fdgen's time is a whole `solve` call, with its walls and with results on the nodes. Devito's
is that of filling its arrays and stepping. Each is compiled first. --tiny only checks that
the two agree.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from racing import Race, best, report

import fdgen as fd

AXES, t = sp.symbols("x y z"), sp.Symbol("t")
Run = Callable[[], np.ndarray]
WIDTH = 0.05  # of a pulse that does not reach the walls, which Devito is spared
TARGET = 1.2


@dataclass(frozen=True)
class Waves:
    """Each field's rate, as (sign, field, axis) for each slope in it.

    The first field starts as a pulse, and the others at rest.
    """

    rates: dict[str, list[tuple[int, str, int]]]
    halfway: dict[str, list[int]]
    halved: Sequence[str]  # the fields at the half steps
    walls: list[tuple[str, int]]  # a field that is zero at the ends of an axis
    dimensions: int


MAXWELL = Waves(
    {"Ez": [(1, "Hy", 0), (-1, "Hx", 1)], "Hx": [(-1, "Ez", 1)], "Hy": [(1, "Ez", 0)]},
    {"Hx": [1], "Hy": [0]},
    ["Hx", "Hy"],
    [("Ez", 0), ("Ez", 1)],
    2,
)
SOUND = Waves(
    {"p": [(-1, v, axis) for axis, v in enumerate("uvw")]}
    | {v: [(-1, "p", axis)] for axis, v in enumerate("uvw")},
    {v: [axis] for axis, v in enumerate("uvw")},
    "uvw",
    [("p", axis) for axis in range(3)],
    3,
)


def ours(waves: Waves, order: int, n: int, dt: float, steps: int) -> Run:
    axes = AXES[: waves.dimensions]
    fields = {name: sp.Function(name)(*axes, t) for name in waves.rates}
    first, *others = fields.values()
    pulse = sp.Mul(*(sp.exp(-(((a - 0.5) / WIDTH) ** 2)) for a in axes))
    problem = fd.Problem(
        "race",
        [
            sp.Eq(
                fields[name].diff(t),
                sum(s * fields[f].diff(axes[a]) for s, f, a in rate),
            )
            for name, rate in waves.rates.items()
        ],
        space=[(axis, 0, 1) for axis in axes],
        time=(t, 0, 1),
        conditions=[
            *(
                sp.Subs(fields[f], axes[a], end)
                for f, a in waves.walls
                for end in (0, 1)
            ),
            *(sp.Subs(start, t, 0) for start in (first - pulse, *others)),
        ],
        scheme=fd.Scheme(
            order=order,
            time="leapfrog",
            staggered={
                fields[f]: [axes[a] for a in on] for f, on in waves.halfway.items()
            },
        ),
    )
    module = fd.build(problem, "numba")
    module.solve(n, dt=dt, t_eval=[3 * dt])
    return lambda: module.solve(n, dt=dt, t_eval=[steps * dt])[first.name][0]


def devito(waves: Waves, order: int, n: int, dt: float, steps: int) -> Run:
    """The better of two settings: its own blocks, and autotuned ones."""
    os.environ |= {"DEVITO_LANGUAGE": "openmp", "DEVITO_LOGGING": "ERROR"}
    import devito as dv

    count = waves.dimensions
    grid = dv.Grid((n + 1,) * count, extent=(1.0,) * count, dtype=np.float64)
    fields: dict[str, Any] = {
        name: dv.TimeFunction(
            name=name,
            grid=grid,
            space_order=order,
            staggered=tuple(grid.dimensions[a] for a in waves.halfway.get(name, ()))
            or dv.NODE,
        )
        for name in waves.rates
    }

    def update(name: str, share: Any) -> Any:
        """The second group reads the new level of the first."""
        read = {f: u if name in waves.halved else u.forward for f, u in fields.items()}
        slopes = (s * getattr(read[f], f"d{AXES[a]}") for s, f, a in waves.rates[name])
        return dv.Eq(fields[name].forward, fields[name] + share * dt * sum(slopes))

    share = dv.Constant(name="share", dtype=np.float64)
    whole = [name for name in fields if name not in waves.halved]
    operator = dv.Operator(
        [update(f, share) for f in waves.halved] + [update(f, 1) for f in whole]
    )
    nodes = np.ix_(*[np.linspace(0, 1, n + 1)] * count)
    pulse = np.exp(-sum((a - 0.5) ** 2 for a in nodes) / WIDTH**2)

    def run(**options: int) -> np.ndarray:
        for name, field in fields.items():
            field.data[0] = pulse if name == whole[0] else 0
        operator.apply(time_m=0, time_M=0, share=0.5, **options)
        operator.apply(time_m=1, time_M=steps - 1, share=1.0, **options)
        return np.asarray(fields[whole[0]].data[steps % 2])

    run()
    tuned = operator.arguments(time_m=0, time_M=300, share=1.0, autotune="aggressive")
    blocks = {
        k: size for k, size in tuned.items() if "_blk" in k and k.endswith("size")
    }
    runs = (run, lambda: run(**blocks))
    return min(runs, key=lambda each: best(each, 2)[0]) if blocks else run


def race(name: str, waves: Waves, order: int, n: int, steps: int) -> Race:
    case = waves, order, n, 0.4 / n, steps
    work = f"numba, {name} {n}{' ²³'[waves.dimensions - 1]} at order {order}, {steps} steps"
    return Race(work, "Devito", ours(*case), devito(*case), TARGET, 1e-6)


# The waves and the order; then the intervals and the steps, and the same for --tiny.
CASES = {
    "maxwell": (MAXWELL, 2, (2048, 400), (64, 10)),
    "sound": (SOUND, 4, (192, 100), (48, 10)),
}


def main(arguments: Sequence[str] = ()) -> bool:
    """Print a line for each race. True if all targets hold; answers must agree."""
    is_tiny = "--tiny" in arguments
    held = [
        report(race(name, waves, order, *sizes[is_tiny]))
        for name, (waves, order, *sizes) in CASES.items()
        if name in arguments or not CASES.keys() & arguments
    ]
    return is_tiny or all(held)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
