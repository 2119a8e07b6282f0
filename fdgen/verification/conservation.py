"""Measuring, on the problem as stated, that each total changes only as it should."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.totals import Total
from fdgen.spec.model import Model
from fdgen.verification.evaluation import Array, ends, filled, real, vectorized
from fdgen.verification.runs import Fields, SolveFailed, Solver
from fdgen.verification.study import Check

STEPS = 20
ROUNDING = 1e-9  # of the total's size; iterative solvers stop at about 1e-10


def conservation_checks(totals: list[Total], solver: Solver, n: int) -> Iterator[Check]:
    """One for each total whose sources and fluxes hold no derivative of an unknown."""
    run = functools.cache(functools.partial(_history, solver, _window(solver, n)))
    for total in totals:
        rates = sp.Tuple(total.source, *total.inflows.values())
        if any(d.has(*solver.model.unknowns) for d in rates.atoms(sp.Derivative)):
            continue
        title = f"Balance of {total.name}"
        try:
            yield Check(title, *_judged(total, solver.model, run, n))
        except SolveFailed as failure:
            yield Check(title, f"not measured. {str(failure).rstrip('.')}")


def _judged(total: Total, model: Model, run: Any, n: int) -> tuple[str, str]:
    """A leak must be rounding, or else fall with the steps that can account for it.

    The rate of a total is summed over the steps by the trapezoidal rule, which is not the
    scheme's own. Above order 2 the same goes for the sum over the nodes.
    """
    first = leak = _leak(total, model, run(n, 1))
    may_fall = not (total.is_exact and total.is_constant)
    for factor in (2, 4, 8) if may_fall else ():
        is_affordable = factor == 2 or (factor * n) ** len(model.axes) <= 40_000
        if leak <= max(ROUNDING, first / 3) or not (total.is_exact or is_affordable):
            break
        leak = _leak(total, model, run(n if total.is_exact else factor * n, factor))
    if leak <= ROUNDING:
        return "kept to rounding", ""
    if leak <= first / 1.5:
        steps = "the time step" if total.is_exact else "the steps"
        return f"off by {first:.0e} of its size, which falls with {steps}", ""
    return f"off by {leak:.0e} of its size", (
        f"The solver does not conserve {total.name}: it is off by {leak:.2g} of its "
        "size, beyond the stated fluxes and sources."
    )


@dataclass(frozen=True)
class _History:
    nodes: list[Array]
    times: list[float]
    fields: list[Fields]


def _window(solver: Solver, n: int) -> float:
    """The length of the run: a few stable steps, or a part of the span."""
    try:
        return solver.duration * min(1 / 2, STEPS / (solver.fewest_steps(n) or 1))
    except SolveFailed:
        return solver.duration  # the runs themselves fail in the same way


def _history(solver: Solver, window: float, n: int, factor: int) -> _History:
    model, times, fields = solver.model, [], []
    assert model.time is not None
    start, end = ends(model, model.time)

    def record(t: float, arrays: Fields) -> None:
        times.append(t)
        fields.append({name: values.copy() for name, values in arrays.items()})

    dt = min(window / (STEPS * factor), 0.7 * solver.stable_dt(n))
    last = start + math.copysign(window, end - start)
    solution = solver.solve(n, dt=dt, t_eval=[last], callback=record)
    # Data that disagree with the conditions make the first steps too rough to sum over.
    kept = slice(len(times) // STEPS, None)
    nodes = [solution[axis.symbol.name] for axis in model.axes]
    return _History(nodes, times[kept], fields[kept])


def _leak(total: Total, model: Model, history: _History) -> float:
    """The change that the fluxes and sources do not explain, as a share of the total."""
    mesh = np.meshgrid(*history.nodes, indexing="ij", sparse=True)
    areas = [
        vectorized(filled(model, area), (axis.symbol,))(x)
        for area, axis, x in zip(total.areas, model.axes, mesh, strict=True)
    ]
    cells = [
        _cells(nodes, area.ravel()).reshape(area.shape)
        for nodes, area in zip(history.nodes, areas, strict=True)
    ]

    def series(expression: sp.Expr, weights: Any) -> Array:
        values = _nodal(model, expression)
        states = zip(history.times, history.fields, strict=True)
        terms = (weights * values(mesh, t, fields) for t, fields in states)
        return np.array([np.sum(term, where=weights != 0) for term in terms])

    volumes = math.prod(cells)
    rates = series(total.source, volumes)
    for (axis, side), inflow in total.inflows.items():
        face = np.zeros_like(areas[axis])
        face.flat[-side] = areas[axis].flat[-side]
        rates += series(inflow, face * math.prod(cells[:axis] + cells[axis + 1 :]))
    amounts = series(total.density, volumes)
    explained = np.diff(history.times) @ (rates[1:] + rates[:-1]) / 2
    size = series(sp.Abs(total.density, evaluate=False), volumes).max()
    return float(abs(amounts[-1] - amounts[0] - explained) / (size or 1))


def _cells(nodes: Array, areas: Array) -> Array:
    """The trapezoidal rule for an area. An end with no area has what its flux implies."""
    cells = areas * np.convolve(np.diff(nodes), [0.5, 0.5])
    for end, way in ((0, 1), (-1, -1)):
        gap, following = (abs(nodes[end + k * way] - nodes[end]) for k in (1, 2))
        power = np.log(areas[end + 2 * way] / areas[end + way]) / np.log(
            following / gap
        )
        if abs(areas[end]) < 1e-12 * areas.max() and abs(power - 1) < 0.1:
            cells[end] = areas[end + way] * gap / 8  # the disc around a cylinder's axis
    return cells


def _nodal(model: Model, expression: sp.Expr) -> Any:
    """`expression` as a function of the mesh, the time and the fields."""
    slots = {unknown: sp.Dummy(real=True) for unknown in model.unknowns}
    twins = {variable: real(variable) for variable in model.variables}
    formula = filled(model, expression).xreplace(slots).xreplace(twins).doit(deep=True)
    function = vectorized(formula, (*twins.values(), *slots.values()))
    return lambda mesh, t, fields: function(*mesh, t, *(fields[u.name] for u in slots))
