"""What each kind of explicit step asks of one pass over the grid."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import sympy as sp

from fdgen.calculus import transform
from fdgen.codegen.kernels.sweep import Output, Sweep
from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import Row


def weights_of(program: Program, kind: str) -> list[str]:
    """The names of the scalars that a pass takes.

    Euler's gives u + dt * rate. Leapfrog's replaces the array v of the rates by
    (of_level * u + (of_other + before * friction) * v + kick * force) / (1 + after * friction).
    """
    if kind != "leapfrog":
        return ["dt"] * (kind == "euler")
    has_friction = any(
        transform.friction(row)[1] != 0
        for row in program.system.rows
        if row.mass is not None
    )
    hints = ["of_level", "of_other", "kick", *["before", "after"] * has_friction]
    return list(map(program.local, hints))


def kind_of(context: Mapping[str, Any]) -> str:
    """The update that is fused with the rates. "rates" is none, and suits any scheme."""
    if context["scheme"] == "difference":
        return "difference"
    if context["direct"] and context["scheme"] == "theta":
        return "euler"
    if context["direct"] and context["scheme"] == "leapfrog" and context["friction"]:
        return "leapfrog"
    return "rates"


def add_outputs(sweep: Sweep, kind: str, direct: bool) -> list[Row]:
    """Give `sweep` its outputs. Returns the rows that are left to be imposed after it."""
    program, system = sweep.program, sweep.program.system
    if kind == "difference":
        equation, *imposed = system.rows
        kept = [dataclasses.replace(equation, value=equation.solved)]
    else:
        imposed = [row for row in system.rows if direct and row.mass is None]
        kept = [row for row in system.rows if row not in imposed]
    weights = [sp.Dummy(name) for name in weights_of(program, kind)]
    for weight in weights:
        program.names[weight] = weight.name
        sweep.given(weight)
    for index, field in enumerate(system.fields):
        rows = [row for row in kept if row.field == field.symbol]
        if not rows or rows[0].face or (kind == "leapfrog" and not field.order):
            continue
        name, previous = program.names[field.symbol], field.symbol
        target = sp.Dummy(f"new_{name}")
        if kind == "leapfrog":
            target, previous = field.symbol, system.fields[index - 1].symbol
            values = [_leap(sweep, row, previous, weights) for row in rows]
        else:
            values = [sweep.local(row.value) for row in rows]
        if kind == "euler":
            values = [field.symbol + weights[0] * value for value in values]
        pairs = zip(rows, values, strict=True)
        own_rows = tuple(dataclasses.replace(row, value=value) for row, value in pairs)
        value = sp.Dummy(f"{name}_value")
        sweep.outputs.append(Output(target, value, own_rows, previous))
    return imposed


def _leap(sweep: Sweep, row: Row, level: sp.Symbol, weights: list[sp.Dummy]) -> sp.Expr:
    force, friction = map(sweep.local, transform.friction(row))
    of_level, of_other, kick, before, after = [*weights, 0, 0][:5]
    total = of_level * level + (of_other + before * friction) * row.field
    return (total + kick * force) / (1 + after * friction)
