"""A system's rates as a part that products of modes diagonalize, plus a remainder.

The linear part holds only differences, each of the row's own field. Decay, exchange
between fields and the like stay whole in the remainder. So a total that the system
conserves is conserved by each part, which is what an exponential method needs.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import sympy as sp

from fdgen.calculus import transform
from fdgen.calculus.arrays import Arrays
from fdgen.discretize.system import At, Derived, Mapped, Row, inputs

ZERO = sp.S.Zero
Parts = tuple[sp.Expr, sp.Expr]  # linear, remainder


@dataclass(frozen=True)
class Split:
    """`row.value = linear[row] + remainder[row]`, for every row of a system."""

    linear: dict[Row, sp.Expr]
    remainder: dict[Row, sp.Expr]
    # The conditions that have rows hold no data: the modes satisfy them as they are.
    is_homogeneous: bool


def split(arrays: Arrays) -> Split | None:
    """The two parts, with their new terms added to `arrays`.

    None if a condition that has a row does not keep to its own field and axis.
    """
    rows = arrays.system.rows
    conditions = [row for row in rows if row.mass is None]
    if not all(_is_separable_condition(arrays, row) for row in conditions):
        return None
    parts = {row: _row_parts(arrays, row) for row in rows}
    return Split(
        {row: linear for row, (linear, _) in parts.items()},
        {row: rest for row, (_, rest) in parts.items()},
        all(transform.constant_part(arrays, row.value) == 0 for row in conditions),
    )


def steady_split(arrays: Arrays) -> Split:
    """The same, with all linear differences whose coefficients are steady, modes or not."""
    linear, remainder = {}, {}
    for row in arrays.system.rows:
        splitter = _Splitter(arrays, row.field, takes_walls=True, needs_modes=False)
        parts = (ZERO, row.value) if row.mass is None else splitter.parts(row.value)
        linear[row], remainder[row] = parts
    return Split(linear, remainder, is_homogeneous=False)


def difference_order(arrays: Arrays, expression: sp.Basic) -> int:
    """The order of the highest derivative of a field in `expression`; -1 with no field."""
    orders = [-1]
    for symbol in filter(arrays.is_live, expression.free_symbols):
        term = arrays.terms.get(symbol)
        if isinstance(term, Derived):
            inner = difference_order(arrays, term.operand)
            orders.append(inner + term.difference.derivative if inner >= 0 else 0)
        elif isinstance(term, Mapped) and term.kind == "same":
            orders.append(difference_order(arrays, term.operand) + term.derivative)
        else:
            orders.append(0)
    return max(orders)


def _fields_in(arrays: Arrays, expression: sp.Basic) -> frozenset[sp.Symbol]:
    return arrays.sources(expression) & arrays.state


def _is_separable_condition(arrays: Arrays, row: Row) -> bool:
    if row.face is None or _fields_in(arrays, row.value) != {row.field}:
        return False
    slopes = transform.tangent(arrays, row.value)
    sources = arrays.sources(slopes) - set(arrays.changes) - arrays.terms.keys()
    is_own_axis = all(set(arrays.layout(s)) <= {row.face[0]} for s in sources)
    return is_own_axis and all(map(arrays.is_steady, sources))


def _row_parts(arrays: Arrays, row: Row) -> Parts:
    if row.mass is None:
        return ZERO, row.value
    # A flux that depends on the field, as at a Robin wall, makes the linear part leak.
    # That is safe only if nothing else can make up for the leak.
    linear, rest = _Splitter(arrays, row.field, takes_walls=True).parts(row.value)
    if difference_order(arrays, rest) > 0 or _is_exchanged(arrays, row.field):
        return _Splitter(arrays, row.field, takes_walls=False).parts(row.value)
    return linear, rest


def _is_polynomial(form: sp.Expr, names: list[sp.Symbol]) -> bool:
    if any(call.has(*names) for call in form.atoms(sp.Function, sp.Min, sp.Max)):
        return False
    return bool(form.is_polynomial(*names))


def _is_exchanged(arrays: Arrays, field: sp.Symbol) -> bool:
    """Does another field's wall read this one?"""
    for row in arrays.system.rows:
        terms = (arrays.terms.get(s) for s in arrays.sources(row.value))
        data = [datum for term in terms if term for datum in inputs(term)[1:]]
        walls = sp.Tuple(*data, *row.value.atoms(At))
        if row.field != field and field in arrays.sources(walls):
            return True
    return False


