"""How a module finds its longest stable step."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fdgen.calculus.linearization import interpolates, walls_matter
from fdgen.codegen.planning.plan import Function, Plan
from fdgen.codegen.planning.step_formulas import arithmetic
from fdgen.codegen.planning.time_scheme import Stepping
from fdgen.codegen.printing.frozen import Frozen
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render
from fdgen.discretize.system import Derived
from fdgen.schemes.amplification import real_reach, stability_function
from fdgen.schemes.time import Multistep, Newmark, StaggeredLeapfrog, Theta, TimeScheme


@dataclass(frozen=True)
class StepLimit:
    plan: Plan
    drifts: bool  # it changes with the time or the solution


def step_limit(program: Program, stepping: Stepping, has_switches: bool) -> StepLimit:
    system, scheme = program.system, program.system.stepper
    frozen = Frozen(program, undamped=isinstance(scheme, Newmark))
    walls = walls_matter(system) and not system.history
    is_wave = any(field.order for field in system.fields)
    # The closures of order 6 and 8 give diffusion a few complex eigenvalues.
    is_real = (
        frozen.is_real
        and is_wave == isinstance(scheme, Newmark)
        and (is_wave or system.order < 6 or not walls)
    )
    if scheme is None:
        members = {"symbols": frozen.symbols()}
        name = "_system_limit" if program.several else "_formula_limit"
        lines = [
            f"return {name}(problem, t, state, levels={len(system.older_levels) + 1})"
        ]
    elif is_real:
        members = {"stiffness": frozen.stiffness(not is_wave and system.direction < 0)}
        lines = _by_the_shortest_wave(program, scheme, walls)
    else:
        members = {"symbols": frozen.symbols()}
        lines = _by_all_waves(program, scheme, walls, frozen.constrained)
    gauges = []  # a formula has none, and a stiffness alone is as cheap as they are
    if scheme is not None and not is_real:
        members["stiffness"] = f"_term_ranges({members['symbols']})"
        gauges.append("*np.atleast_2d(problem.stiffness(t, state))")
    elif scheme is not None and walls:
        gauges.append("problem.stiffness(t, state)")
    if scheme is not None and walls:
        gauges.append(
            f"*_wall_gauges(problem, t, state, {1 if system.linear else '1e-6'})"
        )
    lifted = [
        "# What the infinite slope at a bound makes unstable stays within a thousandth of it.",
        "state = _lifted(problem.bounds, state, 1e-3, problem.initial())",
    ] * bool(program.bounds)
    arguments = "problem: _Problem, t: float, state: Array"
    about = "The longest stable step, with the coefficients frozen at `state`."
    limit = Function("_limit", arguments, "float", about, lifted + lines)
    response = "_storage_response" if system.stores else "_mass_response"
    choices = {"_response": "_direct_response" if stepping.is_direct else response}
    if system.blocks:
        choices["_beside_walls"] = "_everywhere"
    elif len(system.axes) > 1 and (is_real or isinstance(scheme, Newmark)):
        choices["_outlying_modes"] = "_largest_modes"
    if isinstance(scheme, StaggeredLeapfrog) and not interpolates(
        program.arrays, system.terms
    ):
        choices["_phases"] = "_shortest_waves"
    functions = [limit, default_step(program, stepping, has_switches)]
    if gauges:
        about = "Rates that the limit follows from, and that cost far less to find."
        lines = [*lifted[1:], f"return [{', '.join(gauges)}]"]
        functions.append(Function("_rate_gauges", arguments, "list[Any]", about, lines))
        choices["_gauges"] = "_rate_gauges"
    sources = tuple(render("core/function", function) for function in functions)
    return StepLimit(Plan(choices, members=members, sources=sources), frozen.drifts)


def _outliers(program: Program, scheme: TimeScheme) -> str:
    """Code for the eigenvalues that the walls add."""
    units = "_units(state)"
    if any(field.order for field in program.system.fields) and not isinstance(
        scheme, Newmark
    ):
        units = "_wave_units(state, spectrum.fastest)"
    function = "_wall_accelerations" if isinstance(scheme, Newmark) else "_wall_modes"
    return f"{function}(problem, t, state, {'1e-6 * ' * (not program.system.linear)}{units})"


def _by_the_shortest_wave(
    program: Program, scheme: TimeScheme, walls: bool
) -> list[str]:
    lines = ["stiffness = problem.stiffness(t, state)"]
    if walls:
        lines.append(f"outliers = {_outliers(program, scheme)}")
        lines.append("stiffness = np.abs(outliers).max(initial=stiffness)")
    if isinstance(scheme, Newmark):
        limit = "2 / np.sqrt(stiffness)"
    elif isinstance(scheme, Theta) and not scheme.theta.is_number:
        lines.append("stiffness *= 1 - 2 * problem.theta")
        limit = "2 / stiffness"
    else:
        reach = real_reach(scheme)
        limit = f"{reach:.12g} / stiffness" if reach < float("inf") else "np.inf"
    return [*lines, f"return float({limit}) if stiffness > 0 else np.inf"]


def _by_all_waves(
    program: Program, scheme: TimeScheme, walls: bool, constrained: bool
) -> list[str]:
    count = len(program.system.fields)
    shape = (2, count, count) if constrained else (count, count)
    lines = [
        f"spectrum = _spectrum(problem, t, state, {shape})",
        "if not spectrum.fastest > 0:",
        "    return np.inf",
        *[f"outliers = {_outliers(program, scheme)}"] * walls,
    ]
    if program.system.blocks:  # an integral alone may set the pace
        span = "abs(problem.span[1] - problem.span[0])"
        lines[1:3] = [
            f"spectrum = spectrum._replace(fastest=max(spectrum.fastest, 1 / {span}))"
        ]
    if isinstance(scheme, Newmark):
        fastest = "np.sqrt(np.abs(outliers)).max(initial=spectrum.fastest)"
        return [*lines, f"return float(2 / {fastest if walls else 'spectrum.fastest'})"]
    if isinstance(scheme, StaggeredLeapfrog):
        fastest = "np.abs(np.imag(outliers)).max(initial=spectrum.fastest)"
        return [*lines, f"return float(2 / {fastest if walls else 'spectrum.fastest'})"]
    if isinstance(scheme, Multistep):
        alpha, beta = (
            ", ".join(map(arithmetic, c)) for c in (scheme.alpha, scheme.beta)
        )
        factor, tolerance = f"_largest_root([{alpha}], [{beta}], z)", "1e-9"
    else:
        if isinstance(scheme, Theta) and not scheme.theta.is_number:
            lines.append("theta = problem.theta")
            scheme = Theta(sp.Symbol("theta"))
        factor, tolerance = arithmetic(stability_function(scheme)), "1e-12"
    return [
        *lines,
        f"return _fourier_limit(spectrum, lambda z: {factor}, {tolerance}{', outliers' * walls})",
    ]


def default_step(program: Program, stepping: Stepping, has_switches: bool) -> Function:
    lines = (
        []
        if stepping.is_explicit
        else ["if limit == np.inf:", "    return _unchecked_step(problem)"]
    )
    lines += [
        "intervals = max(map(len, problem.axes.values())) - 1",
        "longest = abs(problem.span[1] - problem.span[0]) / intervals",
    ]
    if has_switches:
        lines += [
            "pulse = np.diff(problem.switches()).min(initial=np.inf)",
            "longest = min(longest, pulse / 50)  # data are seen only at steps",
        ]
    share = "0.9 * limit, longest)"
    if any(isinstance(t, Derived) and t.difference.weno for t in program.system.terms):
        share = "0.4 * limit, longest)  # nearer to the limit, a shock has wiggles"
    about = "The step to take if none is given."
    return Function(
        "_default_step",
        "problem: _Problem, limit: float",
        "float",
        about,
        [*lines, f"return min({share}"],
    )
