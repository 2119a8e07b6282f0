"""What each kind of explicit step asks of one pass over the grid."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import sympy as sp

from fdgen.codegen.kernels.sweep import Output, Sweep
from fdgen.discretize.system import Row


def kind_of(context: Mapping[str, Any]) -> str:
    """The update that is fused with the rates. "rates" is none, and suits any scheme."""
    if context["scheme"] == "difference":
        return "difference"
    if context["direct"] and context["scheme"] == "theta":
        return "euler"
    if context["direct"] and context["scheme"] == "leapfrog" and not context["damped"]:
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
    dt, kick = sp.Dummy("dt"), sp.Dummy("kick")
    program.names[dt], program.names[kick] = "dt", program.local("kick")
    step = sweep.given(kick if kind == "leapfrog" else dt)
    for index, field in enumerate(system.fields):
        rows = [row for row in kept if row.field == field.symbol]
        if not rows or rows[0].face or (kind == "leapfrog" and not field.order):
            continue
        values = [sweep.local(row.value) for row in rows]
        if kind in ("euler", "leapfrog"):
            values = [field.symbol + step * value for value in values]
        output = _output(sweep, rows, values, kind == "leapfrog")
        if kind == "leapfrog":
            unknown = system.fields[index - 1].symbol
            drift = unknown + sweep.given(dt) * output.value
            _output(
                sweep, [next(r for r in kept if r.field == unknown)], [drift], False
            )
    return imposed


def _output(
    sweep: Sweep, rows: list[Row], values: list[sp.Expr], in_place: bool
) -> Output:
    field = rows[0].field
    name = sweep.program.names[field]
    output = Output(
        field if in_place else sp.Dummy(f"new_{name}"),
        sp.Dummy(f"{name}_value"),
        tuple(
            dataclasses.replace(row, value=value)
            for row, value in zip(rows, values, strict=True)
        ),
    )
    sweep.outputs.append(output)
    return output
