"""From a user's expression to an array of the whole problem, wherever it reads."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fdgen.calculus.arrays import Arrays
from fdgen.coupling.grids import Grid, blank, named, off_face
from fdgen.coupling.layers import Layers, Part, Within
from fdgen.coupling.local_form import Spike
from fdgen.coupling.ownership import held_in_place
from fdgen.coupling.wall_slopes import WallSlope, wall_slope
from fdgen.discretize.system import Layer, Mapped, Sample, Weights
from fdgen.errors import SpecError
from fdgen.spec.conditions import is_at
from fdgen.spec.notation import text
from fdgen.spec.places import free_axes, places_of

WallKey = tuple[sp.Expr, Part, int, int]  # an unknown, its part, an axis and a side


class _Circle(SpecError):
    """A derivative is needed to find itself."""


@dataclass(frozen=True)
class Variable:
    """That of an integral, which runs over the nodes of an axis but along a spare one."""

    axis: int
    part: Part
    spare: int


@dataclass(frozen=True)
class Scope:
    """Where an expression stands: on a part, and under integrals with kernels."""

    part: Part = None
    variables: Mapping[sp.Symbol, Variable] = field(default_factory=dict)


class Links:
    """Slopes at given values come from half cells, but for those that are `one_sided`.

    If that is None, all are. `rates` has an array for the time derivative of each field,
    unless those are to be taken from the equations.
    """

    def __init__(
        self,
        layers: Layers,
        grids: list[Grid],
        arrays: Arrays,
        one_sided: set[WallKey] | None,
    ) -> None:
        self.layers, self.model, self.grids = layers, layers.model, grids
        self.arrays, self.one_sided = arrays, one_sided
        self.slopes: dict[WallKey, WallSlope | None] = {}
        self.rates: dict[sp.Symbol, sp.Symbol] = {}
        self._pending: list[tuple[sp.Expr, Part]] = []
        for grid in grids:
            grid.join(arrays, partial(self.resolve, scope=Scope(grid.part)), {})

    def resolve(self, node: Any, scope: Scope) -> Any:
        model, arrays = self.model, self.arrays
        if node in model.unknowns:
            grid = self._grid_of(node, scope.part)
            return grid.jets.of(grid.group.own[node])
        if node in scope.variables:
            variable = scope.variables[node]
            nodes = arrays.system.axis(variable.axis, variable.part).nodes
            return self._moved(node.name, nodes, variable)
        if node in model.variables[: len(model.axes)]:
            return arrays.system.axis(model.variables.index(node), scope.part).nodes
        if isinstance(node, AppliedUndef):
            part = scope.part if self.layers.symbol in node.args else None
            return arrays.add(node.name, Sample(blank(arrays), node, part=part))
        if isinstance(node, Within):
            return self.resolve(
                node.args[0], dataclasses.replace(scope, part=int(node.args[1]))
            )
        if isinstance(node, sp.Derivative):
            return self._derivative(node, scope)
        if isinstance(node, sp.Subs):
            return self._elsewhere(node, scope)
        if isinstance(node, sp.Integral):
            return self.integral(node, scope)
        if isinstance(node, Spike):
            return self._spike(node, scope)
        if not node.args:
            return node
        return node.func(*(self.resolve(part, scope) for part in node.args))

    def integral(self, node: sp.Integral, scope: Scope) -> sp.Expr:
        raise NotImplementedError

    def weights(
        self, kind: Any, given: tuple[Any, ...], axis: int, part: Part, **more: Any
    ) -> sp.Symbol:
        part = part if axis == self.layers.axis else None
        record = Weights(blank(self.arrays), sp.Tuple(*given), kind, axis, part, **more)
        hint = {"integral": "weights", "point": "probe", "source": "shares"}.get(
            kind, kind
        )
        return self.arrays.add(hint, record)

    def summed(self, hint: str, value: sp.Expr, axis: int) -> sp.Symbol:
        return self.arrays.add(hint, Mapped(blank(self.arrays), value, "sum", axis))

    def _grid_of(self, unknown: sp.Expr, part: Part) -> Grid:
        for grid in self.grids:
            if unknown in grid.group.own and grid.part in (None, part):
                return grid
        span = self.layers.span(self.layers.axis, part)
        raise SpecError(
            f"{text(unknown)} is needed from {span.symbol} = {text(span.start)} to "
            f"{text(span.end)}, which is outside its region. Take it at a place, as in "
            f"{text(unknown)}.subs({span.symbol}, ...), or widen the region."
        )

    def _grid_for(self, node: sp.Expr, part: Part) -> Grid:
        """One that has the axes of `node`, and if it can, an unknown that is held there."""
        axes, held = set(free_axes(node, self.model)), held_in_place(node, self.model)
        own = [self._grid_of(unknown, part) for unknown in held]
        others = [grid for grid in self.grids if grid.part in (None, part)]
        along = set(node.variables) - set(self.model.variables[len(self.model.axes) :])
        is_differenced = any(along & set(unknown.args) for unknown in held)
        for grid in own if is_differenced else own + others:
            if axes <= set(grid.axes):
                return grid
        raise SpecError(
            f"{text(node)} is not supported, since its unknowns lack some of its axes. "
            "Apply the product rule."
        )

    def _derivative(self, node: sp.Derivative, scope: Scope) -> sp.Expr:
        grid = self._grid_for(node, scope.part)
        if (rate := self._rate(node, grid)) is not None:
            return rate
        key = node, scope.part
        if key in self._pending:
            raise _Circle(
                f"{text(node)} is needed to find itself, through the equations of other "
                "unknowns, which is not supported. Solve the equations for their rates."
            )
        with self._finding(key):
            return grid.lift(grid.lowering.nodal(grid.in_jets(node)))

    def _rate(self, node: sp.Expr, grid: Grid) -> sp.Symbol | None:
        if not (self.rates and isinstance(node, sp.Derivative)):
            return None
        if node.expr not in grid.group.own or set(node.variables) != set(
            grid.group.time
        ):
            return None
        earlier = grid.jets.of(grid.group.own[node.expr], time=len(node.variables) - 1)
        is_field = (
            grid.jets.of(grid.group.own[node.expr], time=len(node.variables))
            in self.rates
        )
        return None if is_field else self.rates.get(earlier)

    def _elsewhere(self, node: sp.Subs, scope: Scope) -> sp.Expr:
        (leaf, places), model, layers = places_of(node), self.model, self.layers
        moving = {
            *model.variables[: len(model.axes)],
            *scope.variables,
            *model.unknowns,
        }
        shifted = [
            x
            for x, point in places.items()
            if point not in scope.variables
            and (point.has(*moving) or model.variables.index(x) == len(model.axes))
        ]
        if shifted and leaf in model.parameters:
            points = tuple(self.resolve(places.get(x, x), scope) for x in leaf.args)
            if not sp.Tuple(*places.values()).has(*model.unknowns):
                return self.arrays.add(
                    leaf.name, Sample(blank(self.arrays), leaf, points=points)
                )
        if shifted:
            raise SpecError(
                f"{text(node)} is not supported: an unknown may be taken at a fixed place or "
                "under an integral, but not delayed, shifted or where another unknown says."
            )
        part, held = scope.part, held_in_place(leaf, model)
        if (point := places.get(layers.symbol)) is not None:
            variable = scope.variables.get(point)
            part = variable.part if variable else layers.part_at(point, held, part)
        leaf = layers.decided(leaf, part)
        axes = {model.variables.index(x): point for x, point in places.items()}
        faces = [
            (a, s)
            for a in axes
            for s in (0, 1)
            if is_at(layers.span(a, part), axes[a], s)
        ]
        if faces and isinstance(leaf, sp.Derivative):
            value = self._on_face(leaf, part, *faces[0])
        else:
            value = self.resolve(leaf, dataclasses.replace(scope, part=part))
        for axis in sorted(axes, key=lambda a: axes[a] in scope.variables):
            if axis in self.arrays.layout(value):
                value = self._at(text(leaf), value, axis, axes[axis], part, scope)
        return value

    def _at(
        self,
        hint: str,
        value: sp.Expr,
        axis: int,
        point: sp.Expr,
        part: Part,
        scope: Scope,
    ) -> sp.Expr:
        span = self.layers.span(axis, part)
        if point in scope.variables:
            return self._moved(f"{hint}_at_{point.name}", value, scope.variables[point])
        for side in (0, 1):
            if is_at(span, point, side):
                return Layer(named(self.arrays, hint, value), axis, -side)
        if self.layers.is_outside(point, span):
            raise SpecError(
                f"{hint} is taken at {span.symbol} = {text(point)}, but {span.symbol} runs "
                f"from {text(span.start)} to {text(span.end)}. Move the place inside."
            )
        weights = self.weights("point", (self.resolve(point, scope),), axis, part)
        return self.summed(f"{hint}_at_{text(point)}", weights * value, axis)

    def _moved(self, hint: str, value: sp.Expr, variable: Variable) -> sp.Symbol:
        record = Mapped(
            blank(self.arrays), value, "moved", variable.axis, spare=variable.spare
        )
        return self.arrays.add(hint, record)

    def _on_face(
        self, leaf: sp.Derivative, part: Part, axis: int, side: int
    ) -> sp.Expr:
        """A derivative at a face: from its condition, its half cell or one side."""
        grid = self._grid_for(leaf, part)
        own, lowering = grid.axes.index(axis), grid.lowering
        if (own, side) not in lowering.faces or self._rate(leaf, grid) is not None:
            return self._derivative(leaf, Scope(part))
        x = self.model.variables[axis]
        key = sp.Subs(leaf, x, side), part
        # Two conditions may give each other's slopes.
        is_fresh = key not in self._pending
        is_slope = leaf.expr in grid.group.own and leaf.variables == (x,)
        with self._finding(key):
            wall = (leaf.expr, part, axis, side)
            if is_fresh and is_slope and (slope := self._wall_slope(grid, wall)):
                return slope.value
            jets, order = grid.in_jets(leaf), lowering.pde.scheme.order
            value = lowering.on_face(jets, own, side, order, slopes=is_fresh)
            return off_face(grid.lift(value, axis))

    def _wall_slope(self, grid: Grid, wall: WallKey) -> WallSlope | None:
        if self.one_sided is None or wall in self.one_sided:
            return None
        unknown, _, axis, side = wall
        if wall not in self.slopes:
            try:
                slope = wall_slope(grid, unknown, grid.axes.index(axis), side)
            except _Circle:  # the equation reads the slope, as at a melting front
                slope = None
            self.slopes[wall] = slope
        return self.slopes[wall]

    @contextmanager
    def _finding(self, key: tuple[sp.Expr, Part]) -> Iterator[None]:
        self._pending.append(key)
        try:
            yield
        finally:
            self._pending.pop()

    def _spike(self, node: Spike, scope: Scope) -> sp.Expr:
        x, place, power, is_open = node.args
        axis, order = self.model.variables.index(x), self.arrays.system.order
        whole, span = self.model.axes[axis], self.layers.span(axis, scope.part)
        if (
            place.is_number
            and self.layers.is_outside(place, whole)
            and not whole.periodic
        ):
            raise SpecError(
                f"A point source is at {x} = {text(place)}, but {x} runs from "
                f"{text(whole.start)} to {text(whole.end)}. Move it inside."
            )
        if (
            order > 2
            and not whole.periodic
            and any(is_at(span, place, s) for s in (0, 1))
        ):
            raise SpecError(
                f"A point source on the face {x} = {text(place)} is not supported at "
                f"order {order}. Use order=2, or state it as a flux."
            )
        given = (self.resolve(place, scope), power, is_open)
        along: dict[str, Any] = {
            "axis": axis,
            "part": scope.part,
            "is_ring": whole.periodic,
        }
        return self.weights("source", given, **along) / self.weights(
            "volume", (power,), **along
        )
