"""What each kind of explicit step asks of one pass over the grid."""

from __future__ import annotations

import dataclasses
import enum

import sympy as sp

from fdgen.calculus import transform
from fdgen.codegen.kernels.sweep import Output, Sweep
from fdgen.codegen.planning.time_scheme import Stepping
from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import Row
from fdgen.schemes.time import Newmark, Theta


class Kind(enum.Enum):
    """The update that is fused with the rates."""

    RATES = "rates"  # none, which suits any scheme
    EULER = "euler"
    LEAPFROG = "leapfrog"
    DIFFERENCE = "difference"  # the user's own


def kind_of(program: Program, stepping: Stepping) -> Kind:
    scheme = program.system.stepper
    if scheme is None:
        return Kind.DIFFERENCE
    if stepping.is_direct and isinstance(scheme, Theta):
        return Kind.EULER
    if stepping.is_direct and isinstance(scheme, Newmark) and stepping.has_friction:
        return Kind.LEAPFROG
    return Kind.RATES


def weights_of(program: Program, kind: Kind) -> list[str]:
    """The names of the scalars that a pass takes. Some choice of them gives the rates.

    Euler's gives keep * u + dt * rate. Leapfrog's replaces the array v of the rates by
    (of_level * u + (of_other + before * friction) * v + kick * force) / (1 + after * friction).
    """
    if kind is not Kind.LEAPFROG:
        return [program.local("keep"), "dt"] * (kind is Kind.EULER)
    has_friction = any(
        transform.friction(row)[1] != 0
        for row in program.system.rows
        if row.mass is not None
    )
    hints = ["of_level", "of_other", "kick", *["before", "after"] * has_friction]
    return list(map(program.local, hints))


def sweep_of(program: Program, kind: Kind, is_direct: bool) -> Sweep:
    """The pass that computes every row but those that can be imposed after it."""
    sweep, system = Sweep(program), program.system
    if kind is Kind.DIFFERENCE:
        sweep.imposed = [row for row in system.rows if row.face]
        kept = [
            dataclasses.replace(r, value=r.solved) for r in system.rows if not r.face
        ]
    else:
        sweep.imposed = [row for row in system.rows if is_direct and row.mass is None]
        kept = [row for row in system.rows if row not in sweep.imposed]
    weights = [sp.Dummy(name) for name in weights_of(program, kind)]
    for weight in weights:
        program.names[weight] = weight.name
        sweep.given(weight)
    for field in system.fields:
        rows = [row for row in kept if row.field == field.symbol]
        if not rows or rows[0].face:
            continue
        if kind is not Kind.LEAPFROG:
            sweep.outputs.append(_new_array(sweep, rows, weights))
        elif field.order:
            sweep.outputs.append(_other_level(sweep, rows, weights))
    return sweep


def sweep_over(program: Program) -> Sweep:
    """The pass that computes all rows, conditions included."""
    sweep, rows = Sweep(program), program.system.rows
    for field in program.arrays.fields:
        own = [row for row in rows if row.field == field]
        sweep.outputs.append(_new_array(sweep, own, []))
    return sweep


def _new_array(sweep: Sweep, rows: list[Row], weights: list[sp.Dummy]) -> Output:
    field, values = rows[0].field, [sweep.local(row.value) for row in rows]
    if weights:
        keep, dt = weights
        values = [keep * field + dt * value for value in values]
    name = sweep.program.names[field]
    target, value = sp.Dummy(f"new_{name}"), sp.Dummy(f"{name}_value")
    return Output(target, value, _with(rows, values), field, values[0])


def _other_level(sweep: Sweep, rows: list[Row], weights: list[sp.Dummy]) -> Output:
    rate = rows[0].field
    level = sweep.fields[sweep.fields.index(rate) - 1]
    of_level, of_other, kick, before, after = [*weights, 0, 0][:5]

    def total(force: sp.Expr, friction: sp.Expr) -> sp.Expr:
        return of_level * level + (of_other + before * friction) * rate + kick * force

    splits = [tuple(map(sweep.local, transform.friction(row))) for row in rows]
    own = _with(rows, [total(*split) / (1 + after * split[1]) for split in splits])
    value = sp.Dummy(f"{sweep.program.names[rate]}_value")
    force, friction = splits[0]
    if friction == 0:
        return Output(rate, value, own, level, own[0].value)
    named, summed = sp.Dummy("friction"), sp.Dummy("weighted")
    parts = {named: friction, summed: total(force, named)}
    if sweep.is_scalar(friction):  # the division then goes into the weights
        summed = parts.pop(summed)
    return Output(rate, value, own, level, summed / (1 + after * named), parts)


def _with(rows: list[Row], values: list[sp.Expr]) -> tuple[Row, ...]:
    pairs = zip(rows, values, strict=True)
    return tuple(dataclasses.replace(row, value=value) for row, value in pairs)
