"""Putting a module together: the public functions, `_discretize` and their helpers."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterable, Mapping
from functools import cache, lru_cache

from fdgen.analysis.summary import Summary, summarize
from fdgen.codegen.planning.plan import Backend, Call, Plan
from fdgen.codegen.planning.solution import solution
from fdgen.codegen.printing.formulas import Formulas
from fdgen.codegen.printing.lines import dictionary_of, indented, tuple_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing import library
from fdgen.codegen.writing.docstring import docstring
from fdgen.linking.definitions import Definition, definitions, in_working_order, uses
from fdgen.linking.imports import imports

_PUBLIC = ("solve", "assemble", "stable_dt", "PARAMETERS")
_DIVIDER = (
    "# The equations and the scheme end here. The rest checks, solves and stores."
)

# What the library calls the record that `_discretize` returns, or one like it.
_HOLDERS = ("problem", "starter", "local")
# The members that the first step of a formula on three levels may need.
_OF_A_STARTER = set(
    "shape axes span operator source residual jacobian differential equations mass capacity "
    "initial solver stats".split()
)


def module_blocks(backend: Backend) -> list[str]:
    """The module's head and then each of its definitions, not yet formatted."""
    program = backend.program
    summary = summarize(program.system)
    shared = (backend.solution or solution)(program, backend.record)
    shared = (shared + _facts(program, summary)).overruled_by(backend.overrides)
    plan = backend.plan(_call(backend, backend.solvers)) + shared
    helpers = _linked(plan)
    solves = any(helper.name in backend.solving for helper in helpers)
    solvers = backend.solvers if solves else ()
    if solvers != backend.solvers:
        plan = backend.plan(_call(backend, solvers)) + shared
        helpers = _linked(plan)
    read = _attributes(helpers)
    plan += backend.adapter(read)
    own = _discretize(backend, plan, read, bool(solvers))
    found = _linked(plan, own)
    for name in library.unfilled(found):
        raise LookupError(f"The module needs {name}, but its plan has not chosen one.")
    notes = [*plan.notes, *[f"Linear solver: {backend.solver_note}"] * solves]
    statements = imports([*found, Definition("", backend.preamble, True)])
    head = [docstring(program, summary, notes), statements, backend.preamble]
    written = {d.name for d in found if not library.holds(d)}
    return _laid_out("\n\n".join(filter(None, head)), found, written, plan.choices)


def _facts(program: Program, summary: Summary) -> Plan:
    """What the helpers may need to know of any problem."""
    system, model = program.system, program.system.model
    keywords = {key.name: literal(program.names[key]) for key in model.parameters}
    return Plan(
        {"_midway": "_series_mean" if system.order == 2 else "_polynomial_mean"},
        {
            "PARAMETERS": dictionary_of(keywords),
            "_FIELDS": tuple_of(map(literal, _field_names(program))),
            "_DTYPE": "np.complex128" if system.complex else "np.float64",
            "_PERIODIC": tuple_of(str(span.periodic) for span in model.axes),
            "_ORDER": str(system.order),
            "_GLOBAL_ORDER": str(summary.space or 1),
        },
    )


def _field_names(program: Program) -> list[str]:
    """The user's, but for the parts of an unknown, which need one each."""
    names = [field.name for field in program.system.fields]
    pairs = zip(names, program.arrays.fields, strict=True)
    return [program.names[f] if names.count(name) > 1 else name for name, f in pairs]


def _call(backend: Backend, solvers: tuple[str, ...]) -> Call:
    program = backend.program
    inputs, names = program.inputs, program.names
    keywords = inputs.keywords() + [f"solver: str = {literal(s)}" for s in solvers[:1]]
    given = [names[key] for key in inputs.given] + ["solver"] * bool(solvers)
    declared = ", ".join([*keywords, f"**{inputs.unknown}: Any"])
    discretize = backend.call.format(arguments=", ".join([*given, inputs.unknown]))
    return Call(
        declared,
        "*, " * bool(keywords) + declared,
        program.local("problem"),
        discretize,
        (
            f"_on_own_nodes({program.local('problem')}, ({{}}))"
            if program.is_ragged
            else "{}"
        ),
    )


def _linked(plan: Plan, own: Iterable[Definition] = ()) -> list[Definition]:
    rendered = [d for source in plan.sources for d in definitions(source)]
    public = [definition for definition in rendered if definition.name in _PUBLIC]
    constants = [library.constant(name, code) for name, code in plan.constants.items()]
    others = [definition for definition in rendered if definition not in public]
    return library.linked(_PUBLIC, [*constants, *public, *own, *others], plan.choices)


