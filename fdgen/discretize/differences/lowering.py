"""From jets to arrays: each derivative becomes a difference along one axis."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import sympy as sp

from fdgen.discretize.conditions.placement import Face
from fdgen.discretize.differences.grid import chain_rule
from fdgen.discretize.differences.registry import UNNAMED, Registry
from fdgen.discretize.differences.stencil_choice import Ends, Operators, Use
from fdgen.discretize.differences.upwinding import Biased, Damping, Largest
from fdgen.discretize.differences.weights import one_sided
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import Div, Jet, Mid
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.removable_zeros import UNDEFINED, fill_gaps
from fdgen.discretize.system import Derived, Peak, Sample
from fdgen.errors import SpecError
from fdgen.schemes.stencils import Stencil, stencil


@dataclass(frozen=True)
class Place:
    """Where an expression is wanted."""

    balance: Balance | None = None  # the equation that it is a term of
    # The axes along which it lies between nodes, and along which it is differenced again.
    midpoints: frozenset[int] = frozenset()
    nested: tuple[int, ...] = ()

    def inside(self, axis: int, midpoints: bool) -> Place:
        between = self.midpoints | {axis} if midpoints else self.midpoints - {axis}
        return Place(self.balance, between, (*self.nested, axis))

    def use(self, axis: int) -> Use:
        nested = self.nested.count(axis)
        return Use(axis, None if nested else self.balance, nested=nested)


def _beside(use: Use, count: int) -> Stencil | None:
    """The stencil of a lower derivative that stretching adds. It keeps a compact one's order."""
    if use.chosen is None or not use.chosen.implicit_weights:
        return None
    return stencil(count, order=use.chosen.order + use.chosen.order % 2)