@dataclass(frozen=True)
class _Route:
    """What lies between a row and a part of its formula."""

    differenced: frozenset[int] = frozenset()  # the axes of derivatives
    varying: frozenset[int] = frozenset()  # the axes along which coefficients vary
    odd: frozenset[int] = frozenset()  # the axes whose derivatives have an odd order


@dataclass(frozen=True)
class _Splitter:
    arrays: Arrays
    field: sp.Symbol
    takes_walls: bool
    needs_modes: bool = True

    def parts(self, part: sp.Expr, route: _Route | None = None) -> Parts:
        route = route or _Route()
        if part == self.field:
            linear, rest = (part, ZERO) if self._suits(route) else (ZERO, part)
        elif part.is_Add:
            pairs = [self.parts(summand, route) for summand in part.args]
            linear, rest = (sp.Add(*side) for side in zip(*pairs, strict=True))
        elif part.is_Mul:
            linear, rest = self._product(part, route)
        elif isinstance(part, At):
            linear, rest = (
                side if side == 0 else At(side, *part.args[1:])
                for side in self.parts(part.args[0], route)
            )
        elif isinstance(term := self.arrays.terms.get(part), Derived):
            linear, rest = self._difference(term, route)
        else:
            linear, rest = ZERO, part
        # A part that goes one way whole keeps its form.
        return (
            (ZERO, part)
            if linear == 0
            else (part, ZERO) if rest == 0 else (linear, rest)
        )

    def _suits(self, route: _Route) -> bool:
        """Does a term that reaches the field in this way belong to the linear part?"""
        if not self.needs_modes:
            return bool(route.differenced)
        axes = self.arrays.system.axes
        walled = {a for a in route.differenced if not axes[a].interval.periodic}
        if route.varying:
            return route.varying == walled == route.differenced and len(walled) == 1
        # Between walls, a drift makes the modes ill-conditioned.
        return bool(route.differenced) and not route.odd & walled

    def _product(self, product: sp.Expr, route: _Route) -> Parts:
        others = [p for p in product.args if not self.arrays.is_steady(p)]
        if len(others) != 1:
            return ZERO, product
        factor = sp.Mul(*filter(self.arrays.is_steady, product.args))
        varying = route.varying | self.arrays.layout(factor).keys()
        linear, rest = self.parts(
            others[0], dataclasses.replace(route, varying=frozenset(varying))
        )
        return factor * linear, factor * rest

    def _difference(self, term: Derived, route: _Route) -> Parts:
        difference = term.difference
        own = {difference.axis} if difference.derivative else set()
        inner = _Route(
            route.differenced | own,
            route.varying,
            route.odd ^ (own if difference.derivative % 2 else set()),
        )
        operands = self.parts(term.operand, inner)
        if difference.weno or operands[0] == 0:
            return ZERO, term.symbol
        lefts, rights = (self._datum(datum, difference.axis) for datum in term.data)
        linear, rest = (
            self._term(term, operand, (left, right))
            for operand, left, right in zip(operands, lefts, rights, strict=True)
        )
        return linear, rest

    def _datum(self, datum: sp.Expr | None, axis: int) -> tuple[sp.Expr | None, ...]:
        if datum is None:
            return None, None
        arrays = self.arrays
        own = At(self.field, axis, 0), At(self.field, axis, -1)
        stand_ins = {layer: sp.Dummy() for layer in own}
        form, names = datum.xreplace(stand_ins), list(stand_ins.values())
        # A switch has no slope on either side, but is not linear.
        if not (self.takes_walls and _is_polynomial(form, names)):
            return ZERO, datum
        layers = dict(zip(names, own, strict=True))
        slopes = [form.diff(name).xreplace(layers) for name in names]
        rest = form.xreplace(dict.fromkeys(names, ZERO))
        if not all(map(self._suits_wall, slopes)) or arrays.is_live(rest):
            return ZERO, datum
        return sum(s * layer for s, layer in zip(slopes, own, strict=True)), rest

    def _suits_wall(self, slope: sp.Expr) -> bool:
        """Does a flux that is `slope` times the field belong to the linear part?"""
        is_even = not self.arrays.layout(slope)
        return self.arrays.is_steady(slope) and (is_even or not self.needs_modes)

    def _term(
        self,
        term: Derived,
        operand: sp.Expr,
        data: tuple[sp.Expr | None, sp.Expr | None],
    ) -> sp.Expr:
        term = dataclasses.replace(term, operand=operand, data=data)
        if all(part == 0 for part in inputs(term)):
            return ZERO
        return self.arrays.add(term.symbol.name, term)
