"""Giving an explicit problem a kernel: one pass over the grid for each step or stage."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from fdgen.codegen.kernels import call
from fdgen.codegen.kernels.blocking import local_walls
from fdgen.codegen.kernels.equations import Equations
from fdgen.codegen.kernels.functions import compiles
from fdgen.codegen.kernels.halves import WEIGHTS, compiled_halves, sweeps_of
from fdgen.codegen.kernels.loops import compiled_kernel
from fdgen.codegen.kernels.slabs import slab_kernel
from fdgen.codegen.kernels.sweep import Sweep
from fdgen.codegen.kernels.updates import (
    Kind,
    kind_of,
    sweep_of,
    sweep_over,
    weights_of,
)
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.planning.transient import Loop
from fdgen.codegen.printing.program import Program
from fdgen.discretize.system import Mean, inputs
from fdgen.discretize.unfolding import compact_terms
from fdgen.schemes.time import Fitted, Newmark, StaggeredLeapfrog


def with_kernel(program: Program, loop: Loop, compiled: bool) -> Loop:
    """`loop`, with its whole-array formulas replaced by a kernel where that pays."""
    stepping, scheme = loop.stepping, program.system.stepper
    if obstacle := _obstacle(program):
        note = f"{obstacle}, so numpy runs."
        return replace(loop, plan=loop.plan + Plan(notes=(note,) * compiled))
    if isinstance(scheme, StaggeredLeapfrog):
        return _in_halves(program, loop, sweeps_of(program, scheme), compiled)
    if compiled and program.integration and not stepping.is_limited:
        return _under_error_control(program, loop)
    if not stepping.is_explicit or isinstance(scheme, Fitted):
        return loop
    kind = kind_of(program, stepping)
    sweep = sweep_of(program, kind, stepping.is_direct)
    if compiled:
        compiled, loop = _compiles(sweep), _noted(loop, sweep)
    # Slabs would take each of WENO's fluxes twice. A line keeps the plain formulas, which
    # read better, unless a kernel spares leapfrog a linear solver for its friction.
    is_line = len(sweep.axes) == 1 and not (
        kind is Kind.LEAPFROG and stepping.is_damped
    )
    if not compiled and (is_line or sweep.spreads):
        return loop
    # A limit that moves must be looked at between the steps.
    is_fused = kind in (Kind.EULER, Kind.LEAPFROG)
    leaps = is_fused and not (loop.limit and loop.limit.drifts)
    equations = Equations(
        sweep, compiled, _result(program, kind), _remarks(sweep, loop, kind)
    )
    if compiled:
        kernel = compiled_kernel(equations, local_walls(sweep) if leaps else None)
    else:
        kernel = slab_kernel(equations)
    plan = kernel.plan + Plan(members=call.members(sweep, kind, kernel))
    if _assembles(program, loop):
        plan += _matrices(sweep)
    loop = replace(loop, plan=loop.plan.overruled_by(plan))
    if kind is Kind.EULER:
        return _euler(program, loop, leaps, kernel.is_blocked)
    if kind is Kind.LEAPFROG:
        return _leapfrog(program, loop, leaps, kernel.is_blocked)
    return loop


def _obstacle(program: Program) -> str:
    """Why a step cannot be one pass over the grid, if that is so."""
    system = program.system
    if system.blocks:
        return "numba does not compile a coupled problem"
    if compact_terms(system.folded or system):
        return "A compact difference reads a whole line"
    if system.history and system.is_imposable:
        sources, fields = program.arrays.sources, set(program.arrays.fields)
        if any(sources(row.solved) & fields for row in system.rows if not row.face):
            return "One equation reads the new values of another"
    return ""


def _in_halves(
    program: Program, loop: Loop, sweeps: list[Sweep], compiled: bool
) -> Loop:
    """`loop`, with a pass for each of the two groups that leapfrog takes in turn."""
    if compiled:
        loop = _noted(loop, min(sweeps, key=_compiles))
        compiled = all(map(_compiles, sweeps))
    if not compiled and len(program.system.axes) == 1:
        return loop
    keep, kick, _ = map(program.local, WEIGHTS)
    result = f"`{keep}` times the value at a point, plus `{kick}` times its rate."
    groups = [
        Equations(sweep, compiled, result, _remarks(sweep, loop, Kind.RATES))
        for sweep in sweeps
    ]
    leaps = not (loop.limit and loop.limit.drifts)
    if compiled:
        walls = [local_walls(sweep) if leaps else None for sweep in sweeps]
        kernels = [compiled_halves(groups, walls)]
    else:
        kernels = [slab_kernel(equations) for equations in groups]
    turns = "_turns_in_blocks" if kernels[0].is_blocked else "_turns_one_by_one"
    plan = Plan(
        {"_inner_turns": turns}, members=call.members_of_halves(sweeps, kernels)
    )
    plan = sum((kernel.plan for kernel in kernels), plan)
    if _assembles(program, loop):
        plan += _matrices(sweeps[0])
    problem = program.local("problem")
    return replace(
        loop,
        plan=loop.plan.overruled_by(plan),
        stepper=replace(loop.stepper, step=f"_fused_staggered({problem})"),
        pace=(
            f"_leaping({problem}, _staggered_leap, callback is None)"
            if leaps
            else loop.pace
        ),
    )


def _under_error_control(program: Program, loop: Loop) -> Loop:
    """`loop`, with the rates and the sums of stages of its integrators compiled."""
    sweep = sweep_over(program)
    loop = _noted(loop, sweep)
    if not _compiles(sweep):
        return loop
    remark = "Newton's method has the derivatives of these terms in `jacobian`."
    equations = Equations(sweep, True, _result(program, Kind.RATES), [remark])
    kernel = compiled_kernel(equations, None)
    choices = {
        "_one_pass": "_compiled_sum",
        "_weighted_sum": "_compiled_weighted_sum",
        "_as_factor": "_as_compiled_factor",
        "_remainder_of": "_no_remainder",
        "_quickened": "_as_stated",
    }
    if program.integration and program.integration.methods[1:]:
        choices["_controller"] = "_CompilingChooser"
    if not program.system.complex:
        choices["_sizes"] = "_compiled_sizes"
        choices["_substitution"] = "_compiled_substitution"
    members = call.members(sweep, Kind.RATES, kernel)
    plan = kernel.plan + Plan(choices, {"_PASS": "7, 0.0015"}, members)
    return replace(loop, plan=loop.plan.overruled_by(plan))


def _noted(loop: Loop, sweep: Sweep) -> Loop:
    note = "numba lacks a special function of these equations, so numpy runs."
    if _compiles(sweep):
        note = "It also needs numba, which compiles the steps when they first run."
    return replace(loop, plan=loop.plan + Plan(notes=(note,)))


def _compiles(sweep: Sweep) -> bool:
    parts = [row.value for output in sweep.outputs for row in output.rows]
    parts += [part for term in sweep.terms.values() for part in inputs(term)]
    return compiles(sp.Tuple(*parts), sweep.program.system.complex)


def _assembles(program: Program, loop: Loop) -> bool:
    """Can `assemble` read its matrices from the kernel? A mean is beyond any comb."""
    system = program.system
    is_local = not any(isinstance(term, Mean) for term in system.terms)
    return system.linear and not system.history and loop.stepping.is_direct and is_local


def _matrices(sweep: Sweep) -> Plan:
    matrix = "_matrix" if sweep.program.is_star else "_lattice_matrix"
    choices = {"_matrices": "_matrices_of_kernel", "_kernel_matrix": matrix}
    return Plan(choices, members={"conditions": call.conditions(sweep)})


def _result(program: Program, kind: Kind) -> str:
    """What a kernel's equation returns, as the first line of its docstring."""
    weights = weights_of(program, kind)
    if kind is Kind.EULER:
        return "`{}` times the value at a node, plus `{}` times its rate.".format(
            *weights
        )
    if kind is Kind.LEAPFROG:
        return (
            f"The two levels at a node, weighted, plus `{weights[2]}` times the force."
        )
    return (
        "The rate at a node." if kind is Kind.RATES else "The newest level at a node."
    )


