"""Putting a module together: the public functions, `_discretize` and their helpers."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp

from fdgen.analysis.summary import summarize
from fdgen.codegen import linker, petsc, tables, transform
from fdgen.codegen.formulas import Formulas, Member, is_imposable
from fdgen.codegen.header import docstring
from fdgen.codegen.inputs import tuple_of
from fdgen.codegen.kernels.api import with_kernel
from fdgen.codegen.linker import Piece
from fdgen.codegen.names import literal
from fdgen.codegen.plan import Plan, Stepping, plan
from fdgen.codegen.program import Program
from fdgen.codegen.render import render
from fdgen.codegen.stepping import stepping
from fdgen.discretize.system import Derived, System

_PUBLIC = ("solve", "assemble", "stable_dt", "PARAMETERS")


def module_blocks(system: System, backend: str) -> list[str]:
    """The module's head and then each of its definitions, not yet formatted."""
    summary = summarize(system)
    program, chosen, front = _parts(system, backend)
    public = [name for name in _PUBLIC if not (program.patch and name == "assemble")]
    context = _context(program, chosen) | {"space_order": summary.space or 1}
    helpers = _helpers(front, chosen, context | {"solves": True})
    solves = any(p.name == chosen.entry for p in linker.reached(helpers, public))
    if not solves:  # then there is no solver to choose
        context |= _calls(program, ()) | {"solves": False}
        helpers = _helpers(front, chosen, context)
    needed = linker.reached(helpers, public)
    wanted = set(re.findall(r"\.(\w+)", "\n".join(piece.text for piece in needed)))
    own = _discretize(program, wanted, front.members, solves and bool(chosen.solvers))
    pieces = linker.reached([*own, *helpers], public)
    notes = [*front.notes, *([f"Linear solver: {chosen.description}"] * solves)]
    imports = linker.imports([*pieces, Piece("", front.preamble, True)])
    parts = [docstring(program, summary, notes), imports, front.preamble]
    return _laid_out("\n\n".join(filter(None, parts)), pieces)


def _parts(system: System, backend: str) -> tuple[Program, Plan, Stepping]:
    """The formulas, the linear solver and the public functions of a back end."""
    if backend == "petsc":
        program = Program(petsc.distributable(system), distributed=True)
        return program, petsc.plan(program), petsc.front(program)
    program, model = Program(system), system.model
    chosen = plan(program.arrays)
    if model.time:
        return program, chosen, with_kernel(program, backend, stepping(program))
    kind = "solve" if model.eigenvalue is None else "eigen"
    return program, chosen, Stepping((f"steady/{kind}.py.jinja",))


def _helpers(front: Stepping, chosen: Plan, context: Mapping[str, Any]) -> list[Piece]:
    """The pieces of all templates. One of `front` replaces its namesake in the others."""
    core = ["solution", "difference", *["weno"] * context["weno"], "problem"]
    names = [f"core/{name}.py.jinja" for name in core] + list(chosen.templates)
    names += ["core/data.py.jinja"] * context["samples"] + ["core/arguments.py.jinja"]
    context = {**context, **front.context}
    first, others = (
        [piece for name in group for piece in linker.split(render(name, context))]
        for group in (front.templates, names)
    )
    replaced = {piece.name for piece in first}
    return first + [piece for piece in others if piece.name not in replaced]


def _discretize(
    program: Program, wanted: set[str], further: Mapping[str, Member], chooses: bool
) -> list[Piece]:
    """`_discretize`, the record that it returns, and the same for a starting scheme."""
    members = Formulas(program).members(wanted - further.keys()) | dict(further)
    annotations = {name: annotation for name, (annotation, _) in members.items()}
    codes = {name: code for name, (_, code) in members.items()}
    if chooses:
        annotations["solver"], codes["solver"] = "str", "_choice(solver)"
    starters = []
    if program.system.starter:
        starter = Program(program.system.starter)
        own = {k: code for k, (_, code) in Formulas(starter).members(wanted).items()}
        given = [*program.inputs.given.values(), *["solver"] * chooses, "{}"]
        own = (
            dict.fromkeys(codes, "None") | own | {"solver": "solver"}
            if chooses
            else dict.fromkeys(codes, "None") | own
        )
        starters = [_function("_discretize_start", starter, own, chooses)]
        annotations["starter"] = "Any = None"
        codes["starter"] = f"_discretize_start(n, {', '.join(given)})"
    name, where = _record(program), "one patch" if program.patch else "its grid"
    record = [f"class {name}(NamedTuple):", f'    """A problem on {where}."""', ""]
    record += [f"    {name}: {annotation}" for name, annotation in annotations.items()]
    return [
        _function("_discretize", program, codes, chooses),
        *starters,
        Piece(name, "\n".join(record), False),
    ]


