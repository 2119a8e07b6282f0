"""Nonlinear runs with the default scheme against scipy and py-pde, in the same run.

    python benchmarks/stiff.py [--plot FILE] [NAME ...]

Each solver takes the loosest tolerance with which its error at the end, against its own
tight run, is below 1e-4 of the fields' size. Each figure is processor time, the best of
up to ten runs that the solvers take in turn, and leaves compiling out. Run it with
OPENBLAS_NUM_THREADS=1, since the threads of BLAS count as busy while they wait.
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy as sp
from racing import in_turn
from scipy import sparse
from scipy.integrate import solve_ivp
from stiff_cases import CASES, FURTHER, Case

import fdgen as fd

ACCURACY, TIGHT = 1e-4, 1e-8
TARGETS = {
    "numpy": (1, 4),
    "numba": (2, 8),
}  # for each case, and for the geometric mean
Run = Callable[[float], np.ndarray]  # from a tolerance to the last state


def ours(case: Case, backend: str) -> Run:
    module = fd.build(case.problem(), backend=backend)
    nodes = (-1, *[case.nodes] * case.dimensions)

    def run(rtol: float) -> np.ndarray:
        return np.array(
            [f[nodes] for f in module.solve(case.n, rtol=rtol).fields.values()]
        )

    run(1e-3)
    return run


def integrated(case: Case, rates: Callable[..., np.ndarray], first: np.ndarray) -> Run:
    pattern = abs(case.matrices()["laplace"])
    pattern = pattern @ pattern if case.nested else pattern
    fields = np.ones((len(first), len(first)))
    coupled = sparse.kronsum(pattern, fields)
    options = {"jac_sparsity": coupled} if case.method == "BDF" else {}

    def run(rtol: float) -> np.ndarray:
        tolerances = {"rtol": rtol, "atol": rtol / 100}
        result = solve_ivp(
            rates,
            (0, case.end),
            first.ravel(),
            case.method,
            [case.end],
            **tolerances,
            **options,
        )
        return result.y.reshape(first.shape)

    return run


def by_hand(case: Case) -> Run:
    first = case.first(np.arange(case.n + 1)[case.nodes] / case.n)
    d = SimpleNamespace(exp=np.exp, **{k: m.dot for k, m in case.matrices().items()})
    return integrated(
        case,
        lambda _, u: np.concatenate(case.rates(d, *u.reshape(len(first), -1))),
        first,
    )


def py_pde(case: Case) -> Run:
    """Its right-hand side as numba compiles it, with the same method of solve_ivp."""
    import pde

    names = "uv"[: len(case.starts)]
    rates = case.rates(
        SimpleNamespace(laplace=sp.Function("laplace")), *sp.symbols(list(names))
    )
    box = [(0, case.side)] * case.dimensions
    grid = pde.CartesianGrid(box, case.n, periodic=not case.walls)
    first = case.first((np.arange(case.n) + bool(case.walls) / 2) / case.n)
    state = pde.FieldCollection([pde.ScalarField(grid, values) for values in first])
    equation = pde.PDE(dict(zip(names, map(str, rates), strict=True)))
    compiled = equation.make_pde_rhs(state, backend="numba")
    compiled(first, 0.0)
    cells = case._replace(n=case.n - bool(case.walls))  # as many nodes as it has cells
    return integrated(
        cells, lambda t, u: compiled(u.reshape(first.shape), float(t)).ravel(), first
    )


def seconds(*runs: Callable[[], Any]) -> list[float]:
    return [least for least, _ in in_turn(runs, 2, time.process_time)]


def errors(run: Run, reference: np.ndarray) -> Iterator[tuple[float, float]]:
    for rtol in 10.0 ** -np.arange(3, 8):
        yield rtol, np.abs(run(rtol) - reference).max() / np.abs(reference).max()


def accurate(run: Run, reference: np.ndarray) -> Callable[[], np.ndarray] | None:
    """`run` at the loosest tolerance that is enough, if there is one."""
    enough = (rtol for rtol, error in errors(run, reference) if error < ACCURACY)
    return next((partial(run, rtol) for rtol in enough), None)


def race(name: str) -> dict[str, float]:
    """Each solver's time. Only those with the same difference equations share a reference."""
    case = (CASES | FURTHER)[name]
    runs = {"scipy": by_hand(case), **{b: ours(case, b) for b in TARGETS}}
    references = dict.fromkeys([*runs, "py-pde"], runs["scipy"](TIGHT))
    if name in CASES:
        runs["py-pde"] = py_pde(case)
        if case.walls:  # its values stand between the nodes
            references["py-pde"] = runs["py-pde"](TIGHT)
    if case.nested:
        references |= dict.fromkeys(TARGETS, runs["numpy"](TIGHT))
    timed = {k: one for k, run in runs.items() if (one := accurate(run, references[k]))}
    times = zip(timed, seconds(*timed.values()), strict=True)
    return dict.fromkeys(runs, math.inf) | dict(times)


def growth(name: str) -> str:
    """The cost of ten times the nodes, at the same tolerance."""
    case = CASES[name]
    module, fine = fd.build(case.problem()), case.n
    coarse = round(fine / 10 ** (1 / case.dimensions))
    times = seconds(*(partial(module.solve, n, rtol=1e-5) for n in (coarse, fine)))
    return f"{name}: n = {fine} takes {times[1] / times[0]:.1f} times as long as n = {coarse}"


def draw(
    path: str,
    names: tuple[str, ...] = ("brusselator-2d", "gray-scott-2d", "porous-walls"),
) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3), layout="constrained")
    for name, panel in zip(names, figure.subplots(1, len(names)), strict=True):
        case = CASES[name]
        runs = {"scipy": by_hand(case)}
        runs |= {f"fdgen, {backend}": ours(case, backend) for backend in TARGETS}
        reference = by_hand(case)(TIGHT / 10)
        for label, run in runs.items():
            found = list(errors(run, reference))
            times = seconds(*(partial(run, rtol) for rtol, _ in found))
            panel.loglog([error for _, error in found], times, "o-", label=label)
        panel.set(title=f"{name} ({case.method})", xlabel="error", ylabel="seconds")
    figure.legend(panel.lines, list(runs), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=90)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*CASES, *FURTHER])
    parser.add_argument("--plot", help="only draw time against error, to this file")
    arguments, found = parser.parse_args(), {}
    if arguments.plot:
        draw(arguments.plot)
        return 0
    for name in arguments.names:
        found[name] = race(name)
        print(
            f"{name}:",
            ", ".join(f"{k} {s:.3f} s" for k, s in found[name].items()),
            flush=True,
        )
    holds = True
    for (backend, (each, mean)), group in product(TARGETS.items(), (CASES, FURTHER)):
        races = [times for name, times in found.items() if name in group]
        if not races:
            continue
        ratios = np.array([times["scipy"] / times[backend] for times in races])
        worst, overall = ratios.min(), np.exp(np.log(ratios).mean())
        print(
            f"{backend} against scipy on {len(races)} cases: worst {worst:.2g} (target {each}), mean {overall:.2g} (target {mean})"
        )
        holds &= bool(worst >= each and overall >= mean)
    for name in {
        "brusselator-1d",
        "allen-cahn-2d",
        "allen-cahn-3d",
        "porous-walls",
    } & set(arguments.names):
        print(growth(name))
    return int(not holds)


if __name__ == "__main__":
    raise SystemExit(main())
