"""`fd.verify`: choose what to measure a module against, and measure it."""

from __future__ import annotations

import dataclasses
import math
import warnings
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from fdgen.analysis.summary import summarize
from fdgen.analysis.totals import totals_of
from fdgen.calculus.stiffness import methods_of
from fdgen.codegen.generator import build
from fdgen.errors import SpecError, SpecWarning
from fdgen.problem import Problem, discretize
from fdgen.schemes.scheme import Scheme
from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.verification import eigenvalues
from fdgen.verification.coarse_run import field_ranges, window
from fdgen.verification.conservation import conservation_checks
from fdgen.verification.coupled import (
    made_up_in_blocks,
    manufacture_coupled,
    scale_in_blocks,
)
from fdgen.verification.error_norms import gauge_for
from fdgen.verification.evaluation import Formulas, ends, evaluate, explicit, scattered
from fdgen.verification.exact import check_exact
from fdgen.verification.given_module import module_checks, without_event
from fdgen.verification.made_up_solution import Range, made_up, pulse
from fdgen.verification.manufacture import manufacture, read_manufactured
from fdgen.verification.refinements import Comparison, measure, measure_outputs
from fdgen.verification.rounding_off import rounded
from fdgen.verification.runs import Progress, SolveFailed, Solver
from fdgen.verification.stand_ins import trial_arguments, trial_notes, with_trial_values
from fdgen.verification.study import Check, Refinement, Study
from fdgen.verification.term_sizes import time_scale
from fdgen.verification.tolerances import tolerance_check
from fdgen.verification.verdict import RISING, refine


def verify(
    problem: Problem,
    manufactured: Any = None,
    solver: Any = None,
    backend: str = "numpy",
    *,
    progress: Progress = None,
) -> Study:
    """Measure a generated module's orders, and compare them with the derived ones.

    The errors are taken against the problem's `exact`; else against `manufactured`,
    an expression or {unknown: expression}; else against a solution made up here.

    solver: a module to check in place of a fresh one, such as an edited file.
    progress: called with a few words before each run.
    """
    if not (solver is None or callable(getattr(solver, "solve", None))):
        raise SpecError(
            f"solver is {solver!r}, but must be a generated module, already imported."
        )
    with warnings.catch_warnings(), without_event(solver):
        # The problem gave its warnings when it was made; its variants would repeat them.
        warnings.simplefilter("ignore", SpecWarning)
        return _Inquiry(problem, backend, progress).study(manufactured, solver)


