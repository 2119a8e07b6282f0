"""How PETSc's TS takes the steps: by its own version of the scheme, or by fdgen's."""

from __future__ import annotations

from dataclasses import replace

from fdgen.codegen.planning.plan import Function, Plan
from fdgen.codegen.planning.step_formulas import stepper_of, theta_of
from fdgen.codegen.planning.time_scheme import Stepping, stepping_of
from fdgen.codegen.planning.transient import Loop, loop_of
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render
from fdgen.discretize.system import System
from fdgen.schemes.time import TR_BDF2, named

# The explicit tableaux that PETSc has, by its own names.
_TABLEAUX = {"1fe": "euler", "2a": "heun", "4": "rk4"}


def ts_loop(program: Program) -> Loop:
    """The loop of one machine, with each step taken through TS."""
    system, stepping = program.system, stepping_of(program)
    stepper = stepper_of(program, stepping, embeds=False)
    source = render("core/function", _ts_stepper(program, stepping, stepper.step))
    through_ts = replace(
        stepper,
        step=f"_ts_stepper({program.local('problem')})",
        plan=Plan(sources=(source,)) + stepper.plan,
    )
    loop = loop_of(program, stepping, through_ts, "general")
    if stepping.is_direct or system.stores:
        return loop
    with_one_solver = Plan({"_obeying": "_solved_for_by_snes"})
    return replace(loop, plan=loop.plan.overruled_by(with_one_solver))


def _ts_stepper(program: Program, stepping: Stepping, own_step: str) -> Function:
    system, problem = program.system, program.local("problem")
    assert system.stepper is not None
    name, options = system.stepper.name, _scheme_options(program)
    about, ts = f"Steps by {name}, as PETSc's TS has it.", f"_new_ts({problem})"
    if not options:
        about = f"Steps by {name}, which PETSc's TS takes from this module."
        ts = f"_python_ts({problem}, {own_step})"
    line = f"return {_kind(system, stepping)}({problem}, {ts}, {options})"
    return Function("_ts_stepper", f"{problem}: _Problem", "_Step", about, [line])


def _kind(system: System, stepping: Stepping) -> str:
    if system.stores:
        return "_StorageTs"
    is_explicit = stepping.is_explicit and system.has_plain_mass
    return "_ExplicitTs" if is_explicit else "_ImplicitTs"


def _scheme_options(program: Program) -> dict[str, str | float]:
    """The options that choose the very same scheme in TS. None do if PETSc lacks it."""
    system, theta = program.system, theta_of(program)
    if system.stores:  # TS steps the unknown, and so would not conserve what is stored
        return {}
    if theta is not None and theta.is_number and theta != 0:
        return {
            "ts_type": "theta",
            "ts_theta_theta": float(theta),
            "ts_theta_endpoint": int(theta != 1),
        }
    if not system.has_plain_mass:
        return {}
    if system.stepper == TR_BDF2:  # the implicit half of PETSc's pair
        return {"ts_type": "arkimex", "ts_arkimex_type": "2e"}
    for theirs, ours in _TABLEAUX.items():
        if system.stepper == named(ours, second_order=False):
            return {"ts_type": "rk", "ts_rk_type": theirs}
    return {}
