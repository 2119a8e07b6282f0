"""The few figures that a module's docstring and a refinement study need."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from fdgen.analysis.boundary_errors import closure_orders, condition_error
from fdgen.analysis.continuum import Continuum, stencil_of
from fdgen.analysis.max_dt import closed_limit
from fdgen.analysis.truncation import errors_of, is_written_out, orders
from fdgen.discretize.system import Derived, Mapped, System
from fdgen.schemes.amplification import has_limit


@dataclass(frozen=True)
class Summary:
    """The expected global orders. `time` is None for a steady problem."""

    space: int
    time: int | None
    # For a difference equation: each leading term's powers of the grid steps and of dt.
    powers: tuple[tuple[int, int], ...]
    continuum: Continuum
    is_coupled: bool = False  # then `continuum` is that of one block

    @cached_property
    def limit(self) -> sp.Expr | None:
        """The von Neumann limit on the step, in the user's symbols."""
        if self.is_coupled:
            stepper = self.continuum.system.stepper
            return None if stepper is None or has_limit(stepper) else sp.oo
        found = closed_limit(self.continuum) if self.time else None
        return None if found is None else self.continuum.jets.restore(found)


def summarize(system: System) -> Summary:
    if system.shape:
        own = _of_one_block(system.shape.interior)
        return Summary(
            min(own.space, system.order), own.time, (), own.continuum, is_coupled=True
        )
    if system.blocks:
        found = [
            summarize(block.system) for block in system.blocks if not block.is_lumped
        ]
        is_summed = any(isinstance(term, Mapped) for term in system.terms)
        space = min([own.space for own in found] + [system.order] * is_summed)
        return Summary(space, found[0].time, (), found[0].continuum, is_coupled=True)
    return _of_one_block(system.folded or system)


def _of_one_block(system: System) -> Summary:
    continuum, model = Continuum(system), system.model
    time, count = system.stepper.order if system.stepper else None, len(system.axes)
    powers: tuple[tuple[int, int], ...] = ()
    if is_written_out(continuum):
        rows = (row for row in system.rows if row.face is None)
        errors = [error for row in rows for error in errors_of(continuum, row)]
        found = [min(order, 8) for order in orders(errors, model.variables).values()]
        space, time = found[:count], int(found[-1]) if model.time else None
        powers = tuple((sum(e.powers[:count]), sum(e.powers[count:])) for e in errors)
    else:
        space = [
            stencil_of(t.difference).order
            for t in system.terms
            if isinstance(t, Derived)
        ]
        values = (continuum.value(row.value) for row in system.rows if row.face is None)
        space += [1 for value in values if value.has(*continuum.steps)]  # damping
    walls = [
        *closure_orders(continuum),
        *(condition_error(continuum, b)[0] for b in model.boundaries),
    ]
    powers += tuple((int(order), 0) for order in walls if powers and order != sp.oo)
    lowest = min(
        (order for order in space + walls if order != sp.oo), default=system.order
    )
    return Summary(int(lowest), time, powers, continuum)
