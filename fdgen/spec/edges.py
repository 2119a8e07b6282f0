"""Reading the conditions of a problem on a shape, and the single numbers that it holds."""

from __future__ import annotations

import dataclasses
from typing import Any

import sympy as sp

from fdgen.errors import SpecError, blaming
from fdgen.spec.conditions import read_conditions
from fdgen.spec.model import Edge, Model, Tie
from fdgen.spec.notation import text
from fdgen.spec.places import free_axes, placed, point_sources
from fdgen.spec.shapes import On, level_of, normal, side_key, sides_of
from fdgen.spec.ties import Stated, has_ties


def refuse_without_shape(model: Model, conditions: Stated) -> None:
    for index, (written, sides) in enumerate(conditions):
        if isinstance(written, On) or sp.Tuple(*sides).has(normal):
            with blaming("conditions", index):
                raise SpecError(
                    f"The condition {text(sides[0])} = {text(sides[1])} is stated with"
                    " fd.on or fd.normal, which need a shape. Give region= an"
                    " inequality, or put the condition on a face, as in"
                    " sp.Eq(u.diff(x), 0).subs(x, 1)."
                )


def with_edges(model: Model, conditions: Stated) -> Model:
    """`model` with all its conditions. Those on edges come last among its boundaries, and
    those that say something of one number are its ties."""
    model = _with_numbers(model)
    edges, ties, others = [], [], []
    names: dict[sp.Expr, sp.Symbol] = {}
    for index, (written, sides) in enumerate(conditions):
        stated = f"{text(sides[0])} = {text(sides[1])}"
        with blaming("conditions", index):
            lhs, rhs = (
                _placed(side, model, f"the condition {stated}") for side in sides
            )
            plain = tuple(with_names(side, model, names) for side in (lhs, rhs))
            whole = plain[0] - plain[1]
            if isinstance(written, On):
                _check_local(whole, f"the condition {stated}")
                edges.append(_edge(model, written, lhs, rhs))
            elif not whole.has(*model.unknowns) and (lhs - rhs).has(*model.unknowns):
                if free_axes(whole, model):
                    raise SpecError(
                        f"The condition {stated} varies in space, but holds only"
                        " numbers to solve for."
                    )
                ties.append(
                    Tie(lhs - rhs, written, f"{text(lhs)} = {text(rhs)}", index)
                )
            elif has_ties(model, [(written, plain)]):
                raise _nonlocal(f"the condition {stated}")
            elif whole.has(normal) and not whole.has(sp.Subs):
                raise SpecError(
                    f"The condition {stated} does not say where it holds. Write"
                    " fd.on(part, condition)."
                )
            else:
                others.append(
                    (index, written, plain if whole.has(*names.values()) else sides)
                )
    model = read_conditions(
        model, [each[1:] for each in others], [each[0] for each in others]
    )
    meanings = [(name, number) for number, name in reversed(names.items())]
    faces = (
        dataclasses.replace(b, expression=_restored(b.expression, meanings))
        for b in model.boundaries
    )
    for initial in (i for i in model.initials if i.value.has(*names.values())):
        raise SpecError(
            f"In {initial.label}, an integral or a value at a point is not supported on"
            " a shape."
        )
    return dataclasses.replace(model, boundaries=(*faces, *edges), ties=tuple(ties))


def is_lumped(unknown: sp.Expr, model: Model) -> bool:
    return not free_axes(unknown, model)


def with_names(
    expression: sp.Expr, model: Model, names: dict[sp.Expr, sp.Symbol]
) -> sp.Expr:
    """`expression` with a symbol for each lumped unknown, its rate, integral and value at a
    point. `names` gains those that are new, the inner ones first."""
    time = model.variables[len(model.axes) :]

    def visit(node: Any) -> Any:
        if isinstance(node, sp.Subs) and set(node.variables) & set(time):
            return node  # an initial value
        head = node.expr if isinstance(node, sp.Derivative) else node
        is_number = head in model.unknowns and is_lumped(head, model)
        if isinstance(node, sp.Integral):
            node = sp.Integral(visit(node.function), *node.limits)
        if isinstance(node, sp.Subs | sp.Integral):
            is_number = not free_axes(
                node, model
            ) and not node.free_symbols & node.atoms(sp.Dummy) - {*names.values()}
        if is_number:
            return names.setdefault(node, sp.Dummy(text(node), real=True))
        if isinstance(node, sp.Subs | sp.Integral):
            return node
        parts = tuple(map(visit, node.args))
        if (
            parts != node.args
            and isinstance(node, sp.Derivative)
            and set(node.variables) & set(time)
        ):
            raise SpecError(
                f"{text(node)} is not supported on a shape. Apply the product rule"
                " to it."
            )
        return node if parts == node.args else node.func(*parts)

    return visit(expression)


def _restored(
    expression: sp.Expr, meanings: list[tuple[sp.Symbol, sp.Expr]]
) -> sp.Expr:
    for name, number in meanings:
        expression = expression.xreplace({name: number})
    return expression


def _placed(expression: sp.Expr, model: Model, role: str) -> sp.Expr:
    if point_sources(expression, model):
        raise SpecError(
            f"In {role}, a point source is not supported on a shape. Spread it over a"
            " few nodes."
        )
    return placed(expression, model)


def _check_local(plain: sp.Expr, role: str) -> None:
    if plain.has(sp.Subs, sp.Integral):
        raise _nonlocal(role)


def _nonlocal(role: str) -> SpecError:
    return SpecError(
        f"In {role}, an integral along only some of the axes, or a value on another"
        " line or face, is not supported on a shape. One that gives a single"
        " number is."
    )


def _with_numbers(model: Model) -> Model:
    """`model` with its equations in the spelling of places.py, if they read other places."""
    for unknown in model.unknowns:
        if 0 < len(free_axes(unknown, model)) < len(model.axes):
            raise SpecError(
                f"An unknown that has only some of the axes, as {unknown} has, is not"
                " supported on a shape."
            )
    equations = []
    for index, (equation, label) in enumerate(
        zip(model.equations, model.labels, strict=True)
    ):
        with blaming("equations", index):
            spelled = _placed(equation, model, label)
            _check_local(with_names(spelled, model, {}), label)
            if equation.has(normal):
                raise SpecError(
                    f"{label} holds fd.normal, which has a meaning only in a condition."
                )
            equations.append(spelled if spelled.has(sp.Subs, sp.Integral) else equation)
    return dataclasses.replace(model, equations=tuple(equations))


def _edge(model: Model, written: On, lhs: sp.Expr, rhs: sp.Expr) -> Edge:
    stated, known = f"{text(lhs)} = {text(rhs)}", sides_of(level_of(model.shape))
    for side in sides_of(level_of(written.part, "The first argument of fd.on")):
        if side_key(side) not in map(side_key, known):
            raise SpecError(
                f"The condition {stated} is on {text(written.part)}, which is no piece"
                f" of the region {text(model.shape)}. Use the very inequalities that"
                " the region is made of."
            )
    label = f"{stated} on the edge of {text(written.part)}"
    if not with_names(lhs - rhs, model, {}).has(*model.unknowns):
        raise SpecError(f"The condition {label} holds no unknown that varies in space.")
    return Edge(-1, -1, lhs - rhs, written, label, written.part)
