"""Where a system's terms are defined: their poles, and the bounds on its fields."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from fdgen.calculus.arrays import Arrays
from fdgen.discretize.system import At, Derived, System, inputs

# What changes its sign at a function's poles, or at the edge of its domain.
_EDGES: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    **dict.fromkeys((sp.log, sp.coth, sp.csch), lambda z: z),
    **dict.fromkeys((sp.asin, sp.acos, sp.atanh), lambda z: 1 - z**2),
    sp.acosh: lambda z: z - 1,
}
# The first of the poles that repeat with the period pi.
_REPEATED = {sp.tan: sp.pi / 2, sp.sec: sp.pi / 2, sp.cot: 0, sp.csc: 0}
Edge = tuple[sp.Symbol, sp.Expr, sp.Expr]  # a bound's field, side and value


@dataclass(frozen=True)
class Bound:
    """`side * (field - value)` must not be negative, if `applies`."""

    field: sp.Symbol
    side: sp.Expr
    value: sp.Expr
    power: sp.Expr  # the lowest power of that distance in a term; 0 if just declared
    applies: sp.Basic
    reason: str
    resets: (
        bool  # may a step's overshoot be taken back, with no total the worse for it?
    )


def branches(arrays: Arrays) -> list[sp.Expr]:
    """Arrays that move by 2 or more when the state passes a pole, and else by 1 at most."""
    system, found = arrays.system, list[sp.Expr]()
    if system.linear or system.complex:
        return found
    for formula, _ in _formulas(system):
        for part, where, product in _parts(arrays, formula):
            for branch in _branches(arrays, part, where, product):
                if (fixed := _given(arrays, where)) != sp.true:
                    branch = sp.Piecewise((branch, fixed), (0, True))
                found.append(branch)
    return list(dict.fromkeys(found))


def bounds(arrays: Arrays) -> list[Bound]:
    """What the user has declared of the unknowns, and what their fractional powers need."""
    system = arrays.system
    if system.linear or system.complex or system.history:
        return []
    uses: dict[Edge, list[tuple[sp.Expr, object]]] = {}
    for formula, owner in _formulas(system):
        for power, edge in _roots(arrays, formula).items():
            uses.setdefault(edge, []).append((power.exp, owner))
    declared = {
        (field.symbol, sp.Integer(side), sp.S.Zero): f"it is declared {word}"
        for field in system.fields
        for side, word in ((1, "nonnegative"), (-1, "nonpositive"))
        if not field.order and getattr(field.unknown, f"is_{word}")
    }
    is_plain = system.has_plain_mass and not any(f.order for f in system.fields)
    found = []
    for edge in dict.fromkeys([*uses, *declared]):
        powers = list(dict.fromkeys(power for power, _ in uses.get(edge, ())))
        # A sink that feeds no other field may take less than a step has asked of it.
        is_sink = {owner for _, owner in uses.get(edge, ())} == {edge[0]}
        found.append(
            Bound(
                *edge,
                sp.Min(*powers) if powers else sp.S.Zero,
                sp.true if edge in declared else sp.Or(*map(_is_fraction, powers)),
                declared.get(edge, "a fractional power has no value beyond"),
                is_plain and (is_sink or edge in declared),
            )
        )
    return found


def extended(system: System) -> System:
    """`system` with the fractional powers that set `bounds` taken as 0 beyond them.

    A field that runs into such a bound overshoots it by the error of the scheme.
    """
    if system.linear or system.complex or system.history:
        return system
    arrays = Arrays(system)

    def extend(formula: sp.Expr) -> sp.Expr:
        roots = _roots(arrays, formula)
        return formula.xreplace({power: _flattened(power) for power in roots})

    def optional(formula: sp.Expr | None) -> sp.Expr | None:
        return None if formula is None else extend(formula)

    terms = []
    for term in system.terms:
        if isinstance(term, Derived):
            left, right = map(optional, term.data)
            term = dataclasses.replace(term, data=(left, right))
        terms.append(dataclasses.replace(term, operand=extend(term.operand)))
    rows = (
        dataclasses.replace(
            row,
            value=extend(row.value),
            mass=optional(row.mass),
            solved=optional(row.solved),
        )
        for row in system.rows
    )
    return dataclasses.replace(system, terms=tuple(terms), rows=tuple(rows))


def _flattened(power: sp.Pow) -> sp.Expr:
    if power.exp.is_number:
        return sp.Max(power.base, 0) ** power.exp
    is_beyond = (power.base < 0) & _is_fraction(power.exp)
    return sp.Piecewise((0, is_beyond), (power, True))


def _is_fraction(exponent: sp.Expr) -> sp.Basic:
    return (exponent > 0) & sp.Ne(exponent, sp.floor(exponent))


def _formulas(system: System) -> Iterator[tuple[sp.Expr, sp.Symbol | None]]:
    """Each pointwise formula, with the field that it is the rate or the condition of."""
    for row in system.rows:
        yield row.value, row.field
        if row.mass is not None:
            yield row.mass, None
    for term in system.terms:
        yield from ((formula, None) for formula in inputs(term))


def _parts(
    arrays: Arrays,
    formula: sp.Expr,
    where: sp.Basic = sp.true,
    product: sp.Expr = sp.S.One,
) -> Iterator[tuple[sp.Expr, sp.Basic, sp.Expr]]:
    """Each call or power of the state, where it counts, and the factors beside it."""
    if isinstance(formula, At) or not arrays.is_live(formula):
        return
    if isinstance(formula, sp.Piecewise):
        for value, condition in formula.args:
            yield from _parts(arrays, value, where & condition)
            where &= ~condition
        return
    if formula.is_Pow or formula.is_Function:
        yield formula, where, product
    for part in formula.args:
        beside = [p for p in formula.args if p != part and formula.is_Mul]
        yield from _parts(arrays, part, where, sp.Mul(*beside))


def _given(arrays: Arrays, where: sp.Basic) -> sp.Basic:
    return sp.And(*(c for c in sp.And.make_args(where) if not arrays.is_live(c)))


def _variable(arrays: Arrays, formula: sp.Expr) -> sp.Expr | None:
    """The one array of the state, or layer of it, that `formula` holds."""
    found = formula.atoms(At) or formula.free_symbols
    live = [part for part in found if arrays.is_live(part)]
    return live[0] if len(live) == 1 else None


def _field_of(arrays: Arrays, array: sp.Expr) -> sp.Symbol | None:
    """The field that `array` is a layer or an interpolation of."""
    if isinstance(array, At):
        return _field_of(arrays, array.args[0])
    term = arrays.terms.get(array)
    if isinstance(term, Derived) and not term.difference.derivative:
        return _field_of(arrays, term.operand)
    return array if array in arrays.fields else None


def _roots(arrays: Arrays, formula: sp.Expr) -> dict[sp.Pow, Edge]:
    """The fractional powers that end at a constant value of one field, with that edge."""
    found, slot = {}, sp.Dummy(real=True)
    for power, where, _ in _parts(arrays, formula):
        if not power.is_Pow or power.exp.is_integer or power.exp.is_negative:
            continue
        array = _variable(arrays, power.base)
        if array is None or where != sp.true or power.base.has(sp.Piecewise):
            continue
        base, field = power.base.xreplace({array: slot}), _field_of(arrays, array)
        slope = base.diff(slot)
        if field is None or slope.has(slot) or slope.is_zero:
            continue
        side = sp.sign(slope)
        value = sp.cancel(-base.xreplace({slot: 0}) / slope)
        constants = sp.Tuple(side, value, power.exp)
        if arrays.is_steady(constants) and not arrays.layout(constants):
            found[power] = (field, side, value)
    return found


def _branches(
    arrays: Arrays, part: sp.Expr, where: sp.Basic, product: sp.Expr
) -> Iterator[sp.Expr]:
    first = part.args[0]
    if not arrays.is_live(first):
        return
    if part.func in _REPEATED:
        yield 2 * sp.floor((first - _REPEATED[part.func]) / sp.pi)
    elif part.func in _EDGES:
        first = first.args[0] if isinstance(first, sp.Abs) else first
        yield from _signs(arrays, _EDGES[part.func](first), where, sp.S.One)
    elif part.is_Pow and not (part.exp.is_integer and part.exp.is_nonnegative):
        if part.exp.is_number or part.exp.could_extract_minus_sign():
            yield from _signs(arrays, first, where, product if part.exp == -1 else 1)


def _signs(
    arrays: Arrays, edge: sp.Expr, where: sp.Basic, product: sp.Expr | int
) -> Iterator[sp.Expr]:
    """The signs of the factors of `edge`, but for zeros that do no harm."""
    layers = {part: sp.Dummy(real=True) for part in edge.atoms(At)}
    real = {s: sp.Dummy(real=True) for s in edge.free_symbols if not s.is_real}
    plain = edge.xreplace(real | layers)
    if plain.is_nonnegative or plain.is_nonpositive:
        return
    array, slot = _variable(arrays, edge), sp.Dummy(real=True)
    formula, zeros = edge.xreplace({array: slot}), []
    if array is not None and formula.xreplace({slot: 0}) == 0:
        zeros = [sp.S.Zero]
    elif array is not None and not formula.diff(slot).has(slot):
        zeros = [-formula.xreplace({slot: 0}) / formula.diff(slot)]
    for zero in zeros:
        if sp.sympify(product).xreplace({array: zero}) == 0:  # as in sin(u) / u
            return
        where = arrays.system.model.with_defaults(where.xreplace({array: zero}))
    if where == sp.false or arrays.is_live(where):
        return  # the user's own Piecewise steps around it
    yield sp.sign(edge, evaluate=False)
    if array is not None and formula.is_polynomial(slot):
        # One step could pass both zeros of a parabola, such as Haldane's.
        if sp.degree(formula, slot) == 2:
            a, b, c = sp.Poly(formula, slot).all_coeffs()
            if not (spread := b**2 - 4 * a * c).is_negative:
                gap = 2 * a * array + b + sp.sqrt(sp.Abs(spread))
                yield sp.Piecewise(
                    (sp.sign(gap, evaluate=False), spread >= 0), (0, True)
                )
