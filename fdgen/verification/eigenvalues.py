"""Refinement of an eigenproblem's eigenvalues."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from fdgen.errors import SpecError
from fdgen.spec.model import Model
from fdgen.verification.error_norms import EPSILON, Gauge
from fdgen.verification.evaluation import Array, evaluate, explicit, scattered, tidy
from fdgen.verification.runs import Solver
from fdgen.verification.study import Row

COMPARED = 3
SPARE = 2  # eigenvalues of one size may change places between two runs


def eigenvalues(solver: Solver, n: Any, count: int = COMPARED + SPARE) -> Array:
    assert solver.model.eigenvalue is not None
    return np.asarray(solver.solve(n, count=count)[solver.model.eigenvalue.name])


def eigenvalue_rows(
    solver: Solver, gauge: Gauge, trusted: Solver | None = None
) -> Iterator[Row]:
    """The lowest eigenvalues against `trusted`'s, or else their own on a finer grid."""
    for n in gauge.grids[:-1]:
        yield compare(solver, n, trusted or solver, n if trusted else 2 * n, gauge)


def compare(solver: Solver, n: Any, other: Solver, other_n: Any, gauge: Gauge) -> Row:
    """How far each of one run's lowest eigenvalues is from the nearest of another's."""
    found, better = eigenvalues(solver, n)[:COMPARED], eigenvalues(other, other_n)
    misses = np.abs(found[:, None] - better).min(axis=1)
    count, largest = int(np.max(n)), float(misses.max())
    floor = EPSILON * np.abs(better).max() * (1000 + (2 * count) ** gauge.depth)
    l2 = float(np.sqrt(np.mean(misses**2)))
    return Row(count, gauge.spacing(count), largest, l2, bool(largest > floor))


def with_eigenvalue(model: Model, value: sp.Expr) -> Model:
    """The steady problem in which the eigenvalue is a parameter."""
    parameters = {**model.parameters, model.eigenvalue: value}
    return dataclasses.replace(model, parameters=parameters, eigenvalue=None)


def off_the_spectrum(solver: Solver, n: int) -> sp.Expr:
    """A third of the way to the first eigenvalue that is not zero."""
    values = eigenvalues(solver, n)
    first = values[np.abs(values) > 1e-6 * np.abs(values).max()][0]
    return tidy(np.copysign(abs(first), first.real) / 3)


def stated_eigenvalue(model: Model) -> sp.Expr:
    """The eigenvalue that suits `exact` best, by least squares."""
    points = scattered(model)
    at_zero = with_eigenvalue(model, sp.S.Zero)
    stated = [e.xreplace(model.exact) for e in model.equations]
    rest, slope = (
        np.concatenate(
            [evaluate(model, explicit(at_zero, p, {}), points) for p in parts]
        )
        for parts in (stated, [e.diff(model.eigenvalue) for e in stated])
    )
    if not slope.any():
        raise SpecError(
            f"exact leaves {model.eigenvalue} out of the equations, so it does not tell "
            "which mode is meant. Leave exact out: verify does not need it."
        )
    return sp.sympify(-np.vdot(slope, rest) / np.vdot(slope, slope))
