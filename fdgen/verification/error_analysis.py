"""`fd.error_analysis`: consistency, stability and convergence, read from A and b."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, onenormest, splu

from fdgen.codegen.generator import build
from fdgen.discretize.system import System
from fdgen.errors import SpecError
from fdgen.problem import Problem, discretize
from fdgen.verification.display import Table, as_html, as_text, finite, order_text
from fdgen.verification.error_norms import EPSILON
from fdgen.verification.evaluation import Array, evaluate, explicit
from fdgen.verification.exact import check_exact
from fdgen.verification.richardson import times
from fdgen.verification.stand_ins import trial_arguments, trial_notes, with_trial_values
from fdgen.verification.study import rate

DENSE = 1500  # unknowns up to which the inverse is formed; above, its norm is estimated


@dataclass(frozen=True, eq=False, repr=False)
class ErrorAnalysis:
    """For the A and b of `assemble`, and the exact solution û on the nodes."""

    name: str
    n: Any
    local_error: Array  # τ = A û − b
    global_error: Array  # E = U − û = −A⁻¹τ
    inverse_norm: float  # ‖A⁻¹‖∞
    _round_off: tuple[float, float]  # in τ and in E
    _notes: tuple[str, ...]
    _finer: Callable[[int], ErrorAnalysis] = field(repr=False)

    @cached_property
    def refinements(self) -> tuple[ErrorAnalysis, ...]:
        """This analysis, and those with two and four times the intervals."""
        return self, self._finer(2), self._finer(4)

    @property
    def trend(self) -> dict[str, float]:
        """The p in hᵖ with which ‖τ‖, ‖A⁻¹‖ and ‖E‖ go, between the two finer grids."""
        coarse, fine = self.refinements[1:]
        tau, inverse, error = map(rate, coarse._norms(), fine._norms(), (2, 2, 2))
        return {
            "consistency": tau if fine._norms()[0] > fine._round_off[0] else np.inf,
            "stability": inverse,
            "convergence": error if fine._norms()[2] > fine._round_off[1] else np.inf,
        }

    def to_dict(self) -> dict[str, Any]:
        """The norms and their trend, for JSON."""
        keys = ("n", "local_error", "inverse_norm", "global_error")
        rows = [
            dict(zip(keys, (a.n, *a._norms()), strict=True)) for a in self.refinements
        ]
        return finite({"name": self.name, "trend": self.trend, "rows": rows})

    def _norms(self) -> tuple[float, float, float]:
        tau, error = (
            float(np.abs(e).max()) for e in (self.local_error, self.global_error)
        )
        return tau, self.inverse_norm, error

    def _parts(self) -> list[str | Table]:
        rows = [(f"{a.n}", *(f"{v:.3e}" for v in a._norms())) for a in self.refinements]
        rows.append(("order", *map(order_text, self.trend.values())))
        tau, inverse, error = self.trend.values()
        findings = (
            (
                "Consistent: tau vanishes with the step."
                if tau > 0.5
                else "Consistency is not shown: tau does not vanish on these grids."
            ),
            (
                "Stable: the inverse of A stays bounded."
                if inverse > -0.25
                else f"The inverse of A grows as n**{-inverse:.1f} in this norm."
            ),
            (
                "Convergent: E vanishes with the step."
                if error > 0.5
                else "Convergence is not shown: E does not vanish on these grids."
            ),
        )
        return [
            f"{self.name}: tau = A u - b for the exact u, and E = -inv(A) tau",
            Table("In the maximum norm", ("n", "tau", "inv(A)", "E"), (*rows,)),
            " ".join(findings),
            *self._notes,
        ]

    def __str__(self) -> str:
        return as_text(self._parts())

    def __repr__(self) -> str:
        tau, inverse, error = self._norms()
        return f"ErrorAnalysis(n={self.n}, tau {tau:.3g}, inv(A) {inverse:.3g}, E {error:.3g})"

    def _repr_html_(self) -> str:
        return as_html(self._parts())


def error_analysis(problem: Problem, n: Any) -> ErrorAnalysis:
    """The local and global errors of a steady linear problem with `exact`.

    The arrays run over all nodes, as the rows of `assemble` do.
    """
    _check(discretize(problem))
    model = with_trial_values(problem._model)
    check_exact(model)
    module = build(problem)
    arguments = trial_arguments(problem._model, model)
    keywords = {module.PARAMETERS[name]: value for name, value in arguments.items()}

    def at(grid: Any) -> ErrorAnalysis:
        matrix, b = module.assemble(grid, **keywords)
        solution = module.solve(grid, **keywords)
        nodes = np.meshgrid(*solution.axes.values(), indexing="ij", sparse=True)
        formulas = (
            explicit(model, f.unknown, model.exact) for f in problem._system.fields
        )
        exact = np.concatenate([evaluate(model, f, nodes).ravel() for f in formulas])
        tau = matrix @ exact - b
        factors = splu(sparse.csc_matrix(matrix, dtype=tau.dtype))
        noise = 10 * EPSILON * (abs(matrix) @ np.abs(exact) + np.abs(b))
        return ErrorAnalysis(
            name=model.name,
            n=grid,
            local_error=tau,
            global_error=-factors.solve(tau),
            inverse_norm=_inverse_norm(factors, tau.dtype),
            _round_off=(
                float(noise.max()),
                float(np.abs(factors.solve(noise.astype(tau.dtype))).max()),
            ),
            _notes=tuple(trial_notes(problem._model, model)),
            _finer=lambda factor: at(times(grid, factor, len(model.axes))),
        )

    return at(times(n, 1, len(model.axes)))


def _check(system: System) -> None:
    model = system.model
    faults = {
        "is transient": model.time,
        "is an eigenproblem": model.eigenvalue,
        "is coupled or has layers": system.blocks,
        "is on a shape": system.shape,
        "is nonlinear": not system.linear,
        "has no exact": not model.exact,
        "fixes its solution only up to a constant, so that A has no inverse": system.floating,
    }
    for fault in (fault for fault, holds in faults.items() if holds):
        raise SpecError(
            f"error_analysis expects a steady linear problem with exact, but {model.name} "
            f"{fault}. fd.verify takes any problem."
        )


def _inverse_norm(factors: Any, dtype: Any) -> float:
    size = factors.shape[0]
    if size <= DENSE:
        return float(np.linalg.norm(factors.solve(np.eye(size, dtype=dtype)), np.inf))
    adjoint = LinearOperator(
        factors.shape,
        matvec=lambda v: factors.solve(v.astype(dtype), "H"),
        rmatvec=lambda v: factors.solve(v.astype(dtype)),
        dtype=dtype,
    )
    return float(onenormest(adjoint, t=1))  # one column draws no random numbers
