"""The differences of a balance over the cells around the nodes."""

from __future__ import annotations

import sympy as sp

from fdgen.discretize.differences.lowering import Lowering, Place
from fdgen.discretize.differences.midpoint_flux import (
    OPEN,
    Bent,
    Between,
    Outflow,
    Smoothing,
)
from fdgen.discretize.differences.stencil_choice import Use


class CellLowering(Lowering):
    """Also lowers the terms of `midpoint_flux`."""

    def lower(self, expression: sp.Basic, place: Place) -> sp.Basic:
        if isinstance(expression, Outflow | Between):
            is_outflow = isinstance(expression, Outflow)
            nodes = Place(place.balance, frozenset(), place.nested)
            result = (
                self._outflow(expression, nodes)
                if is_outflow
                else self.lower(expression.args[0], nodes)
            )
            for axis in sorted(place.midpoints):
                name = f"{result.name if result.is_Symbol else 'carried'}_mid"
                result = self.difference(name, result, Use(axis, None, target=True))
            return result
        if isinstance(expression, Smoothing):
            speed, field, axis = expression.args
            return self._smoothing(speed, field, int(axis), place)
        return super().lower(expression, place)

    def _outflow(self, term: Outflow, place: Place) -> sp.Expr:
        flux, axis, bend = term.args[0], int(term.args[1]), term.args[2]
        grid, is_inner = self.registry.axes[axis], bool(place.nested)
        # A nested difference is closed like an equation's own, since it is the equation
        # of one more unknown.
        within = Place(place.balance, frozenset([axis]), tuple(self.jets.axes))
        values = self.lower(flux, within)
        ends = self._datum(term.args[3], axis, 0), self._datum(term.args[4], axis, 1)
        wind = 0 if isinstance(flux, Smoothing) else None
        balance = None if is_inner else place.balance
        use = Use(axis, balance, 1, source=True, wind=wind)
        name = flux.name if flux.is_Symbol and is_inner else "flux_"
        name = "damping" if wind == 0 else name + grid.nodes.name
        unit = grid.step / 2 if wind == 0 else 1
        walls = [face for face in self.faces.values() if face.axis == axis]
        if self.pde.scheme.order > 2 or any(face.degenerates for face in walls):
            mean = Use(axis, balance, source=True)
            total = self.derivative(name, values, use, ends)
            total += bend and bend * self.difference("flux", values, mean, ends)
            return unit * total
        # At a wall this mean is the value beside it, which gives the half cell its share.
        # With it, the sum over the cells is the trapezoidal rule for the area.
        mean, gap, width = Use(axis, balance, source=True, wind=0), 1, 1
        if grid.mapping is not None:
            gap = grid.distance / grid.step
            width = self.difference("width", gap, Use(axis, None, source=True, wind=0))
        total = self.difference(name, values, use, ends)
        total += bend and bend * self.difference("flux", gap * values, mean)
        return unit * total / width

    def _datum(self, stated: sp.Expr, axis: int, side: int) -> sp.Expr | None:
        if stated == OPEN:
            return None
        order = self.pde.scheme.order
        if not isinstance(stated, Bent):
            return self.on_face(stated, axis, side, order)
        field, value = stated.args
        slope = self.on_face(self.jets.total(field, axis), axis, side, 1)
        half = (2 * side - 1) * self.registry.axes[axis].step / 2
        return slope + half * self.on_face(value, axis, side, order)

    def _smoothing(
        self, speed: sp.Expr, field: sp.Symbol, axis: int, place: Place
    ) -> sp.Expr:
        if self.jets.depth(speed, axis) == 0:  # known on the nodes alone
            return self.damped_slope(speed, field, axis, Place(place.balance))
        use = Use(axis, None, 1, target=True, wind=0)
        name = f"{field.name}_{self.registry.axes[axis].nodes.name}_mid"
        return self.lower(speed, place) * self.difference(name, field, use)
