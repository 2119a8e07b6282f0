"""Finding the unknowns of the equations, and their order."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import SpecError
from fdgen.spec.model import Model
from fdgen.spec.notation import text


def read_constants(given: tuple[Any, ...], model: Model) -> tuple[sp.Symbol, ...]:
    """The symbols to solve for."""
    for symbol in given:
        if not isinstance(symbol, sp.Symbol):
            raise SpecError(
                f"unknowns has {symbol!r}, but takes only symbols. A function is an "
                "unknown already, unless it is in parameters."
            )
        if symbol in (*model.variables, *model.parameters, model.eigenvalue):
            raise SpecError(
                f"{symbol} is in unknowns, and also an axis, a parameter or the "
                "eigenvalue. Keep one."
            )
        if model.time:
            raise SpecError(
                f"The constant {symbol} in unknowns is not supported in a problem with "
                f'time. Write sp.Function("{symbol}")({model.time.symbol}) in its place.'
            )
    return tuple(dict.fromkeys(given))


def read_unknowns(
    model: Model, constants: tuple[sp.Symbol, ...]
) -> tuple[sp.Expr, ...]:
    """Each function that is no parameter, where it takes axes alone, and the time."""
    if not model.equations:
        raise SpecError("There is no equation. Give an sp.Eq, or a list of them.")
    data = {key.func for key in model.parameters if key.args}
    calls = [
        sorted(
            (c for c in e.atoms(AppliedUndef) if c.func not in data),
            key=sp.default_sort_key,
        )
        for e in model.equations
    ]
    found: dict[Any, sp.Expr] = {}
    time = set(model.variables[len(model.axes) :])
    for call in (call for own in calls for call in own):
        if time <= set(call.args) <= set(model.variables):
            if len(set(call.args)) == len(call.args) > 0:
                found.setdefault(call.func, call)
    for own, equation, label in zip(calls, model.equations, model.labels, strict=True):
        role = f"The equation {label}"
        for call in own:
            if call.func not in found:
                raise _misapplied(call, role, model)
        if not (own or equation.has(*constants)):
            raise SpecError(
                f"{role} holds no unknown. An unknown is an undefined function that is "
                f'not a parameter, such as sp.Function("u"){model.variables}.'
            )
    unknowns = (*_in_order(list(found.values()), model), *constants)
    _check_count(unknowns, model)
    return unknowns


def _check_count(unknowns: tuple[sp.Expr, ...], model: Model) -> None:
    """A condition may stand in for the equation of an unknown that has fewer axes."""
    whole = [u for u in unknowns if len(u.args) == len(model.variables)]
    if not len(whole) <= len(model.equations) <= len(unknowns):
        advice = "a function that is given belongs in parameters"
        if len(model.equations) > len(unknowns):
            advice = (
                "a constant to solve for belongs in unknowns, and an integral that only "
                "fixes a level in conditions"
            )
        raise SpecError(
            f"There are {len(model.equations)} equations for the unknowns "
            f"{', '.join(map(text, unknowns))}. Each unknown needs one equation; {advice}."
        )
    for axis in model.axes:
        if not any(axis.symbol in unknown.args for unknown in unknowns):
            raise SpecError(
                f"No unknown depends on the axis {axis.symbol}. Leave it out of space, "
                f"or write {unknowns[0].name}{model.variables}."
            )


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


def _misapplied(call: sp.Expr, role: str, model: Model) -> SpecError:
    if not all(a.is_Symbol or a.has(AppliedUndef) for a in call.args):
        return SpecError(
            f"{role} holds {call}, but no equation holds {call.func(*model.variables)} "
            "itself. If it is given, add it to parameters."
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
