"""Which fragments step a system in time, and what they are filled with."""

from __future__ import annotations

import re
from typing import Any

import sympy as sp

from fdgen.analysis.summary import summarize
from fdgen.calculus import transform
from fdgen.calculus.linearization import walls_matter
from fdgen.codegen.front import Front
from fdgen.codegen.planning.step_formulas import arithmetic, stepper_context
from fdgen.codegen.printing.formulas import Member, index_of
from fdgen.codegen.printing.frozen import Frozen
from fdgen.codegen.printing.program import Program
from fdgen.discretize.checks.properties import is_affine
from fdgen.discretize.equations.jumps import switch_points, unsolved_switches
from fdgen.discretize.system import inputs
from fdgen.errors import SpecError
from fdgen.schemes.amplification import has_limit, real_reach, stability_function
from fdgen.schemes.time import Multistep, Newmark, RungeKutta, Theta


def stepping(program: Program) -> Front:
    system, stepper = program.system, program.system.stepper
    stepped = system.starter or system
    plain = stepped.has_plain_mass
    imposable = stepped.is_imposable
    if program.patch:  # one exchange of halos must serve all rows
        terms = {t for t in program.arrays.terms if program.arrays.is_live(t)}
        given = [row for row in stepped.rows if row.mass is None]
        imposable &= all(
            row.face and not row.value.free_symbols & terms for row in given
        )
    limited = stepper is None or has_limit(stepper)
    context = _places(program) | {
        "plain": plain,
        "direct": plain and imposable,
        "imposable": imposable,
        "explicit": stepper.explicit if stepper else system.is_imposable,
        "limited": limited,
        "adaptive": not (limited or isinstance(stepper, Multistep)),
        "time_order": summarize(system).time if stepper is None else stepper.order,
        "theta_is_parameter": isinstance(stepper, Theta)
        and not stepper.theta.is_number,
        # A formula of three levels cannot change its step.
        "cuts": not (system.linear or system.starter),
        "has_fronts": _has_fronts(program),
        "drifts": False,
        "leaps": False,  # can one call of the stepper take many steps?
    }
    context |= stepper_context(system, context, embeds=not program.patch)
    members: dict[str, Member] = {}
    if isinstance(stepper, Theta) and context["theta_is_parameter"]:
        theta = program.code(stepper.theta)
        program.setup.add(
            f'_require(0 <= {theta} <= 1, "The weight theta must be from 0 to 1.")'
        )
        members["theta"] = ("float", theta)
    if system.history:
        members["walls"] = ("Callable[[float, Array], None]", _walls(program))
        time = system.model.variables[-1]
        operator = (
            transform.linear_part(program.arrays, row.value) for row in system.rows
        )
        context["constant_in_time"] = (
            system.linear and time not in program.arrays.sources(sp.Tuple(*operator))
        )
    if limited:
        context |= _limit(program, members)
    switches = (context["adaptive"] or limited) and _switches(program)
    context["switches"] = bool(switches)
    if switches:
        members["switches"] = ("Callable[[], Array]", switches)
    names = [
        "solve",
        "march",
        "fixed",
        *["adaptive"] * context["adaptive"],
        "stages",
        "cutting",
        "bounds",
        context["scheme"],
    ]
    names += (
        ["switches"]
        + ["beginning"] * ("extrapolation" in context)
        + [
            "limit",
            "wall_modes",
        ]
        * limited
    )
    names += ["storage"] * system.stores
    return Front(
        tuple(f"time/{name}.py.jinja" for name in names), context, members=members
    )


def _has_fronts(program: Program) -> bool:
    """Does the storage bend sharply? Then each node that a front passes is an event."""
    masses = sp.Tuple(
        *(row.mass for row in program.system.rows if row.mass is not None)
    )
    bends = masses.atoms(sp.Rel, sp.Min, sp.Max, sp.erf, sp.tanh)
    return any(map(program.is_live, bends))