def _remarks(sweep: Sweep, loop: Loop, kind: Kind) -> list[str]:
    """What does not follow an edit of a kernel's equation, since it has its own copy."""
    system, stepping, remarks = sweep.program.system, loop.stepping, []
    if loop.limit:
        member = "symbols" if "symbols" in loop.limit.plan.members else "stiffness"
        remarks.append(
            f"The step limit does not follow an edit: it comes from `{member}`."
        )
    solves = not stepping.is_direct or (
        isinstance(system.stepper, Newmark)
        and kind is Kind.RATES
        and stepping.is_damped
    )
    if kind is Kind.DIFFERENCE:
        if system.starter:
            remarks.append("The first step has its own terms, in `_discretize_start`.")
    elif solves or (system.linear and not _assembles(sweep.program, loop)):
        remarks.append(
            "Matrices come from other formulas in `_discretize`: edit those too."
        )
    if sweep.spreads:
        remarks.append("WENO's `spread` repeats its flux, only to measure the range.")
    return remarks


def _euler(program: Program, loop: Loop, leaps: bool, is_blocked: bool) -> Loop:
    problem = program.local("problem")
    stepper = replace(loop.stepper, step=f"_fused_euler({problem})")
    leap = "_euler_in_blocks" if is_blocked else "_euler_one_by_one"
    pace = f"_leaping({problem}, {leap}, callback is None)" if leaps else loop.pace
    return replace(loop, stepper=stepper, pace=pace)


def _leapfrog(program: Program, loop: Loop, leaps: bool, is_blocked: bool) -> Loop:
    problem, fields = program.local("problem"), program.system.fields
    if not leaps:
        stepper = replace(loop.stepper, step=f"_fused_leapfrog({problem})")
        return replace(loop, stepper=stepper)
    places = list(range(len(fields)))
    for place, field in enumerate(fields):
        if field.order:
            places[place - 1 : place + 1] = place, place - 1
    later = "_levels_in_blocks" if is_blocked else "_levels_one_by_one"
    plan = Plan({"_later_levels": later}, {"_EXCHANGED": str(places)})
    steps = f"_leapfrog_steps({problem}, dt, check_stability, callback is None)"
    return replace(loop, plan=loop.plan + plan, steps=steps)
