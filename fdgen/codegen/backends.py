"""What each back end makes of a system."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from fdgen.codegen.kernels.fusion import with_kernel
from fdgen.codegen.planning import memory
from fdgen.codegen.planning.coupled import bordered_solver, ragged_state
from fdgen.codegen.planning.linear_solver import linear_solver
from fdgen.codegen.planning.newton import newton
from fdgen.codegen.planning.petsc import on_petsc
from fdgen.codegen.planning.plan import Backend, Call, Plan
from fdgen.codegen.planning.steady import eigen, steady
from fdgen.codegen.planning.step_formulas import stepper_of
from fdgen.codegen.planning.time_scheme import program_of, stepping_of
from fdgen.codegen.planning.transient import loop_of, solve_of, transient
from fdgen.discretize.system import System


def on_one_machine(system: System, compiled: bool) -> Backend:
    """With `compiled`, numba takes the explicit steps."""
    program, model = program_of(system), system.model
    system = program.system if program.system.folded else system
    solver = bordered_solver(program) if system.blocks else linear_solver(program)
    shared, method = solver.plan, solver.method
    if program.is_ragged:
        shared += ragged_state(program)
    if not system.linear:
        shared += newton(program)
    loop = None
    if model.time:
        stepping = stepping_of(program)
        loop = loop_of(program, stepping, stepper_of(program, stepping), method)
        loop = with_kernel(program, loop, compiled)
    is_explicit = loop is not None and loop.stepping.is_explicit
    node_bytes = memory.node_bytes(system, None if is_explicit else method)
    shared += Plan(constants={"_NODE_BYTES": str(node_bytes)})
    choice = "_choice(solver)"
    if not is_explicit and memory.fills_in(system):
        choice = f"_affordable({choice}, {program.grid})"

    def plan(call: Call) -> Plan:
        if loop is not None:
            return transient(program, loop, solve_of(program, loop, call)) + shared
        if model.eigenvalue is not None:
            return eigen(program, call) + shared
        return steady(program, call, method) + shared

    return Backend(program, plan, solver.options, choice, solver.description)


BACKENDS: dict[str, Callable[[System], Backend]] = {
    "numpy": partial(on_one_machine, compiled=False),
    "numba": partial(on_one_machine, compiled=True),
    "petsc": on_petsc,
}
