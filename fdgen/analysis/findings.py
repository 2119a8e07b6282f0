"""What `fd.analyze` returns."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis import display
from fdgen.analysis.blackboard import blackboard
from fdgen.analysis.boundary_errors import condition_error
from fdgen.analysis.continuum import Continuum
from fdgen.analysis.dispersion import frequencies
from fdgen.analysis.fourier import Fourier, most_fields
from fdgen.analysis.growth import growth_of
from fdgen.analysis.integrators import integrator_notes
from fdgen.analysis.matrices import matrix_form
from fdgen.analysis.node_equations import interior_equations
from fdgen.analysis.reduction import Reduction
from fdgen.analysis.summary import summarize
from fdgen.analysis.totals import Total, totals_of
from fdgen.analysis.truncation import Error, errors_of, orders
from fdgen.calculus.linearization import walls_matter
from fdgen.calculus.stiffness import methods_of
from fdgen.discretize.assembly import assemble_system
from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.jets import Div, partial
from fdgen.discretize.system import Derived, System
from fdgen.errors import SpecError
from fdgen.schemes.scheme import Scheme
from fdgen.schemes.time import CONTROLLED, Fitted, RungeKutta
from fdgen.spec.notation import text
from fdgen.spec.symbols import step

_NO_FACTOR = (
    "Its coefficients vary with the step, so no amplification factor or step limit is "
    "derived. A step whose own estimate shows a large error is cut in half, with a warning."
)


class Analysis:
    """Each attribute is derived when it is first read.

    For a system, `truncation_error` and `modified_equation` are tuples with one entry
    for each equation. What does not apply, or has no formula, is None.
    """

    def __init__(
        self, system: System, scheme: Scheme, build: Callable[[], Any]
    ) -> None:
        self._system, self._scheme, self._build = system, scheme, build
        self._model, self._summary = self._system.model, summarize(self._system)
        self._continuum = self._summary.continuum
        self._jets = self._continuum.jets
        if system.integrator in CONTROLLED:
            methods_of(system)  # refuses a named method that does not suit

    @cached_property
    def _errors(self) -> list[list[Error]]:
        rows = {r.equation: r for r in self._system.rows if r.equation is not None}
        return [errors_of(self._continuum, rows[index]) for index in sorted(rows)]

    @cached_property
    def _fourier(self) -> Fourier:
        return Fourier(self._continuum)

    def _each(self, values: list[Any]) -> Any:
        return values[0] if len(values) == 1 else tuple(values)

    @cached_property
    def difference(self) -> Any:
        """The equation at an interior node, as `Scheme(difference=)` takes it.

        A list for a system. Semi-discrete if the time scheme has several stages.
        """
        equations = interior_equations(self._system)
        return equations[0] if len(equations) == 1 else equations

    def matrix(self, n: Any) -> tuple[sp.Matrix, ...]:
        """What the module's `assemble` gives, exactly, in the parameters and `fd.step(t)`."""
        return tuple(matrix_form(self._system, n)[1].values())

    @cached_property
    def order(self) -> dict[sp.Symbol, Any]:
        """The interior order in each axis and in time."""
        return orders(
            [e for errors in self._errors for e in errors], self._model.variables
        )

    @property
    def global_order(self) -> dict[str, int]:
        """The order to expect of the solution, boundaries included."""
        found = {"space": self._summary.space, "time": self._summary.time}
        return {name: order for name, order in found.items() if order is not None}

    @cached_property
    def truncation_error(self) -> Any:
        """The leading term for each step of discrete (lhs - rhs) - continuous (lhs - rhs)."""
        return self._each(
            [
                self._jets.restore(sp.Add(*(e.term for e in errors)))
                for errors in self._errors
            ]
        )

    @cached_property
    def consistent_if(self) -> tuple[sp.Expr, ...]:
        """The ratios of steps that must tend to zero too. Empty for most schemes."""
        steps = [step(x) for x in self._model.variables]
        powers = [
            e.powers for errors in self._errors for e in errors if min(e.powers) < 0
        ]
        return tuple(
            sp.Mul(*(h**p for h, p in zip(steps, each, strict=True)))
            for each in dict.fromkeys(powers)
        )

    @cached_property
    def _boundaries(self) -> list[tuple[Any, Any, sp.Expr]]:
        found = (
            (b, *condition_error(self._continuum, b)) for b in self._model.boundaries
        )
        return [(b, order, self._jets.restore(term)) for b, order, term in found]

    @property
    def boundary_order(self) -> dict[Any, Any]:
        """The order of each boundary condition, as it was written: oo if it is exact."""
        return {boundary.written: order for boundary, order, _ in self._boundaries}

    @property
    def boundary_error(self) -> dict[Any, sp.Expr]:
        """The leading error term of each boundary condition, to be taken on its face."""
        return {boundary.written: term for boundary, _, term in self._boundaries}

    @cached_property
    def _modified(self) -> list[tuple[sp.Symbol, sp.Expr, sp.Expr] | None]:
        """For each equation: its rate, the exact right side, and what the scheme adds."""
        jets, reduced = self._jets, Reduction(self._continuum)
        found: list[tuple[sp.Symbol, sp.Expr, sp.Expr] | None] = []
        is_heavy = (
            not self._system.linear
            and max(self._summary.space, self._summary.time or 0) > 3
        )
        for index, errors in enumerate(self._errors):
            head, error = reduced.heads.get(index), sp.Add(*(e.term for e in errors))
            if (
                head is None
                or not jets[head].time
                or any(jets[head].space)
                or is_heavy
                or error.has(Div)
            ):
                found.append(None)
                continue
            factor = partial(self._continuum.equation(index), head)
            found.append(
                (head, reduced.rules[head], sp.expand_mul(-reduced(error) / factor))
            )
        return found

    @cached_property
    def modified_equation(self) -> Any:
        """The PDE that the scheme solves, to its leading error terms."""
        restore = self._jets.restore
        return self._each(
            [
                found
                and sp.Eq(
                    restore(found[0]), restore(found[1] + found[2]), evaluate=False
                )
                for found in self._modified
            ]
        )

    def _added(self, count: int) -> dict[sp.Expr, sp.Expr]:
        jets, added = self._jets, {}
        for head, _, extra in filter(None, self._modified):
            for axis in jets.axes if jets[head].time == 1 else ():
                term = jets.of(jets[head].function, axis, count)
                if (factor := partial(extra, term)) != 0:
                    added[jets.restore(term)] = jets.restore(sp.factor_terms(factor))
        return added

    @property
    def numerical_diffusion(self) -> dict[sp.Expr, sp.Expr]:
        """{u_xx: the factor that the scheme adds to it}."""
        return self._added(2)

    @property
    def numerical_dispersion(self) -> dict[sp.Expr, sp.Expr]:
        """{u_xxx: the factor that the scheme adds to it}."""
        return self._added(3)

    @cached_property
    def amplification(self) -> list[sp.Expr]:
        """The von Neumann factors, in `fd.phase(x)`. Empty where they have no formula."""
        is_large = len(self._system.fields) > most_fields(self._system)
        if self._model.time is None or is_large:
            return []
        return [self._jets.restore(factor) for factor in self._fourier.amplification]

    @property
    def max_dt(self) -> sp.Expr | None:
        """The von Neumann limit: oo for none, 0 if no step is stable, None with no formula."""
        return self._summary.limit

    @cached_property
    def _totals(self) -> list[Total]:
        return totals_of(self._system, self._scheme)

    @property
    def conserved(self) -> tuple[sp.Integral, ...]:
        """The totals that the scheme keeps constant, to rounding."""
        kept = (total for total in self._totals if total.is_constant and total.is_exact)
        return tuple(total.integral(self._model) for total in kept)

    def stable_dt(self, n: Any, **parameters: Any) -> float:
        """The limit as a number, boundary rows included, as the generated module finds it."""
        if self._model.time is None:
            raise SpecError(f"{self._model.name} is steady, so it has no time step.")
        if isinstance(stepper := self._system.stepper, Fitted):
            raise SpecError(
                f"stable_dt is not supported for {stepper.name}. {_NO_FACTOR}"
            )
        limit = getattr(self._module, "stable_dt", None)
        return float(limit(n, **parameters)) if limit else math.inf

    @cached_property
    def _module(self) -> Any:
        return self._build()

    def _sizes(self, counts: list[int], dt: float, angles: Any) -> Any:
        """|g| of the modes along the diagonal of the grid, frozen at a typical point."""
        fourier = self._fourier
        bound = growth_of(fourier, fourier.values)
        return bound(self._typical(counts), np.array([angles] * len(counts)))(dt)

    def _frequencies(self, counts: list[int], dt: float, phases: Any) -> Any:
        """The exact and the numerical frequencies of these modes. None if none travels."""
        system = self._system
        if system.history:  # the difference equations hold no derivative to make exact
            system = assemble_system(self._model, Scheme())
        equations = Fourier(Continuum(system), exact=True)
        values = self._typical(counts) | self._typical(counts, equations)
        values.pop(equations.dt, None)
        return frequencies(self._fourier, equations, values, phases, dt)

    def _typical(
        self, counts: list[int], fourier: Fourier | None = None
    ) -> dict[Any, Any]:
        """A number for each symbol in the frozen coefficients."""
        fourier = fourier or self._fourier
        values: dict[Any, Any] = {}
        for axis, count in zip(self._system.axes, counts, strict=True):
            values[axis.step] = (axis.interval.end - axis.interval.start) / count
        parts = sp.Tuple(
            *(e[2] for e in fourier.values + fourier.masses),
            getattr(self._system.stepper, "theta", 0),
        )
        values |= {symbol: symbol for symbol in parts.free_symbols - values.keys()}
        for symbol, value in values.items():
            found = sampling.samples(fourier.continuum.jets, value)
            middle = complex(found[len(found) // 2]) if found else 1 + 0j
            values[symbol] = middle if middle.imag else middle.real
        return values

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and what was left to numbers."""
        system, notes = self._system, list(self._system.notes)
        if self.consistent_if:
            ratios = " and ".join(map(text, self.consistent_if))
            notes.append(
                f"The scheme is only conditionally consistent: {ratios} must tend to zero."
            )
        if any(axis.mapping is not None for axis in system.axes):
            notes.append(
                "Along a stretched axis, steps and derivatives are in the evenly spaced coordinate."
            )
        if any(isinstance(t, Derived) and t.difference.weno for t in system.terms):
            notes.append(
                "WENO5 is analysed by its linear weights, which hold where the solution is smooth."
            )
        if system.model.time is None:
            return tuple(notes)
        notes += integrator_notes(system)
        if isinstance(system.stepper, Fitted):
            return (*notes, _NO_FACTOR)
        factors = sp.Tuple(*(entry[2] for entry in self._fourier.values))
        if not system.linear:
            notes.append(
                "For stability the equations are linearized, and their coefficients frozen."
            )
        elif factors.has(*self._model.variables) or self._jets.within(factors):
            notes.append(
                "For stability the variable coefficients are frozen: the limit must hold at every point."
            )
        if isinstance(system.stepper, RungeKutta) and not system.linear:
            notes.append("The error term in time is that of the linearized equation.")
        if self.max_dt is None:
            notes.append(
                "No closed form of the step limit was found: stable_dt(n) finds it numerically."
            )
        elif self.max_dt not in (0, sp.oo) and walls_matter(system):
            notes.append(
                "The boundary rows can tighten the step limit: stable_dt(n) allows for them."
            )
        if None in self._modified:
            notes.append(
                "A modified equation is left out: it has no short form with one time derivative."
            )
        return tuple(notes)

    def to_dict(self) -> dict[str, Any]:
        """The analysis as JSON can hold it, with expressions as text."""
        return display.as_dict(findings(self, whole=True))

    def __repr__(self) -> str:
        return display.as_text(findings(self))

    def _repr_latex_(self) -> str:
        return display.as_latex(findings(self))


def findings(analysis: Analysis, whole: bool = False) -> display.Findings:
    """What is derived, as the plain record that is displayed.

    If the truncation error is too long to show, so is the modified equation. That can take
    a minute to derive, and is left out unless the record is to be `whole`.
    """
    size = sp.count_ops(analysis.truncation_error)
    whole |= size < display.LONGEST * len(analysis._model.equations)
    return display.Findings(
        model=analysis._model,
        blackboard=blackboard(analysis._system),
        order=analysis.order,
        global_order=analysis.global_order,
        truncation_error=analysis.truncation_error,
        consistent_if=analysis.consistent_if,
        boundaries=analysis._boundaries,
        modified_equation=analysis.modified_equation if whole else None,
        numerical_diffusion=analysis.numerical_diffusion if whole else {},
        numerical_dispersion=analysis.numerical_dispersion if whole else {},
        amplification=analysis.amplification,
        max_dt=analysis.max_dt,
        totals=analysis._totals,
        notes=analysis.notes,
    )
