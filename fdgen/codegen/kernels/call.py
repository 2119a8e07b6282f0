"""The closure in `_discretize` that works out a kernel's inputs and runs it."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from fdgen.codegen.kernels.sweep import Sweep
from fdgen.codegen.printing.differences import tap_count
from fdgen.codegen.printing.inputs import tuple_of
from fdgen.codegen.printing.program import Body


def provide(sweep: Sweep, body: Body, symbols: Iterable[sp.Symbol]) -> list[str]:
    """Define those of `symbols` that are inputs, and give the names of all."""
    program, names = sweep.program, []
    spreads = {spread: term for term, spread in sweep.spreads.items()}
    for symbol in symbols:
        names.append(name := program.names[symbol])
        if symbol in sweep.tables:
            difference = sweep.tables[symbol].difference
            length = program.counts[difference.axis] + " + 1" * (not difference.source)
            maker = "_weno_taps" if difference.weno else "_taps"
            given = f"**{program.difference(difference)}._asdict()"
            made = f"{maker}({length}, {tap_count(difference)}, {given})"
            program.setup.add(f"{name} = {made}")
        elif symbol in spreads:
            body.add(f"{name} = {_spread(sweep, body, spreads[symbol])}")
        elif symbol in sweep.inputs:
            _input(sweep, body, symbol)
        elif symbol in sweep.fields:
            body.code(symbol)
    return names


def _input(sweep: Sweep, body: Body, symbol: sp.Symbol) -> None:
    program, value = sweep.program, sweep.inputs[symbol]
    name, layout = program.names[symbol], sweep.arrays.layout(value)
    if value == symbol:
        body.code(symbol)
    elif not layout:
        code = body.code(value)
        if symbol in sweep.faces or value.free_symbols & sweep.arrays.terms.keys():
            code = f"np.ravel({code})[0]"  # it may be an array of one number
        body.add(f"{name} = {code}")
    else:
        owner = program.setup if sweep.arrays.is_steady(value) else body
        sizes = (
            f"{count} + 1" if axis in layout else "1"
            for axis, count in enumerate(program.counts)
        )
        face = f", face={sweep.faces[symbol]}" if symbol in sweep.faces else ""
        # The plain formulas hold the same steady array, and need no copy of their own.
        held = program.hoisted(value) if owner is program.setup else value
        code = owner.code(held)
        owner.add(f"{name} = _laid({code}, {tuple_of(sizes)}{face})")
        if (
            owner is program.setup
            and held.is_Symbol
            and any(layout.values())
            and not face
            and len(layout) > 1
        ):
            parts = (":-1" if layout.get(axis) else ":" for axis in sweep.axes)
            owner.add(f"{code} = {name}[{', '.join(parts)}]")


def _spread(sweep: Sweep, body: Body, symbol: sp.Symbol) -> str:
    term, program = sweep.terms[symbol], sweep.program
    whole = sweep.arrays.terms[symbol]
    data = ["0" if d is None else body.code(d) for d in getattr(whole, "data", ())]
    listed = [program.difference(term.difference), body.code(whole.operand), *data]
    return f"_weno_spread({', '.join(listed)})"
