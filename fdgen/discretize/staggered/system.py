"""Finishing the system of a staggered grid: its walls, its fields and its time levels."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable

import sympy as sp

from fdgen.discretize.closures.growing_modes import wall_growth
from fdgen.discretize.closures.search import GROWTH, SIZES
from fdgen.discretize.conditions.placement import Faces
from fdgen.discretize.differences.stencil_choice import Restraint
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.staggered.time_levels import halved_fields
from fdgen.discretize.staggered.walls import halfway_axes
from fdgen.discretize.system import At, Derived, Field, System
from fdgen.errors import SpecError, SpecWarning
from fdgen.schemes.time import Multistep, StaggeredLeapfrog

Build = Callable[[list[Restraint]], System]
# The further points of a mean at a wall. With none, a flow through the wall is unstable.
EXTRAS = (1, 2, 4, 0)


def staggered_system(pde: Pde, faces: Faces, build: Build) -> System:
    system = _in_time(pde, faces, _stable(pde, build))
    fields = tuple(_located(pde, field) for field in system.fields)
    notes = (*system.notes, *_doubts(pde, system))
    return dataclasses.replace(system, fields=fields, notes=notes)


def _in_time(pde: Pde, faces: Faces, system: System) -> System:
    if pde.scheme.time != "leapfrog" or not isinstance(system.stepper, Multistep):
        return system
    if system.is_imposable and (halved := halved_fields(pde, faces)):
        return dataclasses.replace(system, stepper=StaggeredLeapfrog(halved))
    note = (
        "The fields do not fall into two groups that drive only each other, so they are not "
        "staggered in time. Leapfrog takes them all from two levels back."
    )
    return dataclasses.replace(system, notes=(*system.notes, note))


def _stable(pde: Pde, build: Build) -> System:
    """First differences sum by parts. Means and conditions on slopes must be tried."""
    extras = [EXTRAS if _carries(pde, axis) else (0, 1, 2) for axis in pde.jets.axes]
    restraints = [Restraint(extra=each[0]) for each in extras]
    system = build(restraints)
    for axis, span in enumerate(pde.model.axes):
        if span.periodic or not (_means(system, axis) or _has_slopes(system, axis)):
            continue
        for extra in extras[axis]:
            if extra != restraints[axis].extra:
                restraints[axis] = Restraint(extra=extra)
                system = build(restraints)
            if all(
                wall_growth(_at_walls(pde, system, axis), axis, n) < GROWTH
                for n in SIZES
            ):
                break
        else:
            fault = (
                f"On this staggered grid of order {system.order}, short waves grow at the "
                f"ends of {span.symbol}, as they can where a flow crosses a wall or a "
                "derivative falls on its own unknown's points"
            )
            advice = (
                "Check the axes in staggered=, lower the order, or leave staggered out."
            )
            if system.linear:
                raise SpecError(f"{fault}. That is not supported. {advice}")
            # The model's state is not that at the wall, where the flow may be at rest.
            warnings.warn(f"{fault}. {advice}", SpecWarning, stacklevel=2)
            restraints[axis] = Restraint(extra=extras[axis][0])
            system = build(restraints)
    return system


def _at_walls(pde: Pde, system: System, axis: int) -> System:
    """`system`, starting from zero in the fields that are zero at both ends of `axis`."""
    span = pde.model.axes[axis]
    ends = [
        [c.value.subs(span.symbol, span.at(k)) for c in pde.on(axis, k)] for k in (0, 1)
    ]
    fields = tuple(
        (
            dataclasses.replace(field, start=sp.S.Zero)
            if all(field.symbol in values or -field.symbol in values for values in ends)
            else field
        )
        for field in system.fields
    )
    return dataclasses.replace(system, fields=fields)


def _carries(pde: Pde, axis: int) -> bool:
    """Does a flow carry some field along `axis`?"""
    return any(pde.coefficient(balance, axis, 1) != 0 for balance in pde.balances)


def _means(system: System, axis: int) -> bool:
    """Is some field interpolated along `axis`?"""
    live = {field.symbol for field in system.fields}
    for term in system.terms:
        if isinstance(term, Derived) and term.operand.free_symbols & live:
            if term.difference.axis == axis and not term.difference.derivative:
                return True
            live.add(term.symbol)
    return False


def _has_slopes(system: System, axis: int) -> bool:
    rows = (row for row in system.rows if row.boundary and row.boundary.axis == axis)
    return any(at.args[2] not in (0, -1) for row in rows for at in row.value.atoms(At))


def _doubts(pde: Pde, system: System) -> list[str]:
    """Where the energy is kept only to the order of the scheme."""
    notes = []
    for axis, span in enumerate(pde.model.axes if system.order > 2 else ()):
        factors = sp.Tuple(
            *(
                c
                for b in pde.balances
                for k, c in pde.jets.collect(b.value).items()
                if k != 0
            )
        )
        varies = pde.jets.varies(factors, axis) or span.symbol in pde.scheme.grid
        has_means = _means(system, axis)
        if span.periodic or not (has_means or varies):
            continue
        notes.append(
            f"At the ends of {span.symbol}, {'interpolation' if has_means else 'a varying coefficient'} "
            f"keeps the energy only to the order of the scheme. At order {system.order}, "
            "short waves may grow there in a long run. Order 2 is the safest."
        )
        if system.order > (4 if has_means else 6):
            warnings.warn(notes[-1], SpecWarning, stacklevel=2)
    return notes


def _located(pde: Pde, field: Field) -> Field:
    axes, model = halfway_axes(pde, field.unknown), pde.model
    if not axes:
        return field
    taken = {thing.name for thing in (*model.unknowns, *model.variables)}
    name = f"{field.name}_staggered"
    while name in taken:
        name += "_"
    return dataclasses.replace(field, name=name, halfway=tuple(sorted(axes)))
