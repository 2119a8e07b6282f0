"""Jumps and kinks in a problem's data: where they lie, and how to round them off.

No smooth function solves a problem whose conductivity jumps, whatever the source.
"""

from __future__ import annotations

import dataclasses
import math
from functools import reduce
from typing import Any

import sympy as sp

from fdgen.spec.model import Model
from fdgen.verification.evaluation import evaluate, filled, scattered, tidy

ROUGH = (
    sp.Piecewise,
    sp.Heaviside,
    sp.sign,
    sp.Abs,
    sp.Min,
    sp.Max,
    sp.floor,
    sp.ceiling,
    sp.Mod,
)


def alignment(model: Model) -> int:
    """A number of intervals whose multiples put the data's jumps on nodes, if one is small."""
    data = filled(model, sp.Tuple(*model.equations, *model.exact.values()))
    levels = {test.lhs - test.rhs for test in data.atoms(sp.Rel)}
    levels |= {call.args[0] for call in data.atoms(sp.Heaviside, sp.sign, sp.Abs)}
    levels |= {call.args[0] - call.args[1] for call in data.atoms(sp.Min, sp.Max)}
    multiple = 1
    for axis in model.axes:
        for level in levels:
            if level.free_symbols == {axis.symbol} and not level.has(*model.unknowns):
                first, last = (
                    level.subs(axis.symbol, filled(model, axis.at(s))) for s in (0, 1)
                )
                share = first / (first - last)
                if (
                    level.diff(axis.symbol).is_number
                    and share.is_Rational
                    and 0 < share < 1
                ):
                    multiple = math.lcm(multiple, share.q)
    return multiple if multiple <= 100 // len(model.axes) ** 2 else 1


def rounded(model: Model) -> Model:
    """`model` with smooth data wherever they are differentiated, or jump in time."""
    stated = sp.Tuple(*model.equations, *(b.expression for b in model.conditions))
    differentiated = sp.Tuple(*stated.atoms(sp.Derivative))
    time = model.variables[len(model.axes) :]

    def smooth(expression: sp.Expr, always: bool = False) -> Any:
        def is_due(node: sp.Basic) -> bool:
            if not isinstance(node, ROUGH):
                return False
            tests = node.atoms(sp.Rel) if isinstance(node, sp.Piecewise) else node.args
            level = filled(model, sp.Tuple(*tests))
            is_bound = bool(level.atoms(sp.Dummy))  # an integral is split there
            if (
                is_bound
                or level.has(*model.unknowns)
                or not level.has(*model.variables)
            ):
                return False
            return always or differentiated.has(node) or level.has(*time)

        return expression.replace(is_due, lambda node: _smooth(model, node))

    return dataclasses.replace(
        model,
        equations=tuple(map(smooth, model.equations)),
        boundaries=tuple(
            dataclasses.replace(b, expression=smooth(b.expression))
            for b in model.boundaries
        ),
        ties=tuple(
            dataclasses.replace(t, expression=smooth(t.expression)) for t in model.ties
        ),
        parameters={
            key: None if default is None else smooth(default, differentiated.has(key))
            for key, default in model.parameters.items()
        },
    )


def _smooth(model: Model, node: Any) -> sp.Expr:
    if isinstance(node, sp.Piecewise):
        blend = node.args[-1][0]
        for value, test in reversed(node.args[:-1]):
            share = _truth(model, test)
            blend = share * value + (1 - share) * blend
        return blend
    if isinstance(node, sp.Min | sp.Max):
        way = 1 if isinstance(node, sp.Max) else -1
        return reduce(lambda a, b: b + (a - b) * _step(model, way * (a - b)), node.args)
    level = node.args[0]
    if isinstance(node, sp.floor | sp.ceiling):
        return level
    if isinstance(node, sp.Mod):
        return node.args[1] / 2
    if isinstance(node, sp.Heaviside):
        return _step(model, level)
    sign = 2 * _step(model, level) - 1
    return sign if isinstance(node, sp.sign) else sign * level


def _truth(model: Model, test: Any) -> sp.Expr:
    """From 0 well outside the region to 1 well inside it."""
    if isinstance(test, sp.And):
        return sp.Mul(*(_truth(model, part) for part in test.args))
    if isinstance(test, sp.Or):
        return 1 - sp.Mul(*(1 - _truth(model, part) for part in test.args))
    if isinstance(test, sp.Not):
        return 1 - _truth(model, test.args[0])
    if isinstance(test, sp.ITE):
        return _truth(model, test.to_nnf())
    if isinstance(test, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return _step(model, test.gts - test.lts)
    return sp.Integer(test is sp.true or isinstance(test, sp.Ne))


def _step(model: Model, level: sp.Expr) -> sp.Expr:
    values = evaluate(model, filled(model, level), scattered(model)).real
    if values.min() >= 0 or values.max() <= 0:
        return sp.Integer(bool(values.max() > 0))
    # A periodic axis would get a jump at its ends from a ramp along it.
    for axis in (axis for axis in model.axes if axis.periodic):
        x, length = axis.symbol, axis.end - axis.start
        there_and_back = (1 - sp.cos(2 * sp.pi * (x - axis.start) / length)) / 2
        level = level.xreplace({x: axis.start + length * there_and_back})
    return (1 + sp.tanh(level / tidy((values.max() - values.min()) / 3))) / 2
