"""The public functions of a problem in time, and the loop that they run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from fdgen.codegen.planning.integrators import controlled_steps, integrator_choices
from fdgen.codegen.planning.plan import Call, Plan
from fdgen.codegen.planning.step_formulas import Stepper, arithmetic, theta_of
from fdgen.codegen.planning.step_limit import StepLimit, step_limit
from fdgen.codegen.planning.time_scheme import Stepping
from fdgen.codegen.printing.lines import indented
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render
from fdgen.discretize.equations.jumps import switch_points, unsolved_switches
from fdgen.discretize.equations.product_rule import ROUGH
from fdgen.discretize.system import At, inputs
from fdgen.discretize.unfolding import compact_terms
from fdgen.schemes.time import Fitted
from fdgen.spec.laws import Law


@dataclass(frozen=True)
class Option:
    """A keyword of `solve`."""

    declaration: str
    about: str = ""


@dataclass(frozen=True)
class Solve:
    """The variables of templates/time/solve.py.jinja."""

    call: Call
    options: list[Option]
    lines: list[str]
    returns: str = "Solution"
    closing: str = (
        "A RuntimeError or KeyboardInterrupt carries the results so far as `.solution`."
    )


@dataclass(frozen=True)
class _StableDt:
    call: Call
    drifts: bool


@dataclass(frozen=True)
class _Assemble:
    call: Call
    theta: str


@dataclass(frozen=True)
class Loop:
    """How a run gets from one stored time to the next. A back end may change its parts."""

    stepping: Stepping
    stepper: Stepper
    limit: StepLimit | None
    has_switches: bool
    plan: Plan
    pace: str = "_evenly({step})"  # code that divides a span into steps
    steps: str = ""  # code for the fixed steps, if it takes more than a pace


def loop_of(
    program: Program,
    stepping: Stepping,
    stepper: Stepper,
    method: str,
    limit_of: Callable[[Program, Stepping, bool], StepLimit] = step_limit,
) -> Loop:
    """`method` is that of the linear solver."""
    members, theta = {}, theta_of(program)
    if theta is not None and not theta.is_number:
        members["theta"] = code = program.code(theta)
        program.setup.add(
            f'_require(0 <= {code} <= 1, "The weight theta must be from 0 to 1.")'
        )
    if (stepping.is_adaptive or stepping.is_limited) and (
        switches := _switches(program)
    ):
        members["switches"] = switches
    has_switches = "switches" in members
    limit = limit_of(program, stepping, has_switches) if stepping.is_limited else None
    plan = Plan(
        _choices(program, stepping, method), _constants(program, stepping), members
    )
    return Loop(
        stepping, stepper, limit, has_switches, plan + integrator_choices(program)
    )


def transient(
    program: Program, loop: Loop, solve: Solve, call: Call | None = None
) -> Plan:
    """The whole plan of the run: `solve`, and the public functions that make `call`."""
    call, system = call or solve.call, program.system
    sources = [render("time/solve", solve)]
    if loop.limit:
        sources.append(render("time/stable_dt", _StableDt(call, loop.limit.drifts)))
    if system.linear and not (system.history or program.patch or compact_terms(system)):
        theta = theta_of(program)
        if theta is None:
            sources.append(render("time/assemble_rates", _Assemble(call, "")))
        else:
            weight = arithmetic(theta) if theta.is_number else f"{call.problem}.theta"
            sources.append(render("time/assemble_step", _Assemble(call, weight)))
    plan = Plan(sources=tuple(sources)) + loop.stepper.plan + loop.plan
    return plan + loop.limit.plan if loop.limit else plan


def solve_of(program: Program, loop: Loop, call: Call) -> Solve:
    system, problem, steps = program.system, call.problem, program.local("steps")
    lines = [f"{steps} = {loop.steps or _fixed_steps(program, loop)}"]
    if loop.stepping.is_adaptive:
        chosen = indented(_chosen_steps(program, loop))
        lines = ["if dt is None:", *chosen, "else:", *indented(lines)]
    if program.bounds:
        lines.append(f"{steps} = _within_bounds({problem}, {steps})")
    if program.laws.moving:
        lines.append(f"{steps} = _within_laws({problem}, {steps})")
    if system.slacks:
        lines.append(f"{steps} = _with_slacks_checked({problem}, {steps})")
    before, run = _run(program)
    if system.model.until is not None:
        make, ending = program.local("make_steps"), program.local("ending")
        lines = [
            "",
            f"def {make}() -> _Steps:",
            *indented([*lines, f"return {steps}"]),
            "",
        ]
        lines += [*before, f"{ending} = _Ending({problem}, {make}, callback)"]
        before = [f"{steps}, callback = {ending}.steps, {ending}.callback"]
        run = f"{ending}.judged({run})"
    return Solve(
        call, _options(program, loop.stepping), [*lines, *before, f"return {run}"]
    )


def _run(program: Program) -> tuple[list[str], str]:
    """Code that goes through the stored times, with the statements that it needs first."""
    system, problem = program.system, program.local("problem")
    before, march = [], "_march"
    if program.is_ragged:
        before = [
            f"callback, restart = _showing({problem}, callback), _restacked({problem}, restart)"
        ]
    if system.model.outputs and not system.floating:
        march = program.local("march")
        before.append(f"{march} = _march if fields else _march_outputs")
    restart = _restart(program)
    run = f"{march}({problem}, {program.local('steps')}, t_eval, callback, {restart})"
    if system.floating and not system.history:
        run = f"_settled({problem}, {run})"
    return before, run


def _restart(program: Program) -> str:
    """Code for the earlier result, with all the fields of the state."""
    system = program.system
    if system.folded or system.is_staggered:
        whole = "_Completed" if system.folded else "_Padded"
        return f"None if restart is None else {whole}(restart)"
    return "restart" if _restarts(program) else "None"


def _restarts(program: Program) -> bool:
    """A formula of second order in time keeps no rate, and so cannot go on from a result."""
    starter = program.system.starter
    return starter is None or not any(field.order for field in starter.fields)


def _fixed_steps(program: Program, loop: Loop) -> str:
    system, problem, step = program.system, program.local("problem"), loop.stepper.step
    may_fail = not (system.linear or loop.stepping.assigns)
    may_fail |= isinstance(system.stepper, Fitted)
    if loop.stepping.is_explicit and program.branches and not system.history:
        check = "check_stability or dt is None" if loop.limit else "True"
        step, may_fail = f"_on_one_branch({problem}, {step}, {check})", True
    if not loop.stepping.is_explicit and any(
        bound.power == 0 for bound in program.bounds
    ):
        step = f"_keeping_signs({problem}, {step})"
    if (
        may_fail and not system.starter
    ):  # a formula on three levels cannot change its step
        step = f"_cutting({step})"
    pace = loop.pace.format(step=step)
    if loop.stepper.has_past:
        pace = f"_unbroken({pace})"
    if loop.limit is None:
        default = f"_unchecked_step({problem}) if dt is None else " * (
            not loop.stepping.is_adaptive
        )
        return f"_fixed_steps({pace}, {default}dt)"
    if not loop.limit.drifts:
        return f"_stable_steps({problem}, {pace}, dt, check_stability)"
    forced = ", forced=True" * loop.stepping.is_forced
    stray = f"stray={_stray(program)}"
    return f"_watched_steps({problem}, {pace}, dt, check_stability, {stray}{forced})"


def _stray(program: Program) -> float:
    """By what share of their range the fields may move before the limit could be far off."""
    system = program.system
    parts = [part for row in system.rows for part in (row.value, row.mass or 0)]
    whole = sp.Tuple(*parts, *(part for term in system.terms for part in inputs(term)))
    calls = whole.atoms(sp.Function, sp.Pow, sp.Min, sp.Max, Law)
    live = [c for c in calls if program.arrays.is_live(c) and not isinstance(c, At)]
    if any(isinstance(call, (*ROUGH, Law, sp.tanh, sp.erf)) for call in live):
        return 0
    # A polynomial of a low degree cannot turn steep within a small part of its range.
    is_gentle = all(call.is_Pow and call.exp in (2, 3, 4) for call in live)
    is_stated = system.has_plain_mass and system.is_imposable  # with nothing to solve
    return 0.02 if is_gentle and is_stated else 0.005


def _chosen_steps(program: Program, loop: Loop) -> list[str]:
    """The statements that make the steps if no dt is given."""
    problem, steps = program.local("problem"), program.local("steps")
    if program.integration is None:
        return [f"{steps} = {_adaptive_steps(program, loop)}"]
    limits = [f"switches={problem}.switches()"] * loop.has_switches
    limits += ["forced=True"] * loop.stepping.is_forced
    lines = [f"{steps} = {controlled_steps(program, limits)}"]
    if program.system.integrator == "auto":
        robust = program.local("robust")
        lines.append(f"{robust} = {_adaptive_steps(program, loop)}")
        lines.append(f"{steps} = _or_else({problem}, {steps}, {robust})")
    return lines


def _adaptive_steps(program: Program, loop: Loop) -> str:
    system, problem = program.system, program.local("problem")
    attempt = loop.stepper.attempt or f"_by_halves({problem}, {loop.stepper.step})"
    if system.stores:
        attempt = f"_felt({problem}, {attempt})"
    if any(field.order for field in system.fields):
        attempt = f"_without_rates({attempt})"
    fewest = ", fewest=100" * loop.stepping.is_forced  # data are seen only at steps
    steps = f"_adaptive_steps({problem}, {attempt}, rtol, atol{fewest})"
    return f"_between_switches({problem}, {steps})" if loop.has_switches else steps


def _options(program: Program, stepping: Stepping) -> list[Option]:
    about, tolerances, checks = "dt: the largest step.", [], []
    if stepping.is_adaptive:
        about += (
            " Without it, steps keep the error of each below `atol` plus `rtol` times the "
            "field's largest magnitude."
        )
        rtol = "1e-7" if stepping.order > 1 and not _has_fronts(program) else "1e-5"
        tolerances = [Option(f"rtol: float = {rtol}"), Option("atol: float = 0")]
    if stepping.is_limited:
        about += " By default it is a stable one." * (not stepping.is_adaptive)
        about += (
            " A step past `stable_dt` is refused, unless " "`check_stability` is False."
        )
        checks = [Option("check_stability: bool = True")]
    fields = Option(
        "fields: bool = True",
        "fields: if False, only the outputs are stored, and `last` is the whole result at the end.",
    )
    restart = Option(
        "restart: Any = None",
        "restart: an earlier result, to go on from its last time.",
    )
    return [
        Option("dt: float | None = None", about),
        Option(
            "t_eval: Sequence[float] | Array | None = None",
            "t_eval: the times to store; by default the start and the end. The last ends the run.",
        ),
        *tolerances,
        Option(
            "callback: _Callback | None = None",
            "callback: called with (time, fields) after each step. True stops the run.",
        ),
        *checks,
        *[restart] * _restarts(program),
        *[fields] * bool(program.system.model.outputs and not program.system.floating),
    ]


def _has_fronts(program: Program) -> bool:
    """Does the storage bend sharply? Then each node that a front passes is an event."""
    masses = sp.Tuple(
        *(row.mass for row in program.system.rows if row.mass is not None)
    )
    bends = masses.atoms(sp.Rel, sp.Min, sp.Max, sp.erf, sp.tanh)
    return any(map(program.arrays.is_live, bends))


def _choices(program: Program, stepping: Stepping, method: str) -> dict[str, str]:
    system = program.system
    if system.stores:
        obeying = (
            "_stored_and_assigned"
            if stepping.is_imposable
            else "_stored_and_solved_for"
        )
    else:
        obeying = "_assigned" if stepping.is_direct or system.history else "_solved_for"
    if system.history and _derived(program):
        obeying = "_with_derived_fields"
    stage = "_linear_stage" if stepping.is_constant else "_moving_stage"
    choices = {
        "_obeying": obeying,
        "_enforcer": "_assigner" if stepping.is_direct else "_solver_for",
        "_solve_stage": (
            stage if system.linear and not system.stores else "_newton_stage"
        ),
        "_stage_inverse": "_operator_inverse",
        "_matrices": "_matrices_of_operator",
    }
    if method == "tridiagonal":
        choices |= {
            "_stage_inverse": "_diagonals_inverse",
            "_matrices": "_matrices_of_diagonals",
        }
    elif stepping.assigns and program.is_star:
        choices["_matrices"] = "_matrices_of_residual"
    if system.linear:
        is_fixed = stepping.is_constant and not system.stores
        choices["_step_root"] = "_linear_root" if is_fixed else "_moving_root"
    finder = "_assigned_rates" if stepping.is_direct else "_solved_rates"
    choices["_rate_finder"] = finder if system.report.rates else "_no_rates"
    if not _restarts(program):
        choices["_start"] = "_own_start"
    return choices


def _constants(program: Program, stepping: Stepping) -> dict[str, str]:
    system = program.system
    rates = [place for place, field in enumerate(system.fields) if field.order]

    def index(places: list[int]) -> str:
        return str(places[0] if len(places) == 1 else places)

    return {
        "_TIME": literal(system.model.variables[-1].name),
        "_METHOD": literal(
            system.stepper.name if system.stepper else "difference equation"
        ),
        "_TIME_ORDER": str(stepping.order),
        "_RATES": index(rates),
        "_MOVED": index([place - 1 for place in rates]),
        "_DERIVED": str(_derived(program)),
    }


def _derived(program: Program) -> list[int]:
    """The places of the fields that have no rate, and read no older level."""
    system, sources = program.system, program.arrays.sources
    return [
        place
        for place, row in enumerate(row for row in system.rows if row.face is None)
        if row.mass is None and sources(row.value).isdisjoint(system.history)
    ]


def _switches(program: Program) -> str:
    """Code for the times at which data switch, which a step must not pass over."""
    system, model = program.system, program.system.model
    parts = [row.value for row in system.rows]
    parts += [part for term in system.terms for part in inputs(term)]
    parts += [model.parameters[sample.function] or 0 for sample in system.samples]
    time, whole = model.variables[-1], sp.Tuple(*parts)
    known = [program.code(point) for point in switch_points(whole, time, model)]
    tests = unsolved_switches(whole, time, model)
    if not (known or tests):
        return ""
    function = (
        f"lambda {program.names[time]}: [{', '.join(map(program.printer.code, tests))}]"
    )
    return f"_switch_times({program.inputs.span}, [{', '.join(known)}], {function})"
