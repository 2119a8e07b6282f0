"""The arrays of a problem on a shape, where a field is a list of values at points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from fdgen.calculus.arrays import Arrays
from fdgen.discretize.difference import Difference
from fdgen.discretize.differences.upwinding import Biased, Damping
from fdgen.discretize.differences.weights import central
from fdgen.discretize.equations.jets import Div, Jet, Mid, partial
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import ROUGH, to_jets
from fdgen.discretize.equations.removable_zeros import fill_gaps
from fdgen.discretize.system import At, Derived, Mapped, Sample
from fdgen.errors import SpecError
from fdgen.spec.model import Boundary, Edge
from fdgen.spec.shapes import normal

Role = Literal[
    "normal",
    "component",
    "own",
    "shortness",
    "viscosity",
    "sealing",
    "restriction",
    "line",
    "conduction",
]


@dataclass(frozen=True)
class OnMesh(Mapped):
    """An array that only a shape has.

    "normal": the derivative of `operand` along the normal. "component": the normal's, along
    `axis`. "own": each point's weight in its own row of the `Difference` that is given, or
    else of the normal derivative. "line": the grid's nodes along `axis`. "shortness": second
    differences of `operand` among the inner nodes. "viscosity": the strength of a drag beside
    the edge; `given` has the parts with a condition on a slope, and the least strength there.
    "restriction": `operand` with each axis
    kept, taken at a place or integrated, as `given` has None, that place or the limits.
    "sealing": `operand` less its total; `given` has the field's place, the measure of the
    total, and whether the field itself says where that is taken from.
    "conduction": (k operand_x)_x along `axis`, where `given` is a k that may jump.
    """

    role: Role = "normal"
    given: Any = None

    @property
    def derivative(self) -> int:
        return {"normal": 1, "conduction": 2}.get(self.role, 0)


class Terms:
    """Turns jets into arrays. A `Derived` has the box's stencil, which the edge cuts."""

    def __init__(self, pde: Pde, arrays: Arrays) -> None:
        self.pde, self.jets, self.arrays = pde, pde.jets, arrays
        self.model, self.axes = pde.model, arrays.system.axes
        self.coordinates = sp.Add(*(axis.nodes for axis in self.axes))
        self.rates: dict[sp.Symbol, sp.Symbol] = (
            {}
        )  # of the fields, where they are known
        self.numbers: dict[sp.Symbol, sp.Expr] = {}  # what some plain symbols stand for
        self.allows_jumps = (
            False  # may a flux be a "conduction", which the edge points lack?
        )

    def nodal(self, expression: sp.Expr) -> sp.Expr:
        """An expression in jets, at all points."""
        return self._lower(
            fill_gaps(expression, self.model, lambda e: not self.jets.within(e))
        )

    def mapped(
        self,
        hint: str,
        role: Role,
        operand: Any = None,
        axis: int = 0,
        given: Any = None,
    ) -> sp.Symbol:
        operand = self.coordinates if operand is None else operand
        term = OnMesh(
            self.jets.array(""), operand, "same", axis, role=role, given=given
        )
        return self.arrays.add(hint, term)

    def condition(self, boundary: Boundary, edge: sp.Symbol) -> sp.Expr:
        """What must be zero at the points `edge`."""
        jets, slots = self.jets, {
            n: sp.Dummy() for n in boundary.expression.atoms(normal)
        }
        value = jets.expand(to_jets(jets, boundary.expression.xreplace(slots)))
        arrays = {
            slot: self._along_normal(n.args[0], boundary) for n, slot in slots.items()
        }
        for symbol in jets.within(value):
            jet = jets[symbol]
            if sum(jet.space) > 1 and jet.function in self.model.unknowns:
                raise _too_deep(boundary)
            if (
                not isinstance(boundary, Edge)
                and sum(jet.space) == 1 == jet.space[boundary.axis]
            ):
                slope = self._normal(jets.symbol(jet.along(boundary.axis, 0)))
                arrays[symbol] = (2 * boundary.side - 1) * slope
        masks = {symbol: sp.Dummy(**symbol.assumptions0) for symbol in arrays}
        value = self.nodal(value.xreplace(masks))
        return self.at(
            value.xreplace({masks[s]: array for s, array in arrays.items()}), edge
        )

    def at(self, expression: sp.Expr, edge: sp.Symbol) -> sp.Expr:
        found = {layer: layer for layer in expression.atoms(At)}
        for array in filter(self.arrays.layout, expression.free_symbols):
            if getattr(self.arrays.terms.get(array), "role", "") != "restriction":
                found[array] = At(array, 0, edge)
        return expression.xreplace(found)

    def _along_normal(self, operand: sp.Expr, boundary: Boundary) -> sp.Expr:
        jets = self.jets
        if operand.has(normal):
            raise _too_deep(boundary)
        value, total = jets.expand(to_jets(jets, operand)), sp.S.Zero
        for symbol in jets.within(value):
            if any(jets[symbol].space):
                raise _too_deep(boundary)
            if any(jets.varies(symbol, axis) for axis in jets.axes):
                total += self.nodal(partial(value, symbol)) * self._normal(symbol)
        for index, axis in enumerate(self.axes):
            if value.has(axis.nodes):
                component = self.mapped(
                    f"normal_{axis.nodes.name}", "component", axis=index
                )
                total += self.nodal(partial(value, axis.nodes)) * component
        return total

    def _normal(self, symbol: sp.Symbol) -> sp.Symbol:
        return self.mapped(f"{symbol.name}_n", "normal", self._lower(symbol))

    def _lower(self, node: Any) -> Any:
        if node.is_Symbol:
            return (
                self._jet(self.jets[node])
                if self.jets.within(node)
                else self.numbers.get(node, node)
            )
        if isinstance(node, Div):
            return self._divergence(node.args[0], int(node.args[1]))
        if isinstance(node, Mid):
            return self._lower(node.args[0])
        if isinstance(node, Biased):
            operand, axis, wind = node.args
            return self.difference(
                self._lower(operand), int(axis), 1, int(wind), order=2
            )
        if isinstance(node, Damping):
            speed, field, axis = node.args
            return (
                self.axes[axis].step
                / 2
                * self._diffusion(speed, field, int(axis), order=2)
            )
        return node.func(*map(self._lower, node.args)) if node.free_symbols else node

    def _jet(self, jet: Jet) -> sp.Expr:
        jets = self.jets
        result = jets.symbol(Jet(jet.function, (0,) * len(jet.space), jet.time))
        if jet.function not in self.model.unknowns:
            sample = Sample(result, jet.function, rate=jet.time)
            result = self.arrays.add(result.name, sample)
        elif result not in self.arrays.fields and self.rates:
            lower = jets.of(jet.function, time=jet.time - 1)
            result = self.rates.get(lower, result)
        for axis, count in enumerate(jet.space):
            for part in [2] * (count // 2) + [1] * (count % 2):
                result = self.difference(result, axis, part)
        return result

    def _divergence(self, flux: sp.Expr, axis: int) -> sp.Expr:
        jets = self.jets
        if jets.depth(flux, axis) < 1:
            return self.difference(self._lower(flux), axis, 1)
        for slope in sp.Mul.make_args(flux):
            rest = flux / slope
            if any(jets.depth(rest, other) > 0 for other in jets.axes):
                continue
            if isinstance(slope, Div) and slope.args[1] == axis:
                return self._diffusion(rest, slope.args[0], axis)
            if slope.is_Symbol and jets.depth(slope, axis) == 1:
                return self._diffusion(
                    rest, jets.symbol(jets[slope].along(axis, 0)), axis
                )
        return self._lower(jets.expand(Div(flux, axis)))

    def _diffusion(
        self, factor: sp.Expr, potential: sp.Expr, axis: int, order: int = 0
    ) -> sp.Expr:
        """(k u_x)_x as ((k u)_xx + k u_xx - u k_xx) / 2, which needs no point between nodes.

        That is the flux form in which each pair of points has the mean of their k.
        """
        k, u = self._lower(factor), self._lower(potential)

        def second(operand: sp.Expr) -> sp.Expr:
            return self.difference(operand, axis, 2, order=order)

        if not self.arrays.layout(k):
            return k * second(u)
        may_jump = k.has(*ROUGH) or k.has(*self.arrays.samples)
        if self.allows_jumps and may_jump and not order and self.arrays.is_steady(k):
            return self.mapped(
                f"conduction_{self.axes[axis].nodes.name}", "conduction", u, axis, k
            )
        return (second(k * u) + k * second(u) - u * second(k)) / 2

    def difference(
        self,
        operand: sp.Expr,
        axis: int,
        derivative: int,
        wind: int = 0,
        order: int = 0,
    ) -> sp.Expr:
        if axis not in self.arrays.layout(operand):
            return sp.S.Zero
        x, power = self.axes[axis].nodes.name, "2" * (derivative - 1)
        name = (
            f"d{power}_d{x}{power}" + {0: "", 1: "_from_below", -1: "_from_above"}[wind]
        )
        shift, weights = central(derivative, order or self.pde.scheme.order, False)
        if wind:
            shift, weights = -(wind > 0), (sp.S.NegativeOne, sp.S.One)
        difference = Difference(name, axis, derivative, int(shift), weights, None)
        stem = operand.name if operand.is_Symbol else "product"
        is_plain = operand in self.arrays.terms and isinstance(
            self.arrays.terms[operand], Derived
        )
        hint = stem + "_" * (not is_plain) + x * derivative
        return self.arrays.add(hint, Derived(self.jets.array(""), difference, operand))


def _too_deep(boundary: Boundary) -> SpecError:
    return SpecError(
        f"The condition {boundary.label} holds a second derivative, which is not"
        " supported on a shape. Use the equation to put a lower one in its place."
    )
