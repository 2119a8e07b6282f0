"""The analysis of a problem on a shape: that of its interior, and what the edge adds."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy as sp

from fdgen.analysis.findings import Analysis
from fdgen.analysis.integrators import integrator_notes
from fdgen.analysis.matrices import matrix_form
from fdgen.analysis.totals import Total
from fdgen.calculus.stiffness import methods_of
from fdgen.discretize.system import System
from fdgen.schemes.scheme import Scheme
from fdgen.schemes.time import CONTROLLED
from fdgen.spec.shapes import normal


def edge_in_words(system: System) -> str:
    assert system.shape is not None
    return (
        "Each condition holds at the points where grid lines meet the edge. The weights"
        " beside those points are derived for each grid, by undetermined coefficients."
        " A node within a third of a step of the edge is interpolated."
    )


class ShapeAnalysis(Analysis):
    """Formulas are those of an interior node. The rows at the edge hang on the grid."""

    def __init__(
        self, system: System, scheme: Scheme, build: Callable[[], Any]
    ) -> None:
        assert system.shape is not None
        self._whole, self._degree = system, system.shape.degree
        if system.integrator in CONTROLLED:
            methods_of(system)  # refuses a named method that does not suit
        super().__init__(system.shape.interior, scheme, build)

    def matrix(self, n: Any) -> tuple[sp.Matrix, ...]:
        return tuple(matrix_form(self._whole, n)[1].values())

    @cached_property
    def _boundaries(self) -> list[tuple[Any, Any, sp.Expr]]:
        """A value holds on the true edge, and a slope is that of a fitted polynomial."""
        return [
            (
                b,
                self._degree if b.expression.has(normal, sp.Derivative) else sp.oo,
                sp.S.Zero,
            )
            for b in self._whole.model.boundaries
        ]

    @property
    def boundary_error(self) -> dict[Any, Any]:
        """None for a condition on a slope, whose error varies from point to point."""
        return {
            b.written: 0 if order == sp.oo else None for b, order, _ in self._boundaries
        }

    @property
    def _totals(self) -> list[Total]:  # type: ignore[override]
        return []

    @cached_property
    def notes(self) -> tuple[str, ...]:
        whole = self._whole
        own = [
            note for note in super().notes if note not in integrator_notes(self._system)
        ]
        own += integrator_notes(whole) if whole.model.time else []
        notes = [*whole.notes, edge_in_words(whole), *own]
        if whole.model.time:
            notes.append(
                "Unless a leak is put back, a total on a shape is conserved to the order of"
                " the scheme, and not to rounding."
            )
            if self.max_dt not in (None, 0, sp.oo):
                notes.append(
                    "The step limit is that of the interior. The edge shortens it, and"
                    " stable_dt(n) allows for that."
                )
        return tuple(notes)
