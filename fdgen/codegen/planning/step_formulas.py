"""A time scheme's coefficients, written out as the lines of one step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from fdgen.calculus import transform
from fdgen.codegen.planning.integrators import MAKERS
from fdgen.codegen.planning.newton import is_guarded
from fdgen.codegen.planning.plan import Plan
from fdgen.codegen.planning.time_scheme import Stepping
from fdgen.codegen.printing.lines import tuple_of
from fdgen.codegen.printing.program import Program
from fdgen.codegen.writing.rendering import render
from fdgen.errors import SpecError
from fdgen.schemes.implicit_tableaux import has_eigenbasis, sweeping_tableau
from fdgen.schemes.time import (
    Fitted,
    Multistep,
    Newmark,
    RungeKutta,
    StaggeredLeapfrog,
    Theta,
)

DT = sp.Symbol("dt")
_THETA_NAMES = {
    sp.S.Zero: "Forward Euler",
    sp.S.Half: "Crank-Nicolson",
    sp.S.One: "Backward Euler",
}


@dataclass(frozen=True)
class Stepper:
    """Code that makes the step of a scheme, in a function that has the problem."""

    step: str
    plan: Plan
    attempt: str = ""  # a step that also gives its error, if the scheme has an estimate
    has_past: bool = False  # so that all steps must be of one size


@dataclass(frozen=True)
class _OneStep:
    title: str
    setup: list[str]
    lines: list[str]
    options: str = ""
    kind: str = "_Step"
    returns: str = "Array"


@dataclass(frozen=True)
class _ManySteps:
    title: str
    setup: list[str]
    level: str
    histories: str
    known: str
    new: str
    count: int
    begin: str


def stepper_of(program: Program, stepping: Stepping, embeds: bool = True) -> Stepper:
    """Without `embeds` a step gives no estimate of its error, even if the tableau has one."""
    scheme, writer = program.system.stepper, _Writer(program, stepping)
    if scheme is None:
        return writer.difference_equation()
    if isinstance(scheme, Fitted):
        step = f"_uncontrolled({writer.problem}, {MAKERS[scheme.name]})"
        return Stepper(step, Plan())
    if isinstance(scheme, RungeKutta) and scheme.fully_implicit:
        return writer.fully_implicit(scheme)
    if isinstance(scheme, RungeKutta):
        return writer.runge_kutta(scheme if embeds else replace(scheme, embedded=None))
    if isinstance(scheme, StaggeredLeapfrog):
        return writer.staggered_leapfrog(scheme)
    if isinstance(scheme, Multistep):
        return writer.multistep(scheme)
    if isinstance(scheme, Newmark) and scheme.explicit:
        return writer.leapfrog()
    if isinstance(scheme, Newmark):
        title = (
            "Newmark's average acceleration: the trapezoidal rule for the rates too."
        )
        return writer.theta(sp.S.Half, title)
    return writer.theta(scheme.theta)


def theta_of(program: Program) -> sp.Expr | None:
    """The weight of the new level, if the scheme is of the theta family."""
    scheme = program.system.stepper
    if isinstance(scheme, Newmark) and not scheme.explicit:
        return sp.S.Half
    return scheme.theta if isinstance(scheme, Theta) else None


def arithmetic(expression: sp.Expr) -> str:
    """Python for an expression in plain names, with its fractions exact."""
    return str(_Arithmetic().doprint(expression))


class _Arithmetic(sp.StrPrinter):
    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        if power.exp == sp.S.Half:
            return f"math.sqrt({self._print(power.base)})"
        return str(super()._print_Pow(power, rational=True))

    def _print_Function(self, call: sp.Function) -> str:
        return str(sp.pycode(call))

    _print_Pi = _print_Exp1 = _print_Function


class _Coefficients:
    """Gives each irrational coefficient of a tableau the name of its first place."""

    def __init__(self) -> None:
        self.names: dict[sp.Expr, sp.Symbol] = {}

    def __call__(self, name: str, value: sp.Expr) -> sp.Expr:
        value = sp.expand(value)
        if value.is_Rational:
            return value
        return self.names.setdefault(value, sp.Symbol(name))

    def row(self, letter: str, values: Sequence[sp.Expr]) -> list[sp.Expr]:
        return [self(f"{letter}{k}", value) for k, value in enumerate(values, 1)]

    @property
    def lines(self) -> list[str]:
        return [f"{name} = {arithmetic(value)}" for value, name in self.names.items()]


class _Writer:
    def __init__(self, program: Program, stepping: Stepping) -> None:
        self.program, self.system, self.stepping = program, program.system, stepping
        self.problem = program.local("problem")
        self.setup = [] if stepping.assigns else ["stages = _Stages(problem)"]

    def mass(self, time: str, state: str) -> str:
        """Code for the quantity whose rate the rows give."""
        return state if self.system.has_plain_mass else f"problem.mass({time}, {state})"

    def solved(self, time: str, weight: str, known: str, guess: str = "state") -> str:
        """Code for the state whose mass, less `weight` times its rate, is `known`."""
        if weight == "0" and self.stepping.is_direct:
            return f"_obeying(problem, {time}, {known})"
        return f"stages({time}, {weight}, {known}, {guess})"

    def _stepper(self, record: _OneStep, kept: int = 2) -> Stepper:
        plan = Plan(
            constants={"_KEPT": str(kept)}, sources=(render("time/step", record),)
        )
        return Stepper(f"_stepper({self.problem})", plan)

    def theta(self, weight: sp.Expr, title: str = "") -> Stepper:
        theta, setup = (
            (weight, [])
            if weight.is_number
            else (sp.Symbol("theta"), ["theta = problem.theta"])
        )
        f0, f1 = sp.symbols("f0 f1")
        change = arithmetic((1 - theta) * DT * f0 + theta * DT * f1)
        name = _THETA_NAMES.get(theta, "The theta scheme")
        title = title or f"{name}: u1 = u0 + {change}, where f is the rate."
        known = self.mass("t", "state")
        if theta != 1:
            known += f" + {arithmetic((1 - theta) * DT)} * problem.residual(t, state)"
        lines = [
            f"known = {known}",
            f"return {self.solved('t + dt', arithmetic(theta * DT), 'known')}",
        ]
        return self._stepper(_OneStep(title, self.setup + setup, lines))

    def runge_kutta(self, scheme: RungeKutta) -> Stepper:
        named = _Coefficients()
        rates = [f"k{index + 1}" for index in range(len(scheme.b))]
        start = "state" if self.system.has_plain_mass else "start"
        lines = [f"start = {self.mass('t', 'state')}"] * (start == "start")
        stages, latest = self._stages(scheme, named, rates, start)
        lines += stages
        title = f"{scheme.name}: {len(rates)} stages, of order {scheme.order}."
        kept = 2 * len({row[index] for index, row in enumerate(scheme.a)} - {0}) + 1
        if scheme.a[-1] != scheme.b:
            total = f"{start} + {_sum(named.row('b', scheme.b), rates)}"
            lines.append(f"return {self.solved('t + dt', '0', total, latest)}")
        elif scheme.embedded is None or scheme.explicit:
            lines.append("return stage")
        else:
            gaps = [b - e for b, e in zip(scheme.b, scheme.embedded, strict=True)]
            error = _sum(named.row("e", gaps), rates)
            # A compact difference is no part of the answer, and may be mere noise.
            kept_rows = "problem.differential * " * bool(self.system.folded)
            lines += [
                "if not estimate:",
                "    return stage",
                f"error = np.where(problem.differential, {error}, 0)",
                f"return stage, {kept_rows}stages.inverse(error)  # stiff modes die, and their errors too",
            ]
            title += " With `estimate`, a step also gives its error."
            options = ", estimate: bool = False"
            record = _OneStep(
                title, self.setup + named.lines, lines, options, "Any", "Any"
            )
            attempt = f"_stepper({self.problem}, estimate=True)"
            return replace(self._stepper(record, kept), attempt=attempt)
        return self._stepper(_OneStep(title, self.setup + named.lines, lines), kept)

    def _stages(
        self, scheme: RungeKutta, named: _Coefficients, rates: list[str], start: str
    ) -> tuple[list[str], str]:
        """The lines that find each stage and its rate, and the name of the last stage."""
        lines, latest = [], "state"
        for index, (given, c) in enumerate(zip(scheme.a, scheme.c, strict=True)):
            row = named.row(f"a{index + 1}", given)
            time = "t" + f" + {arithmetic(named(f'c{index + 1}', c) * DT)}" * (c != 0)
            weight = arithmetic(row[index] * DT)
            known = " + ".join(filter(None, [start, _sum(row[:index], rates)]))
            if weight == "0" and known == start:
                lines.append(f"{rates[index]} = problem.residual(t, state)")
                continue
            rate = f"problem.residual({time}, stage)"
            if weight != "0":
                lines.append(f"known = {known}")
                known = "known"
                rate = f"({self.mass(time, 'stage')} - known) / ({weight})"
            lines.append(f"stage = {self.solved(time, weight, known, latest)}")
            is_read = any(other[index] for other in scheme.a[index + 1 :])
            if is_read or scheme.a[-1] != scheme.b or scheme.embedded is not None:
                lines.append(f"{rates[index]} = {rate}")
            latest = "stage"
        return lines, latest

    def fully_implicit(self, scheme: RungeKutta) -> Stepper:
        system, count = self.system, len(scheme.b)
        rows = (f"[{', '.join(map(arithmetic, row))}]" for row in scheme.a)
        setup = [f"a = np.array([{', '.join(rows)}])"]
        # The eigenvalues of `a` are complex, which these linear solvers cannot take.
        is_real_only = any(
            (system.floating, system.stores, system.blocks, self.program.patch)
        )
        if self.stepping.is_constant and has_eigenbasis(scheme.a) and not is_real_only:
            setup.append("coupled = _decoupled_stages(problem, a)")
            kept = 2
        else:
            setup.append(f"lower = np.array({sweeping_tableau(scheme.a)})")
            setup.append("coupled = _swept_stages(problem, a, lower)")
            kept = 2 * count
        lines = ["found, _ = coupled(t, state, dt)", "return found[-1]"]
        if scheme.a[-1] != scheme.b:
            setup.append(f"b = np.array([{', '.join(map(arithmetic, scheme.b))}])")
            setup += [] if self.stepping.is_direct else self.setup
            lines = [
                "found, rates = coupled(t, state, dt)",
                f"known = {self.mass('t', 'state')} + dt * np.tensordot(b, rates, 1)",
                f"return {self.solved('t + dt', '0', 'known', 'found[-1]')}",
            ]
        title = f"{scheme.name}: {count} coupled stages, of order {scheme.order}."
        return self._stepper(_OneStep(title, setup, lines), kept)

    def multistep(self, scheme: Multistep) -> Stepper:
        *alpha, lead = scheme.alpha
        *beta, last = scheme.beta
        ages = range(-len(alpha), 0)
        old = _sum([-a / lead for a in alpha], [f"u[{age}]" for age in ages], sp.S.One)
        rates = _sum([b / lead for b in beta], [f"f[{age}]" for age in ages])
        record = _ManySteps(
            title=f"{scheme.name}: {len(alpha)} steps, of order {scheme.order}.",
            setup=self.setup,
            level=tuple_of(
                [self.mass("t", "state"), *["problem.residual(t, state)"] * bool(rates)]
            ),
            histories=", ".join(
                f"{name}: Sequence[Array]" for name in "uf"[: 1 + bool(rates)]
            ),
            known=" + ".join(filter(None, [old, rates])),
            new=self.solved("t + dt", arithmetic(last / lead * DT), "known"),
            count=len(alpha),
            begin=self._beginning("problem", scheme.order, scheme.explicit),
        )
        plan = Plan(
            constants={"_KEPT": "2"}, sources=(render("time/multistep", record),)
        )
        return Stepper(f"_stepper({self.problem})", plan, has_past=True)

    def _beginning(self, problem: str, order: int, explicit: bool) -> str:
        """Code for a step of this order that needs no past."""
        forward = (
            "_forward_euler" if self.stepping.is_direct else "_forward_euler_of_mass"
        )
        euler = f"{forward if explicit else '_backward_euler'}({problem})"
        is_kept_apart = is_guarded(self.program) and not (
            explicit or self.system.history
        )
        if self.system.stores or is_kept_apart:
            return f"_extrapolated_stages({problem}, {euler}, {order}, share={int(not explicit)})"
        return f"_extrapolated({euler}, order={order})"

    def leapfrog(self) -> Stepper:
        step = f"_leapfrog({self.problem})"
        if self.stepping.is_damped or not self.stepping.is_direct:
            option = ", has_mass=True" * (not self.system.has_plain_mass)
            step = f"_damped_leapfrog({self.problem}{option})"
        return Stepper(step, Plan(constants={"_KEPT": "2"}), has_past=True)

    def staggered_leapfrog(self, scheme: StaggeredLeapfrog) -> Stepper:
        system, arrays, problem = self.system, self.program.arrays, self.problem
        whole = [k for k in range(len(system.fields)) if k not in scheme.halved]
        is_damped = any(transform.self_damping(arrays, row) != 0 for row in system.rows)
        step = f"_staggered_leapfrog({problem}{f', {problem}.friction' * is_damped})"
        constants = {"_GROUPS": str((list(scheme.halved), whole)), "_KEPT": "2"}
        return Stepper(step, Plan(constants=constants), has_past=True)

    def difference_equation(self) -> Stepper:
        starter, problem, order = self.system.starter, self.problem, self.stepping.order
        kind = "explicit" if self.stepping.is_explicit else "implicit"
        step, plan = f"_{kind}_formula({problem})", Plan(constants={"_KEPT": "2"})
        if starter is None:
            return Stepper(step, plan)
        begin = f"_from_the_state({self._beginning(f'{problem}.starter', max(order, 2), False)})"
        if any(field.order for field in starter.fields):
            for row in self.system.rows:
                if row.face and row.solved is None:
                    raise SpecError(
                        "A difference equation of second order in time is not supported with the "
                        f"condition {row.label}: each condition must give the unknown on its face."
                    )
            begin = f"_from_the_rate({problem}, {'_heun_start' if order < 3 else '_rk4_start'})"
        return Stepper(f"_three_levels({step}, {begin})", plan, has_past=True)


def _sum(weights: Sequence[sp.Expr], names: Sequence[str], factor: sp.Expr = DT) -> str:
    """`factor` times the weighted sum, with the scalars gathered in front."""
    pairs = zip(weights, names, strict=False)
    total = sp.Add(*(weight * sp.Symbol(name) for weight, name in pairs))
    if total == 0:
        return ""
    if all(weight.is_Rational for weight in weights):
        number, rest = total.as_content_primitive()
    else:
        number, rest = sp.factor_terms(total).as_independent(
            *map(sp.Symbol, names), as_Add=False
        )
    if factor * number == 1:
        return arithmetic(rest)
    terms = arithmetic(rest) if rest.is_Symbol else f"({arithmetic(rest)})"
    return f"{arithmetic(factor * number)} * {terms}"
