"""The body of `_discretize` on a shape, where each array has a value for each point."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from fdgen.calculus.arrays import Layout
from fdgen.codegen.printing.coupled import Code, Couplings
from fdgen.codegen.printing.expressions import ArrayPrinter, number
from fdgen.codegen.printing.formulas import Formulas
from fdgen.codegen.printing.inputs import Inputs
from fdgen.codegen.printing.lines import dictionary_of, tuple_of
from fdgen.codegen.printing.names import doc, literal
from fdgen.codegen.printing.program import Body, Program
from fdgen.discretize.difference import Difference
from fdgen.discretize.system import At, Derived, Field, Mapped, Shape, System
from fdgen.shapes.terms import OnMesh
from fdgen.spec.notation import text
from fdgen.spec.shapes import Both, Either, level_of


def shape_of(system: System) -> Shape:
    assert system.shape is not None
    return system.shape


class ShapeInputs(Inputs):
    """After the grid come the mesh, and the points of each condition."""

    def _grid(self) -> None:
        names, add, shape = self.names, self.setup.add, shape_of(self.system)
        for _, edge, _ in shape.edges:
            names[edge] = names.fresh(edge.name)
        axes, time = self.system.axes, self.model.time
        if time:
            ends = f"{self.code(time.start)}, {self.code(time.end)}"
            add(f"{self.span} = _span({literal(time.symbol.name)}, {ends})")
        add(f"{tuple_of(self.counts)} = _intervals(n, fewest={self.fewest})")
        for axis, count in zip(axes, self.counts, strict=True):
            add(
                f"{names[axis.nodes]}, {names[axis.step]} ="
                f" {self._line(axis, axis, count)}"
            )
        self.axes, self.mesh, self._region = map(
            names.fresh, ("node_lines", "mesh", "region")
        )
        add(
            f"{self.axes} ="
            f" {dictionary_of({a.nodes.name: names[a.nodes] for a in axes})}"
        )
        self.grid = tuple_of(f"{count} + 1" for count in self.counts)
        add(f"{self._region} = _region({', '.join(map(self.code, self.dimensions))})")
        self._part_names = {self.model.shape: self._region}
        firm = ", ".join(map(self._part, shape.firm))
        outline = f"_Outline({self._region}, {self.axes}, _RINGS)"
        add(
            f"{self.mesh} = _Mesh({outline}, order={self.system.order},"
            f" degree={shape.degree}, firm=[{firm}]{', is_wary=True' * shape.is_wary})"
        )
        for field in dict.fromkeys(name for name, *_ in shape.edges):
            own = {
                names[edge]: self._part(part)
                for name, edge, part in shape.edges
                if name == field
            }
            add(
                f"{tuple_of(own)} = {self.mesh}.edges({literal(field)},"
                f" {', '.join(own.values())})"
            )
        about = "the inner nodes, and then the points on the edge"
        add(f"{', '.join(names[a.nodes] for a in axes)} = {self.mesh}.points", about)
        fields = [str(len(self.system.fields))] * (len(self.system.fields) > 1)
        add(f"{self.shape} = {tuple_of([*fields, f'{self.mesh}.size'])}")

    @property
    def dimensions(self) -> list[sp.Symbol]:
        """The parameters that the region holds."""
        return [key for key in self.given if self.model.shape.has(key)]

    def _part(self, part: Any) -> str:
        if isinstance(part, tuple):
            return f"({literal(part[0])}, {part[1]})"
        if part not in self._part_names:
            name, level = self.names.fresh("part"), level_of(part)
            if isinstance(level, Both | Either):
                self.setup.add(f"{name} = {self.region(level)}")
            else:
                listed = (f"{self.names[a.nodes]}: Array" for a in self.system.axes)
                body = [
                    f'"""Negative where {doc(text(part))}."""',
                    f"return {self._side(level)}",
                ]
                self.setup.define(f"{name}({', '.join(listed)}) -> Array", body)
            self._part_names[part] = name
        return self._part_names[part]

    def region(self, level: sp.Expr) -> str:
        """Code for a region, as templates/shapes/outline.py has it."""
        if isinstance(level, Both | Either):
            join = "np.maximum" if isinstance(level, Both) else "np.minimum"
            return tuple_of([join, *map(self.region, level.args)])
        listed = (self.names[axis.nodes] for axis in self.system.axes)
        return f"lambda {', '.join(listed)}: {self._side(level)}"

    def _side(self, side: sp.Expr) -> str:
        """It gives an array, even if it only tests the parameters."""
        nodes = [axis.nodes for axis in self.system.axes]
        return self.code(side) + f" + 0 * {self.names[nodes[0]]}" * (
            not side.has(*nodes)
        )

    def _function(self, key: sp.Expr) -> str:
        is_new, name = self._functions[key] == self.given[key], super()._function(key)
        if is_new:
            arguments = ", ".join(literal(x.name) for x in key.args)
            self.setup.add(
                f"{name} = _at_points({literal(self.names[key])}, {name},"
                f" [{arguments}], {self.mesh})"
            )
        return name


class ShapePrinter(ArrayPrinter):
    def _print_At(self, layer: At) -> str:
        return f"{self.code(layer.args[0])}[{self.code(layer.args[2])}]"


class MeshMaps(Couplings):
    """Code for each `OnMesh`. Its `program` is set once that is made."""

    program: ShapeProgram

    def mapped(self, term: Mapped, code: Code) -> str:
        assert isinstance(term, OnMesh)
        program, mesh = self.program, self.program.mesh
        if term.role == "component":
            return f"_normal_part({mesh}, axis={term.axis})"
        if term.role == "viscosity":
            sloped, least = term.given
            given = [mesh, *(program.names[edge] for edge in sloped)]
            return f"_viscosity({', '.join(given)}{f', least={least}' * bool(least)})"
        if term.role == "line":
            return f"np.ix_(*{self.inputs.axes}.values())[{term.axis}]"
        if term.role == "own":
            return f"{program.difference(term.given) if term.given else program.normal}.own"
        if term.role == "sealing":
            place, _, by_field = term.given
            given = [term.operand, *[program.arrays.fields[place]] * by_field]
            return f"{program.sealings[place]}({', '.join(map(code, given))})"
        if term.role == "conduction":
            k = program.conductivity(term.given)
            function = program.shared(
                "conducted", f"_conduction({mesh}, {term.axis}, {k})"
            )
        elif term.role == "restriction":
            function = program.restriction(term.given)
        else:
            function = (
                program.normal
                if term.role == "normal"
                else program.shared("shortness", f"_shortness({mesh})")
            )
        return f"{function}({code(term.operand)})"


class ShapeProgram(Program):
    inputs_type, printer_type, couplings_type = ShapeInputs, ShapePrinter, MeshMaps
    inputs: ShapeInputs

    def _prepare(self) -> None:
        assert isinstance(self.couplings, MeshMaps)
        self.couplings.program, self.mesh = self, self.inputs.mesh
        terms = (
            t
            for t in self.system.terms
            if isinstance(t, OnMesh) and t.role == "conduction"
        )
        if materials := dict.fromkeys(self.conductivity(term.given) for term in terms):
            self.setup.add(f"{self.mesh}.keep_apart({', '.join(materials)})")

    def conductivity(self, k: sp.Expr) -> str:
        return (
            self.code(k) if k.is_Symbol else self.shared("conductivity", self.code(k))
        )

    def shape_of(self, layout: Layout | None, part: int | None = None) -> str:
        return f"{self.mesh}.size"

    def spread(
        self, value: sp.Expr, code: str, layout: Layout, part: int | None
    ) -> str:
        if not self.arrays.is_live(value):
            return (
                code
                if value.is_Symbol
                and value in self.arrays.samples
                and self.arrays.layout(value)
                else self.filled(code)
            )
        return (
            code
            if layout == self.arrays.layout(value)
            else f"np.ones({self.mesh}.size) * ({code})"
        )

    def difference(self, difference: Difference, part: int | None = None) -> str:
        if (key := (difference, None)) not in self._differences:
            shape, weights = shape_of(self.system), difference.weights
            is_wider = (
                difference.derivative == 2
                and len(weights) == shape.degree
                and not shape.is_narrow
            )
            given = (
                f"{self.mesh}, axis={difference.axis},"
                f" derivative={difference.derivative},"
                f" weights=[{', '.join(map(number, weights))}],"
                f" first={difference.shift}, count={len(weights) + is_wider}"
                + ", on_edge=True" * (difference in self._on_edge)
            )
            code = f"_cut_difference({given})"
            if difference.derivative == 2:
                code = self._mended(code, f", axis={difference.axis}")
            self._differences[key] = self.names.fresh(difference.name)
            self.setup.add(f"{self._differences[key]} = {code}")
        return self._differences[key]

    def _mended(self, code: str, axis: str = "") -> str:
        """Code for some stencils, with what the re-entrant corners add to them."""
        shape = shape_of(self.system)
        if not shape.has_notches:
            return code
        firm = [self.names[edge] for _, edge, part in shape.edges if part in shape.firm]
        notches = self.shared("notches", f"_notches({', '.join([self.mesh, *firm])})")
        return f"_mended({code}, {notches}{axis})"

    @cached_property
    def _on_edge(self) -> set[Difference]:
        """The differences whose values at the edge points are read."""
        system = self.system
        held = {row.field for row in system.rows if row.face}
        read = [row.value for row in system.rows if row.face or row.field not in held]
        read += [field.start or 0 for field in system.fields]
        read += [
            t.operand
            for t in (*system.terms, *system.report.terms)
            if getattr(t, "role", "") not in ("shortness", "sealing")
        ]
        terms = map(self.arrays.terms.get, sp.Tuple(*read).free_symbols)
        return {term.difference for term in terms if isinstance(term, Derived)}

    @cached_property
    def normal(self) -> str:
        """The name of the derivative along the normal."""
        own = {
            t.symbol
            for t in self.system.terms
            if isinstance(t, OnMesh) and t.role == "normal"
        }
        edges = (
            self.names[row.face[1]]
            for row in self.system.rows
            if row.face and row.value.free_symbols & own
        )
        code = f"_normal_difference({', '.join([self.mesh, *dict.fromkeys(edges)])})"
        return self.shared("d_dn", self._mended(code))

    @property
    def total(self) -> str:
        """The name of the integral over the shape."""
        return self.restriction(self._box)

    @property
    def _box(self) -> tuple[sp.Tuple, ...]:
        return tuple(sp.Tuple(a.start, a.end) for a in self.system.model.axes)

    @property
    def _sealed_terms(self) -> list[OnMesh]:
        terms = self.system.terms
        return [t for t in terms if isinstance(t, OnMesh) and t.role == "sealing"]

    @cached_property
    def sealings(self) -> dict[int, str]:
        """The name of what keeps the total of the field at each place."""
        found = {}
        for term in self._sealed_terms:
            place, measure, _ = term.given
            given = [self.total, *[self.code(measure)] * (measure != 1)]
            found[place] = self.shared("sealed", f"_Sealing({', '.join(given)})")
        return found

    def restriction(self, spans: tuple[Any, ...]) -> str:
        codes = (
            (
                tuple_of(map(self.code, span))
                if isinstance(span, sp.Tuple)
                else "None" if span is None else self.code(span)
            )
            for span in spans
        )
        hint = (
            "integrated"
            if any(isinstance(span, sp.Tuple) for span in spans)
            else "taken"
        )
        is_kept = spans == self._box and self._sealed_terms
        kind = "_InnerIntegral" if is_kept else "_Restriction"
        return self.shared(hint, f"{kind}({', '.join([self.mesh, *codes])})")


class ShapeFormulas(Formulas):
    program: ShapeProgram

    @property
    def mesh(self) -> str:
        return self.program.mesh

    @property
    def total(self) -> str:
        return self.program.total

    @property
    def sealings(self) -> str:
        pairs = self.program.sealings.items()
        return f"{{{', '.join(f'{place}: {name}' for place, name in pairs)}}}"

    @cached_property
    def levels(self) -> str:
        body = self.program.body()
        values = (margin.values[0][1] for margin in self.system.report.margins)
        body.add(f"return [{', '.join(map(body.code, values))}]")
        about = (
            "What must be zero, by the constants in the fields that are otherwise free."
        )
        return self.program.define("levels", body, "list[Any]", about)

    def _start(self, body: Body, field: Field) -> str:
        if field.start is not None:
            return body.code(field.start)
        given = [
            body.code(row.solved)
            for row in self.system.rows
            if row.field == field.symbol and row.face and not self.system.linear
            if row.solved is not None and self.arrays.is_steady(row.solved)
        ]
        return f"_mean_given({', '.join(given)})" if given else "0"
