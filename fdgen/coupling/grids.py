"""A group on its grid, and its arrays as those of the whole problem."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from fdgen.calculus.arrays import Arrays
from fdgen.coupling.groups import Group
from fdgen.discretize.differences.lowering import Lowering
from fdgen.discretize.differences.registry import UNNAMED
from fdgen.discretize.differences.stencil_choice import Use
from fdgen.discretize.equations.jets import partial
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.discretize.system import (
    At,
    Axis,
    Derived,
    Layer,
    Mapped,
    Mean,
    Sample,
    System,
    Term,
)
from fdgen.errors import SpecError
from fdgen.spec.notation import text
from fdgen.spec.places import placed

Resolver = Callable[[sp.Expr], sp.Expr]  # from a link's expression to its array


def coordinates(axis: Axis) -> tuple[sp.Symbol, ...]:
    return axis.nodes, axis.step, axis.midpoints, axis.even, axis.even_midpoints


def named(arrays: Arrays, hint: str, value: sp.Expr) -> sp.Symbol:
    """A symbol for `value`, of which a layer can be taken."""
    return (
        value
        if value.is_Symbol
        else arrays.add(hint, Mapped(blank(arrays), value, "same"))
    )


def blank(arrays: Arrays) -> sp.Symbol:
    """The symbol of a record that is yet to be added."""
    return sp.Dummy() if arrays.system.complex else sp.Dummy(real=True)


def on_face(arrays: Arrays, value: Any, axis: int, layer: int) -> Any:
    """An expression on the grid, as one on a layer of it."""
    if isinstance(value, Layer) and value.args[1] == axis:
        return At(*value.args)
    if isinstance(value, Layer):
        return At(named(arrays, f"{value.args[0].name}_on_face", value), axis, 0)
    if value.is_Symbol:
        is_array = (
            value in arrays.state or value in arrays.terms or arrays.layout(value)
        )
        return (
            At(value, axis, layer if axis in arrays.layout(value) else 0)
            if is_array
            else value
        )
    if not value.args:
        return value
    return value.func(*(on_face(arrays, part, axis, layer) for part in value.args))


def off_face(value: sp.Expr) -> sp.Expr:
    """An expression on a face, as one on the grid that repeats it."""
    return value.xreplace({layer: Layer(*layer.args) for layer in value.atoms(At)})


class Grid:
    """A group's own system, and the way from its symbols to the whole problem's."""

    def __init__(self, group: Group, system: System, lowering: Lowering) -> None:
        self.group, self.system, self.lowering = group, system, lowering
        self.jets, self.part = lowering.jets, group.home.part
        self.axes = group.home.axes  # of the whole problem, for each of the system's

    def join(
        self, arrays: Arrays, resolve: Resolver, fields: Mapping[sp.Symbol, sp.Symbol]
    ) -> None:
        """From now on, add to `arrays`. `fields` renames some of the system's own."""
        self.arrays, self.resolve, self._known = arrays, resolve, dict(fields)
        for own, index in zip(self.system.axes, self.axes, strict=False):
            whole = arrays.system.axis(index, self.part)
            self._known |= dict(zip(coordinates(own), coordinates(whole), strict=True))

    def fewest(self) -> list[int]:
        """The intervals along each of its axes that the formulas in use need."""
        registry = self.lowering.registry
        return [
            axis.fewest for axis in registry.sized_axes(registry.needed(self._known)[1])
        ]

    def in_jets(self, expression: sp.Expr) -> sp.Expr:
        """A user's expression, with each rate replaced by what its equation gives."""
        jets, pde = self.jets, self.lowering.pde
        value = to_jets(jets, self.group.local(expression))
        while rates := pde.rates_in(value):
            jet = jets[rates[0]]
            (balance,) = (b for b in pde.balances if b.unknown == jet.function)
            if not (balance.time_order and balance.is_pointwise):
                raise SpecError(
                    f"Another equation or condition holds {rates[0].name}, but that of "
                    f"{text(jet.function)} does not give it, which is not supported. Put "
                    "in its formula."
                )
            time, own = len(jets.axes), jets.of(jet.function, time=balance.time_order)
            change = jets.total(balance.mass, time)
            rate = (balance.value - change.xreplace({own: 0})) / partial(change, own)
            for index, count in enumerate((*jet.space, jet.time - balance.time_order)):
                for _ in range(count):
                    rate = jets.total(rate, index)
            value = jets.expand(value).xreplace({rates[0]: rate})
        return value

    def lift(self, node: Any, face: int | None = None) -> Any:
        """One of the system's expressions, which may be on a `face` across an axis."""
        if isinstance(node, At):
            array, axis, layer = node.args
            return on_face(self.arrays, self.lift(array), self.axes[axis], int(layer))
        if not node.is_Symbol:
            return (
                node.func(*(self.lift(p, face) for p in node.args))
                if node.args
                else node
            )
        if node not in self._known:
            self._known[node] = self._array(node)
        is_link = node in self.group.links and face is not None
        return (
            on_face(self.arrays, self._known[node], face or 0, 0)
            if is_link
            else self._known[node]
        )

    def _array(self, symbol: sp.Symbol) -> sp.Expr:
        if symbol in self.group.links:
            return self.resolve(self.group.links[symbol])
        record = self.lowering.registry.record_of(symbol)
        if record is None:
            return symbol
        if isinstance(record, Sample) and record.function in self.group.links:
            return self._link(symbol, record)
        return self.arrays.add(symbol.name, self._record(record))

    def _link(self, symbol: sp.Symbol, sample: Sample) -> sp.Expr:
        if sample.midpoints:
            nodal = dataclasses.replace(sample, symbol=UNNAMED, midpoints=())
            array = self.lowering.registry.add(symbol.name.removesuffix("_mid"), nodal)
            for axis in sample.midpoints:
                array = self.lowering.difference(
                    symbol.name, array, Use(axis, None, target=True)
                )
            return self.lift(array)
        stated = self.group.links[sample.function]
        for _ in range(sample.rate):
            stated = placed(stated.diff(*self.group.time), self.group.model)
        return self.resolve(stated)

    def _record(self, record: Term | Sample) -> Term | Sample:
        if isinstance(record, Sample):
            axes = tuple(self.axes[axis] for axis in record.midpoints)
            is_cut = self.group.layers.symbol in record.function.args
            return dataclasses.replace(
                record, midpoints=axes, part=self.part if is_cut else None
            )
        record = dataclasses.replace(record, operand=self.lift(record.operand))
        if isinstance(record, Mean):
            return dataclasses.replace(record, axis=self.axes[record.axis])
        if not isinstance(record, Derived):
            return record
        axis = self.axes[record.difference.axis]
        left, right = (None if d is None else self.lift(d, axis) for d in record.data)
        difference = dataclasses.replace(record.difference, axis=axis)
        return dataclasses.replace(
            record, difference=difference, data=(left, right), part=self.part
        )
