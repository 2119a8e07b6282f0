"""How SNES is set up for a system: its matrices, preconditioner and test."""

from __future__ import annotations

from fdgen.codegen.planning.linear_solver import constants_of, direct_sizes
from fdgen.codegen.planning.newton import is_guarded, newton
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.planning.time_scheme import Stepping
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import System

OPTIONS = ("auto", "lu", "krylov")
DESCRIPTION = (
    "GMRES with algebraic multigrid (hypre's, or else GAMG), and sparse LU where that "
    'fails on a small grid. solver="lu" or "krylov" keeps to one of them.'
)
_LINEAR_ADVICE = (
    "The equations may have no unique solution, or the data may not be finite."
)


def snes(program: Program, stepping: Stepping | None) -> Plan:
    """`stepping` is None for a steady problem."""
    system = program.system
    choices = {
        "_Stages": "_SnesStages",
        "_from_guess": "_snes_from_guess",
        "_preconditioner_of": _preconditioner(system),
        "_capacity_rows": "_storage_rows" if system.stores else "_mass_rows",
        "_quadrature": (
            "_trapezoid_weights" if system.order == 2 else "_interpolant_weights"
        ),
    }
    constants = {
        **constants_of(program, OPTIONS),
        "_MOST_FOR_LU": f"{direct_sizes(system)[1]:_}",
        "_SPLITS": str(_splits(system)),
        "_SNES_TOLERANCE": "1e-12" if stepping else "1e-10",
    }
    kind = _linear(system, stepping) if system.linear else _nonlinear(program)
    return Plan(choices, constants) + kind


def _linear(system: System, stepping: Stepping | None) -> Plan:
    is_constant = stepping is not None and stepping.is_constant
    is_fixed = is_constant and not system.stores
    return Plan(
        {
            "_convergence_of": "_Convergence",
            "_jacobian_rows": "_constant_rows" if is_constant else "_linear_rows",
            "_is_current": "_has_same_shift" if is_fixed else "_is_within_stage",
        },
        {"_SNES_STEPS": "20", "_NEWTON_ADVICE": f"({literal(_LINEAR_ADVICE)})"},
    )


def _nonlinear(program: Program) -> Plan:
    system, is_steady = program.system, program.system.model.time is None
    test, is_current = "_DampedConvergence", "_has_hardly_moved"
    steps = 100 if is_steady else 30
    if is_guarded(program):  # then a front moves about one node in each step
        test, is_current = "_GuardedConvergence", "_is_never_current"
        steps = 2000 if is_steady else 100
    has_kinks = system.stores or program.bounds
    return newton(program) + Plan(
        {
            "_convergence_of": test,
            "_jacobian_rows": "_exact_rows",
            "_is_current": is_current,
        },
        {"_SNES_STEPS": str(steps), "_FORCED_SHARE": "0.999" if has_kinks else "0.0"},
    )


def _preconditioner(system: System) -> str:
    if any(field.order for field in system.fields):
        return "_WavePreconditioner"
    return "_SystemPreconditioner" if system.fields[1:] else "_Preconditioner"


def _splits(system: System) -> dict[str, list[int]]:
    """The parts of a system's preconditioner: each field, or for waves two."""
    places = range(len(system.fields))
    moved = [place - 1 for place in places if system.fields[place].order]
    if moved:
        return {"unknowns": moved, "rates": [p for p in places if p not in moved]}
    return {str(place): [place] for place in places}
