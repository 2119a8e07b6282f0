"""What a system and its time scheme come to, as far as the steps are concerned."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fdgen.analysis.summary import summarize
from fdgen.calculus import transform
from fdgen.codegen.printing.program import Program
from fdgen.discretize.checks.properties import is_affine
from fdgen.discretize.system import System
from fdgen.discretize.unfolding import compact_terms, unfolded
from fdgen.schemes.amplification import has_limit
from fdgen.schemes.time import Multistep, Newmark


@dataclass(frozen=True)
class Stepping:
    order: int
    is_explicit: bool
    is_limited: bool  # there is a longest stable step
    is_adaptive: bool  # with no dt, steps are chosen by their error
    is_imposable: bool  # the rows that give no rate can be assigned
    is_direct: bool  # and the others give the rates of the fields themselves
    is_forced: bool  # the equations hold the time
    is_constant: bool  # they are linear, with a matrix that never changes
    is_damped: bool  # the rate of a wave's unknown enters its acceleration
    has_friction: bool  # and then only so that each node can solve for it by itself

    @property
    def assigns(self) -> bool:
        """Does a step take no linear solver?"""
        return self.is_explicit and self.is_direct


def program_of(system: System) -> Program:
    """Compact differences become fields, unless the steps are explicit and need no matrix."""
    if not compact_terms(system):
        return Program(system)
    if system.stepper is not None and system.stepper.explicit:
        program = Program(system)
        stepping = stepping_of(program)
        is_implicit = isinstance(system.stepper, Newmark) and stepping.is_damped
        if stepping.assigns and not is_implicit:
            return program
    return Program(unfolded(system))


def stepping_of(program: Program) -> Stepping:
    system, arrays, stepper = program.system, program.arrays, program.system.stepper
    stepped, time = system.starter or system, system.model.variables[-1]
    is_imposable = stepped.is_imposable
    if program.patch:  # one exchange of halos must serve all rows
        terms = {term for term in arrays.terms if arrays.is_live(term)}
        given = [row for row in stepped.rows if row.mass is None]
        is_imposable &= all(r.face and not r.value.free_symbols & terms for r in given)
    values = [row.value for row in system.rows]
    operator = (transform.linear_part(arrays, value) for value in values)
    is_limited = stepper is None or has_limit(stepper)
    is_damped, has_friction = _damping(program)
    return Stepping(
        order=stepper.order if stepper else summarize(system).time or 1,
        is_explicit=stepper.explicit if stepper else system.is_imposable,
        is_limited=is_limited,
        is_adaptive=bool(program.integration)
        or not (is_limited or isinstance(stepper, Multistep)),
        is_imposable=is_imposable,
        is_direct=is_imposable and stepped.has_plain_mass,
        is_forced=time in arrays.sources(sp.Tuple(*values)),
        is_constant=system.linear and time not in arrays.sources(sp.Tuple(*operator)),
        is_damped=is_damped,
        has_friction=has_friction,
    )


def _damping(program: Program) -> tuple[bool, bool]:
    system, sources = program.system, program.arrays.sources
    rates = {field.symbol for field in system.fields if field.order}
    # Accelerations, and the rows that give a value in a field that is no rate.
    damped = [
        row
        for row in system.rows
        if (row.field in rates) != (row.mass is None) and rates & sources(row.value)
    ]
    held = {r.face for r in system.rows if r.field not in rates and r.mass is None}
    is_tied = any(
        r.field in rates and r.mass is None and r.face not in held for r in system.rows
    )
    is_friction = all(
        row.face is None
        and row.mass is not None
        and is_affine(row.value, {row.field})
        and not rates & sources(sp.Tuple(*transform.friction(row)))
        for row in damped
    )
    return is_tied or bool(damped), is_friction and not is_tied
