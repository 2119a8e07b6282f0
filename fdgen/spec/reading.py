"""From the arguments of a `Problem` to its model."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from fdgen.errors import SpecError, blaming
from fdgen.spec.conditions import read_conditions
from fdgen.spec.edges import refuse_without_shape, with_edges
from fdgen.spec.expressions import (
    check_distinct_names,
    check_supported,
    nearest,
    read_equality,
    read_expression,
)
from fdgen.spec.model import Boundary, Initial, Interval, Model, Tie
from fdgen.spec.notation import text
from fdgen.spec.outputs import read_outputs, read_until
from fdgen.spec.parameters import (
    Defaults,
    apply_laws,
    check_declarations,
    read_parameters,
)
from fdgen.spec.places import placed, point_sources
from fdgen.spec.regions import joints_of, read_regions
from fdgen.spec.shapes import unwrapped, with_shape
from fdgen.spec.ties import Stated, has_ties, read_ties
from fdgen.spec.unknowns import read_constants, read_unknowns


@dataclasses.dataclass(frozen=True)
class Statement:
    """The arguments of a `Problem`, but for its scheme."""

    name: Any
    equations: Any
    space: Any
    time: Any
    conditions: Any
    parameters: Any
    exact: Any
    guess: Any
    eigenvalue: Any
    unknowns: Any
    region: Any
    outputs: Any
    until: Any


def read_model(problem: Statement) -> Model:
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
        parameters, laws = read_parameters(problem.parameters)
    sides = _equalities(problem.equations, "equations", laws)
    conditions = _equalities(unwrapped(problem.conditions), "conditions", laws)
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
    check_declarations(model)
    with blaming("space"):
        _check_domain(model)
    with blaming("unknowns"):
        constants = read_constants(problem.unknowns, model)
    with blaming("equations"):
        model = dataclasses.replace(model, unknowns=read_unknowns(model, constants))
    with blaming("region"):
        model = _with_region(model, problem.region)
    written = list(zip(problem.conditions, conditions, strict=True))
    model = _with_conditions(model, sides, written)
    model = _with_outputs(model, problem, laws)
    model = dataclasses.replace(
        model,
        exact=_by_unknown(problem.exact, "exact", model),
        guess=_by_unknown(problem.guess, "guess", model),
    )
    for index, label in enumerate(model.labels):
        with blaming("equations", index):
            check_symbols(model.equations[index], f"The equation {label}", model)
    stated: list[Boundary | Initial | Tie] = [*model.boundaries, *model.initials]
    stated += model.ties
    for condition in stated:
        value = (
            condition.value if isinstance(condition, Initial) else condition.expression
        )
        with blaming("conditions", problem.conditions.index(condition.written)):
            check_symbols(value, f"The condition {condition.label}", model)
    return model


def _with_region(model: Model, given: Any) -> Model:
    if given is None or given is sp.true:
        return model
    if isinstance(given, Boolean):
        shaped = with_shape(model, given)
        check_symbols(given, "region", model)
        return shaped
    if not isinstance(given, Mapping) or not given:
        raise SpecError(
            f"region is {given!r}, but must be an inequality such as x**2 + y**2 <= 1, or "
            "give unknowns their parts of an axis, as in {a: x <= s, b: x >= s}."
        )
    model = dataclasses.replace(model, regions=read_regions(given, model))
    joints_of(model)
    return model


def _with_conditions(
    model: Model, sides: list[tuple[sp.Expr, sp.Expr]], conditions: Stated
) -> Model:
    """`model` with its conditions, and in the spelling of a coupled one if it is that."""
    if model.shape is not None:
        return with_edges(model, conditions)
    refuse_without_shape(model, conditions)
    spelled = []
    for index, pair in enumerate(sides):
        with blaming("equations", index):
            spelled.append(sp.Tuple(*(placed(side, model) for side in pair)))
    is_coupled = (
        model.regions
        or any(len(u.args) < len(model.variables) for u in model.unknowns)
        or any(pair.has(sp.Subs, sp.Integral) for pair in spelled)
        or any(point_sources(equation, model) for equation in model.equations)
        or has_ties(model, conditions)
    )
    if not is_coupled:
        return read_conditions(model, conditions)
    model = dataclasses.replace(
        model,
        equations=tuple(lhs - rhs for lhs, rhs in spelled),
        labels=tuple(f"{text(lhs)} = {text(rhs)}" for lhs, rhs in spelled),
    )
    return read_ties(model, conditions)


def _with_outputs(model: Model, problem: Statement, laws: Defaults) -> Model:
    def read(given: Any, role: str) -> sp.Expr:
        expression = placed(apply_laws(read_expression(given, role), laws), model)
        check_symbols(expression, role, model)
        return expression

    with blaming("outputs"):
        outputs = read_outputs(problem.outputs, model, read)
    with blaming("until"):
        until = read_until(problem.until, model, read)
    return dataclasses.replace(model, outputs=outputs, until=until)


def check_symbols(
    expression: sp.Expr, role: str, model: Model, *also: sp.Symbol
) -> None:
    """Every symbol must be an axis, the time, a parameter or the eigenvalue."""
    known = {*model.variables, *model.parameters, model.eigenvalue, *also} - {None}
    known |= {unknown for unknown in model.unknowns if unknown.is_Symbol}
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


def _equalities(
    given: tuple[Any, ...], argument: str, laws: Defaults
) -> list[tuple[sp.Expr, sp.Expr]]:
    pairs = []
    for index, entry in enumerate(given):
        with blaming(argument, index):
            lhs, rhs = read_equality(entry, f"Entry {index + 1} of {argument}")
        pairs.append((apply_laws(lhs, laws), apply_laws(rhs, laws)))
    return pairs


def _check_domain(model: Model) -> None:
    for span in model.spans:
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
        for x in expression.free_symbols & set(model.variables) - set(unknown.args):
            raise SpecError(f"{role} varies with {x}, but {unknown} does not.")
    return result
