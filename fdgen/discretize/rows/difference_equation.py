"""The user's own difference equations, as rows like any others."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.discretize.difference import Closure, Difference
from fdgen.discretize.differences.lowering import Lowering
from fdgen.discretize.differences.registry import UNNAMED, Registry
from fdgen.discretize.differences.weights import extrapolation
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.rows.consistency import Calls, Offsets, consistent_with
from fdgen.discretize.system import Derived, Row, Sample, Term
from fdgen.errors import SpecError
from fdgen.schemes.scheme import formulas_of
from fdgen.spec.expressions import check_supported, read_equality
from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.spec.reading import check_symbols
from fdgen.spec.symbols import step

ROLE = "The difference equation"
WIDEST = 8  # nodes to either side


@dataclass(frozen=True)
class _Formula:
    """One difference equation, which tends to `scale` times the PDE of `balance`."""

    equation: sp.Expr
    calls: Calls
    label: str
    balance: Balance
    scale: sp.Expr
    newest: int  # its levels in time, in steps from t
    oldest: int


def difference_rows(lowering: Lowering) -> tuple[list[Row], tuple[sp.Symbol, ...]]:
    """A row for each unknown, and the symbols of the earlier levels."""
    pde, jets, model = lowering.pde, lowering.jets, lowering.pde.model
    given = formulas_of(pde.scheme)
    if model.eigenvalue is not None:
        raise SpecError(
            "difference= is not supported for eigenproblems. Choose the differences "
            "with stencils=."
        )
    if len(given) != len(model.unknowns):
        raise SpecError(
            f"difference= has {len(given)} equation(s), but needs a list with one for "
            f"each of the unknowns {', '.join(map(text, model.unknowns))}."
        )
    free, found = sorted(pde.balances, key=lambda b: b.equation), {}
    for number, stated in enumerate(given, 1):
        role = f"Difference equation {number}" if given[1:] else ROLE
        formula = _read(pde, stated, free, role)
        found[formula.balance] = formula
        free.remove(formula.balance)
    count = max(formula.newest - formula.oldest for formula in found.values())
    if count == 2 and len({balance.time_order for balance in found}) > 1:
        raise SpecError(
            "difference= on three levels is not supported for a system whose equations "
            "are of different orders in time. Bring them to one order."
        )
    ages = ("old", "older")[:count]
    levels = {
        u: [jets.of(u), *(jets.array(f"{jets.of(u).name}_{age}") for age in ages)]
        for u in model.unknowns
    }
    history = (levels[u][k] for k in range(1, count + 1) for u in model.unknowns)
    return [_row(lowering, found[b], levels) for b in pde.balances], tuple(history)


def _read(pde: Pde, stated: sp.Basic, balances: list[Balance], role: str) -> _Formula:
    """`stated`, paired with the one of `balances` that it approximates."""
    model = pde.model
    lhs, rhs = read_equality(stated, role)
    equation = lhs - rhs
    check_supported(equation, role)
    check_symbols(equation, role, model, *map(step, model.variables))
    for derivative in equation.atoms(sp.Derivative):
        raise SpecError(f"{role} holds {derivative}, but may hold only shifted values.")
    calls = {
        call: _read_call(call, model, role)
        for call in sorted(equation.atoms(AppliedUndef), key=sp.default_sort_key)
    }
    time = model.time.symbol if model.time else None
    levels = [int(o.get(time, 0)) for f, o in calls.values() if f in model.unknowns]
    newest, oldest = max(levels, default=0), min(levels, default=0)
    if newest - oldest > 2:
        raise SpecError(
            f"{role} spans {newest - oldest + 1} levels in time. Two or three are supported; for more, use fd.Multistep."
        )
    by_equation = {balance.equation: balance for balance in balances}
    index, scale = consistent_with(pde, equation, calls, list(by_equation), role)
    balance = by_equation[index]
    if not balance.time_order and newest != oldest:
        raise SpecError(
            f"{role} spans several levels in time, but {balance.label} has no time "
            "derivative. That is not supported: write it on one level."
        )
    label = f"{text(lhs)} = {text(rhs)}"
    return _Formula(equation, calls, label, balance, scale, newest, oldest)


def _row(
    lowering: Lowering, formula: _Formula, levels: dict[sp.Expr, list[sp.Symbol]]
) -> Row:
    model, calls, balance = lowering.pde.model, formula.calls, formula.balance
    time = model.time.symbol if model.time else None
    values = {} if time is None else {time: time - formula.newest * step(time)}
    for call, (function, offsets) in calls.items():
        lag = formula.newest - offsets[time] if time in offsets else sp.S.Zero
        shifts = [offsets.get(span.symbol, sp.S.Zero) for span in model.axes]
        if function in levels:
            array = levels[function][lag]
        else:
            between = tuple(axis for axis, shift in enumerate(shifts) if shift.q == 2)
            name = function.func.__name__ + "_mid" * bool(between)
            array = lowering.registry.add(
                name, Sample(UNNAMED, function, between, lag=lag)
            )
        for axis, shift in enumerate(shifts):
            reach = max(abs(o.get(model.variables[axis], 0)) for _, o in calls.values())
            array = _shifted(
                lowering, balance, array, axis, shift, int(sp.ceiling(reach))
            )
        values[call] = array
    value, field = formula.equation.xreplace(values), levels[balance.unknown][0]
    factor = value.diff(field)
    implicit = any(t.operand == field for t in lowering.registry.needed([value])[1])
    explicit = time is not None and not (implicit or factor == 0 or factor.has(field))
    return Row(
        field,
        value,
        None,
        formula.label,
        solved=-value.xreplace({field: 0}) / factor if explicit else None,
        equation=balance.equation,
        scale=1 / formula.scale,
    )


def in_turn(rows: list[Row], registry: Registry) -> list[Row]:
    """`rows`, as implicit equations unless some order of assignments satisfies them."""
    terms = registry.needed(row.value for row in rows)[1]
    if assignment_order(rows, terms) is not None:
        return rows
    return [r if r.face else dataclasses.replace(r, solved=None) for r in rows]


def assignment_order(rows: Sequence[Row], terms: Sequence[Term]) -> list[Row] | None:
    """The rows as they are, if no equation reads another field's newest level.

    Else field after field, each after those that it reads. None if there is no such order.
    """
    reads = {row.field: {row.field} for row in rows}
    for term in terms:
        reads[term.symbol] = _fields_in(term.operand, reads)
    if all(_fields_in(r.value, reads) <= {r.field} for r in rows if not r.face):
        return list(rows)
    needs: dict[sp.Symbol, list[sp.Symbol]] = {row.field: [] for row in rows}
    for row in rows:
        needs[row.field] += sp.ordered(_fields_in(row.value, reads) - {row.field})
    try:
        fields = list(TopologicalSorter(needs).static_order())
    except CycleError:
        return None
    return sorted(rows, key=lambda row: fields.index(row.field))


def _fields_in(
    expression: sp.Expr, reads: dict[sp.Symbol, set[sp.Symbol]]
) -> set[sp.Symbol]:
    return set().union(*(reads.get(symbol, ()) for symbol in expression.free_symbols))


def _read_call(call: sp.Expr, model: Model, role: str) -> tuple[sp.Expr, Offsets]:
    """The function that `call` takes, and by how many steps each argument is shifted."""
    known = [f for f in (*model.unknowns, *model.parameters) if f.func == call.func]
    if not known or len(known[0].args) != len(call.args):
        raise SpecError(
            f"{role} holds {call}, which is neither an unknown nor a data function."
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
                f"{role} holds {call}, but {x} may be shifted only by whole steps "
                f"fd.step({x}), up to {WIDEST} of them; data functions by half steps too."
            )
    return function, offsets


def _shifted(
    lowering: Lowering,
    balance: Balance,
    array: sp.Symbol,
    axis: int,
    offset: sp.Rational,
    reach: int,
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
        order = pde.principals[axis][pde.balances.index(balance)].order
        degree = min(2 * reach - 1, 3) if order == 1 else 2 * reach
        left, right = (
            (
                dataclasses.replace(
                    extrapolation(count, degree, side, source, False),
                    unused=lowering.faces[axis, side].covered(balance) >= count,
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