def _places(program: Program) -> dict[str, Any]:
    """Where the fields of each kind stand in the state."""
    system = program.system
    rates = [k for k, field in enumerate(system.fields) if field.order]
    equations = [row for row in system.rows if row.face is None and not system.history]
    symbols = {system.fields[k].symbol for k in rates}
    # Accelerations, and the rows that give a value in a field that is no rate.
    damped = [
        row
        for row in system.rows
        if (row.field in symbols) != (row.mass is None)
        and symbols & program.arrays.sources(row.value)
    ]
    tied = any(
        row.field in symbols
        and row.mass is None
        and not any(
            other.face == row.face and other.field not in symbols and other.mass is None
            for other in system.rows
        )
        for row in system.rows
    )

    def index(places: list[int]) -> str:
        return str(places[0] if len(places) == 1 else places) if places else ""

    return {
        "count": len(system.fields),
        "unknowns": index([k for k in range(len(system.fields)) if k not in rates]),
        "unknowns_with_rates": index([k - 1 for k in rates]),
        "rate_places": index(rates),
        "derived": index([k for k, row in enumerate(equations) if row.mass is None]),
        "damped": tied or bool(damped),
        # Is all damping a friction, which each node can solve for by itself?
        "friction": not tied
        and all(
            row.face is None
            and row.mass is not None
            and is_affine(row.value, {row.field})
            and not symbols & program.arrays.sources(sp.Tuple(*transform.friction(row)))
            for row in damped
        ),
    }


def _walls(program: Program) -> str:
    """For a difference equation: the conditions alone, which the old levels must obey too."""
    system, body = program.system, program.body()
    for row in system.rows:
        if row.face and row.solved is not None:
            body.add(
                f"{body.code(row.field)}[{index_of(row)}] = {body.code(row.solved)}",
                row.label,
            )
        elif row.face and system.starter and len(system.starter.fields) > 1:
            raise SpecError(
                "A difference equation of second order in time is not supported with the "
                f"condition {row.label}: each condition must give the unknown on its face."
            )
    arguments = (
        f"{program.names[system.model.variables[-1]]}: float, {program.state}: Array"
    )
    return program.define(
        "walls", body, "None", "Obey the boundary conditions, in place.", arguments
    )


def _limit(program: Program, members: dict[str, Member]) -> dict[str, Any]:
    system, stepper = program.system, program.system.stepper
    frozen = Frozen(program, undamped=isinstance(stepper, Newmark))
    walls = walls_matter(system) and not system.history
    context: dict[str, Any] = {
        "drifts": frozen.drifts,
        "walls": walls,
        "constrained": frozen.constrained,
        "divisions": (64, 32, 16)[len(system.axes) - 1],
        "amplification": "",
        "limit_kind": "symbols",
    }
    is_wave = any(field.order for field in system.fields)
    # The closures of order 6 and 8 give diffusion a few complex eigenvalues.
    is_real = (
        frozen.is_real
        and is_wave == isinstance(stepper, Newmark)
        and (is_wave or system.order < 6 or not walls)
    )
    if is_real and stepper is not None:
        backward = not is_wave and system.direction < 0
        members["stiffness"] = ("Callable[..., Any]", frozen.stiffness(backward))
        is_number = not isinstance(stepper, Newmark) and (
            not isinstance(stepper, Theta) or stepper.theta.is_number
        )
        reach = (
            real_reach(stepper) if is_number and not isinstance(stepper, Newmark) else 0
        )
        return context | {
            "limit_kind": "stiffness",
            "real_reach": re.sub(r"^inf$", "np.inf", f"{reach:.12g}"),
        }
    members["symbols"] = ("Callable[..., Any]", frozen.symbols())
    if isinstance(stepper, Theta | RungeKutta):
        shown = (
            Theta(sp.Symbol("theta"))
            if isinstance(stepper, Theta) and not stepper.theta.is_number
            else stepper
        )
        context["amplification"] = arithmetic(stability_function(shown))
    elif isinstance(stepper, Multistep):
        context |= {
            name: f"[{', '.join(map(arithmetic, getattr(stepper, name)))}]"
            for name in ("alpha", "beta")
        }
    return context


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
    listed = ", ".join(map(program.printer.doprint, tests))
    function = f"lambda {program.names[time]}: [{listed}]"
    return f"_switch_times({program.inputs.span}, [{', '.join(known)}], {function})"
