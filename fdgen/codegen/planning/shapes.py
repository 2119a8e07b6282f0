"""The module of a problem on a shape: the box's solvers and steps, on a list of points."""

from __future__ import annotations

import dataclasses

import sympy as sp

from fdgen.calculus import structure
from fdgen.codegen.planning import memory
from fdgen.codegen.planning.linear_solver import direct_sizes
from fdgen.codegen.planning.newton import newton
from fdgen.codegen.planning.plan import Backend, Call, Function, Plan
from fdgen.codegen.planning.shape_results import shape_solution
from fdgen.codegen.planning.steady import eigen, steady
from fdgen.codegen.planning.step_formulas import Stepper, arithmetic, stepper_of
from fdgen.codegen.planning.step_limit import StepLimit, default_step
from fdgen.codegen.planning.time_scheme import Stepping, stepping_of
from fdgen.codegen.planning.transient import Loop, loop_of, solve_of, transient
from fdgen.codegen.printing.lines import dictionary_of, tuple_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.codegen.printing.shapes import ShapeFormulas, ShapeProgram, shape_of
from fdgen.codegen.writing.rendering import render
from fdgen.discretize.system import System
from fdgen.errors import SpecError
from fdgen.schemes.amplification import stability_function
from fdgen.schemes.time import Multistep, Newmark, Theta

_SOLVERS = ("auto", "lu", "krylov")


def on_shape(system: System, backend: str) -> Backend:
    if backend != "numpy":
        name = "PETSc" if backend == "petsc" else backend
        raise SpecError(
            f'The {name} back end (backend="{backend}") is not supported on a shape.'
            ' Use backend="numpy".'
        )
    program, model = ShapeProgram(system), system.model
    shared = _linear_solver(program) + (Plan() if system.linear else newton(program))
    loop = _loop(program) if model.time else None

    def plan(call: Call) -> Plan:
        call = dataclasses.replace(call, rows="the points of _Mesh")
        if loop is not None:
            solve = solve_of(program, loop, call)
            lines = [
                f"callback = _given_masked({call.problem}, callback)",
                *solve.lines,
            ]
            return (
                transient(program, loop, dataclasses.replace(solve, lines=lines))
                + shared
            )
        if model.eigenvalue is not None:
            return eigen(program, call) + shared
        return steady(program, call, "general") + shared

    note = (
        f"sparse LU up to {direct_sizes(system)[0]:,} unknowns, and above that Krylov"
        ' iterations, with multigrid if pyamg is installed. solver="lu" or "krylov"'
        " overrides the choice."
    )
    return Backend(
        program,
        plan,
        _SOLVERS,
        "_choice(solver)",
        note,
        formulas=ShapeFormulas,
        solution=shape_solution,
        overrides=_in_place_of_the_box(program),
    )


def _linear_solver(program: ShapeProgram) -> Plan:
    system = program.system
    if not structure.is_holomorphic(program.arrays):
        raise SpecError(
            "Abs, re, im or conjugate of a complex field is not supported on a shape. "
            "State its real and imaginary parts as two unknowns."
        )
    inverse = "_iterative_inverse" if program.several else "_inner_inverse"
    inverse = "_inverse_with_numbers" if shape_of(system).numbers else inverse
    factorize = "_floating_inverse" if system.floating else inverse
    if program.sealings:
        factorize = f"_sealed({factorize})"
    floating = {
        field.name: str(index) if program.several else "..."
        for index, field in enumerate(system.fields)
        if field.symbol in system.floating
    }
    blocks = len(system.fields) - len(shape_of(system).numbers)
    choices = {
        "_matrix": "_traced_matrix",
        "_matrix_inverse": (
            "_system_lu" if blocks == len(system.fields) > 1 else "_sparse_lu"
        ),
        "_invert": inverse,
        "_singular_inverse": "_pinned_inverse",
        "_factorize": f"_counting({factorize})" if system.model.time else factorize,
    }
    constants = {
        "_BLOCKS": str(len(system.fields)),
        "_FLOATING": dictionary_of(floating),
        "_SOLVERS": tuple_of(map(literal, _SOLVERS)),
        "_DIRECT_SIZES": str(direct_sizes(system)),
        # A shape may fill little of its box.
        "_NODE_BYTES": str(memory.node_bytes(system, None)),
    }
    return Plan(choices, constants)


