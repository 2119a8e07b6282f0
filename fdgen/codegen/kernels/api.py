"""The kernel of an explicit problem: its fragments, and what they are filled with."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from fdgen.codegen.front import Front
from fdgen.codegen.kernels.blocking import local_walls, wall_depth
from fdgen.codegen.kernels.call import provide
from fdgen.codegen.kernels.functions import Function, compiles, shifted
from fdgen.codegen.kernels.interior import Interior, Offset
from fdgen.codegen.kernels.shell import Shell
from fdgen.codegen.kernels.sweep import Sweep
from fdgen.codegen.kernels.updates import add_outputs, kind_of, weights_of
from fdgen.codegen.printing.formulas import Member, index_of
from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import Row, inputs


def with_kernel(program: Program, backend: str, plain: Front) -> Front:
    """`plain`, with its whole-array formulas replaced by a kernel where that pays."""
    context, compiled = plain.context, backend == "numba"
    if not context["explicit"]:
        return plain
    kind, sweep = kind_of(context), Sweep(program)
    imposed = add_outputs(sweep, kind, context["direct"])
    parts = [row.value for output in sweep.outputs for row in output.rows]
    parts += [part for term in sweep.terms.values() for part in inputs(term)]
    notes = plain.notes
    if compiled and not compiles(sp.Tuple(*parts), program.system.complex):
        compiled = False
        notes += ("numba lacks a special function of these equations, so numpy runs.",)
    # Slabs would take each of WENO's fluxes twice. A line keeps the plain formulas, which
    # read better, unless a kernel spares leapfrog a linear solver for its friction.
    is_line = len(sweep.axes) == 1 and not (kind == "leapfrog" and context["damped"])
    if not compiled and (is_line or sweep.spreads):
        return Front(plain.templates, context, notes, plain.members)
    leaps = kind in ("euler", "leapfrog")
    walls = local_walls(sweep) if compiled and leaps else None
    kernel, used = _kernel(sweep, compiled, imposed, walls)
    kernel |= {"kind": kind, "exchange": _exchange(sweep)}
    if compiled:
        notes += ("It also needs numba, which compiles the steps when they first run.",)
    own = ["compiling", "numba", "threads"] if compiled else ["numpy"]
    names = [*["leaps"] * leaps, *own, "shell"]
    return Front(
        (*plain.templates, *(f"kernels/{name}.py.jinja" for name in names)),
        {**context, "kernel": kernel, "leaps": leaps and not context["drifts"]},
        notes,
        {**plain.members, **_member(sweep, kernel, used, imposed)},
    )


def _kernel(
    sweep: Sweep, compiled: bool, imposed: list[Row], walls: list[Row] | None
) -> tuple[dict[str, Any], list[sp.Symbol]]:
    """The templates' variables, and the arguments of the kernel."""
    function, shell = Function(sweep, compiled), Shell(sweep, compiled)
    local, outputs = sweep.program.local, sweep.outputs
    targets = function.arguments(output.target for output in outputs)
    flat: dict[str, None] = dict.fromkeys(targets)

    def read(array: sp.Symbol, at: Offset) -> str:
        if compiled:
            return function.element(array, list(map(shifted, sweep.indices, at)))
        ends, units = [local("a"), local("b")], [local("plane"), local("line"), ""]
        for offset, unit in zip(at, units[-len(at) :], strict=True):
            ends = [shifted(end, offset, unit) for end in ends]
        if array in sweep.inputs:
            return f"_flat({function.use(array)}, {local('extent')}, {', '.join(ends)})"
        flat[function.use(array)] = None
        return f"{function.use(array)}[{':'.join(ends)}]"

    Interior(function, read).write()
    skips = [[_skip(sweep, imposed, a, side) for side in (0, 1)] for a in sweep.axes]
    margins = [
        [max(sweep.margin(a, s), skips[a][s]) for s in (0, 1)] for a in sweep.axes
    ]
    kernel = {
        "compiled": compiled,
        "indices": sweep.indices,
        "lines": function.lines,
        "targets": targets,
        "values": [sweep.name(output.value) for output in outputs],
        "flat": list(flat),
        "skips": tuple(map(tuple, skips)),
        "margins": tuple(map(tuple, margins)),
        "near": shell.outputs(function) if margins != skips else "",
        "definitions": shell.definitions,
        "blocked": walls is not None,
        "share": _share(sweep),
    }
    if walls is not None:
        kernel |= _blocked(sweep, function, shell, walls)
    return kernel | {"arguments": function.arguments()}, list(function.used)