def _record(program: Program) -> str:
    """The class that holds the formulas. With PETSc, `_Problem` wraps it."""
    return "_Formulas" if program.patch else "_Problem"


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
        f"return {_record(program)}({', '.join(f'{k}={code}' for k, code in codes.items())})",
    ]
    body = "\n".join(f"    {line}" if line else "" for line in lines)
    return Piece(
        name,
        f"def {name}({', '.join(arguments)}) -> {_record(program)}:\n{body}",
        False,
    )


def _calls(program: Program, solvers: tuple[str, ...]) -> dict[str, Any]:
    """How a public function takes the parameters, and hands them on."""
    keywords = program.inputs.keywords()
    keywords += [f"solver: str = {literal(default)}" for default in solvers[:1]]
    given = [program.names[key] for key in program.system.model.parameters]
    given += ["solver"] * bool(solvers)
    call = f"_discretize({', '.join([program.patch or 'n', *given, program.unknown])})"
    if program.patch:
        call = f"_Problem(n, lambda {program.patch}: {call})"
    return {
        "has_keywords": bool(keywords),
        "keywords": ", ".join([*keywords, f"**{program.unknown}: Any"]),
        "discretize": call,
    }


def _context(program: Program, chosen: Plan) -> dict[str, Any]:
    system, model, public = program.system, program.system.model, program.names.public
    arrays, values = program.arrays, [row.value for row in system.rows]
    first = model.time.symbol if model.time else model.eigenvalue
    names = [field.name for field in system.fields]
    rates = [field.name for field in system.fields if field.order]
    shown = [*(x.name for x in (*model.variables, first) if x is not None), *names]
    renamed = {name: public[name] for name in shown if public[name] != name}
    places = {
        field.name: str(index) if program.several else "..."
        for index, field in enumerate(system.fields)
        if field.symbol in system.floating
    }
    keywords = {key.name: program.names[key] for key in model.parameters}
    return {
        **chosen.context,
        **_calls(program, chosen.solvers),
        **_differences(system),
        "system": system,
        "local": program.local,
        "record": _record(program),
        "distributed": bool(program.patch),
        # Code for the sum, or the largest, over all ranks of what each has found.
        "total": ("_total({})" if program.patch else "{}").format,
        "largest": ("_largest({})" if program.patch else "{}").format,
        "periodic_axes": tuple(a for a, span in enumerate(model.axes) if span.periodic),
        "several": program.several,
        "dimensions": len(system.axes),
        "linear": system.linear,
        "complex": system.complex,
        "dtype": "complex" if system.complex else "float",
        "order": system.order,
        "constant": system.linear
        and not any(
            model.time.symbol in arrays.sources(transform.linear_part(arrays, value))
            for value in values
            if model.time
        ),
        "forced": bool(model.time) and first in arrays.sources(sp.Tuple(*values)),
        "imposable": is_imposable(system.rows),
        "transient": bool(model.time),
        "time_name": model.time.symbol.name if model.time else None,
        "kind": "transient" if model.time else "steady" if first is None else "eigen",
        "first_axis": None if first is None else first.name,
        "samples": bool(system.samples),
        "checks": bool(system.requirements or system.transports),
        "guessed": all(field.start is not None for field in system.fields),
        "field_names": tuple_of(map(literal, names)),
        "rates": rates and tuple_of(map(literal, rates)),
        "renames": bool(renamed),
        "renamed": _dictionary({k: literal(v) for k, v in renamed.items()}),
        "keyword_of": _dictionary({k: literal(v) for k, v in keywords.items()}),
        "floating": places and _dictionary(places),
    }


def _differences(system: System) -> dict[str, bool]:
    """What the class of the differences must be able to do."""
    terms = [*system.terms, *(system.starter.terms if system.starter else ())]
    every = [term.difference for term in terms if isinstance(term, Derived)]
    ends = [tables.closure(d, side) for d in every if d.closures for side in (0, 1)]
    return {
        "weno": any(d.weno for d in every),
        "staggered": any(d.source != d.target for d in every),
        "periodic": any(d.closures is None for d in every),
        "closes": any(rows for rows, _ in ends),
        "takes_data": any(any(data) for _, data in ends),
    }


def _dictionary(codes: Mapping[str, str]) -> str:
    return f"{{{', '.join(f'{literal(key)}: {code}' for key, code in codes.items())}}}"


def _laid_out(head: str, pieces: list[Piece]) -> list[str]:
    """Constants, the public functions, the problem's own formulas, then the helpers."""
    defined = {piece.name for piece in pieces if not piece.is_constant}
    late = [p for p in pieces if p.is_constant and linker.uses(p) & defined]
    constants = [p for p in pieces if p.is_constant and p not in late]
    # An alias may stand in another constant, so the public ones go first.
    constants.sort(key=lambda piece: piece.name.startswith("_"))
    others = [piece for piece in pieces if piece not in constants]
    others.sort(key=lambda piece: piece.name not in _PUBLIC)
    top = "\n".join([head, "", *(piece.text for piece in constants)])
    return [top, *(piece.text for piece in others)]
