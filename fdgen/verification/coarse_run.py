"""A first, coarse run of the real problem, to learn its sizes and its pace.

A made-up temperature of 1 would not exercise radiation at 1000 K.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from fdgen.spec.model import Model
from fdgen.spec.places import free_axes
from fdgen.verification.evaluation import (
    Array,
    Formulas,
    evaluate,
    explicit,
    scattered,
    tidy,
)
from fdgen.verification.made_up_solution import Range
from fdgen.verification.manufacture import shortened
from fdgen.verification.runs import SolveFailed, Solver
from fdgen.verification.term_sizes import time_scale

PILOT_STEPS = 60


def field_ranges(solver: Solver, n: int) -> tuple[dict[sp.Expr, Range], list[str]]:
    """The values that each unknown takes, and a note if the real problem failed."""
    model = solver.model
    try:
        solution = solver.solve(n, **_options(solver, n))
    except SolveFailed as failure:
        note = f"A trial run of the problem as stated failed. {failure}"
        return {u: _range(_stated(model, u), 0) for u in model.unknowns}, [note]
    return {
        u: _range(solution[u.name], len(free_axes(u, model))) for u in model.unknowns
    }, []


def window(
    model: Model,
    solution: Formulas,
    solver: Solver,
    n: int,
    made_up: bool,
    scale: Callable[[Model, Formulas, bool], float] = time_scale,
    fewest: int = 0,
) -> Model:
    """`model` over a time in which every term acts, and which takes few enough steps.

    It takes at least the `fewest` stable steps.
    """
    if model.time is None:
        return model
    duration = scale(model, solution, made_up) * (2 if made_up else 8)
    try:
        limit = solver.stable_dt(n)
        crossing = fewest * limit if limit < math.inf else 0
        duration = min(max(duration, crossing), 24 * limit)
    except SolveFailed:
        pass  # the study's own runs report it
    return shortened(model, tidy(duration)) if duration < math.inf else model


def _options(solver: Solver, n: int) -> dict[str, Any]:
    if solver.model.time is None:
        return {}
    steps = itertools.count(1)
    options: dict[str, Any] = {"callback": lambda *_: next(steps) >= PILOT_STEPS}
    options["dt"] = solver.duration / max(PILOT_STEPS // 2, solver.fewest_steps(n))
    return options


def _stated(model: Model, unknown: sp.Expr) -> Array:
    """What the initial data, the guess and the fixed boundary values say of an unknown."""
    known = [i.value for i in model.initials if i.unknown == unknown and not i.order]
    known += [model.guess.get(unknown, sp.nan)]
    known += [unknown - b.expression for b in model.boundaries]
    formulas = [
        f for f in known if not f.has(sp.nan, sp.DiracDelta, *model.unknowns)
    ] or [sp.S.Zero]
    points = scattered(model)
    values = np.concatenate(
        [evaluate(model, explicit(model, f, {}), points) for f in formulas]
    )
    return np.nan_to_num(values, posinf=0, neginf=0)


def _range(values: Array, dimensions: int) -> Range:
    if np.iscomplexobj(values):
        return Range(0, float(np.abs(values).max()) or 1)
    low, high = float(values.min()), float(values.max())
    middle = (low + high) / 2
    width = max(high - low, abs(middle) / 10)
    if not width:
        return Range()
    falling = tuple(
        axis
        for axis in range(dimensions)
        if np.diff(values, axis=axis - dimensions).sum() < -width / 100
    )
    return Range(middle - width / 2, middle + width / 2, falling)
