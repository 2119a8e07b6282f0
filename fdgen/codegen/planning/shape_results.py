"""The region of a module on a shape, and the class of its results."""

from __future__ import annotations

import dataclasses

from fdgen.codegen.planning.plan import Function, Plan
from fdgen.codegen.planning.solution import outputs_and_dims, solution_variables
from fdgen.codegen.printing.lines import dictionary_of
from fdgen.codegen.printing.names import literal, spelling
from fdgen.codegen.printing.program import Program
from fdgen.codegen.printing.shapes import ShapeProgram, shape_of
from fdgen.codegen.writing.rendering import render
from fdgen.spec.shapes import level_of


def shape_solution(program: Program, record: str) -> Plan:
    assert isinstance(program, ShapeProgram)
    system, model, inputs = program.system, program.system.model, program.inputs
    shape, box = shape_of(system), solution_variables(program, record)
    shown = system.fields[: len(system.fields) - shape.hidden]
    first = model.time.symbol if model.time else model.eigenvalue
    whole = "state" if first is None else "states"
    arrays = f"np.moveaxis({whole}, -2, 0)" if program.several else f"[{whole}]"
    fields, rates = (
        dictionary_of(
            {f.name: f"shown[{literal(f.name)}]" for f in shown if f.order == order}
        )
        for order in (0, 1)
    )
    lines = [
        *[f"first, states = _real_modes(problem, first, states, {shape.is_symmetric})"]
        * (box.kind == "eigen"),
        *["state = _levelled(problem, state)"]
        * bool(first is None and system.report.margins),
        box.lines[0],
        f"shown = _masked_fields(problem.mesh, {arrays})",
        f"self.fields = {fields}",
        f"self.rates: dict[str, Array] = {rates}",
        *["self.stats: Any = dict(problem.stats)"] * bool(model.time),
        *outputs_and_dims(program, [first.name] if first is not None else []),
        box.lines[-1],
    ]
    values = (f"self.parameters[{literal(spelling(key))}]" for key in inputs.dimensions)
    region = f"_region({', '.join(values)})"
    axes = dictionary_of(
        {a.symbol.name: f"self.axes[{literal(a.symbol.name)}]" for a in model.axes}
    )
    advice = (
        ""
        if first is None
        else ", " + literal(" Ask for it in t_eval." if model.time else "")
    )
    variables = dataclasses.replace(
        box,
        lines=lines,
        region=region,
        lookup=f"_at_in_shape(self, _Outline({region}, {axes}, _RINGS), point{advice})",
    )
    function = Function(
        "_region",
        ", ".join(f"{program.names[key]}: float" for key in inputs.dimensions),
        "_Region",
        "The shape, with each inequality as a function that is negative where it"
        " holds.",
        [f"return {inputs.region(level_of(model.shape))}"],
    )
    return Plan(
        sources=(render("core/function", function), render("core/solution", variables))
    )
