"""What Newton's method must heed in a problem: poles, bounds and a storage's kinks."""

from __future__ import annotations

import textwrap

from fdgen.codegen.planning.plan import Function, Plan
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render

_ARGUMENTS = "problem: _Problem, state: Array, trial: Array, *when: Any"


def is_guarded(program: Program) -> bool:
    system = program.system
    return not system.linear and bool(
        system.stores or program.bounds or program.branches
    )


def newton(program: Program) -> Plan:
    advice = "Try a smaller dt; the solution may also blow up."
    if program.system.model.time is None:
        advice = (
            "There may be no solution for these parameters. If there is one, give the "
            "problem a guess= near it, or try a finer grid."
        )
    parts = " ".join(map(literal, textwrap.wrap(advice, 78, drop_whitespace=False)))
    constants = {"_NEWTON_ADVICE": f"({parts})"}
    if not is_guarded(program):
        return Plan(
            {"_step_root": "_plain_step_root", "_steady_root": "_plain_steady_root"},
            constants,
        )
    crossed = "_past_poles" if program.branches else "_past_nothing"
    choices = {
        "_step_root": "_guarded_step_root",
        "_steady_root": "_guarded_steady_root",
        "_crossed": crossed,
        "_strayed": "_past_poles_or_bounds" if program.bounds else crossed,
    }
    functions = _limited(program), _is_held(program)
    return Plan(
        choices, constants, sources=tuple(render("core/function", f) for f in functions)
    )


def _limited(program: Program) -> Function:
    stops = {
        "_short_of_bounds(problem.bounds, state, trial)": program.bounds,
        "_short_of_poles(problem, state, trial, *when)": program.branches,
        "_short_of_kinks(problem, state, trial, *when)": program.system.stores,
    }
    lines = [f"trial = {call}" for call, applies in stops.items() if applies]
    about = "As much of Newton's step from `state` to `trial` as each node may take."
    return Function("_limited", _ARGUMENTS, "Array", about, [*lines, "return trial"])


def _is_held(program: Program) -> Function:
    system = program.system
    rows = "differential" if system.model.time and not system.history else "equations"
    tests = {
        "_is_rising(problem.bounds, state, trial)": program.bounds,
        f"_is_beside_pole(problem, problem.{rows}, state, trial, *when)": program.branches,
    }
    found = " or ".join(test for test, applies in tests.items() if applies)
    about = "Is Newton's step short only because a node is next to a pole or a bound?"
    return Function("_is_held", _ARGUMENTS, "bool", about, [f"return {found or False}"])
