"""From jets to arrays, on a staggered grid.

Each equation is taken where its unknown lives. A derivative is a chain of first differences,
each of which crosses from the nodes to halfway or back. A mean makes up what is left.
"""

from __future__ import annotations

import copy
from typing import Any

import sympy as sp

from fdgen.discretize.differences.grid import chain_rule
from fdgen.discretize.differences.lowering import Lowering, Place
from fdgen.discretize.differences.registry import UNNAMED
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import Jet
from fdgen.discretize.staggered.differences import crossing, padding
from fdgen.discretize.staggered.walls import halfway_axes
from fdgen.discretize.system import Derived, Sample

Location = frozenset[int]  # the axes along which it lies halfway


class StaggeredLowering(Lowering):
    location: Location = frozenset()  # of what belongs to no equation

    def where(self, unknown: sp.Expr) -> StaggeredLowering:
        return self._at(halfway_axes(self.pde, unknown))

    def _at(self, location: Location) -> StaggeredLowering:
        moved = copy.copy(self)
        moved.location = location
        return moved

    def nodal(self, expression: sp.Expr, balance: Balance | None = None) -> sp.Expr:
        location = halfway_axes(self.pde, balance.unknown) if balance else self.location
        return self.lower(self._filled(expression), Place(balance, location))

    def on_face(
        self,
        expression: sp.Expr,
        axis: int,
        side: int,
        order: int,
        slopes: bool = False,
    ) -> sp.Expr:
        jets, place = self.jets, Place(None, self.location - {axis})
        expression = self._filled(jets.expand(expression))
        values = {}
        for symbol in jets.within(expression):
            array = self._jet(jets[symbol].along(axis, 0), place)
            values[symbol] = self.across(
                array, jets[symbol].space[axis], axis, side, order
            )
        masks = {symbol: sp.Dummy(**symbol.assumptions0) for symbol in values}
        result = self.registry.layer(
            self.lower(expression.xreplace(masks), place), axis, side
        )
        result = result.xreplace({masks[symbol]: v for symbol, v in values.items()})
        return self.finite(result, expression, axis, side)

    def lower(self, expression: Any, place: Place) -> Any:
        for axis in place.midpoints:
            grid = self.registry.axes[axis]
            if expression == grid.nodes:
                return self._padded(f"{grid.nodes.name}_half", grid.midpoints, axis)
        return super().lower(expression, place)

    def _padded(self, name: str, array: sp.Symbol, axis: int) -> sp.Symbol:
        difference = padding(axis, self.pde.model.axes[axis])
        return self.registry.add(name, Derived(UNNAMED, difference, array))

    def _jet(self, jet: Jet, place: Place) -> sp.Expr:
        jets, variables = self.jets, self.pde.model.variables
        done = Jet(jet.function, (0,) * len(jet.space), jet.time)
        wanted = {a for a in place.midpoints if variables[a] in jet.function.args}
        if jet.function in self.pde.model.unknowns:
            result, location = jets.symbol(done), halfway_axes(self.pde, jet.function)
        else:
            location = frozenset(a for a in wanted if not jet.space[a])
            record = Sample(UNNAMED, jet.function, tuple(sorted(location)), jet.time)
            result = self.registry.add(
                jets.name(done) + "_mid" * bool(location), record
            )
            for axis in sorted(location):
                result = self._padded(f"{jets.name(done)}_half", result, axis)
        for axis, count in enumerate(jet.space):
            for taken in range(1, count + 1):
                stated, done = jets.symbol(done), done.along(axis, taken)
                result = self._slope(jets.name(done), stated, result, axis, location)
                location ^= {axis}
        for axis in sorted(location ^ wanted):
            name = f"{jets.name(done)}_mean"
            result = self._crossed(name, result, axis, 0, location, (None, None))
        return result

    def _flux(
        self, flux: sp.Expr, axis: int, differenced: bool, place: Place
    ) -> sp.Expr:
        if not differenced:
            return self.lower(flux, place)
        inside = place.inside(axis, axis not in place.midpoints)
        name = f"flux_{self.registry.axes[axis].nodes.name}"
        return self._slope(name, flux, self.lower(flux, inside), axis, inside.midpoints)

    def _slope(
        self, name: str, stated: sp.Expr, array: sp.Expr, axis: int, location: Location
    ) -> sp.Expr:
        """The derivative of `array`, which holds the jets `stated` at `location`."""
        grid = self.registry.axes[axis]
        left, right = (self._on_wall(stated, axis, side, location) for side in (0, 1))
        slope = self._crossed(name, array, axis, 1, location, (left, right))
        even = grid.even
        if grid.mapping is not None and axis not in location:
            even = self._padded(f"{grid.even.name}_half", grid.even_midpoints, axis)
        return chain_rule(grid, 1, even)[1] * slope

    def _on_wall(
        self, stated: sp.Expr, axis: int, side: int, location: Location
    ) -> sp.Expr | None:
        """The value of `stated` on a wall, if a condition has a say in it."""
        face = self.faces.get((axis, side))
        if face is None or axis not in location or self.jets.depth(stated, axis) > 0:
            return None
        given = {self.jets.of(unknown): value for unknown, value in face.values.items()}
        if not stated.free_symbols & given.keys():
            return None
        face.read |= {self.jets[s].function for s in stated.free_symbols & given.keys()}
        order = self.pde.scheme.order
        return self._at(location).on_face(stated.xreplace(given), axis, side, order)

    def _crossed(
        self,
        name: str,
        array: sp.Expr,
        axis: int,
        derivative: int,
        location: Location,
        data: tuple[sp.Expr | None, sp.Expr | None],
    ) -> sp.Symbol:
        span, given = self.pde.model.axes[axis], (
            data[0] is not None,
            data[1] is not None,
        )
        order, extra = self.pde.scheme.order, self.operators.restraints[axis].extra
        difference = crossing(
            axis, span, order, derivative, axis in location, given, extra
        )
        return self.registry.add(name, Derived(UNNAMED, difference, array, data))
