"""The members of `_Problem` that compute something from a state: outputs and checks."""

from __future__ import annotations

import sympy as sp

from fdgen.codegen.printing.lines import dictionary_of, tuple_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Body, Program
from fdgen.discretize.system import Output
from fdgen.spec.notation import text


def _arguments(program: Program) -> str:
    """The time or the eigenvalue, the state and, in time, its rates."""
    model = program.system.model
    if model.eigenvalue is not None:
        return f"{program.names[model.eigenvalue]}: complex, {program.state}: Array"
    rates = [program.local("rates")] * bool(model.time)
    return program.arguments(program.state, *rates, past=False)


def outputs(program: Program) -> str:
    body, model = program.body(), program.system.model
    name = program.local("found")
    body.add(f"{name} = {dictionary_of({})}")
    for output in program.system.report.outputs:
        code = _on_its_axes(program, body, output)
        body.add(
            f"{name}[{literal(output.name)}] = {code}", text(model.outputs[output.name])
        )
    body.add(f"return {name}")
    about = "Each output, on the axes that it has."
    return program.define("outputs", body, "dict[str, Any]", about, _arguments(program))


def _on_its_axes(program: Program, body: Body, output: Output) -> str:
    pieces = (
        tuple_of(
            [
                (
                    "..."
                    if part is None
                    else f"np.s_[{', '.join(program.couplings.where(part))}]"
                ),
                body.code(value),
            ]
        )
        for part, value in output.values
    )
    return f"_over_axes({program.grid}, {output.axes}, {', '.join(pieces)})"


def margin(program: Program) -> str:
    """An inequality on a field holds when it holds at every node."""
    body, until = program.body(), program.system.model.until
    assert until is not None
    margins = dict(
        zip(sp.ordered(until.atoms(sp.Ge)), program.system.report.margins, strict=True)
    )

    def code(test: sp.Basic) -> str:
        if test in margins:
            parts = [
                f"np.nanmin(np.real({body.code(value)}))"
                for _, value in margins[test].values
            ]
            return f"min({', '.join(parts)})" if parts[1:] else parts[0]
        listed = ", ".join(map(code, sp.ordered(test.args)))
        return {sp.Not: "-", sp.And: "min", sp.Or: "max"}[test.func] + f"({listed})"

    body.add(f"return float({code(until)})")
    about = "Negative until the run is to end."
    return program.define("margin", body, "float", about, _arguments(program))


def slacks(program: Program) -> str:
    body = program.body()
    listed = (
        tuple_of(
            [
                literal(slack.label),
                body.code(slack.field),
                f"[{', '.join(map(body.code, slack.terms))}]",
            ]
        )
        for slack in program.system.slacks
    )
    body.add(f"return [{', '.join(listed)}]")
    about = "For each integral that fixes a level: the source that it took, and the terms beside that."
    return program.define("slacks", body, "list[Any]", about)
