"""The analysis of a coupled problem: that of each block, with what ties them together."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NoReturn

import sympy as sp

from fdgen.analysis import display
from fdgen.analysis.findings import Analysis, findings
from fdgen.analysis.integrators import integrator_notes
from fdgen.analysis.matrices import refuse_matrix
from fdgen.analysis.summary import summarize
from fdgen.calculus.stiffness import methods_of
from fdgen.coupling.layers import Within
from fdgen.coupling.local_form import Spike
from fdgen.discretize.system import Block, Mapped, System, Weights
from fdgen.schemes.scheme import Scheme
from fdgen.spec.notation import text


def stated(block: Block, expression: Any) -> Any:
    """One of a block's expressions, with what its links stand for."""
    if not isinstance(expression, sp.Basic):
        return expression
    whole = expression.xreplace(dict(block.links))
    whole = whole.replace(Within, lambda inner, _: inner)
    return whole.replace(Spike, lambda x, place, m, _: sp.DiracDelta(x - place) / x**m)


def meanings(block: Block) -> list[str]:
    """What each name stands for that the block's equations have for something elsewhere."""
    made = (
        key for key, value in block.links if key.name != getattr(value, "name", None)
    )
    return [f"{key.name} = {text(stated(block, key))}" for key in made]


class CoupledAnalysis(Analysis):
    """Orders and errors are each block's, for which the other blocks are given data."""

    def __init__(
        self, system: System, scheme: Scheme, build: Callable[[], Any]
    ) -> None:
        self._system, self._scheme, self._build = system, scheme, build
        self._model, self._summary = system.model, summarize(system)
        self._blocks = [(b, Analysis(b.system, b.scheme, build)) for b in system.blocks]
        methods_of(system)  # refuses a named method that does not suit

    def _by_equation(self, name: str) -> Any:
        """An equation that runs through several parts has one entry for each."""
        found = []
        for block, analysis in self._blocks:
            values = getattr(analysis, name)
            values = values if len(block.equations) > 1 else (values,)
            pairs = zip(block.equations, values, strict=True)
            found += [
                (index, stated(block, v)) for index, v in pairs if index is not None
            ]
        return self._each(
            [value for _, value in sorted(found, key=lambda pair: pair[0])]
        )

    def _merged(self, name: str) -> dict[Any, Any]:
        found = ((b, getattr(analysis, name)) for b, analysis in self._blocks)
        return {key: stated(b, value) for b, own in found for key, value in own.items()}

    @property
    def difference(self) -> NoReturn:  # type: ignore[override]
        refuse_matrix(self._system, "difference")
        raise AssertionError

    @cached_property
    def order(self) -> dict[sp.Symbol, Any]:
        orders = [analysis.order for _, analysis in self._blocks]
        found = {
            x: min(own.get(x, sp.oo) for own in orders) for x in self._model.variables
        }
        for term in self._system.terms:
            if isinstance(term, Weights | Mapped) and term.kind in (
                "integral",
                "running",
            ):
                x = self._model.variables[term.axis]
                found[x] = min(found[x], self._system.order)
        return found

    truncation_error = property(lambda self: self._by_equation("truncation_error"))  # type: ignore[assignment]
    modified_equation = property(lambda self: self._by_equation("modified_equation"))  # type: ignore[assignment]
    boundary_order = property(lambda self: self._merged("boundary_order"))
    boundary_error = property(lambda self: self._merged("boundary_error"))
    numerical_diffusion = property(lambda self: self._merged("numerical_diffusion"))
    numerical_dispersion = property(lambda self: self._merged("numerical_dispersion"))
    consistent_if = ()
    amplification: list[sp.Expr] = []
    conserved = ()

    @cached_property
    def notes(self) -> tuple[str, ...]:
        system, notes = self._system, list(self._system.notes)
        kinds = {
            term.kind for term in system.terms if isinstance(term, Weights | Mapped)
        }
        notes.append(
            "Each block is analysed with the others as given data. The error terms leave "
            f"out those of integrals and of values taken elsewhere, which are of order {system.order}."
        )
        if "source" in kinds:
            notes.append(
                "The solution is not smooth at a point source. The order holds away from "
                "it, and in a term that takes an unknown there only if that place is a node."
            )
        if system.undivided:
            notes.append(
                "The axis is divided where a coefficient jumps. Each part is spaced evenly."
            )
        if system.model.time and self.max_dt is None:
            notes.append(
                "The coupling can tighten the step limit: stable_dt(n) allows for it."
            )
        return (*notes, *(integrator_notes(system) if system.model.time else ()))

    def sections(self, whole: bool = False) -> list[tuple[Block, display.Findings]]:
        return [(block, findings(own, whole)) for block, own in self._blocks]

    def lines(self, with_scheme: bool = True) -> list[tuple[str, Any]]:
        """(title, words or a sympy object), in the order of reading."""
        found: list[tuple[str, Any]] = []
        left_out = ("expected order", "amplification", "step limit", "conservation")
        for block, own in self.sections():
            found.append(("block", block.title))
            is_whole = with_scheme and not block.is_lumped
            for title, value in (display.all_lines if is_whole else display.lines)(own):
                if block.is_lumped and title not in ("equation", "truncation error"):
                    continue
                if title not in left_out:
                    found.append((f"  {title}", value))
            found += [("  where", meaning) for meaning in meanings(block)]
        expected = ", ".join(f"{p} in {kind}" for kind, p in self.global_order.items())
        found.append(("expected order", expected))
        if self._model.time:
            found.append(
                ("step limit", "none" if self.max_dt == sp.oo else "no closed form")
            )
        return found

    def to_dict(self) -> dict[str, Any]:
        blocks = [
            display.as_dict(own) | {"name": block.title, "links": meanings(block)}
            for block, own in self.sections(whole=True)
        ]
        return {
            "name": self._model.name,
            "order": {
                x.name: None if p == sp.oo else int(p) for x, p in self.order.items()
            },
            "global_order": self.global_order,
            "max_dt": None if self.max_dt is None else text(self.max_dt),
            "blocks": blocks,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        return display.text_of(self._model.name, self.lines(), self.notes)

    def _repr_latex_(self) -> str:
        return display.latex_of(self.lines(), self.notes)
