"""The order on the real problem, from three grids, and the error that it implies."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from fdgen.analysis.summary import summarize
from fdgen.codegen.generator import build
from fdgen.errors import SpecError
from fdgen.problem import Problem, discretize
from fdgen.verification import eigenvalues
from fdgen.verification.display import Table, as_html, as_text, finite, order_text
from fdgen.verification.error_norms import Gauge, gauge_for
from fdgen.verification.refinements import FEWEST_STEPS, TIME_SHARE, extrapolations
from fdgen.verification.runs import Progress, SolveFailed, Solver, State
from fdgen.verification.stand_ins import trial_arguments, trial_notes, with_trial_values
from fdgen.verification.study import rate
from fdgen.verification.verdict import tolerance

COARSEST = (64, 16, 8)  # by default, in one, two and three dimensions


@dataclass(frozen=True, repr=False)
class Estimate:
    """The result of `fd.richardson`. Each pair is (maximum norm, L2 norm)."""

    name: str
    grids: tuple[Any, ...]
    expected: int
    changes: tuple[tuple[float, float], ...]  # from each grid to the next
    orders: tuple[float, float]  # infinite if the changes are round-off
    notes: tuple[str, ...] = ()

    @property
    def order(self) -> float:
        return self.orders[0]

    @property
    def errors(self) -> tuple[float, ...]:
        """On the finest grid. An order above the derived one is not relied on."""
        return tuple(
            change / (2 ** min(order, self.expected) - 1) if order > 0 else math.inf
            for change, order in zip(self.changes[-1], self.orders, strict=True)
        )

    @property
    def error(self) -> float:
        return self.errors[0]

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. A number that is not finite becomes None."""
        return finite(
            {
                **asdict(self),
                "order": self.order,
                "error": self.error,
                "errors": self.errors,
            }
        )

    def _parts(self) -> list[str | Table]:
        rows = [
            (f"change from n = {coarse} to {fine}", *(f"{c:.3e}" for c in change))
            for (coarse, fine), change in zip(
                pairwise(self.grids), self.changes, strict=True
            )
        ]
        rows.append(("order", *map(order_text, self.orders)))
        rows.append(
            (
                f"estimated error at n = {self.grids[-1]}",
                *(f"{e:.3e}" for e in self.errors),
            )
        )
        short = self.order < self.expected - tolerance(self.expected)
        return [
            f"{self.name}: three grids on the problem as stated",
            Table(
                f"Space: order {self.expected} for a smooth solution",
                ("", "max", "L2"),
                (*rows,),
            ),
            short
            * (
                "The order is lower here. A corner, a jump in the data or a layer that "
                "these grids do not resolve would explain it."
            ),
            *self.notes,
        ]

    def __repr__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        return as_html(self._parts())


def richardson(
    problem: Problem,
    n: Any = None,
    backend: str = "numpy",
    *,
    progress: Progress = None,
) -> Estimate:
    """Solve with n, 2n and 4n intervals, and estimate the error of the last.

    No solution need be known. A transient problem is compared at its end, with the
    error in time extrapolated away; an eigenproblem by its lowest eigenvalues.
    """
    if discretize(problem).model.until is not None:  # all runs must end at one time
        problem = problem.replace(until=None)
    system = discretize(problem)
    summary, model = summarize(system), with_trial_values(problem._model)
    gauge = gauge_for(system, model, summary.space)
    if n is None:
        n = next(
            (m for m in gauge.grids if m >= COARSEST[len(model.axes) - 1]),
            gauge.grids[0],
        )
    grids = tuple(times(n, factor, len(model.axes)) for factor in (1, 2, 4))
    solver = Solver(
        build(problem, backend), model, trial_arguments(problem._model, model), progress
    )
    notes = trial_notes(problem._model, model)
    try:
        if system.parts and not model.eigenvalue:  # their nodes do not nest
            x, first = model.axes[system.divided].symbol.name, solver.fewest_steps(
                grids[0]
            )
            nodes = solver.state(grids[0], max(first, FEWEST_STEPS)).nodes[
                system.divided
            ]
            solver = replace(solver, places={x: nodes})
        if model.eigenvalue:
            rows = [
                eigenvalues.compare(solver, a, solver, b, gauge)
                for a, b in pairwise(grids)
            ]
        else:
            states = _states(
                solver, gauge, grids, summary.time, bool(system.history), notes
            )
            # Each pair on its own coarser grid, whose nodes close in on a singularity.
            pairs = (_on_coarsest([*pair]) for pair in pairwise(states))
            changes = (a.minus(b.fields) for a, b in pairs)
            rows = [gauge.row(0, 0, change, states[-1]) for change in changes]
    except SolveFailed as failure:
        kind = ValueError if isinstance(failure.__cause__, ValueError) else RuntimeError
        raise kind(str(failure)) from failure.__cause__
    coarse, fine = ((row.maximum, row.l2) for row in rows)
    maximum, l2 = (
        rate(a, b, 2) if rows[1].resolved else math.inf
        for a, b in zip(coarse, fine, strict=True)
    )
    if len(model.unknowns) > 1 and not model.eigenvalue:
        notes.append("Changes are relative to the size of each field.")
    return Estimate(
        model.name, grids, summary.space, (coarse, fine), (maximum, l2), (*notes,)
    )


