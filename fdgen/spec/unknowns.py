"""Finding the unknowns of the equations, and their order."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.errors import SpecError
from fdgen.spec.expressions import (
    check_supported,
)
from fdgen.spec.model import Model
from fdgen.spec.notation import text


def read_unknowns(model: Model) -> tuple[sp.Expr, ...]:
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