def _share(sweep: Sweep) -> int:
    """How many nodes take about 0.1 ms, which is several times the waking of a thread."""
    differences = [term.difference for term in sweep.terms.values()]
    weights = sum(100 if d.weno else len(d.weights) for d in differences)
    return max(1500 // max(weights, 6), 1) * 1000


def _exchange(sweep: Sweep) -> list[int]:
    """The places of the fields, with each unknown and its rate exchanged."""
    places = list(range(len(sweep.arrays.fields)))
    for place, field in enumerate(sweep.program.system.fields):
        if field.order:
            places[place - 1 : place + 1] = place, place - 1
    return places


def _skip(sweep: Sweep, imposed: list[Row], axis: int, side: int) -> int:
    """How many layers at an end are imposed in every field that the kernel writes."""
    fixed, depth = {(row.field, row.face) for row in imposed}, 0
    while all(
        (output.rows[0].field, (axis, -1 - depth if side else depth)) in fixed
        for output in sweep.outputs
    ):
        depth += 1
    return depth


def _blocked(
    sweep: Sweep, function: Function, shell: Shell, walls: list[Row]
) -> dict[str, Any]:
    """What a kernel needs to take several steps: the walls, and the levels' exchange."""
    own, faces = Function(sweep, True), []
    new = {output.previous: output.target for output in sweep.outputs}
    for row in (row for row in walls if row.field in new):
        assert row.face is not None
        node, (axis, layer) = list(sweep.indices), row.face
        node[axis] = shell.layer(own, axis, layer)
        line = f"{own.element(row.field, node)} = {shell.code(own, row.solved, node)}"
        faces.append({"axis": axis, "layer": layer, "line": line, "label": row.label})
    own.use(sweep.fields[0])
    function.arguments([*new, *own.used])
    swap = new | {target: field for field, target in new.items()}
    values = [row.value for output in sweep.outputs for row in output.rows]
    return {
        "faces": faces,
        "field": sweep.name(sweep.fields[0]),
        "wall_arguments": own.arguments(),
        "wall_call": function.arguments(new.get(s, s) for s in own.used),
        "swapped": function.arguments(swap.get(s, s) for s in function.used),
        "reach": sweep.reach(values),
        "depth": wall_depth(sweep),
    }


def _member(
    sweep: Sweep, kernel: Mapping[str, Any], used: list[sp.Symbol], imposed: list[Row]
) -> dict[str, Member]:
    """The member of `_Problem` that runs the kernel."""
    program, body, kind = sweep.program, sweep.program.body(), kernel["kind"]
    new, fields = program.local("new"), sweep.arrays.fields
    if kind == "rates":
        body.add(f"{new} = np.zeros_like({program.state}, order='C')")
    names = dict(zip(used, provide(sweep, body, used), strict=True))
    for output in sweep.outputs:
        place = f"[{fields.index(output.rows[0].field)}]" * program.several
        if output.target not in fields:
            names[output.target] = (
                program.state if kind == "difference" else new + place
            )
    listed = ["count"] * kernel["blocked"] + list(names.values())
    body.add(f"_sweep({', '.join(listed)})")
    if kind == "rates":
        body.add(f"return {new}")
        name = program.define("residual", body, docstring="The rates.")
        return {"residual": ("Callable[..., Array]", name)}
    if kind == "difference":
        for row in imposed:
            body.add(
                f"{program.state}[{index_of(row)}] = {body.code(row.solved)}", row.label
            )
        name = program.define("advance", body, "None", "Fill in the newest level.")
        return {"impose": ("Callable[..., None]", name)}
    time = program.names[program.system.model.variables[-1]]
    arguments = [f"{time}: float", f"{program.state}: Any"]
    arguments += [f"{new}: Any"] * (kind == "euler")
    arguments += [f"{weight}: float" for weight in weights_of(program, kind)]
    arguments += ["count: int"] * kernel["blocked"]
    about = f"Step into `{new}`" if kind == "euler" else "Overwrite the other level"
    about += ", and to and fro `count` times" * kernel["blocked"]
    name = program.define("sweep", body, "None", f"{about}.", ", ".join(arguments))
    return {"sweep": ("Callable[..., None]", name)}
