"""The class of a module's results."""

from __future__ import annotations

from dataclasses import dataclass

from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.printing.lines import dictionary_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render


@dataclass(frozen=True)
class _Solution:
    kind: str
    record: str  # the class of the problem that it is made from
    arguments: str
    axes: str
    fields: str
    rates: str
    attributes: str
    spellings: str  # of the axes whose keywords are not their names
    lookup: str
    takes_functions: bool


def solution(program: Program, record: str) -> Plan:
    system, model, public = program.system, program.system.model, program.names.public
    first = model.time.symbol if model.time else model.eigenvalue
    whole = "state" if first is None else "states"
    arrays = {
        field: (
            f"{whole}[{':, ' * (first is not None)}{place}]"
            if program.several
            else whole
        )
        for place, field in enumerate(system.fields)
    }
    axes = [
        x.name for x in (first, *(axis.symbol for axis in model.axes)) if x is not None
    ]
    names = list(dict.fromkeys([*axes, *(field.name for field in system.fields)]))
    targets = ", ".join(f"self.{public[name]}" for name in names)
    renamed = {public[name]: literal(name) for name in axes if public[name] != name}
    found = "self.fields" + " | self.rates" * any(
        field.order for field in system.fields
    )
    advice = ', " Ask for it in t_eval."' * bool(model.time)
    variables = _Solution(
        kind="transient" if model.time else "steady" if first is None else "eigen",
        record=record,
        arguments="state: Array" if first is None else "states: Array, first: Array",
        axes=(
            "problem.axes"
            if first is None
            else f"{{{literal(first.name)}: first, **problem.axes}}"
        ),
        fields=dictionary_of(
            {f.name: code for f, code in arrays.items() if f.is_unknown}
        ),
        rates=dictionary_of(
            {f.name: code for f, code in arrays.items() if not f.is_unknown}
        ),
        attributes=f"{targets} = {', '.join(f'self[{literal(name)}]' for name in names)}",
        spellings=dictionary_of(renamed) if renamed else "",
        lookup=f"{'_at' if first is None else '_at_stored'}({found}, self.axes, point{advice})",
        takes_functions=any(not key.is_Symbol for key in model.parameters),
    )
    return Plan(sources=(render("core/solution", variables),))