def _in_place_of_the_box(program: Program) -> Plan:
    system, shape = program.system, shape_of(program.system)
    shown = system.fields[: len(system.fields) - shape.hidden]
    choices = {
        "_start": "_start_on_shape",
        "_over_axes": "_masked_output",
        "_beside_walls": "_everywhere",
        "_bump": "_inner_bump",
        "_checkerboard": "_inner_checkerboard",
        "_check_peclet": "_check_inner_peclet",
        "_box_mean": "_shape_mean",
        "_pinned": "_pinned_inside",
        "_check_balance": "_check_shape_balance",
        "_is_nearly_normal": (
            "_is_normal" if shape.is_symmetric else "_may_not_be_normal"
        ),
        "_first_scaling": "_no_scaling",
    }
    constants = {
        "_PERIODIC": "(False,)",
        "_RINGS": tuple_of(str(span.periodic) for span in system.model.axes),
        "_NUMBERS": tuple_of(map(literal, shape.numbers)),
        "_SHOWN": tuple_of(literal(field.name) for field in shown),
    }
    if shape.hidden:
        choices["_sizes"], constants["_SLACKS"] = "_sizes_but_slacks", str(shape.hidden)
    return Plan(choices, constants)


def _loop(program: Program) -> Loop:
    system, stepping = program.system, stepping_of(program)
    stepper = stepper_of(program, stepping)
    rates = {field.symbol for field in system.fields if field.order}
    edges = [row.face for row in system.rows if row.face and row.field in rates]
    is_open = any(sum(row.face == edge for row in system.rows) < 3 for edge in edges)
    if isinstance(system.stepper, Newmark) and stepping.assigns and not is_open:
        step = f"_leapfrog_with_drag({program.local('problem')})"
        stepper = Stepper(step, stepper.plan, has_past=True)
    return loop_of(program, stepping, stepper, "general", _step_limit)


def _step_limit(program: Program, stepping: Stepping, has_switches: bool) -> StepLimit:
    system, scheme = program.system, program.system.stepper
    size, lines = "1" if system.linear else "1e-6", []
    if program.bounds:
        lines.append("state = _lifted(problem.bounds, state, 1e-3, problem.initial())")
    gauges = [*lines, f"return _wall_gauges(problem, t, state, {size})"]
    if any(field.order for field in system.fields):
        lines.append(f"modes = _wave_modes(problem, t, state, {size})")
    else:
        lines.append(f"modes = _wall_modes(problem, t, state, {size} * _units(state))")
    if isinstance(scheme, Newmark):
        factor = "np.maximum(abs(z) / 2, abs(z.real))"
    elif isinstance(scheme, Multistep):
        alpha, beta = (
            ", ".join(map(arithmetic, c)) for c in (scheme.alpha, scheme.beta)
        )
        factor = f"_largest_root([{alpha}], [{beta}], z)"
    else:
        if isinstance(scheme, Theta) and not scheme.theta.is_number:
            lines.append("theta = problem.theta")
            scheme = Theta(sp.Symbol("theta"))
        assert scheme is not None
        factor = arithmetic(stability_function(scheme))
    lines.append(f"return _mode_limit(problem, modes, lambda z: {factor})")
    arguments = "problem: _Problem, t: float, state: Array"
    functions = (
        Function(
            "_limit",
            arguments,
            "float",
            "The longest stable step, with the coefficients frozen at `state`.",
            lines,
        ),
        default_step(program, stepping, has_switches),
        Function(
            "_rate_gauges",
            arguments,
            "list[Any]",
            "Rates that the limit follows from, and that cost far less to find.",
            gauges,
        ),
    )
    response = "_storage_response" if system.stores else "_mass_response"
    choices = {
        "_response": "_direct_response" if stepping.is_direct else response,
        "_gauges": "_rate_gauges",
    }
    sources = tuple(render("core/function", function) for function in functions)
    return StepLimit(
        Plan(choices, sources=sources), not stepping.is_constant or system.stores
    )
