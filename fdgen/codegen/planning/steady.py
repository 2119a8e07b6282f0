"""The public functions of a steady problem or an eigenproblem."""

from __future__ import annotations

from dataclasses import dataclass

from fdgen.codegen.planning.plan import Call, Plan
from fdgen.codegen.printing.formulas import has_checks
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render


@dataclass(frozen=True)
class _Solve:
    call: Call
    lines: list[str]


@dataclass(frozen=True)
class _Assemble:
    call: Call
    matrix: str
    right_side: str


def steady(program: Program, call: Call, method: str) -> Plan:
    """`method` is that of the linear solver."""
    system, problem = program.system, call.problem
    if not system.linear:
        solve = render("steady/solve", _Solve(call, _nonlinear(program, problem)))
        return Plan(sources=(solve,)) + root_search(program)
    state, lines = program.local("solution"), _check_at_zero(program, problem)
    inverse = f"_factorize({problem}.operator, {problem})"
    matrix = f"_matrix({problem}.operator, {problem}.shape)"
    right_side = f"-{problem}.source()"
    assemble = _Assemble(call, matrix, f"{right_side}.ravel()")
    if method == "tridiagonal":
        inverse, right_side = (
            f"_tridiagonal_lu(*{problem}.diagonals())",
            f"{problem}.right_side",
        )
        assemble = _Assemble(
            call, f"_tridiagonal_matrix(*{problem}.diagonals())", right_side
        )
    lines += [
        f"{state} = {inverse}({right_side})",
        f'_require(np.isfinite({state}), "A source or boundary value is not finite.")',
    ]
    if system.floating:
        lines.append(
            f"_check_balance({problem}, {problem}.residual, {problem}.operator, {state})"
        )
    lines += [f"_check_slacks({problem}, {state})"] * bool(system.slacks)
    lines.append(f"return Solution({problem}, {state})")
    return Plan(
        sources=(
            render("steady/solve", _Solve(call, lines)),
            render("steady/assemble", assemble),
        )
    )


def _nonlinear(program: Program, problem: str) -> list[str]:
    state, root = program.local("solution"), f"_root({problem})"
    floats = bool(program.system.floating)
    lines = [
        f"{state} = _centred({root}, {problem})" if floats else f"{state} = {root}"
    ]
    if program.laws.moving:
        lines.append(f"{problem}.check_laws({state})")
    if has_checks(program.system):
        lines.append(f"{problem}.check({state})")
    if floats:
        linearized = f"{problem}.residual, {problem}.jacobian({state})"
        lines.append(f"_check_balance({problem}, {linearized}, {state})")
    lines += [f"_check_slacks({problem}, {state})"] * bool(program.system.slacks)
    return [*lines, f"return Solution({problem}, {state})"]


def root_search(program: Program) -> Plan:
    """Where `_root` starts from, and how it goes on if Newton's method fails."""
    system = program.system
    is_guessed = all(field.start is not None for field in system.fields)
    relaxes = not (system.floating or system.complex or program.patch)
    return Plan(
        {
            "_guesses": "_given_guess" if is_guessed else "_made_up_guesses",
            "_toward": "_on_this_side" if program.branches else "_all_the_way",
            "_searches": "[_from_guess, _relaxed]" if relaxes else "[_from_guess]",
            "_root": "_root_within_bounds" if program.bounds else "_first_root",
        }
    )


def eigen(program: Program, call: Call) -> Plan:
    lines = [
        *_check_at_zero(program, call.problem),
        f"return _modes({call.problem}, count)",
    ]
    plan = Plan(sources=(render("eigen/solve", _Solve(call, lines)),))
    return plan + Plan({"_peak": "_peak_of_unknowns"} if program.system.folded else {})


def _check_at_zero(program: Program, problem: str) -> list[str]:
    return [f"{problem}.check(np.zeros({problem}.shape))"] * has_checks(program.system)
