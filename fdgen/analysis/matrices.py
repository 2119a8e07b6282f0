"""What a module's `assemble` gives, as exact matrices in the parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.nodes import HALF, Nodes, Point, moved
from fdgen.discretize.system import Field, Mean, Peak, System
from fdgen.discretize.unfolding import unfolded
from fdgen.errors import SpecError
from fdgen.schemes.time import Newmark, Theta

MOST_UNKNOWNS = 500


def refuse_matrix(system: System, what: str) -> None:
    if system.shape:
        raise SpecError(
            f"{what} is not supported on a shape, whose weights are found as numbers for "
            "each grid. The module's assemble gives the matrix."
        )
    if system.blocks:
        raise SpecError(
            f"{what} is not supported for a coupled problem. Printing the analysis shows "
            "each block's difference equations, and the module's assemble gives the "
            "matrix in numbers."
        )


def matrix_form(system: System, n: Any) -> tuple[str, dict[str, sp.Matrix]]:
    """The equation that the matrices satisfy, and each of them by its name in it."""
    refuse_matrix(system, "The exact matrix form")
    system, model = unfolded(system), system.model
    if not system.linear:
        raise SpecError(
            f"{model.name} has nonlinear discrete equations, so it has no matrix form. "
            "Its equation at a node is fd.analyze(problem).difference."
        )
    if model.time and system.stepper is None:
        raise SpecError(
            "The matrix form is not supported for a difference equation in time. "
            "Give the scheme with time=, in place of difference=."
        )
    grid = _Grid(system, _counts(system, n))
    A, f = grid.affine([row.value for row in grid.rows])
    if model.eigenvalue is not None:
        B = -A.diff(model.eigenvalue)
        form = f"A u = {model.eigenvalue} B u"
        return form, {"A": A.xreplace({model.eigenvalue: sp.S.Zero}), "B": B}
    if model.time is None:
        return "A u = b", {"A": A, "b": -f}
    M, _ = grid.affine([row.mass or sp.S.Zero for row in grid.rows])
    if isinstance(system.stepper, Theta):
        theta = system.stepper.theta
    elif isinstance(system.stepper, Newmark) and not system.stepper.explicit:
        theta = HALF
    else:
        return "M du/dt = A u + f", {"M": M, "A": A, "f": f}
    A_next, f_next = grid.affine([row.value for row in grid.rows], sp.S.One)
    dt = system.direction * grid.dt
    new = sp.diag(*(-1 if r.mass is None else theta * dt for r in grid.rows))
    old = sp.diag(*(0 if r.mass is None else (1 - theta) * dt for r in grid.rows))
    return "A_new u1 = A_old u0 + f", {
        "A_new": M - new * A_next,
        "A_old": M + old * A,
        "f": new * f_next + old * f,
    }


def _counts(system: System, n: Any) -> list[sp.Expr]:
    axes = system.axes
    counts = np.ravel(n).tolist() * (1 if np.ndim(n) else len(axes))
    if [type(count) for count in counts] != [int] * len(axes):
        each = f", or {len(axes)} of them" * (len(axes) > 1)
        raise SpecError(f"n is {n!r}, but must be a whole number of intervals{each}.")
    for count, axis in zip(counts, axes, strict=True):
        if count < axis.fewest:
            raise SpecError(
                f"n = {n} is too coarse: the stencils need {axis.fewest} intervals "
                f"along {axis.nodes}."
            )
    size = len(system.fields) * math.prod(count + 1 for count in counts)
    if size > MOST_UNKNOWNS:
        raise SpecError(
            f"n = {n} gives {size:,} unknowns, but exact matrices may have at most "
            f"{MOST_UNKNOWNS}. Lower n, or call assemble of the generated module."
        )
    return [sp.Integer(count) for count in counts]


class _Grid(Nodes):
    """Every node of a given grid, in C order and field after field."""

    def __init__(self, system: System, counts: Sequence[sp.Expr]) -> None:
        super().__init__(system, counts)
        self.steps = [
            (axis.interval.end - axis.interval.start) / count
            for axis, count in zip(system.axes, counts, strict=True)
        ]
        points = list(itertools.product(*(sp.Range(count + 1) for count in counts)))
        self.unknowns = {
            (field, point): sp.Dummy() for field in system.fields for point in points
        }
        self.rows = [self.row_at(field, point) for field, point in self.unknowns]

    def affine(
        self, expressions: list[sp.Expr], level: sp.Expr = sp.S.Zero
    ) -> tuple[sp.Matrix, sp.Matrix]:
        """A and f, such that row k of A u + f is `expressions[k]` at node k."""
        columns = {symbol: k for k, symbol in enumerate(self.unknowns.values())}
        A, f = sp.zeros(len(columns)), sp.zeros(len(columns), 1)
        for k, (_, point) in enumerate(self.unknowns):
            value = self.value(expressions[k], point, level)
            held = value.free_symbols & columns.keys()
            for symbol in held:
                A[k, columns[symbol]] = value.diff(symbol)
            f[k] = value.xreplace(dict.fromkeys(held, sp.S.Zero))
            if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
                raise SpecError(
                    f"{self.rows[k].label} is not finite at node {list(point)}. "
                    "Choose an n that puts no node there."
                )
        return A, f

    def field(self, field: Field, point: Point, level: sp.Expr) -> sp.Expr:
        return self.unknowns[field, point]

    def data(
        self, function: sp.Expr, rate: int, point: Point, level: sp.Expr
    ) -> sp.Expr:
        axes = enumerate(self.system.axes)
        places = {axis.nodes: self.coordinate(k, point[k]) for k, axis in axes}
        value = function.xreplace(places)
        if self.t not in function.args:
            return value
        value = value.diff(self.t, rate) if rate else value
        return value.subs(self.t, self.time(level))

    def even(self, axis: int, index: sp.Expr) -> sp.Expr:
        return self.system.axes[axis].interval.start + index * self.steps[axis]

    def time(self, level: sp.Expr) -> sp.Expr:
        assert self.system.model.time is not None
        return self.system.model.time.start + level * self.system.direction * self.dt

    def overall(self, term: Mean | Peak, point: Point, level: sp.Expr) -> sp.Expr:
        if isinstance(term, Peak):
            points = {node for _, node in self.unknowns}
            return sp.Max(*(self.value(term.operand, node, level) for node in points))
        count = self.counts[term.axis]
        values = [
            self.value(term.operand, moved(point, term.axis, index), level)
            for index in sp.Range(count + 1)
        ]
        return (sp.Add(*values) - (values[0] + values[-1]) / 2) / count
