"""The closures in `_discretize` that work out a kernel's inputs and run it."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from fdgen.codegen.kernels.functions import Kernel
from fdgen.codegen.kernels.halves import WEIGHTS
from fdgen.codegen.kernels.sweep import Sweep
from fdgen.codegen.kernels.updates import Kind, weights_of
from fdgen.codegen.printing.differences import tap_count
from fdgen.codegen.printing.formulas import index_of
from fdgen.codegen.printing.lines import tuple_of
from fdgen.codegen.printing.program import Body, Program
from fdgen.discretize.difference import Difference


def members(sweep: Sweep, kind: Kind, kernel: Kernel) -> dict[str, str]:
    """The members of `_Problem` that run the kernel."""
    program, body = sweep.program, sweep.program.body()
    new, state, count = program.local("new"), program.state, "count"
    if kind is Kind.RATES:
        fill = "zeros" if sweep.imposed else "empty"
        body.add(f"{new} = np.{fill}({state}.shape, {state}.dtype)")
    given = _provide(sweep, body, kernel.arguments)
    names = dict(zip(kernel.arguments, given, strict=True))
    for output in sweep.outputs:
        place = f"[{sweep.fields.index(output.rows[0].field)}]" * program.several
        if output.target not in sweep.fields:
            names[output.target] = (state if kind is Kind.DIFFERENCE else new) + place
    listed = [count] * kernel.is_blocked + list(names.values())
    body.count(count if kernel.is_blocked else "1")
    body.add(f"{kernel.entry}({', '.join(listed)})")
    if kind is Kind.RATES:
        body.add(f"return {new}")
        return {
            "residual": program.define(
                "residual", body, "Array", "A pass of the kernel."
            )
        }
    if kind is Kind.DIFFERENCE:
        for row in sweep.imposed:
            body.add(
                f"{body.code(row.field)}[{index_of(row)}] = {body.code(row.solved)}",
                row.label,
            )
        about = "Fill in the newest level."
        return {"advance": program.define("advance", body, "None", about)}
    weights = weights_of(program, kind)
    time = program.names[program.system.model.variables[-1]]
    arguments = [f"{time}: float", f"{state}: Any"]
    arguments += [f"{new}: Array"] * (kind is Kind.EULER)
    arguments += [f"{weight}: float" for weight in weights]
    if kind is Kind.LEAPFROG and len(weights) < 5:  # there is no friction to weigh
        arguments.append("*_: float")
    arguments += [f"{count}: int = 1"] * kernel.is_blocked
    about = f"Step into `{new}`" if kind is Kind.EULER else "Overwrite the other level"
    about += f", and to and fro `{count}` times" * kernel.is_blocked
    name = program.define("sweep", body, "None", f"{about}.", ", ".join(arguments))
    return {"sweep": name, "residual": f"_{kind.value}_rates({name})"}


def members_of_halves(sweeps: list[Sweep], kernels: list[Kernel]) -> dict[str, str]:
    """The same for a pass for each group: one kernel for both, or one for each."""
    program, body, calls = sweeps[0].program, sweeps[0].program.body(), []
    group, is_blocked = program.local("group"), kernels[0].is_blocked
    used = dict.fromkeys(symbol for kernel in kernels for symbol in kernel.arguments)
    for symbol in used:
        owns = (s for s in sweeps if symbol in {*s.inputs, *s.tables, *s.bundles})
        _provide(next(owns, sweeps[0]), body, [symbol])
    for kernel in kernels:
        given = ["count"] * is_blocked + [program.names[s] for s in kernel.arguments]
        calls.append(f"{kernel.entry}({', '.join(given)})")
    body.count(f"(count + {group}) // 2" if is_blocked else group)
    if calls[1:]:
        calls = [f"if {group} == 0:", f"    {calls[0]}", "else:", f"    {calls[1]}"]
    body.lines += calls
    arguments = [program.arguments(program.state), f"{group}: int"]
    arguments += [f"{program.local(weight)}: float" for weight in WEIGHTS]
    arguments += ["count: int = 1"] * is_blocked
    about = "Overwrite the fields of a group" + ", for `count` turns" * is_blocked
    name = program.define("sweep", body, "None", f"{about}.", ", ".join(arguments))
    return {"sweep": name, "residual": f"_staggered_rates({name})"}


def conditions(sweep: Sweep) -> str:
    """The member that completes the kernel's rates to the rows of `assemble`."""
    program, body = sweep.program, sweep.program.body()
    rows = program.local("rows")
    if not sweep.imposed:
        return f"lambda {program.passed(program.state, rows)}: {rows}"
    for row in sweep.imposed:
        field = [str(sweep.fields.index(row.field))] * program.several
        place = ", ".join(filter(None, [*field, index_of(row)]))
        body.add(f"{rows}[{place}] = {body.code(row.value)}", row.label)
    body.add(f"return {rows}")
    about = "The rates, with what must be zero filled in. For `assemble`."
    arguments = program.arguments(program.state, rows)
    return program.define("conditions", body, "Array", about, arguments)