class _Inquiry:
    """One call of `verify`, and the notes that it gathers."""

    def __init__(self, problem: Problem, backend: str, progress: Progress) -> None:
        has_event = problem.until is not None
        problem = problem.replace(until=None) if has_event else problem
        self.problem, self.backend, self.progress = problem, backend, progress
        self.system = discretize(problem)
        if self.system.shape and (self.system.shape.numbers or self.system.model.ties):
            raise SpecError(
                "verify is not supported for a problem on a shape that has integrals or lumped "
                "unknowns in its equations or conditions. fd.richardson measures its order."
            )
        self.summary = summarize(self.system)
        self.model = with_trial_values(problem._model)
        self.arguments = trial_arguments(problem._model, self.model)
        self.notes = trial_notes(problem._model, self.model)
        self.notes += [
            "The runs ignore until, since they must end together."
        ] * has_event
        # For the fresh module, and for a given one.
        self.controls: dict[str, Check] = {}
        self.coarse = gauge_for(self.system, self.model, self.summary.space).grids[0]

    def study(self, manufactured: Any, module: Any) -> Study:
        model = self.model
        chosen = (
            None if manufactured is None else read_manufactured(model, manufactured)
        )
        if chosen and self.problem.scheme.difference is not None:
            raise SpecError(
                "manufactured needs a source, and only you can say where a source belongs "
                "in your difference equation. Add it there and give exact, or leave "
                "manufactured out."
            )
        fresh = self._solver(build(self.problem, self.backend))
        if model.exact and not model.eigenvalue:
            doubt = check_exact(model)
            solver = fresh if module is None else self._solver(module)
            reference, found = self._against_exact(solver, doubt)
        else:
            if model.eigenvalue:
                reference, found = self._eigenproblem(fresh, chosen)
            elif self.problem.scheme.difference is not None:
                reference, found = self._against_standard(fresh)
            else:
                reference, found = self._by_manufacture(model, fresh, chosen)
            if module is not None:
                found += self._against_fresh(self._solver(module), fresh)
        if any(refinement.observed == math.inf for refinement in found):
            self.notes.append(
                '"Exact" means that the error is round-off, so that no order can be seen.'
            )
        if len(model.unknowns) > 1:
            self.notes.append("Errors are relative to the size of each field.")
        checks = (*self.controls.values(), *self._checks(module, fresh))
        return Study(model.name, reference, found, tuple(self.notes), checks)

    def _checks(self, module: Any, fresh: Solver) -> tuple[Check, ...]:
        solver = fresh if module is None else self._solver(module)
        totals = (
            []
            if self.system.blocks or self.system.shape
            else totals_of(self.system, self.problem.scheme)
        )
        n = self.coarse * (4, 2, 1)[len(self.model.axes) - 1]
        checks = tuple(conservation_checks(totals, solver, n)) if totals else ()
        if module is None:
            return checks
        wall = self.system.order // 2 + 2
        return (*checks, *module_checks(solver, fresh, self.coarse, wall))

    def _solver(self, module: Any) -> Solver:
        return Solver(module, self.model, self.arguments, self.progress)

    def _variant(self, problem: Problem, model: Model, **arguments: Any) -> Solver:
        return Solver(build(problem, self.backend), model, arguments, self.progress)

    def _window(
        self, model: Model, solution: Formulas, solver: Solver, made_up: bool
    ) -> Model:
        scale = (
            partial(scale_in_blocks, self.system) if model.is_coupled else time_scale
        )
        # The rows at a staggered wall show their order once a wave has left them.
        fewest = 4 * (made_up and self.system.is_staggered)
        return window(model, solution, solver, self.coarse, made_up, scale, fewest)

    def _made_up(
        self, model: Model, ranges: dict[sp.Expr, Range], order: int, phase: int = 0
    ) -> Formulas:
        if model.is_coupled:
            return made_up_in_blocks(self.system, model, ranges, order, phase)
        return made_up(model, ranges, order, self.system.complex, phase)

    def _measure(
        self, comparison: Comparison, doubt: float = 0.0, prefix: str = ""
    ) -> tuple[Refinement, ...]:
        gauge = gauge_for(
            self.system, comparison.solver.model, self.summary.space, doubt
        )
        if methods_of(self.system):
            n = 2 * gauge.grids[0] if len(self.model.axes) == 1 else gauge.grids[0]
            self.controls[prefix] = tolerance_check(comparison.solver, n, prefix)
        is_whole = bool(self.system.history)
        if comparison.trusted or is_whole:
            return measure(comparison, gauge, self.summary, is_whole, prefix)
        names = self._telling_outputs(comparison.solver.model)
        comparison = Comparison(dataclasses.replace(comparison.solver, outputs=names))
        found = measure(comparison, gauge, self.summary, is_whole, prefix)
        return (*found, *measure_outputs(comparison, gauge, self.summary))

    def _telling_outputs(self, model: Model) -> tuple[str, ...]:
        """Those that are not zero for the exact solution, where they would show only noise."""
        points, names = scattered(model, 20), []
        tilt = (
            2
            + sum(
                sp.sin(3 * (a.symbol - a.start) / (a.end - a.start) + 1)
                for a in model.axes
            )
            / 4
        )
        tilted = {
            u: f * tilt if u.has(*model.variables[: len(model.axes)]) else f
            for u, f in model.exact.items()
        }
        for name, output in model.outputs.items():
            if model.shape is not None and output.has(sp.Integral):
                self.notes.append(
                    f"The output {name} is an integral over the shape, with no exact value to go by."
                )
                continue
            own, other = (
                np.nanmax(
                    np.abs(evaluate(model, explicit(model, output, solution), points))
                )
                for solution in (model.exact, tilted)
            )
            if own > 1e-9 * other:
                names.append(name)
            else:
                self.notes.append(
                    f"The output {name} is zero here, so it shows no order."
                )
        return tuple(names)

    def _against_exact(
        self, solver: Solver, doubt: float
    ) -> tuple[str, tuple[Refinement, ...]]:
        model = self._window(self.model, self.model.exact, solver, made_up=False)
        comparison = Comparison(dataclasses.replace(solver, model=model))
        reference = f"Errors against the exact solution{_when(model)}."
        return reference, self._measure(comparison, doubt)

    def _by_manufacture(
        self, stated: Model, fresh: Solver, chosen: Formulas | None, phase: int = 0
    ) -> tuple[str, tuple[Refinement, ...]]:
        model, noted = rounded(stated), len(self.notes)
        if model != stated:
            self.notes.append(
                "Jumps and kinks in the data were rounded off, since no smooth solution "
                "suits them. fd.richardson shows the order on the problem as it stands."
            )
        if chosen:
            model, solution = self._window(model, chosen, fresh, made_up=False), chosen
        else:
            ranges, notes = field_ranges(fresh, 2 * self.coarse)
            self.notes += notes
            style = (ranges, self.summary.space, phase)
            model = self._window(
                model, self._made_up(model, *style), fresh, made_up=True
            )
            solution = self._made_up(model, *style)
        if model.is_coupled:
            problem, arguments = manufacture_coupled(self.problem, model, solution)
        else:
            problem, arguments = manufacture(self.problem, model, solution), {}
        if model.is_coupled and sp.Tuple(*model.equations).has(sp.DiracDelta):
            self.notes.append(
                "Point sources were left out, since no smooth solution suits them. Give "
                "exact, or use fd.richardson, to measure the order with them."
            )
        model = dataclasses.replace(problem._model, exact=solution)
        doubt = check_exact(model, "manufactured") if chosen and not arguments else 0.0
        which = ", ".join(f"{text(u)} = {text(f)}" for u, f in (chosen or {}).items())
        reference = f"Errors against {which or 'a smooth solution'}, manufactured by changing the sources and data{_when(model)}."
        found = self._measure(
            Comparison(self._variant(problem, model, **arguments)), doubt
        )
        if chosen or phase or not any(part.reason.endswith(RISING) for part in found):
            return reference, found
        # Two error terms can cancel on one grid, and hide the order until round-off.
        self.notes[noted:] = [
            "A first made-up solution did not settle, so this is a second."
        ]
        return self._by_manufacture(stated, fresh, chosen, phase=2)

    def _against_standard(self, fresh: Solver) -> tuple[str, tuple[Refinement, ...]]:
        """A source put into the user's difference equation could change its order."""
        problem, model = (
            self.problem.replace(parameters=self.model.parameters),
            self.model,
        )
        data = ""
        if model.time:
            ranges, notes = field_ranges(fresh, 2 * self.coarse)
            self.notes += notes
            start = {
                unknown: pulse(model, ranges[unknown]) for unknown in model.unknowns
            }
            model = window(rounded(model), start, fresh, self.coarse, made_up=True)
            problem = manufacture(problem, model, start, sources=False)
            data = ", from smooth initial data"
        order = min(8, max(4, 2 * math.ceil(self.summary.space / 2)))
        scheme = Scheme(
            order=order, time="rk4" if (self.summary.time or 0) > 2 else None
        )
        solvers = (
            self._variant(p, model) for p in (problem, problem.replace(scheme=scheme))
        )
        reference = (
            f"Errors against fdgen's own scheme of order {order}{data}{_when(model)}."
        )
        return reference, self._measure(Comparison(*solvers))

    def _eigenproblem(
        self, fresh: Solver, chosen: Formulas | None
    ) -> tuple[str, tuple[Refinement, ...]]:
        """The eigenvalues must settle, and their matrices must be those of the equations."""
        if self.model.exact:
            check_exact(
                eigenvalues.with_eigenvalue(
                    self.model, eigenvalues.stated_eigenvalue(self.model)
                )
            )
        title = "Lowest eigenvalues (the change on halving the step)"
        found = self._eigenvalues(title, fresh, None)
        if not found.rows:
            return "Changes in the eigenvalues.", (found,)
        value = eigenvalues.off_the_spectrum(fresh, 2 * self.coarse)
        steady = eigenvalues.with_eigenvalue(
            dataclasses.replace(self.model, exact={}), value
        )
        reference, operator = self._by_manufacture(steady, fresh, chosen)
        held = f"{text(self.model.eigenvalue)} is held at {text(value)} for the first table."
        return f"{reference} {held}", (*operator, found)

    def _eigenvalues(
        self, title: str, solver: Solver, trusted: Solver | None
    ) -> Refinement:
        gauge = gauge_for(self.system, self.model, self.summary.space)
        rows = eigenvalues.eigenvalue_rows(solver, gauge, trusted)
        return refine(
            title, "space", self.summary.space, rows, gauge.enough // 2, gauge.is_ragged
        )

    def _against_fresh(self, given: Solver, fresh: Solver) -> tuple[Refinement, ...]:
        """If the fresh module has its order, the given one has it only if their gap does."""
        self.notes.append(
            "The given module takes no manufactured source. A fresh one was verified in "
            "its place, and the given one measured against it on the problem as stated."
        )
        if self.model.eigenvalue:
            return (
                self._eigenvalues("Given module, lowest eigenvalues", given, fresh),
            )
        ranges, _ = field_ranges(fresh, 2 * self.coarse)
        solution = self._made_up(self.model, ranges, 2)
        model = self._window(self.model, solution, fresh, made_up=False)
        comparison = Comparison(
            *(dataclasses.replace(s, model=model) for s in (given, fresh))
        )
        if _is_trivial(comparison, self.coarse):
            raise SpecError(
                "With its defaults this problem's solution is zero, which shows nothing "
                "of the given solver. Give it defaults with which something happens."
            )
        return self._measure(comparison, prefix="given module, ")


def _is_trivial(comparison: Comparison, n: int) -> bool:
    assert comparison.trusted is not None
    try:
        state = comparison.trusted.state(n, comparison.fewest_steps(n))
    except SolveFailed:
        return False
    return not any(np.any(values) for values in state.fields.values())


def _when(model: Model) -> str:
    time = model.time
    return f", at {text(time.symbol)} = {ends(model, time)[1]:.6g}" if time else ""