class Lowering:
    def __init__(self, pde: Pde, registry: Registry, operators: Operators) -> None:
        self.pde, self.jets = pde, pde.jets
        self.registry, self.operators = registry, operators
        self.faces: dict[tuple[int, int], Face] = operators.faces

    def where(self, unknown: sp.Expr) -> Lowering:
        """The lowering to the points at which `unknown` lives. Here those are the nodes."""
        return self

    def nodal(self, expression: sp.Expr, balance: Balance | None = None) -> sp.Expr:
        """`expression` on all nodes, as a term of `balance` if that is given."""
        return self.lower(self._filled(expression), Place(balance))

    def on_face(
        self,
        expression: sp.Expr,
        axis: int,
        side: int,
        order: int,
        slopes: bool = False,
    ) -> sp.Expr:
        """`expression` on a face, by one-sided differences of `order` across it.

        With `slopes`, a slope that a condition gives is taken from that condition.
        """
        jets, expression = self.jets, self._filled(self.jets.expand(expression))
        given = self.faces[axis, side].slopes if slopes else {}
        expression = expression.xreplace(
            {jets.of(u, axis, 1): self._filled(v) for u, v in given.items()}
        )
        values = {
            s: self.across(
                self._jet(jets[s].along(axis, 0), Place()),
                jets[s].space[axis],
                axis,
                side,
                order,
            )
            for s in jets.within(expression)
        }
        masks = {symbol: sp.Dummy(**symbol.assumptions0) for symbol in values}
        result = self.registry.layer(expression.xreplace(masks), axis, side)
        result = result.xreplace(
            {masks[symbol]: value for symbol, value in values.items()}
        )
        return self.finite(result, expression, axis, side)

    def across(
        self, array: sp.Expr, derivative: int, axis: int, side: int, order: int
    ) -> sp.Expr:
        """The one-sided derivative of a nodal `array` at a face."""
        if not derivative:
            return self.registry.layer(array, axis, side)
        grid, total = self.registry.axes[axis], sp.S.Zero
        for count, factor in chain_rule(grid, derivative, grid.even).items():
            weights = one_sided(count, order, side)
            layers = (
                w * self.registry.layer(array, axis, side, j)
                for j, w in enumerate(weights)
            )
            total += (
                self.registry.layer(factor, axis, side)
                * sp.Add(*layers)
                / grid.step**count
            )
        return total

    def finite(self, result: sp.Expr, stated: sp.Expr, axis: int, side: int) -> sp.Expr:
        if result.has(*UNDEFINED):
            flat = self.registry.axes[axis].mapping is not None
            raise SpecError(
                f"{self.pde.spelled(stated)} is not finite at {self.pde.face_name(axis, side)}."
                + " A grid's map must not be flat at an end with a flux condition."
                * flat
            )
        return result

    def _filled(self, expression: sp.Expr) -> sp.Expr:
        return fill_gaps(expression, self.pde.model, lambda e: not self.jets.within(e))

    def lower(self, expression: Any, place: Place) -> Any:
        if expression.is_Symbol:
            if self.jets.within(expression):
                return self._jet(self.jets[expression], place)
            between = (self.registry.axes[axis] for axis in place.midpoints)
            return {grid.nodes: grid.midpoints for grid in between}.get(
                expression, expression
            )
        if isinstance(expression, Div | Mid):
            flux, axis = expression.args
            return self._flux(flux, int(axis), isinstance(expression, Div), place)
        if isinstance(expression, Biased):
            operand, axis, wind = expression.args
            return self._biased(operand, int(axis), int(wind), place)
        if isinstance(expression, Damping):
            speed, field, axis = expression.args
            return self._damping(speed, field, int(axis), place)
        if isinstance(expression, Largest):
            return self.registry.add(
                "speed", Peak(UNNAMED, self.lower(expression.args[0], Place()))
            )
        if not expression.free_symbols:
            return expression
        return expression.func(*(self.lower(part, place) for part in expression.args))

    def _jet(self, jet: Jet, place: Place) -> sp.Expr:
        jets, variables = self.jets, self.pde.model.variables
        done = Jet(jet.function, (0,) * len(jet.space), jet.time)
        between = {a for a in place.midpoints if variables[a] in jet.function.args}
        if jet.function in self.pde.model.unknowns:
            result = jets.symbol(done)
        else:
            sampled = tuple(a for a in sorted(between) if not jet.space[a])
            record = Sample(UNNAMED, jet.function, sampled, jet.time)
            result = self.registry.add(jets.name(done) + "_mid" * bool(sampled), record)
            between -= set(sampled)
        for axis, count in enumerate(jet.space):
            if not count and axis not in between:
                continue
            is_first = result == jets.symbol(Jet(jet.function, (0,) * len(jet.space)))
            done = done.along(axis, count)
            use = dataclasses.replace(
                place.use(axis), derivative=count, target=axis in between
            )
            if is_first and sum(jet.space) == count and place.midpoints <= {axis}:
                use = dataclasses.replace(use, chosen=self.operators.chosen(jet, use))
                ends = self._slopes(jet.function, use, place.balance)
            else:
                ends = (None, None)
            result = self.derivative(
                jets.name(done) + "_mid" * use.target, result, use, ends
            )
        return result

    def _slopes(self, unknown: sp.Expr, use: Use, balance: Balance | None) -> Ends:
        """What the flux conditions give to a difference of `unknown`, at each end."""
        grid, ends = self.registry.axes[use.axis], []
        for side in (0, 1):
            face = self.faces.get((use.axis, side))
            if (
                face
                and unknown in face.slopes
                and self.operators.takes_slope(use, face, balance)
            ):
                slope = self.on_face(
                    face.slopes[unknown], use.axis, side, self.pde.scheme.order
                )
                metric = self.registry.layer(
                    1 / chain_rule(grid, 1, grid.even)[1], use.axis, side
                )
                self.finite(
                    1 / metric, self.jets.of(unknown, use.axis, 1), use.axis, side
                )
                ends.append(slope * metric)
            else:
                ends.append(None)
        return ends[0], ends[1]

    def derivative(
        self, name: str, operand: sp.Expr, use: Use, ends: Ends = (None, None)
    ) -> sp.Expr:
        """The derivative along the axis itself, stretched or not."""
        grid = self.registry.axes[use.axis]
        factors = chain_rule(
            grid, use.derivative, grid.even_midpoints if use.target else grid.even
        )
        if (
            grid.mapping is not None
            and use.derivative == 1
            and use.target
            and self.pde.scheme.order == 2
        ):
            # The true distance between the nodes, so that straight profiles are exact.
            factors = {1: grid.step / grid.distance}
        total = sp.S.Zero
        for count, factor in factors.items():
            is_main = count == use.derivative
            part = (
                use
                if is_main
                else dataclasses.replace(
                    use, derivative=count, chosen=_beside(use, count)
                )
            )
            hint = name if grid.mapping is None or not count else f"{name}_{count}"
            total += factor * self.difference(
                hint, operand, part, ends if is_main else (None, None)
            )
        return total

    def difference(
        self, name: str, operand: sp.Expr, use: Use, ends: Ends = (None, None)
    ) -> sp.Symbol:
        difference = self.operators.make(use, ends)
        left, right = (
            end if difference.reach(side) > 0 else None for side, end in enumerate(ends)
        )
        return self.registry.add(
            name, Derived(UNNAMED, difference, operand, (left, right))
        )

    def _flux(
        self, flux: sp.Expr, axis: int, differenced: bool, place: Place
    ) -> sp.Expr:
        """A flux that holds a gradient is taken between the nodes, and others on them."""
        target = axis in place.midpoints
        source = not target and self.jets.depth(flux, axis) % 2 == 1
        if not differenced and not source:
            return self.lower(flux, place)
        use = dataclasses.replace(
            place.use(axis), derivative=int(differenced), source=source, target=target
        )
        ends: list[sp.Expr | None] = [None, None]
        for side in (0, 1) if source and not place.midpoints else ():
            face = self.faces.get((axis, side))
            if face and self.operators.takes_slope(use, face, place.balance):
                given = [self.jets.of(u, axis, 1) for u in face.slopes]
                if given and self.jets.expand(flux).has(*given):
                    ends[side] = self.on_face(
                        flux, axis, side, self.pde.scheme.order, slopes=True
                    )
        name = f"flux_{self.registry.axes[axis].nodes.name}" if differenced else "flux"
        operand = self.lower(flux, place.inside(axis, source))
        return self.derivative(name, operand, use, (ends[0], ends[1]))

    def _biased(self, operand: sp.Expr, axis: int, wind: int, place: Place) -> sp.Expr:
        use = dataclasses.replace(place.use(axis), derivative=1, wind=wind)
        ends: Ends = (None, None)
        name = f"flux_{self.registry.axes[axis].nodes.name}"
        if operand.is_Symbol:
            name = self.jets.name(self.jets[operand].along(axis, 1))
            ends = self._slopes(self.jets[operand].function, use, place.balance)
        name += ("", "_backward", "_forward")[wind]
        return self.derivative(
            name, self.lower(operand, place.inside(axis, False)), use, ends
        )

    def damped_slope(
        self, speed: sp.Expr, field: sp.Symbol, axis: int, place: Place
    ) -> sp.Expr:
        """Between the nodes: the speed of upwinding, times the slope per unit step."""
        grid, use = self.registry.axes[axis], Use(axis, None, 1, target=True, wind=0)
        fastest = self.lower(speed, place.inside(axis, False))
        if self.jets.varies(speed, axis):  # the larger of the two neighbours' speeds
            mean = self.difference(
                "speed_mid", fastest, dataclasses.replace(use, derivative=0)
            )
            fastest = mean + grid.step / 2 * sp.Abs(
                self.difference("speed_slope", fastest, use)
            )
        slope = self.difference(f"{field.name}_{grid.nodes.name}_mid", field, use)
        return fastest * slope

    def _damping(
        self, speed: sp.Expr, field: sp.Symbol, axis: int, place: Place
    ) -> sp.Expr:
        grid, flux = self.registry.axes[axis], self.damped_slope(
            speed, field, axis, place
        )
        # Nothing is damped through a wall that has a flux condition.
        walls = (self.faces.get((axis, side)) for side in (0, 1))
        left, right = (
            sp.S.Zero if f and self.jets[field].function in f.slopes else None
            for f in walls
        )
        outer = dataclasses.replace(place.use(axis), derivative=1, source=True, wind=0)
        return grid.step / 2 * self.derivative("damping", flux, outer, (left, right))
