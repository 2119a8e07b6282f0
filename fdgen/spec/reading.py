"""From the arguments of a `Problem` to its model."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import SpecError, blaming
from fdgen.spec.conditions import read_conditions
from fdgen.spec.expressions import (
    check_distinct_names,
    check_supported,
    nearest,
    read_equality,
    read_expression,
)
from fdgen.spec.model import Boundary, Initial, Interval, Model
from fdgen.spec.notation import text

if TYPE_CHECKING:
    from fdgen.spec.problem import Problem

Defaults = dict[sp.Expr, sp.Expr | None]


def read_model(problem: Problem) -> Model:
    """Check all that can be checked without the scheme, and settle the spelling."""
    if not isinstance(problem.name, str) or not problem.name.strip():
        raise SpecError(
            f"The name is {problem.name!r}, but must be text, as in "
            'fd.Problem("heat", equation, ...).'
        )
    if not 1 <= len(problem.space) <= 3:
        raise SpecError(
            f"space has {len(problem.space)} axes, but must have one to three, as in "
            "space=[(x, 0, 1)]."
        )
    axes = tuple(_interval(axis, "space") for axis in problem.space)
    time = None if problem.time is None else _interval(problem.time, "time")
    spans = (*axes, time) if time else axes
    with blaming("parameters"):
        parameters, laws = _parameters(problem.parameters)
    sides = _equalities(problem.equations, "equations", laws)
    conditions = _equalities(problem.conditions, "conditions", laws)
    check_distinct_names(
        [
            *(part for span in spans for part in (span.symbol, span.start, span.end)),
            *(part for pair in parameters.items() for part in pair if part is not None),
            *(side for pair in sides + conditions for side in pair),
        ]
    )
    model = Model(
        name=problem.name,
        axes=axes,
        time=time,
        unknowns=(),
        equations=tuple(lhs - rhs for lhs, rhs in sides),
        labels=tuple(f"{text(lhs)} = {text(rhs)}" for lhs, rhs in sides),
        boundaries=(),
        initials=(),
        parameters=parameters,
        exact={},
        guess={},
        eigenvalue=problem.eigenvalue,
    )
    _check_declarations(model)
    with blaming("space"):
        _check_domain(model)
    with blaming("equations"):
        model = dataclasses.replace(model, unknowns=_unknowns(model))
    model = read_conditions(
        model, list(zip(problem.conditions, conditions, strict=True))
    )
    model = dataclasses.replace(
        model,
        exact=_by_unknown(problem.exact, "exact", model),
        guess=_by_unknown(problem.guess, "guess", model),
    )
    for index, label in enumerate(model.labels):
        with blaming("equations", index):
            check_symbols(model.equations[index], f"The equation {label}", model)
    stated: list[Boundary | Initial] = [*model.boundaries, *model.initials]
    for condition in stated:
        value = (
            condition.value if isinstance(condition, Initial) else condition.expression
        )
        with blaming("conditions", problem.conditions.index(condition.written)):
            check_symbols(value, f"The condition {condition.label}", model)
    return model


def check_symbols(
    expression: sp.Expr, role: str, model: Model, *also: sp.Symbol
) -> None:
    """Every symbol must be an axis, the time, a parameter or the eigenvalue."""
    known = {*model.variables, *model.parameters, model.eigenvalue, *also} - {None}
    check_distinct_names([expression, *known])
    for symbol in sorted(expression.free_symbols - known, key=str):
        hint = nearest(str(symbol), map(text, known))
        raise SpecError(
            f"{role} holds {symbol}, which is not an axis, the time or a parameter."
            f"{hint} To declare it, add {{{symbol}: value}} to parameters."
        )


def _interval(given: tuple[Any, ...], role: str) -> Interval:
    if len(given) != 3 or not isinstance(given[0], sp.Symbol):
        raise SpecError(f"{role} has {given!r}, but expects (symbol, start, end).")
    symbol, start, end = given
    return Interval(
        symbol,
        read_expression(start, f"The start of {symbol}"),
        read_expression(end, f"The end of {symbol}"),
    )


def _parameters(given: Any) -> tuple[Defaults, Defaults]:
    """The run-time parameters, and apart from them the laws such as k(u)."""
    if not isinstance(given, Mapping):
        raise SpecError(
            f"parameters is {given!r}, but must be a dict such as {{alpha: 1}}."
        )
    parameters: Defaults = {}
    laws: Defaults = {}
    for key, default in given.items():
        if not isinstance(key, sp.Symbol | AppliedUndef):
            raise SpecError(
                f"parameters has the key {key!r}, but expects a sympy symbol, or a data "
                "function with its arguments, such as k(x)."
            )
        role = f"The default of {text(key)}"
        if callable(default) and not isinstance(default, sp.Basic):
            raise SpecError(
                f"{role} is a callable, which cannot be written into a module. Give "
                f"None here and pass it to solve({text(key)}=...) or with --set, or give a "
                "sympy expression."
            )
        is_law = any(argument.has(AppliedUndef) for argument in key.args)
        value = None if default is None else read_expression(default, role)
        (laws if is_law else parameters)[key] = value
    return parameters, laws


def _equalities(
    given: tuple[Any, ...], argument: str, laws: Defaults
) -> list[tuple[sp.Expr, sp.Expr]]:
    pairs = []
    for index, entry in enumerate(given):
        with blaming(argument, index):
            lhs, rhs = read_equality(entry, f"Entry {index + 1} of {argument}")
        pairs.append((_apply_laws(lhs, laws), _apply_laws(rhs, laws)))
    return pairs


def _apply_laws(expression: sp.Expr, laws: Defaults) -> sp.Expr:
    """Write a function of the unknown out, since Newton needs its derivative."""
    for law, default in laws.items():
        if default is None:
            raise SpecError(
                f"{law} depends on an unknown, so it cannot be given at run time. Give "
                "it as an expression, with parameters for its constants."
            )
        slots = {argument: sp.Dummy() for argument in law.args}
        rule = sp.Lambda(tuple(slots.values()), default.xreplace(slots))
        expression = expression.replace(law.func, rule).replace(
            lambda e: isinstance(e, sp.Derivative)
            and not all(v.is_Symbol for v in e.variables),
            lambda e: e.doit(deep=False),
        )
    return expression


def _check_declarations(model: Model) -> None:
    variables, eigenvalue = model.variables, model.eigenvalue
    if not (eigenvalue is None or isinstance(eigenvalue, sp.Symbol)):
        raise SpecError(f"eigenvalue is {eigenvalue!r}, but must be a sympy symbol.")
    if eigenvalue is not None and model.time:
        raise SpecError(f"An eigenproblem in {eigenvalue} is steady: leave out time=.")
    declared = [
        *variables,
        *(getattr(k, "func", k) if k.args else k for k in model.parameters),
        eigenvalue,
    ]
    for thing in declared:
        if declared.count(thing) > 1:
            raise SpecError(
                f"{thing} is declared twice among the axes, the time, the parameters "
                "and the eigenvalue. Keep one."
            )
    constants = {key for key in model.parameters if key.is_Symbol}
    for key, default in model.parameters.items():
        if not set(key.args) <= set(variables) or len(set(key.args)) < len(key.args):
            raise SpecError(
                f"The data function {key} must take axes or the time, each once: here "
                f"{', '.join(map(str, variables))}."
            )
        if default is None:
            continue
        role = f"The default of {key}"
        check_supported(default, role)
        strays = (default.free_symbols - constants - set(key.args)) | default.atoms(
            AppliedUndef
        )
        for stray in sorted(strays, key=str):
            raise SpecError(
                f"{role} holds {stray}, but may hold only its own arguments and other "
                "constant parameters. Declare a quantity that varies as a function, "
                f'such as sp.Function("{text(key)}")({variables[0]}).'
            )
    needs = {k: v.free_symbols for k, v in model.parameters.items() if v is not None}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        names = " and ".join(sorted({str(symbol) for symbol in error.args[1]}))
        raise SpecError(f"The default of {names} depends on itself.") from None


def _check_domain(model: Model) -> None:
    for span in (*model.axes, model.time) if model.time else model.axes:
        ends = sp.Tuple(span.start, span.end)
        shown = f"{span.symbol} runs from {text(span.start)} to {text(span.end)}"
        if ends.has(*model.variables, AppliedUndef):
            raise SpecError(
                f"{shown}. Non-rectangular and moving domains are not supported: the "
                "ends may hold only numbers and constant parameters."
            )
        check_symbols(ends, f"The interval of {span.symbol}", model)
        length = model.with_defaults(span.end - span.start)
        if length.is_number and not (length.is_real and length != 0):
            raise SpecError(f"{shown}, but the ends must be real and must differ.")
        if span is not model.time and length.is_negative:
            raise SpecError(f"{shown}, but an axis must increase. Swap the ends.")


def _unknowns(model: Model) -> tuple[sp.Expr, ...]:
    if not model.equations:
        raise SpecError("There is no equation. Give an sp.Eq, or a list of them.")
    data = {key.func: key for key in model.parameters if key.args}
    found: dict[Any, sp.Expr] = {}
    for equation, label in zip(model.equations, model.labels, strict=True):
        role = f"The equation {label}"
        for integral in equation.atoms(sp.Integral, sp.Sum):
            check_supported(integral, role)
        calls = sorted(equation.atoms(AppliedUndef), key=sp.default_sort_key)
        for call in calls:
            expected = data.get(call.func)
            if expected is None and sorted(call.args, key=str) == sorted(
                model.variables, key=str
            ):
                expected = found.setdefault(call.func, call)
            if call != expected:
                raise _misapplied(call, expected, role, model)
        for fixed in equation.atoms(sp.Subs):
            raise SpecError(
                f"{role} holds {fixed}. Nonlocal terms are not supported: an equation "
                "takes each function at the same point."
            )
        if all(call.func in data for call in calls):
            raise SpecError(
                f"{role} holds no unknown. An unknown is an undefined function that is "
                f'not a parameter, such as sp.Function("u"){model.variables}.'
            )
    unknowns = _in_order(list(found.values()), model)
    if len(unknowns) != len(model.equations):
        raise SpecError(
            f"There are {len(model.equations)} equations for the unknowns "
            f"{', '.join(map(text, unknowns))}. Each unknown needs one equation; a "
            "function that is given belongs in parameters."
        )
    return unknowns


def _in_order(unknowns: list[sp.Expr], model: Model) -> tuple[sp.Expr, ...]:
    """Each equation brings the unknown that it differentiates most, in time above all."""
    time = model.time.symbol if model.time else None
    ordered: list[sp.Expr] = []
    for equation in model.equations:
        ranks = dict.fromkeys((u for u in unknowns if equation.has(u)), (False, 0))
        for term in equation.atoms(sp.Derivative):
            rank = (time in term.variables, int(term.derivative_count))
            ranks |= {u: max(ranks[u], rank) for u in ranks if term.has(u)}
        left = [u for u in ranks if u not in ordered]
        ordered += [max(left, key=ranks.__getitem__)] if left else []
    return tuple(dict.fromkeys([*ordered, *unknowns]))


def _misapplied(
    call: sp.Expr, expected: sp.Expr | None, role: str, model: Model
) -> SpecError:
    if expected is not None or not all(
        a.is_Symbol or a.has(AppliedUndef) for a in call.args
    ):
        return SpecError(
            f"{role} holds {call}. Nonlocal and delayed terms are not supported: "
            f"expected {expected or call.func(*model.variables)}."
        )
    for stray in sorted(call.free_symbols - set(model.variables), key=str):
        return SpecError(
            f"{role} holds {call}, but {stray} is neither an axis nor the time. "
            f"Declare it with space=[({stray}, start, end)] or time=({stray}, start, end)."
        )
    return SpecError(
        f"{role} holds {call}, which is not declared. If it is given, add it to "
        f"parameters; if it is an unknown, write {call.func(*model.variables)}."
    )


def _by_unknown(given: Any, name: str, model: Model) -> dict[sp.Expr, sp.Expr]:
    if given is None:
        return {}
    names = ", ".join(map(text, model.unknowns))
    if not isinstance(given, Mapping):
        if len(model.unknowns) > 1:
            raise SpecError(f"{name} must be a dict here, with the keys {names}.")
        given = {model.unknowns[0]: given}
    result = {}
    for unknown, value in given.items():
        if unknown not in model.unknowns:
            raise SpecError(
                f"{name} has the key {unknown!r}, but the unknowns are {names}."
            )
        role = f"{name} for {text(unknown)}"
        result[unknown] = expression = read_expression(value, role)
        check_symbols(expression, role, model)
        if name == "guess":
            check_supported(expression, role)
        for call in expression.atoms(AppliedUndef) - set(model.parameters):
            raise SpecError(f"{role} holds {call}, which is not a parameter.")
    return result