def times(n: Any, factor: int, dimensions: int) -> Any:
    """The grid `n`, one number or one for each axis, `factor` times as fine."""
    single = not isinstance(n, list | tuple)
    counts = [n] * dimensions if single else n
    whole = all(isinstance(c, int | np.integer) and c > 1 for c in counts)
    if not whole or len(counts) != dimensions:
        raise SpecError(
            f"n is {n!r}, but must be a number of intervals, 2 or more, or one for "
            f"each of the {dimensions} axes."
        )
    return int(n) * factor if single else tuple(int(c) * factor for c in counts)


def _states(
    solver: Solver,
    gauge: Gauge,
    grids: tuple[Any, ...],
    order: int | None,
    coupled: bool,
    notes: list[str],
) -> list[State]:
    if order is None:
        return [solver.state(n) for n in grids]
    fewest = [max(2 * FEWEST_STEPS, solver.fewest_steps(n)) for n in grids]
    if coupled:
        ratio = max(2, 2 ** round(math.log2(fewest[2] / fewest[1])))
        base = max(math.ceil(steps / ratio**k) for k, steps in enumerate(fewest))
        notes.append(f"The time step falls {ratio} times from each grid to the next.")
        return [solver.state(n, base * ratio**k) for k, n in enumerate(grids)]
    # Two runs on each grid are always made, whatever they cost: the user chose n.
    tables = [
        extrapolations(
            partial(solver.state, n), steps, order, partial(_affords, gauge, n, steps)
        )
        for n, steps in zip(grids, fewest, strict=True)
    ]
    best = [next(table) for table in tables]
    while True:
        states = [state for _, state, _ in best]
        _, middle, fine = _on_coarsest(states)
        change = gauge.norms(middle.minus(fine.fields), fine)[1]
        doubts = [gauge.norms(doubt, state)[1] for _, state, doubt in best]
        worst = int(np.argmax(doubts))
        if doubts[worst] <= max(5 * TIME_SHARE * change, gauge.round_off(states[-1])):
            return states
        if (better := next(tables[worst], None)) is None:
            notes.append(
                f"An error in time of about {doubts[worst]:.1g} is left in these figures."
            )
            return states
        best[worst] = better


def _affords(gauge: Gauge, n: Any, first: int, steps: int) -> bool:
    return steps <= 2 * first or gauge.affords(int(np.max(n)), steps)


def _on_coarsest(states: list[State]) -> list[State]:
    nodes, found = states[0].nodes, []
    for state in states:
        pairs = zip(state.nodes, nodes, strict=True)
        cuts = tuple(slice(None, None, (len(a) - 1) // (len(b) - 1)) for a, b in pairs)
        found.append(State(nodes, {k: v[cuts] for k, v in state.fields.items()}))
    return found
