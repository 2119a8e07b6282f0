"""Putting a module together: the public functions, `_discretize` and their helpers."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from fdgen.analysis.summary import summarize
from fdgen.codegen.context import calls_of, context_of, record_of
from fdgen.codegen.front import Front
from fdgen.codegen.kernels.api import with_kernel
from fdgen.codegen.planning import memory, petsc
from fdgen.codegen.planning.linear_solver import Plan, plan
from fdgen.codegen.planning.transient import stepping
from fdgen.codegen.printing.formulas import Formulas, Member
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing import library
from fdgen.codegen.writing.docstring import docstring
from fdgen.codegen.writing.library import Piece
from fdgen.codegen.writing.rendering import render
from fdgen.discretize.system import System

_PUBLIC = ("solve", "assemble", "stable_dt", "PARAMETERS")


def module_blocks(system: System, backend: str) -> list[str]:
    """The module's head and then each of its definitions, not yet formatted."""
    summary = summarize(system)
    program, chosen, front = _parts(system, backend)
    public = [name for name in _PUBLIC if not (program.patch and name == "assemble")]
    context = context_of(program, chosen) | {"space_order": summary.space or 1}
    method = None if front.context.get("explicit") else chosen.method
    context["node_bytes"] = memory.node_bytes(system, method)
    helpers = _helpers(front, chosen, context | {"solves": True})
    solves = any(p.name == chosen.entry for p in library.reached(helpers, public))
    if not solves:  # then there is no solver to choose
        context |= calls_of(program, ()) | {"solves": False}
        helpers = _helpers(front, chosen, context)
    needed = library.reached(helpers, public)
    wanted = set(re.findall(r"\.(\w+)", "\n".join(piece.text for piece in needed)))
    choice = "_choice(solver)" if solves and chosen.solvers else None
    if choice and method and memory.fills_in(system) and not program.patch:
        choice = f"_affordable({choice}, {program.grid})"
    own = _discretize(program, wanted, front.members, choice)
    pieces = library.reached([*own, *helpers], public)
    notes = [*front.notes, *([f"Linear solver: {chosen.description}"] * solves)]
    imports = library.imports([*pieces, Piece("", front.preamble, True)])
    parts = [docstring(program, summary, notes), imports, front.preamble]
    return _laid_out("\n\n".join(filter(None, parts)), pieces)


def _parts(system: System, backend: str) -> tuple[Program, Plan, Front]:
    """The formulas, the linear solver and the public functions of a back end."""
    if backend == "petsc":
        program = Program(petsc.distributable(system), distributed=True)
        return program, petsc.plan(program), petsc.front(program)
    program, model = Program(system), system.model
    chosen = plan(program.arrays)
    if model.time:
        return program, chosen, with_kernel(program, backend, stepping(program))
    names = ["solve"] if model.eigenvalue is None else ["eigen", "shifts", "nonnormal"]
    return program, chosen, Front(tuple(f"steady/{name}.py.jinja" for name in names))


def _helpers(front: Front, chosen: Plan, context: Mapping[str, Any]) -> list[Piece]:
    """The pieces of all templates. One of `front` replaces its namesake in the others."""
    core = ["solution", "difference", *["weno"] * context["weno"], "problem"]
    names = [f"core/{name}.py.jinja" for name in core] + list(chosen.templates)
    names += ["core/data.py.jinja"] * context["samples"]
    names += ["core/arguments.py.jinja", "core/memory.py.jinja"]
    names += [f"linear/{name}.py.jinja" for name in ("limits", "guard", "bounds")]
    context = {**context, **front.context}
    first, others = (
        [piece for name in group for piece in library.split(render(name, context))]
        for group in (front.templates, names)
    )
    replaced = {piece.name for piece in first}
    return first + [piece for piece in others if piece.name not in replaced]


def _discretize(
    program: Program,
    wanted: set[str],
    further: Mapping[str, Member],
    choice: str | None,
) -> list[Piece]:
    """`_discretize`, the record that it returns, and the same for a starting scheme.

    `choice` is the code that checks the keyword `solver`, if the module has that.
    """
    chooses = choice is not None
    members = Formulas(program).members(wanted - further.keys()) | dict(further)
    annotations = {name: annotation for name, (annotation, _) in members.items()}
    codes = {name: code for name, (_, code) in members.items()}
    if choice:
        annotations["solver"], codes["solver"] = "str", choice
    starters = []
    if program.system.starter:
        starter = Program(program.system.starter)
        own = {k: code for k, (_, code) in Formulas(starter).members(wanted).items()}
        given = [*program.inputs.given.values(), *["solver"] * chooses, "{}"]
        own = (
            dict.fromkeys(codes, "None")
            | own
            | ({"solver": "solver"} if chooses else {})
        )
        starters = [_function("_discretize_start", starter, own, chooses)]
        annotations["starter"] = "Any = None"
        codes["starter"] = f"_discretize_start(n, {', '.join(given)})"
    name, where = record_of(program), "one patch" if program.patch else "its grid"
    record = [f"class {name}(NamedTuple):", f'    """A problem on {where}."""', ""]
    record += [f"    {name}: {annotation}" for name, annotation in annotations.items()]
    return [
        _function("_discretize", program, codes, chooses),
        *starters,
        Piece(name, "\n".join(record), False),
    ]


def _function(
    name: str, program: Program, codes: Mapping[str, str], chooses: bool
) -> Piece:
    arguments = [
        f"{program.patch}: _Patch" if program.patch else "n: Intervals",
        *program.inputs.arguments(),
        *["solver: str"] * chooses,
    ]
    arguments.append(f"{program.unknown}: Mapping[str, Any]")
    lines = [
        '"""The grid, the data and the difference equations."""',
        f"_refuse({program.unknown})",
        *program.setup.lines,
        *program.closures,
        "",
        f"return {record_of(program)}({', '.join(f'{k}={code}' for k, code in codes.items())})",
    ]
    body = "\n".join(f"    {line}" if line else "" for line in lines)
    return Piece(
        name,
        f"def {name}({', '.join(arguments)}) -> {record_of(program)}:\n{body}",
        False,
    )


def _laid_out(head: str, pieces: list[Piece]) -> list[str]:
    """Constants, the public functions, the problem's own formulas, then the helpers."""
    defined = {piece.name for piece in pieces if not piece.is_constant}
    late = [p for p in pieces if p.is_constant and library.uses(p) & defined]
    constants = [p for p in pieces if p.is_constant and p not in late]
    # An alias may stand in another constant, so the public ones go first.
    constants.sort(key=lambda piece: piece.name.startswith("_"))
    others = [piece for piece in pieces if piece not in constants]
    others.sort(key=lambda piece: piece.name not in _PUBLIC)
    top = "\n".join([head, "", *(piece.text for piece in constants)])
    return [top, *(piece.text for piece in others)]
