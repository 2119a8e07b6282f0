"""The user's own difference equation, as a row like any other."""

from __future__ import annotations

import dataclasses

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.discretize.difference import Closure, Difference
from fdgen.discretize.differences.lowering import Lowering
from fdgen.discretize.differences.registry import UNNAMED
from fdgen.discretize.differences.weights import extrapolation
from fdgen.discretize.rows.consistency import Offsets, consistent_scale
from fdgen.discretize.system import Derived, Row, Sample
from fdgen.errors import SpecError
from fdgen.spec.expressions import check_supported, read_equality
from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.spec.reading import check_symbols
from fdgen.spec.symbols import step

ROLE = "The difference equation"
WIDEST = 8  # nodes to either side


def difference_row(lowering: Lowering) -> tuple[Row, tuple[sp.Symbol, ...]]:
    """The row, and the symbols of the earlier levels."""
    pde, jets, model = lowering.pde, lowering.jets, lowering.pde.model
    if len(model.unknowns) > 1 or model.eigenvalue is not None:
        raise SpecError("difference= is not supported for systems and eigenproblems.")
    (balance,), (unknown,) = pde.balances, model.unknowns
    lhs, rhs = read_equality(pde.scheme.difference, ROLE)
    equation = lhs - rhs
    check_supported(equation, ROLE)
    check_symbols(equation, ROLE, model, *map(step, model.variables))
    for derivative in equation.atoms(sp.Derivative):
        raise SpecError(f"{ROLE} holds {derivative}, but may hold only shifted values.")
    calls = {
        call: _read_call(call, model)
        for call in sorted(equation.atoms(AppliedUndef), key=sp.default_sort_key)
    }
    time = model.time.symbol if model.time else None
    levels = sorted(
        {int(offsets.get(time, 0)) for f, offsets in calls.values() if f == unknown}
    )
    newest, count = (levels[-1], levels[-1] - levels[0]) if levels else (0, 0)
    if count > 2:
        raise SpecError(
            f"{ROLE} spans {count + 1} levels in time. Two or three are supported; for more, use fd.Multistep."
        )
    scale = consistent_scale(pde, equation, calls)
    field = jets.of(unknown)
    history = tuple(
        jets.array(f"{field.name}_{age}") for age in ("old", "older")[:count]
    )
    values = {} if time is None else {time: time - newest * step(time)}
    for call, (function, offsets) in calls.items():
        lag = newest - offsets[time] if time in offsets else sp.S.Zero
        shifts = [offsets.get(span.symbol, sp.S.Zero) for span in model.axes]
        if function == unknown:
            array = (field, *history)[lag]
        else:
            between = tuple(axis for axis, shift in enumerate(shifts) if shift.q == 2)
            name = function.func.__name__ + "_mid" * bool(between)
            array = lowering.registry.add(
                name, Sample(UNNAMED, function, between, lag=lag)
            )
        for axis, shift in enumerate(shifts):
            reach = max(abs(o.get(model.variables[axis], 0)) for _, o in calls.values())
            array = _shifted(lowering, array, axis, shift, int(sp.ceiling(reach)))
        values[call] = array
    value = equation.xreplace(values)
    factor = value.diff(field)
    implicit = any(t.operand == field for t in lowering.registry.needed([value])[1])
    explicit = bool(history) and not (implicit or factor.has(field))
    solved = -value.xreplace({field: 0}) / factor if explicit else None
    label = f"{text(lhs)} = {text(rhs)}"
    return (
        Row(
            field,
            value,
            None,
            label,
            solved=solved,
            equation=balance.equation,
            scale=1 / scale,
        ),
        history,
    )


def _read_call(call: sp.Expr, model: Model) -> tuple[sp.Expr, Offsets]:
    """The function that `call` takes, and by how many steps each argument is shifted."""
    known = [f for f in (*model.unknowns, *model.parameters) if f.func == call.func]
    if not known or len(known[0].args) != len(call.args):
        raise SpecError(
            f"{ROLE} holds {call}, which is neither the unknown nor a data function."
        )
    function = known[0]
    offsets = {
        x: sp.expand((given - x) / step(x))
        for x, given in zip(function.args, call.args, strict=True)
    }
    finest = 1 if function in model.unknowns else 2
    for x, offset in offsets.items():
        if not (finest * offset).is_Integer or abs(offset) > WIDEST:
            raise SpecError(
                f"{ROLE} holds {call}, but {x} may be shifted only by whole steps "
                f"fd.step({x}), up to {WIDEST} of them; data functions by half steps too."
            )
    return function, offsets


def _shifted(
    lowering: Lowering, array: sp.Symbol, axis: int, offset: sp.Rational, reach: int
) -> sp.Symbol:
    """`array` at `offset` steps along `axis`, in a formula that spans `reach` to each side."""
    if offset == 0:
        return array
    pde, source = lowering.pde, offset.q == 2
    x, whole = pde.model.variables[axis].name, int(sp.floor(offset))
    # The weights take in the node itself, so that the result has the size of the grid.
    span = range(min(whole, -source), max(whole, 0) + 1)
    weights = tuple(sp.Integer(int(k == whole)) for k in span)
    suffix = f"{x}_{'plus' if offset > 0 else 'minus'}_{'half' * source}{int(abs(offset)) or ''}"
    difference = Difference(suffix, axis, 0, span[0], weights, None, source)
    if not pde.model.axes[axis].periodic:
        order = pde.principals[axis][0].order
        degree = min(2 * reach - 1, 3) if order == 1 else 2 * reach
        left, right = (
            (
                dataclasses.replace(
                    extrapolation(count, degree, side, source, False),
                    unused=lowering.faces[axis, side].covered(pde.balances[0]) >= count,
                )
                if (count := difference.reach(side)) > 0
                else Closure()
            )
            for side in (0, 1)
        )
        difference = dataclasses.replace(difference, closures=(left, right))
    return lowering.registry.add(
        f"{array.name}_{suffix}", Derived(UNNAMED, difference, array)
    )
