"""What one part of the generator has decided about a module."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from fdgen.codegen.printing.formulas import Formulas
from fdgen.codegen.printing.program import Program


@dataclass(frozen=True)
class Plan:
    """Plans add up to a module's whole plan. The names are those of templates/slots.py."""

    choices: Mapping[str, str] = field(default_factory=dict)  # a function for each slot
    constants: Mapping[str, str] = field(default_factory=dict)  # code for their values
    # Members of `_Problem`, as code in the scope of `_discretize`. `Formulas` has the rest.
    members: Mapping[str, str] = field(default_factory=dict)
    sources: tuple[str, ...] = ()  # definitions that were rendered for this problem
    notes: tuple[str, ...] = ()  # sentences for the module's docstring

    def __add__(self, other: Plan) -> Plan:
        for kind in ("choices", "constants", "members"):
            for name in getattr(self, kind).keys() & getattr(other, kind).keys():
                raise LookupError(f"Two plans decide {name}.")
        return self.overruled_by(other)

    def overruled_by(self, other: Plan) -> Plan:
        """The sum, for a back end that decides some things anew."""
        return Plan(
            {**self.choices, **other.choices},
            {**self.constants, **other.constants},
            {**self.members, **other.members},
            self.sources + other.sources,
            self.notes + other.notes,
        )


@dataclass(frozen=True)
class Call:
    """How a public function takes the parameters, and hands them on."""

    keywords: str  # their declarations
    starred: str  # the same, made keyword-only
    problem: str  # the name for the result of `discretize`
    discretize: str
    matrices: str = "{}"  # code that makes the matrices of the state public
    rows: str = "all nodes in C order"  # what those matrices cover


@dataclass(frozen=True)
class Function:
    """A short function of a module, for templates/core/function.py.jinja."""

    name: str
    arguments: str
    returns: str
    about: str
    lines: list[str]


@dataclass(frozen=True)
class Backend:
    """All that a module is written from."""

    program: Program
    plan: Callable[[Call], Plan]
    solvers: tuple[str, ...]  # what `solver=` may be, the default first
    choice: str  # code that checks that keyword
    solver_note: str  # the linear solver, in words
    # The definitions of which a module reaches one if it solves any linear system.
    solving: tuple[str, ...] = ("_factorize", "_tridiagonal_lu")
    record: str = "_Problem"  # the class that `_discretize` returns
    grid: str = "n: Intervals"  # its first argument
    call: str = "_discretize(n, {arguments})"  # how a public function gets the problem
    preamble: str = ""  # statements that follow the imports
    # What stands between the helpers and the record, given the members that they read.
    adapter: Callable[[set[str]], Plan] = lambda _: Plan()
    formulas: type[Formulas] = Formulas  # what prints the members of the record
    solution: Callable[[Program, str], Plan] | None = None  # if not the box's class
    overrides: Plan = field(default_factory=Plan)  # in place of what all modules share
