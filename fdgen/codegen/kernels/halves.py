"""The kernel of leapfrog on a staggered grid: a pass for each group of fields, in place."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import sympy as sp

from fdgen.calculus import transform
from fdgen.codegen.kernels.equations import Equations
from fdgen.codegen.kernels.functions import Function, Kernel, call
from fdgen.codegen.kernels.loops import (
    Pass,
    box_of,
    compiled_pass,
    level_source,
    passes_plan,
)
from fdgen.codegen.kernels.sweep import Output, Sweep
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.lines import indented
from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import Row
from fdgen.schemes.time import StaggeredLeapfrog

WEIGHTS = ("keep", "kick", "lag")


def sweeps_of(program: Program, scheme: StaggeredLeapfrog) -> list[Sweep]:
    """Each replaces a field u by keep * u + kick * rate / (1 + lag * friction)."""
    system, sweeps = program.system, []
    weights = keep, kick, lag = [sp.Dummy(program.local(hint)) for hint in WEIGHTS]
    for weight in weights:
        program.names[weight] = weight.name
    for is_halved in (True, False):
        sweep = Sweep(program, "_halved" if is_halved else "_whole")
        sweep.imposed = [row for row in system.rows if row.mass is None]
        for weight in weights:
            sweep.given(weight)
        for place, field in enumerate(program.arrays.fields):
            if (place in scheme.halved) != is_halved:
                continue
            rows = []
            for row in system.rows:
                if row.field == field and row.mass is not None:
                    friction = sweep.local(transform.self_damping(program.arrays, row))
                    change = kick * sweep.local(row.value) / (1 + lag * friction)
                    rows.append(dataclasses.replace(row, value=keep * field + change))
            value = sp.Dummy(f"{program.names[field]}_value")
            sweep.outputs.append(
                Output(field, value, tuple(rows), field, rows[0].value)
            )
        sweeps.append(sweep)
    return sweeps


def compiled_halves(
    groups: Sequence[Equations], walls: Sequence[list[Row] | None]
) -> Kernel:
    """One kernel, whose argument `group` chooses the pass.

    With the `walls` of both it obeys those too, and takes the groups in turn.
    """
    sweeps, is_blocked = [equations.sweep for equations in groups], None not in walls
    box = box_of(sweeps, is_blocked)
    passes = [
        compiled_pass(equations, rows if is_blocked else None, box)
        for equations, rows in zip(groups, walls, strict=True)
    ]
    local, function = sweeps[0].program.local, Function(sweeps[0], compiled=True)
    group = sp.Dummy(local("group"))
    sweeps[0].program.names[group] = group.name
    function.arguments([sweeps[0].outputs[0].target, group])

    def calls(each: Pass) -> list[str]:
        return [
            call(name, *box, *function.arguments(used)) for name, used in each.calls
        ]

    turn = f"({group.name} + {local('level')}) % 2" if is_blocked else group.name
    about = "The turn of one group on some layers"
    function.lines = [
        f'"""{about}: 0 for the fields at the half steps, and 1 for the others."""',
        f"if {turn} == 0:",
        *indented(calls(passes[0])),
        "else:",
        *indented(calls(passes[1])),
    ]
    used = list(function.used)
    own = (
        level_source(function, box)
        if is_blocked
        else function.source("_layers", box, "None", "")
    )
    sources = (*(source for each in passes for source in each.sources), own)
    plan = passes_plan(sweeps, is_blocked) + Plan(sources=sources)
    return Kernel("_in_blocks" if is_blocked else "_in_threads", used, plan, is_blocked)
