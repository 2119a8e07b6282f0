"""The PETSc back end: what it refuses, and the plan of a module that runs on patches."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import NoReturn

from fdgen.codegen.planning.petsc_patch import on_patches, problem_on_ranks
from fdgen.codegen.planning.petsc_solver import DESCRIPTION, OPTIONS, snes
from fdgen.codegen.planning.petsc_steps import ts_loop
from fdgen.codegen.planning.plan import Backend, Call, Plan
from fdgen.codegen.planning.steady import root_search
from fdgen.codegen.planning.transient import Loop, Option, solve_of, transient
from fdgen.codegen.printing.formulas import has_checks
from fdgen.codegen.printing.lines import dictionary_of
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render
from fdgen.coupling.whole_checks import KINDS
from fdgen.discretize.system import Derived, Mean, System
from fdgen.discretize.unfolding import compact_terms
from fdgen.errors import SpecError, SpecWarning

_PREAMBLE = """\
petsc4py.init(sys.argv)  # so that PETSc reads its options from the command line
from petsc4py import PETSc  # noqa: E402"""
_NOTE = (
    "It runs under mpirun. PETSc's options, such as -ksp_type and "
    "-snes_monitor, are read from the command line and from PETSC_OPTIONS."
)
_GATHER = (
    "gather: rank 0 gets the whole solution, and the others None. If False, each rank "
    "gets its own block, whose `save` writes the whole in parallel."
)


@dataclass(frozen=True)
class _SteadySolve:
    call: Call
    lines: list[str]
    gather: str = _GATHER


def on_petsc(system: System) -> Backend:
    program = Program(_distributable(system), distributed=True)
    loop = ts_loop(program) if system.model.time else None
    solver = snes(program, loop.stepping if loop else None)

    def plan(call: Call) -> Plan:
        public = _transient(program, loop, call) if loop else _steady(program, call)
        whole = public + solver + Plan(notes=(_NOTE,))
        return whole.overruled_by(on_patches(program))

    patch = program.patch
    return Backend(
        program,
        plan,
        OPTIONS,
        "_choice(solver)",
        DESCRIPTION,
        solving=("_Snes",),
        record="_Formulas",
        grid=f"{patch}: _Patch",
        call=f"lambda {patch}: _discretize({patch}, {{arguments}})",
        preamble=_PREAMBLE,
        adapter=partial(problem_on_ranks, program.system),
    )


def _distributable(system: System) -> System:
    """`system` without the rows that repeat a periodic node, if PETSc can run it."""
    if system.undivided:
        warnings.warn(
            f'A coefficient jumps, and backend="petsc" keeps an even grid, on which '
            f"order={system.order} converges at first order only. Use order=2.",
            SpecWarning,
            stacklevel=2,
        )
        system = system.undivided
    model = system.model
    if system.blocks:
        _refuse(KINDS)
    if model.outputs or model.until is not None:
        _refuse("outputs or until")
    if model.eigenvalue is not None:
        _refuse(f"an eigenproblem (in {model.eigenvalue})")
    if system.complex:
        _refuse("complex fields")
    if compact_terms(system):
        _refuse("a compact stencil")
    if system.is_staggered:
        _refuse("a staggered grid")
    if system.history:
        _refuse("a difference equation of the user's own")
    if system.integrator not in (None, "auto"):
        _refuse(f'time="{system.integrator}"')
    if any(isinstance(t, Derived) and t.difference.weno for t in system.terms):
        _refuse('advection="weno5"')
    for term in system.terms:
        if isinstance(term, Mean):
            _refuse(f"the pole of a grid with the angle {system.axes[term.axis].nodes}")
    if system.floating and (model.time or not system.linear or system.floating[1:]):
        _refuse(
            f"{system.floating[0].name}, which is fixed only up to a constant, unless it "
            "is the only such field of a steady linear problem"
        )
    periodic = [span.periodic for span in model.axes]
    rows = (row for row in system.rows if not (row.face and periodic[row.face[0]]))
    return replace(system, rows=tuple(rows))


def _refuse(what: str) -> NoReturn:
    raise SpecError(f'backend="petsc" does not support {what}. Use the numpy back end.')


def _shared_out(call: Call, *options: str) -> Call:
    """`call`, which gives a function of a patch, made to give this rank's problem."""
    arguments = ", ".join(["n", call.discretize, *options])
    return replace(call, discretize=f"_distributed({arguments})")


def _steady(program: Program, call: Call) -> Plan:
    system, problem, state = program.system, call.problem, program.local("solution")
    root, search = "_root", root_search(program)
    if system.linear:
        root = "_floating_solution" if system.floating else "_linear_solution"
        search = Plan()
    lines = [
        f"{state} = {root}({problem})",
        *[f"{problem}.check_laws({state})"] * bool(program.laws.moving),
        *[f"{problem}.check({state})"] * has_checks(system),
        f"return _result_on_ranks({problem}, {state}[None])",
    ]
    solve = _SteadySolve(_shared_out(call, "gather"), lines)
    return Plan(sources=(render("petsc/solve", solve),)) + search


def _transient(program: Program, loop: Loop, call: Call) -> Plan:
    solve = solve_of(program, loop, _shared_out(call, "gather"))
    settings = ["dt", "t_eval", *["rtol", "atol"] * loop.stepping.is_adaptive]
    settings += ["check_stability"] * loop.stepping.is_limited
    *steps, _ = solve.lines  # the last is the run on one machine
    run = f"{call.problem}, {program.local('steps')}, t_eval, callback, restart"
    about = f"{_GATHER} A callback always gets its own rank's part of the fields."
    solve = replace(
        solve,
        options=[*solve.options, Option("gather: bool = True", about)],
        lines=[
            f"_agree({dictionary_of({name: name for name in settings})})",
            *steps,
            f"return _march_on_ranks({run})",
        ],
        returns="Solution | None",
        closing="All ranks must call it. A RuntimeError carries the results so far as `.solution`.",
    )
    return transient(program, loop, solve, _shared_out(call))