def _attributes(helpers: Iterable[Definition]) -> set[str]:
    """The names that these read from any object, and so maybe from the problem."""
    return set().union(*map(_read_by, helpers))


@lru_cache(maxsize=1024)
def _read_by(definition: Definition) -> frozenset[str]:
    nodes = ast.walk(ast.parse(definition.text))
    return frozenset(
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute)
        and ast.unparse(node.value).split(".")[-1].startswith(_HOLDERS)
    )


@cache
def _members() -> dict[str, str]:
    """The annotation of each member that `_Problem` may have, in their order."""
    (record,) = ast.parse(library.slots()["_Problem"].text).body
    assert isinstance(record, ast.ClassDef)
    declared = (node for node in record.body if isinstance(node, ast.AnnAssign))
    return {ast.unparse(node.target): ast.unparse(node.annotation) for node in declared}


def _discretize(
    backend: Backend, plan: Plan, read: set[str], chooses: bool
) -> list[Definition]:
    """`_discretize`, the record that it returns, and the same for a starting scheme."""
    program, functions = backend.program, []
    wanted = [name for name in _members() if name in read | {"shape"}]
    given = {**plan.members, "solver": backend.choice}
    if program.system.starter:
        starter = Program(program.system.starter)
        formulas = Formulas(starter, wanted)
        own = {
            name: "solver" if name == "solver" else getattr(formulas, name)
            for name in wanted
            if name in _OF_A_STARTER
        }
        functions = [_function("_discretize_start", backend, starter, own, chooses)]
        arguments = [*program.inputs.given.values(), *["solver"] * chooses, "{}"]
        given["starter"] = f"_discretize_start(n, {', '.join(arguments)})"
    formulas = backend.formulas(program, wanted)
    codes = {name: given.get(name) or getattr(formulas, name) for name in wanted}
    record = [
        f"class {backend.record}(NamedTuple):",
        '    """A problem on its grid."""',
        "",
    ]
    lacking = set(wanted) - _OF_A_STARTER if program.system.starter else set()
    record += [
        f"    {name}: {_members()[name]}" for name in wanted if name not in lacking
    ]
    record += [f"    {name}: Any = None" for name in wanted if name in lacking]
    return [
        _function("_discretize", backend, program, codes, chooses),
        *functions,
        Definition(backend.record, "\n".join(record), False),
    ]


def _function(
    name: str,
    backend: Backend,
    program: Program,
    codes: Mapping[str, str],
    chooses: bool,
) -> Definition:
    inputs = program.inputs
    arguments = [backend.grid, *inputs.arguments(), *["solver: str"] * chooses]
    arguments.append(f"{inputs.unknown}: Mapping[str, Any]")
    members = ", ".join(f"{member}={code}" for member, code in codes.items())
    body = [
        '"""The grid, the data and the difference equations."""',
        *program.setup.lines,
        *program.closures.lines,
        "",
        f"return {backend.record}({members})",
    ]
    head = f"def {name}({', '.join(arguments)}) -> {backend.record}:"
    return Definition(name, "\n".join([head, *indented(body)]), False)


def _laid_out(
    head: str, found: list[Definition], own: set[str], chosen: Collection[str]
) -> list[str]:
    """What was written for this problem, then the library's helpers, and the choices."""
    late = {d.name for d in found if not d.is_constant}.union(chosen)
    constants = [d for d in found if d.name not in late and not uses(d) & late]
    # An alias may stand in another constant, so those without any go first.
    names = {constant.name for constant in constants}
    constants.sort(key=lambda d: bool(uses(d) & names))
    public = [d.text for d in constants if not d.name.startswith("_")]
    private = [d for d in constants if d.name.startswith("_")]
    others = [d for d in found if d not in constants and d.name not in chosen]
    written = [d for d in others if d.name in own]
    choices = [d for d in found if d.name in chosen]
    choices.sort(key=lambda d: not uses(d).isdisjoint(chosen))
    ordered = in_working_order([*written, *private, *others, *choices])
    divide = ordered.index(written[-1]) + 1
    last = max(ordered.index(d) for d in others) + 1
    first, rest, choices = ordered[:divide], ordered[divide:last], ordered[last:]
    ending = ["# The helpers that suit this problem.", *(d.text for d in choices)]
    return [
        "\n".join([head, "", *public]),
        *(d.text for d in first),
        "\n".join([_DIVIDER, "", *(d.text for d in rest if d in private)]),
        *(d.text for d in rest if d not in private),
        *["\n".join(ending)] * bool(choices),
    ]
