"""The class of a module's results."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fdgen.codegen.planning.coupled import own_axes
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.planning.staggered import staggered_results
from fdgen.codegen.printing.lines import dictionary_of, tuple_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render
from fdgen.discretize.system import Field
from fdgen.spec.laws import is_constant

# The attributes that a result may gain, which no output may take.
_ATTRIBUTES = ("stats", "dims", "outputs", "last", "error", "level")


@dataclass(frozen=True)
class _Solution:
    kind: str
    record: str  # the class of the problem that it is made from
    arguments: str
    lines: list[str]
    arrays: str
    is_staggered: bool
    spellings: str  # of the axes whose keywords are not their names
    lookup: str
    takes_functions: bool
    error: str  # the attribute in which fd.solve puts its estimate
    region: str = ""  # code for the shape, if there is one


def solution(program: Program, record: str) -> Plan:
    choices = {} if program.system.parts else {"_along_parts": "_undivided"}
    variables = solution_variables(program, record)
    own_plan = Plan(choices, sources=(render("core/solution", variables),))
    return own_plan + staggered_results(program.system)


def solution_variables(program: Program, record: str) -> _Solution:
    system, model, public = program.system, program.system.model, program.names.public
    first = model.time.symbol if model.time else model.eigenvalue
    axes = [x.name for x in (first, *(a.symbol for a in model.axes)) if x is not None]
    own = (
        "problem.axes"
        if first is None
        else f"{{{literal(first.name)}: first, **problem.axes}}"
    )
    lines = [
        f"self.parameters, self.axes = problem.parameters, {own}",
        *_fields(program, first),
    ]
    lines += ["self.stats: Any = dict(problem.stats)"] * bool(model.time)
    is_mixed = program.is_ragged or bool(model.outputs or system.shape)
    if is_mixed:
        lines += outputs_and_dims(program, axes[: first is not None])
    hidden = _ATTRIBUTES if is_mixed else ()
    names = [*axes, *(_on_nodes(field) for field in _shown(program)), *model.outputs]
    names = [name for name in dict.fromkeys(names) if public[name] not in hidden]
    targets = ", ".join(f"self.{public[name]}" for name in names)
    lines.append(f"{targets} = {', '.join(f'self[{literal(name)}]' for name in names)}")
    renamed = {public[name]: literal(name) for name in axes if public[name] != name}
    advice = literal(" Ask for it in t_eval." if model.time else "")
    if is_mixed:
        lookup = f"_each_at(self, point{f', {advice}' * (first is not None)})"
    else:
        function = "_at" if first is None else "_at_stored"
        lookup = f"{function}(self._arrays(), self.axes, point{f', {advice}' * bool(model.time)})"
    error = "error"
    while error in (*axes, *map(_on_nodes, _shown(program)), *model.outputs):
        error += "_"
    return _Solution(
        kind="transient" if model.time else "steady" if first is None else "eigen",
        record=record,
        arguments="state: Array" if first is None else "states: Array, first: Array",
        lines=lines,
        arrays="self.fields | self.rates" + " | self.outputs" * bool(model.outputs),
        is_staggered=system.is_staggered,
        spellings=dictionary_of(renamed) if renamed else "",
        lookup=lookup,
        takes_functions=not all(map(is_constant, model.parameters)),
        error=error,
    )


def _on_nodes(field: Field) -> str:
    """The name of a field's values on the nodes."""
    return field.symbol.name if field.halfway else field.name


def _shown(program: Program) -> list[Field]:
    hidden = {slack.field for slack in program.system.slacks}
    fields, shape = program.system.fields, program.system.shape
    fields = fields[: len(fields) - shape.hidden] if shape else fields
    return [field for field in fields if field.symbol not in hidden]


def _fields(program: Program, first: sp.Symbol | None) -> list[str]:
    """The statements that set `fields` and `rates`."""
    whole, before = "state" if first is None else "states", []
    arrays = {
        field: (
            f"{whole}[{':, ' * (first is not None)}{place}]"
            if program.several
            else whole
        )
        for place, field in enumerate(program.system.fields)
    }
    if program.is_ragged:
        shown = "_shown(problem, state)"
        before = [
            f"shown = {shown if first is None else f'_stacked([{shown} for state in states])'}"
        ]
        arrays = {field: f"shown[{literal(field.name)}]" for field in _shown(program)}
    fields: dict[str, str] = {}
    rates, halfway = fields.copy(), fields.copy()
    for field, code in arrays.items():
        if field.halfway:
            halfway[field.name] = f"_between_nodes({literal(field.name)}, {code})"
            code = f"_at_nodes({literal(field.name)}, {code})"
        (fields if field.is_unknown else rates)[_on_nodes(field)] = code
    return [
        *before,
        f"self.fields = {dictionary_of(fields)}",
        f"self.rates: dict[str, Array] = {dictionary_of(rates)}",
        *[f"self._staggered = {dictionary_of(halfway)}"] * bool(halfway),
    ]


def outputs_and_dims(program: Program, first: list[str]) -> list[str]:
    system, model = program.system, program.system.model
    own = {field.name: own_axes(system, field) for field in _shown(program)}
    own |= {output.name: output.axes for output in system.report.outputs}
    dims = {
        name: tuple_of(
            map(literal, [*first, *(model.axes[k].symbol.name for k in axes)])
        )
        for name, axes in own.items()
    }
    lines = [f"self.dims = {dictionary_of(dims)}"]
    lines += ["self._joints = problem.joints"] * bool(system.parts)
    if model.outputs:
        each = "_outputs_in_time(problem)" if model.time else "problem.outputs"
        found = (
            f"_stacked([*map({each}, first, states)])"
            if first
            else "problem.outputs(state)"
        )
        lines.append(f"self.outputs = {found}")
    return lines
