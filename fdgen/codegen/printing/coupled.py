"""Code for the arrays that only coupled problems and outputs have."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from fdgen.calculus.arrays import Arrays, Layout
from fdgen.codegen.printing.inputs import Inputs
from fdgen.codegen.printing.lines import Lines
from fdgen.codegen.printing.names import Names, literal
from fdgen.discretize.system import Mapped, Weights

Code = Callable[[sp.Expr], str]


@dataclass
class Couplings:
    """`filled` repeats some code over a layout on a part."""

    arrays: Arrays
    names: Names
    inputs: Inputs
    setup: Lines
    filled: Callable[[sp.Expr, str, Layout, int | None], str]

    def __post_init__(self) -> None:
        self.system, self._running = (
            self.arrays.system,
            dict[tuple[int, int | None], str](),
        )
        self.dimensions = len(self.system.axes)
        for term in self.arrays.terms.values():
            if (
                isinstance(term, Mapped)
                and term.kind == "sum"
                and term.axis >= self.dimensions
            ):
                self.setup.add(f"_check_pairs({self._pairs(term)})")

    def _pairs(self, term: Mapped) -> str:
        """About how many values a kernel's integrand has."""
        own = {
            weights.spare: weights.axis
            for weights in self.arrays.terms.values()
            if isinstance(weights, Weights)
        }
        axes = (
            own.get(axis, axis) if axis else 0
            for axis in self.arrays.layout(term.operand)
        )
        return " * ".join(self.inputs.counts[axis] for axis in sorted(axes))

    def where(self, part: int | None, lacks: tuple[int, ...] = ()) -> list[str]:
        """The slices of the grid that hold an array on `part`, which `lacks` some axes."""
        cuts = [":1" if axis in lacks else ":" for axis in range(self.dimensions)]
        if part is not None:
            joints = self.inputs.joints
            cuts[self.system.divided] = f"{joints}[{part}] : {joints}[{part + 1}] + 1"
        return cuts

    @cached_property
    def places(self) -> str:
        """The name of the list of each field's place in the state."""
        name, fields, listed = self.names.fresh("places"), self.system.fields, []
        for index, field in enumerate(fields):
            cuts = [str(index)] * bool(fields[1:]) + self.where(field.part, field.lacks)
            listed.append(f"np.s_[{', '.join(cuts)}{',' * (len(cuts) == 1)}]")
        about = f"Where {', '.join(self.names[f.symbol] for f in fields)} stand in the state."
        self.setup.remark(about if fields[1:] else "")
        self.setup.add(f"{name} = [{', '.join(listed)}]")
        return name

    @cached_property
    def links(self) -> str:
        terms = (term for term in self.system.terms if isinstance(term, Mapped))
        name, count = self.names.fresh("links"), sum(
            t.kind in ("link", "running") for t in terms
        )
        self.setup.add(f"{name} = _Links({count})")
        return name

    def mapped(self, term: Mapped, code: Code) -> str:
        operand, axis = code(term.operand), term.axis - self.dimensions
        if term.kind == "moved":
            return f"_moved({operand}, {axis}, {-term.spare - 1})"
        if term.kind == "running":
            layout = self.arrays.layout(term.operand) | {term.axis: False}
            return f"{self._integrator(term)}({self.filled(term.operand, operand, layout, term.part)})"
        if term.kind == "same":
            return operand
        total = f"({operand}).sum({f'{axis}, keepdims=True' if axis < 0 else 0})"
        is_link = term.kind == "link" and self.arrays.is_live(term.operand)
        return f"{self.links}({total})" if is_link else total

    def _integrator(self, term: Mapped) -> str:
        if (key := (term.axis, term.part)) not in self._running:
            nodes = self.names[self.system.axis(*key).nodes]
            name = self._running[key] = self.names.fresh(f"integral_up_to_{nodes}")
            self.setup.add(
                f"{name} = _running({nodes}, {term.axis - self.dimensions}, {self.links})"
            )
        return self._running[key]

    def weights(self, term: Weights, code: Code) -> str:
        nodes = self.names[self.system.axis(term.axis, term.part).nodes]
        if term.spare:
            nodes = f"_moved({nodes}, {term.axis - self.dimensions}, {-term.spare - 1})"
        given = [nodes, *map(code, term.operand)]
        if term.kind == "source":
            given[-1] = str(bool(term.operand[-1]))
        if term.kind != "volume":
            given.insert(0, literal(self.system.axes[term.axis].nodes.name))
        if term.is_ring:  # there the trapezoidal rule is of every order
            given.append("count=2" if term.kind == "integral" else "is_ring=True")
        function = {"source": "_source_shares", "volume": "_volumes"}
        return f"{function.get(term.kind, f'_{term.kind}_weights')}({', '.join(given)})"
