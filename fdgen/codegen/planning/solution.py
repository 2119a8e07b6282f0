"""The class of a module's results."""

from __future__ import annotations

from dataclasses import dataclass, replace

from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.planning.staggered import staggered_results
from fdgen.codegen.printing.lines import dictionary_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render
from fdgen.spec.laws import is_constant


@dataclass(frozen=True)
class _Solution:
    kind: str
    record: str  # the class of the problem that it is made from
    arguments: str
    axes: str
    fields: str
    rates: str
    halfway: str  # the staggered fields as they are, if there are any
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
    halfway = {
        field.name: f"_between_nodes({literal(field.name)}, {code})"
        for field, code in arrays.items()
        if field.halfway
    }
    arrays = {
        replace(field, name=field.symbol.name) if field.halfway else field: (
            f"_at_nodes({literal(field.name)}, {code})" if field.halfway else code
        )
        for field, code in arrays.items()
    }
    axes = [
        x.name for x in (first, *(axis.symbol for axis in model.axes)) if x is not None
    ]
    names = list(dict.fromkeys([*axes, *(field.name for field in arrays)]))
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
        halfway=dictionary_of(halfway) if halfway else "",
        attributes=f"{targets} = {', '.join(f'self[{literal(name)}]' for name in names)}",
        spellings=dictionary_of(renamed) if renamed else "",
        lookup=f"{'_at' if first is None else '_at_stored'}({found}, self.axes, point{advice})",
        takes_functions=not all(map(is_constant, model.parameters)),
    )
    return Plan(sources=(render("core/solution", variables),)) + staggered_results(
        system
    )