def _provide(sweep: Sweep, body: Body, symbols: Iterable[sp.Symbol]) -> list[str]:
    """Define those of `symbols` that are inputs, and give the names of all."""
    program, names = sweep.program, []
    spreads = {spread: term for term, spread in sweep.spreads.items()}
    for symbol in symbols:
        names.append(name := program.names[symbol])
        if symbol in sweep.tables:
            term = sweep.tables[symbol]
            table = _table(program, term.difference)
            table = f"_node_weights(*{table})" if sweep.goes_abreast(term) else table
            program.setup.add(f"{name} = {table}")
        elif symbol in sweep.bundles:
            scalars = _provide(sweep, body, sweep.bundles[symbol])
            body.add(f"{name} = {', '.join(scalars)}")
        elif symbol in spreads:
            body.add(f"{name} = {_spread(sweep, body, spreads[symbol])}")
        elif symbol in sweep.inputs:
            _input(sweep, body, symbol)
        elif symbol in sweep.fields:
            body.code(symbol)
    return names


def _table(program: Program, difference: Difference) -> str:
    length = program.counts[difference.axis] + " + 1" * (not difference.source)
    sizes = f"{length}, {tap_count(difference)}"
    if difference.weno:
        return f"_weno_taps({sizes}, {program.difference(difference)})"
    return f"_taps({sizes}, {program.table(difference)})"


def _input(sweep: Sweep, body: Body, symbol: sp.Symbol) -> None:
    program, value = sweep.program, sweep.inputs[symbol]
    name, layout = program.names[symbol], sweep.arrays.layout(value)
    if value == symbol:
        body.code(symbol)
    elif not layout:
        if symbol in body.defined:
            return
        code = body.code(value)
        if symbol in sweep.faces or value.free_symbols & sweep.arrays.terms.keys():
            code = f"np.ravel({code})[0]"  # it may be an array of one number
        body.assign(symbol, code)
    else:
        owner = program.setup if sweep.arrays.is_steady(value) else body
        sizes = (
            f"{count} + 1" if axis in layout else "1"
            for axis, count in enumerate(program.counts)
        )
        face = f", face={sweep.faces[symbol]}" if symbol in sweep.faces else ""
        owner.add(f"{name} = _laid({owner.code(value)}, {tuple_of(sizes)}{face})")


def _spread(sweep: Sweep, body: Body, symbol: sp.Symbol) -> str:
    term, program = sweep.terms[symbol], sweep.program
    whole = sweep.arrays.terms[symbol]
    data = ["0" if d is None else body.code(d) for d in getattr(whole, "data", ())]
    listed = [program.difference(term.difference), body.code(whole.operand), *data]
    return f"_weno_spread({', '.join(listed)})"
