"""What can be judged only of a coupled problem as a whole, and not of its groups."""

from __future__ import annotations

import dataclasses

import sympy as sp

from fdgen.calculus import transform
from fdgen.calculus.arrays import Arrays
from fdgen.discretize.checks.properties import is_affine
from fdgen.discretize.system import At, Derived, Peak, Row, System, inputs
from fdgen.errors import SpecError
from fdgen.schemes.scheme import Scheme
from fdgen.spec.model import Model
from fdgen.spec.notation import text

KINDS = "unknowns with fewer axes, integrals, point sources, regions or conditions that tie two places"


def check_scheme(model: Model, scheme: Scheme) -> None:
    if scheme.difference is not None:
        raise SpecError(
            f"difference= is not supported with {KINDS}. State the scheme by order=, "
            "stencils= and time=."
        )
    if scheme.staggered or any(s.implicit_weights for s in scheme.stencils.values()):
        what = "A staggered grid" if scheme.staggered else "A compact stencil"
        raise SpecError(f"{what} is not supported with {KINDS}. Use order= instead.")
    axes = [axis.symbol for axis in model.axes]
    for symbol in scheme.grid.keys() - set(axes):
        raise SpecError(
            f"grid has the key {symbol!r}, but the axes are {', '.join(map(str, axes))}."
        )
    for derivative in scheme.stencils:
        if derivative.expr not in model.unknowns:
            raise SpecError(
                f"stencils has one for {text(derivative)}, which is no unknown's."
            )


def checked(system: System) -> System:
    """`system`, told whether it is linear and which of its rows can be assigned."""
    arrays = Arrays(system)
    live = {s for s in (*arrays.fields, *arrays.terms) if arrays.is_live(s)}
    parts = [p for row in system.rows for p in (row.value, row.mass) if p is not None]
    parts += [
        p for term in system.terms if not isinstance(term, Peak) for p in inputs(term)
    ]
    is_smooth = not any(
        isinstance(t, Derived) and t.difference.weno for t in system.terms
    )
    system = dataclasses.replace(
        system,
        linear=is_smooth and all(is_affine(part, live) for part in parts),
        rows=tuple(_assignable(arrays, row) for row in system.rows),
    )
    if system.model.eigenvalue is not None:
        _check_eigenproblem(system, arrays)
    else:
        _refuse_floating(system)
    return system


def _assignable(arrays: Arrays, row: Row) -> Row:
    """A condition is assigned only if all that it reads elsewhere has a rate of its own."""
    if row.solved is None:
        return row
    system = arrays.system
    homes = {field.symbol: (field.lacks, field.part) for field in system.fields}
    given = {other.field for other in system.rows if other.mass is None}
    is_safe = row.value.has(At(row.field, *row.face or ()))
    for layer in row.solved.atoms(At):
        array, _, index = layer.args
        is_near = homes.get(array) == homes[row.field] and not _is_across(
            system, row, int(index)
        )
        is_safe &= is_near or given.isdisjoint(arrays.sources(array))
    return row if is_safe else dataclasses.replace(row, solved=None)


def _is_across(system: System, row: Row, layer: int) -> bool:
    """Does a condition read the other end? Periodicity, which does, comes last."""
    assert row.face is not None
    return row.boundary is not None and (layer < 0) != (row.face[1] < 0)


def _check_eigenproblem(system: System, arrays: Arrays) -> None:
    eigenvalue = system.model.eigenvalue
    seeds = {eigenvalue: sp.S.One}
    slopes = [
        transform.derivative(arrays, row.value, seeds, "d") for row in system.rows
    ]
    if not any(slopes):
        raise SpecError(
            f"The eigenvalue {eigenvalue} stands in no equation or condition."
        )
    if not system.linear or eigenvalue in arrays.sources(sp.Tuple(*slopes)):
        raise SpecError(
            f"Nonlinear eigenproblems are not supported: the equations must be linear in "
            f"{eigenvalue} and in the unknowns. To solve for one mode with a norm, move "
            f"{eigenvalue} to unknowns."
        )
    for row in system.rows:
        if sp.expand(transform.constant_part(arrays, row.value)) != 0:
            raise SpecError(
                f"An eigenproblem must be homogeneous, but {row.label} has a term with no "
                "unknown in it."
            )


def _refuse_floating(system: System) -> None:
    model = system.model
    stated = sp.Tuple(*model.equations, *(tie.expression for tie in model.ties))
    slopes = stated.atoms(sp.Derivative)
    level = stated.xreplace({d: sp.Dummy() for d in slopes if d.expr in model.unknowns})
    floating = {field for block in system.blocks for field in block.system.floating}
    for field in system.fields:
        if field.symbol in floating and not level.has(field.unknown):
            name, axis = text(field.unknown), model.axes[0]
            raise SpecError(
                f"{name} is fixed only up to a constant. Add a condition for its level, "
                f"such as sp.Eq(sp.Integral({name}, ({axis.symbol}, {text(axis.start)}, "
                f"{text(axis.end)})), 0)."
            )
