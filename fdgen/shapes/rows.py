"""The rows at the points of an edge."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from fdgen.calculus import transform
from fdgen.discretize.checks.properties import is_affine
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import partial
from fdgen.discretize.system import At, Derived, Row, Sample
from fdgen.errors import SpecError
from fdgen.shapes.duties import Duty
from fdgen.shapes.terms import OnMesh, Terms


class EdgeRows:
    """`held` are the fields whose values on the edge follow from conditions."""

    def __init__(self, terms: Terms, held: set[sp.Symbol]) -> None:
        self.terms, self.arrays, self.jets, self.held = (
            terms,
            terms.arrays,
            terms.jets,
            held,
        )

    def of(self, balance: Balance, duty: Duty) -> Iterator[Row]:
        jets, arrays, boundary = self.jets, self.arrays, duty.boundary
        value = self.terms.condition(boundary, duty.edge)
        u, rate = jets.of(balance.unknown), jets.of(balance.unknown, time=1)
        sources = arrays.sources(value)
        rates = [s for s in jets.unknowns(sp.Tuple(*sources)) if s not in arrays.fields]
        if rates:
            yield self._moving(duty, value, u, rate, rates)
        elif balance.time_order < 2:
            yield self.row(u, value, duty)
        elif rate in sources:  # as at an open boundary: u goes on following its rate
            yield self.row(rate, value, duty, given=u)
        else:
            yield self.row(u, value, duty)
            yield self.row(rate, self._in_time(value, duty), duty, given=u)

    def row(
        self,
        field: sp.Symbol,
        value: sp.Expr,
        duty: Duty,
        given: sp.Symbol | None = None,
        label: str = "",
    ) -> Row:
        """`given` is a field that has its values on the edge before this one does."""
        solved = self._solved(field, value, duty.edge, given)
        return Row(
            field,
            value,
            None,
            label or duty.boundary.label,
            (0, duty.edge),
            solved,
            duty.boundary,
        )

    def _moving(
        self,
        duty: Duty,
        value: sp.Expr,
        u: sp.Symbol,
        rate: sp.Symbol,
        rates: list[sp.Symbol],
    ) -> Row:
        """A condition that gives the rate of its unknown, as that of a thin film does."""
        slot, boundary = sp.Dummy(), duty.boundary
        value = value.xreplace({At(rate, 0, duty.edge): slot, rate: slot})
        factor = partial(value, slot)
        if (
            rates != [rate]
            or factor == 0
            or factor.has(slot)
            or rate in self.arrays.sources(value)
        ):
            raise SpecError(
                f"The condition {boundary.label} holds {rates[-1].name}. On a shape"
                f" that is not supported, unless it gives the rate of {u.name} itself."
            )
        value = -value.xreplace({slot: 0}) / factor
        return Row(
            u,
            value,
            At(u, 0, duty.edge),
            boundary.label,
            (0, duty.edge),
            None,
            boundary,
        )

    def _in_time(self, value: sp.Expr, duty: Duty) -> sp.Expr:
        """The rate of change of a condition."""
        arrays, jets, time = self.arrays, self.jets, self.terms.model.variables[-1]
        seeds: dict[sp.Symbol, sp.Expr] = {time: sp.S.One}
        for symbol in sp.ordered(arrays.sources(value)):
            if (sample := arrays.samples.get(symbol)) and time in sample.function.args:
                faster = Sample(symbol, sample.function, rate=sample.rate + 1)
                seeds[symbol] = arrays.add(f"{symbol.name}_{time.name}", faster)
            elif symbol in arrays.fields:
                jet = jets[symbol] if jets.within(symbol) else None
                seeds[symbol] = jet and jets.of(jet.function, time=jet.time + 1)
                if seeds[symbol] not in arrays.fields:
                    raise SpecError(
                        f"The condition {duty.boundary.label} ties a wave to"
                        f" {symbol.name}, which is of another order in time. That is"
                        " not supported on a shape."
                    )
        return transform.derivative(arrays, value, seeds, prefix="rate_of_")

    def _solved(
        self, field: sp.Symbol, value: sp.Expr, edge: sp.Symbol, given: sp.Symbol | None
    ) -> sp.Expr | None:
        """The field's value at each point, if the condition is linear in that and reads no
        other that is still to be found."""
        arrays, own = self.arrays, At(field, 0, edge)
        if arrays.sources(value) & self.held - {field, given}:
            return None
        layers = [
            layer
            for layer in sp.ordered(value.atoms(At))
            if field in arrays.sources(layer)
        ]
        slots = {layer: sp.Dummy() for layer in layers}
        plain = value.xreplace(slots)
        if not layers or not is_affine(plain, set(slots.values())):
            return None
        slope = sp.S.Zero
        for layer, slot in slots.items():
            term = arrays.terms.get(layer.args[0])
            if term is None:
                weight = sp.S.One
            elif term.operand == field and isinstance(term, Derived | OnMesh):
                difference = term.difference if isinstance(term, Derived) else None
                weight = At(
                    self.terms.mapped("own_weight", "own", given=difference), 0, edge
                )
            else:
                return None
            slope += partial(plain, slot) * weight
        if layers == [own]:
            return -plain.xreplace({slots[own]: 0}) / slope
        return own - value / slope
