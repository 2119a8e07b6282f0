"""The continuous problem, sorted out and ready to be laid on a grid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import Jets, partial
from fdgen.discretize.equations.matching import best_matching
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.schemes.scheme import Scheme
from fdgen.spec.expressions import check_supported
from fdgen.spec.model import Boundary, Model
from fdgen.spec.notation import text


@dataclass(frozen=True)
class Condition:
    """`0 = value` on a face, in jets."""

    value: sp.Expr
    boundary: Boundary


@dataclass(frozen=True)
class Principal:
    """The derivative along an axis for which an equation needs conditions."""

    unknown: sp.Expr
    order: int


@dataclass(frozen=True)
class Pde:
    jets: Jets
    scheme: Scheme
    balances: list[Balance]

    @property
    def model(self) -> Model:
        return self.jets.model

    @cached_property
    def direction(self) -> int:
        """-1 if time runs backward, else 1."""
        time = self.model.time
        return (sampling.sign(self.jets, time.end - time.start) or 1) if time else 1

    @cached_property
    def conditions(self) -> list[Condition]:
        conditions = []
        for boundary in self.model.boundaries:
            value = self.jets.expand(to_jets(self.jets, boundary.expression))
            check_supported(self.jets.restore(value), f"The condition {boundary.label}")
            conditions.append(Condition(value, boundary))
        return conditions

    def on(self, axis: int, side: int) -> list[Condition]:
        return [
            c
            for c in self.conditions
            if (c.boundary.axis, c.boundary.side) == (axis, side)
        ]

    @cached_property
    def principals(self) -> list[list[Principal]]:
        """For each axis and balance. Their orders add up to the order of the system.

        An equation's principal derivative may be another unknown's: p_t + v_x = 0.
        """
        unknowns, table = self.model.unknowns, []
        for axis in self.jets.axes:
            orders = [
                [self.jets.depth(b.whole, axis, u) for u in unknowns]
                for b in self.balances
            ]
            columns = best_matching(
                [
                    [
                        None if order < 0 else order + (i == j) / 100
                        for j, order in enumerate(row)
                    ]
                    for i, row in enumerate(orders)
                ]
            )
            assert columns is not None  # each balance holds its own unknown
            table.append(
                [
                    Principal(unknowns[j], row[j])
                    for row, j in zip(orders, columns, strict=True)
                ]
            )
        return table

    @cached_property
    def _expanded(self) -> dict[Balance, sp.Expr]:
        return {balance: self.jets.expand(balance.value) for balance in self.balances}

    def coefficient(
        self, balance: Balance, axis: int, count: int, unknown: sp.Expr | None = None
    ) -> sp.Expr:
        """The factor of a derivative of `unknown` (by default its own) in the linearized value."""
        function = balance.unknown if unknown is None else unknown
        return partial(self._expanded[balance], self.jets.of(function, axis, count))

    def orientation(self, balance: Balance) -> int:
        """The sign that makes `value` the rate of a process that runs forward.

        For a steady equation that is the sign of its diffusion, or else the one that
        puts its conditions at the inflow.
        """
        if balance.time_order:
            return self.direction
        for axis in self.jets.axes:
            if sign := sampling.sign(self.jets, self.coefficient(balance, axis, 2)):
                return sign
        votes = sum(
            (2 * c.boundary.side - 1)
            * sampling.sign(
                self.jets,
                self.coefficient(balance, c.boundary.axis, 1),
                (c.boundary.axis, c.boundary.side),
            )
            for c in self.conditions
            if c.value.has(self.jets.of(balance.unknown))
        )
        if votes:
            return 1 if votes > 0 else -1
        # With nothing to go by, take it as written: u_xx, or u_x, with a plus sign.
        for count, sense in ((2, 1), (1, -1)):
            for axis in self.jets.axes:
                if (factor := self.coefficient(balance, axis, count)) != 0:
                    return -sense if factor.could_extract_minus_sign() else sense
        return 1

    def gives_slope(self, condition: Condition) -> bool:
        """Does it give just the slope of one unknown, as an open boundary does?"""
        held = self.jets.unknowns(condition.value)
        axis = condition.boundary.axis
        return len(held) == 1 and held[0] == self.jets.of(
            self.jets[held[0]].function, axis, 1
        )

    def rates_in(self, expression: sp.Basic) -> list[sp.Symbol]:
        """The time derivatives in `expression` that are not themselves part of the state."""
        orders = {
            balance.unknown: max(balance.time_order, 1) for balance in self.balances
        }
        jets = self.jets
        return [
            s
            for s in jets.unknowns(expression)
            if jets[s].time >= orders[jets[s].function]
        ]

    def spelled(self, expression: sp.Expr) -> str:
        """`expression` in the user's own symbols, for a message."""
        return text(self.jets.restore(expression))

    def face_name(self, axis: int, side: int) -> str:
        span = self.model.axes[axis]
        return f"{span.symbol} = {text(span.at(side))}"
