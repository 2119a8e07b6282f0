"""The members of a module's `_Problem`: each a way to print the system's rows."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cached_property, partial

import sympy as sp

from fdgen.calculus import transform
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Body, Program
from fdgen.discretize.system import Field, Row

Member = tuple[str, str]  # annotation, code
_REAL_VALUED = (sp.Abs, sp.re, sp.im, sp.arg, transform.RealPart)


class Formulas:
    def __init__(self, program: Program) -> None:
        self.program, self.arrays = program, program.arrays
        self.system, self.names = program.system, program.names
        self.time = self.system.model.time

    def members(self, wanted: Collection[str]) -> dict[str, Member]:
        """Those of the members that are `wanted` and that this system has."""
        system = self.system
        takes = "..." if self.time else "[Array]"
        iterates = not system.linear
        offered = [
            ("shape", "tuple[int, ...]", True),
            ("axes", "dict[str, Array]", True),
            ("parameters", "dict[str, Any]", True),
            ("span", "tuple[float, float]", self.time),
            ("operator", f"Callable[{takes}, Array]", system.linear),
            ("weight", "Linear", system.model.eigenvalue is not None),
            (
                "source",
                f"Callable[{'...' if self.time else '[]'}, Array]",
                system.linear,
            ),
            ("residual", f"Callable[{takes}, Array]", True),
            ("jacobian", f"Callable[{takes}, Linear]", True),
            ("differential", "Array", self.time),
            ("mass", "Linear", self.time and not system.stores),
            ("storage", "Callable[[float, Array], Array]", system.stores),
            ("capacity", "Callable[[float, Array], Linear]", system.stores),
            ("branches", "Callable[..., list[Array]]", self.program.branches),
            ("bounds", "list[_Bound]", self.program.bounds),
            ("impose", "Callable[..., None]", self.time and system.is_imposable),
            ("equations", "Array", system.floating or self.program.patch or iterates),
            ("check", "Callable[[Array], None]", not self.time),
            ("initial", "Callable[[], Array]", True),
        ]
        return {
            name: (annotation, getattr(self, name))
            for name, annotation, is_there in offered
            if is_there and name in wanted
        }

    @property
    def shape(self) -> str:
        return self.program.shape

    @property
    def axes(self) -> str:
        return self.program.inputs.axes

    @property
    def parameters(self) -> str:
        return self.program.inputs.values()

    @property
    def span(self) -> str:
        return self.program.inputs.span

    @cached_property
    def operator(self) -> str:
        eigenvalue = self.system.model.eigenvalue
        if eigenvalue is not None:
            part = partial(transform.fixed, self.arrays, values={eigenvalue: sp.S.Zero})
            return self._linear("operator", part, "A, of A u = eigenvalue * B u.")
        part = partial(transform.linear_part, self.arrays)
        return self._linear("operator", part, "The terms that hold an unknown.")

    @cached_property
    def weight(self) -> str:
        seeds = {self.system.model.eigenvalue: sp.S.NegativeOne}
        part = partial(transform.derivative, self.arrays, seeds=seeds, prefix="d")
        return self._linear("weight", part, "B, of A u = eigenvalue * B u.")

    def _linear(self, hint: str, part: Callable[[sp.Expr], sp.Expr], about: str) -> str:
        body = self.program.body()
        self._rows(body, lambda row: part(row.value), self.arrays.fields)
        return self.program.define(hint, body, docstring=about)

    @cached_property
    def source(self) -> str:
        program, about = self.program, "The terms that hold none."
        values = {
            r: transform.constant_part(self.arrays, r.value) for r in self.system.rows
        }
        is_steady = all(map(self.arrays.is_steady, values.values()))
        body = program.body(hoists=not is_steady)
        self._rows(body, values.__getitem__)
        if not (self.time and is_steady):
            return program.define("source", body, "Array", about, program.arguments())
        return f"_constant({program.define('source', body, 'Array', about, '')})"

    @cached_property
    def residual(self) -> str:
        if self.system.linear:
            return f"_affine({self.operator}, {self.source})"
        body = self.program.body()
        self._rows(body, lambda row: row.value)
        about = (
            "The rates, and what must be zero." if self.time else "What must be zero."
        )
        return self.program.define("residual", body, docstring=about)

    @cached_property
    def jacobian(self) -> str:
        program = self.program
        if self.system.linear:
            return f"_unchanging({self.operator})"
        body, part = program.body(), partial(transform.tangent, self.arrays)
        self._rows(body, lambda row: part(row.value), self.arrays.changes)
        about = "The residual's derivative in the direction of a change."
        arguments = program.arguments(program.state, program.change)
        return (
            f"_linearized({program.define('tangent', body, 'Array', about, arguments)})"
        )

    @cached_property
    def differential(self) -> str:
        about = "the rows that give a rate"
        return self._mask("differential", lambda row: row.mass is not None, about)

    @cached_property
    def equations(self) -> str:
        about = "the rows that are no conditions"
        return self._mask("equations", lambda row: not row.is_condition, about)

    @cached_property
    def mass(self) -> str:
        program = self.program
        body, about = program.body(), "The quantity whose rate the rows give."
        if self.system.has_plain_mass:
            body.add(f"return {self.differential} * {program.state}")
        else:
            self._rows(body, lambda row: row.mass or sp.S.Zero, self.arrays.fields)
        return program.define("mass", body, "Array", about, f"{program.state}: Array")

    @cached_property
    def storage(self) -> str:
        body, about = self.program.body(), "The quantity whose rate the rows give."
        self._rows(body, lambda row: row.mass or sp.S.Zero)
        return self.program.define("storage", body, docstring=about)

    @cached_property
    def capacity(self) -> str:
        program = self.program
        body, part = program.body(), partial(transform.tangent, self.arrays)
        self._rows(body, lambda row: part(row.mass or sp.S.Zero), self.arrays.changes)
        about = "The storage's derivative in the direction of a change."
        arguments = program.arguments(program.state, program.change)
        name = program.define("capacity", body, "Array", about, arguments)
        return f"_linearized({name})"

    @cached_property
    def branches(self) -> str:
        body = self.program.body()
        body.add(f"return [{', '.join(map(body.code, self.program.branches))}]")
        about = "On which side of each pole the state lies."
        return self.program.define("branches", body, "list[Array]", about)

    @cached_property
    def bounds(self) -> str:
        program, parts = self.program, []
        for bound in program.bounds:
            index = self.arrays.fields.index(bound.field)
            arguments = [
                literal(self.system.fields[index].name),
                str(index) if program.several else "...",
                *map(program.code, (bound.side, bound.value, bound.power)),
                literal(bound.reason),
                str(bound.resets),
            ]
            part = f"[_Bound({', '.join(arguments)})]"
            if bound.applies != sp.true:
                part += f" * bool({program.code(bound.applies)})"
            parts.append(part)
        return " + ".join(parts)

    @cached_property
    def impose(self) -> str:
        body = self.program.body()
        for row in self.system.rows:
            if row.mass is None:
                target = body.code(row.field) + f"[{index_of(row) or '...'}]"
                body.add(f"{target} = {body.code(row.solved)}", row.label, row.face)
        about = "Satisfy the rows that give no rate, in place."
        return self.program.define("impose", body, "None", about)

    @cached_property
    def check(self) -> str:
        body = self.program.body(hoists=False)
        for requirement in self.system.requirements:
            holds = body.code(requirement.holds)
            line = f"_require({holds}, {literal(requirement.message)})"
            body.add(line, face=requirement.face)
        for flow in self.system.transports:
            names = f"{literal(flow.field.name)}, {literal(self.system.axes[flow.axis].nodes.name)}"
            if self.time and not flow.diffusivity.is_nonnegative:
                body.add(f"_check_diffusivity({names}, {body.code(flow.diffusivity)})")
            if flow.velocity != 0:
                ratio = flow.velocity * flow.spacing / flow.diffusivity
                grid = f"{self.program.grid}, {flow.axis}"
                body.add(f"_check_peclet({names}, {body.code(ratio)}, {grid})")
        if not body.lines:
            return ""
        about = "Check what the parameters and data can spoil."
        arguments = f"{self.program.state}: Array"
        if self.time:
            arguments = f"{self.names[self.time.symbol]}: float, {arguments}"
        return self.program.define("check", body, "None", about, arguments)

    @cached_property
    def initial(self) -> str:
        program, fields = self.program, self.system.fields
        body, state = program.body(hoists=False), program.state
        check = self.check if self.time else ""
        starts = [field.start for field in fields if field.start is not None]
        if self.time and any(map(program.moves, starts)):
            body.assign(self.time.symbol, f"{self.span}[0]")
        dtype = ", np.complex128" * self.system.complex
        body.add(f"{state} = np.zeros({program.shape}{dtype})")
        for index, field in enumerate(fields):
            if (value := self._start(body, field)) != "0":
                body.add(f"{state}[{index if program.several else '...'}] = {value}")
        if check:
            body.add(f"{check}({self.span}[0], {state})")
        body.add(f"return _checked_start({state})")
        about = "The state at the start." if self.time else "Newton's first guess."
        return program.define("initial", body, "Array", about, "")

    def _start(self, body: Body, field: Field) -> str:
        if field.start is not None:
            return body.code(field.start)
        walls = [
            f"{row.face}: {body.code(row.solved)}"
            for row in self.system.rows
            if row.field == field.symbol and row.face and row.face[1] in (0, -1)
            if row.solved is not None and self.arrays.is_steady(row.solved)
        ]
        if not walls or (self.system.linear and (self.time or not self.program.patch)):
            return "0"
        grid = self.program.patch or self.program.grid
        return f"_blend({grid}, {{{', '.join(walls)}}})"

    def _rows(
        self,
        body: Body,
        value_of: Callable[[Row], sp.Expr],
        linear_in: tuple[sp.Symbol, ...] = (),
    ) -> None:
        """Statements that return `value_of` each row, in the shape of the state."""
        program, results = self.program, []
        values = {row: value_of(row) for row in self.system.rows}
        for index, field in enumerate(self.arrays.fields):
            name = program.local(
                f"{self.names[field]}_rows" if program.several else "rows"
            )
            equation, *faces = (row for row in values if row.field == field)
            value = values[equation]
            if value == 0 and linear_in:
                code = f"0 * {body.code(linear_in[index])}"
            else:
                others = sp.Tuple(*(v for row, v in values.items() if row != equation))
                code = self._new_array(body, value, others)
            body.add(f"{name} = {code}", equation.label)
            is_zero = value == 0
            for row in faces:
                is_zero = is_zero and values[row] == 0
                if not is_zero:
                    body.add(
                        f"{name}[{index_of(row)}] = {body.code(values[row])}",
                        row.label,
                        row.face,
                    )
            results.append(name)
        stacked = f"np.stack([{', '.join(results)}])"
        body.add(f"return {stacked if program.several else results[0]}")

    def _new_array(self, body: Body, value: sp.Expr, others: sp.Tuple) -> str:
        """Code for `value` in an array of the grid's shape that may be written to."""
        arrays, code = self.arrays, body.code(value)
        if not arrays.is_live(value) or len(arrays.layout(value)) < len(
            self.system.axes
        ):
            return self.program.filled(code)
        if self.system.complex:
            rest = value.xreplace({p: sp.Dummy() for p in value.atoms(*_REAL_VALUED)})
            if not arrays.is_live(rest):
                return f"(1 + 0j) * ({code})"
        is_shared = value in arrays.state or value in arrays.sources(others)
        return code + ".copy()" * is_shared

    def _mask(self, hint: str, holds: Callable[[Row], bool], about: str) -> str:
        program = self.program
        name = self.names.fresh(hint)
        program.setup.add(f"{name} = np.ones({program.shape}, np.bool_)", about)
        for index, field in enumerate(self.arrays.fields):
            seen = {True}
            for row in (row for row in self.system.rows if row.field == field):
                seen = (seen if row.face or holds(row) else set()) | {holds(row)}
                where = [str(index)] * program.several + [index_of(row)] * bool(
                    row.face
                )
                if len(seen) > 1 or not (row.face or holds(row)):
                    target = f"{name}[{', '.join(where) or '...'}]"
                    program.setup.add(f"{target} = {holds(row)}", face=row.face)
        return name


def index_of(row: Row) -> str:
    """The subscript of a row's face."""
    return "" if row.face is None else ":, " * row.face[0] + str(row.face[1])
