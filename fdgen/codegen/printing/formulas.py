"""The members of a module's `_Problem`: each a way to print the system's rows."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cached_property, partial

import sympy as sp

from fdgen.calculus import transform
from fdgen.calculus.splitting import Split
from fdgen.codegen.printing import diagonals, reports
from fdgen.codegen.printing.lines import tuple_of
from fdgen.codegen.printing.names import literal
from fdgen.codegen.printing.program import Body, Program
from fdgen.discretize.rows.difference_equation import assignment_order
from fdgen.discretize.system import At, Field, Row, System

_REAL_VALUED = (sp.Abs, sp.re, sp.im, sp.arg, transform.RealPart)


class Formulas:
    """Each property is the code for the member of its name, if that is `wanted`."""

    def __init__(self, program: Program, wanted: Collection[str]) -> None:
        self.program, self.arrays, self.wanted = program, program.arrays, wanted
        self.system, self.names = program.system, program.names
        self.time = self.system.model.time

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

    @property
    def places(self) -> str:
        return self.program.couplings.places

    @property
    def links(self) -> str:
        return self.program.couplings.links

    @property
    def joints(self) -> str:
        return self.program.inputs.joints

    @cached_property
    def outputs(self) -> str:
        return reports.outputs(self.program)

    @cached_property
    def margin(self) -> str:
        return reports.margin(self.program)

    @cached_property
    def slacks(self) -> str:
        return reports.slacks(self.program)

    @cached_property
    def operator(self) -> str:
        eigenvalue = self.system.model.eigenvalue
        if eigenvalue is not None:
            part = partial(transform.fixed, self.arrays, values={eigenvalue: sp.S.Zero})
            about, program = "A, of A u = eigenvalue * B u.", self.program
            name = self._linear("operator", lambda r: part(r.value), about)
            idle = f"_with_idle({name}, {self.shape}, {{}})"
            return idle.format(self.places) if program.is_ragged else name
        part = partial(transform.linear_part, self.arrays)
        return self._linear(
            "operator", lambda r: part(r.value), "The terms that hold an unknown."
        )

    @cached_property
    def weight(self) -> str:
        seeds = {self.system.model.eigenvalue: sp.S.NegativeOne}
        part = partial(transform.derivative, self.arrays, seeds=seeds, prefix="d")
        return self._linear(
            "weight", lambda r: part(r.value), "B, of A u = eigenvalue * B u."
        )

    def _linear(self, hint: str, part: Callable[[Row], sp.Expr], about: str) -> str:
        body = self.program.body()
        self._rows(body, part, self.arrays.fields, hint == "operator")
        return self.program.define(hint, body, docstring=about)

    @cached_property
    def _entries(self) -> list[diagonals.Entries]:
        return list(diagonals.entries(self.program))

    @cached_property
    def _diagonals(self) -> tuple[str, str]:
        """Code for the member, and for the three arrays as the arguments of a call."""
        program, u = self.program, self.names[self.arrays.fields[0]]
        is_steady = all(
            self.arrays.is_steady(sp.Tuple(*e.weights)) for e in self._entries
        )
        body = program.setup if is_steady else program.body()
        names = [program.local(name) for name in ("lower", "diagonal", "upper")]
        codes = [[w != 0 and body.code(w) for w in e.weights] for e in self._entries]
        row = " + ".join(
            f"{n}[i] * {u}[i{k}]" for n, k in zip(names, ("-1", "", "+1"), strict=True)
        )
        body.lines += [""] * is_steady
        body.remark(f"The terms that hold {u} are, in row i, {row}.")
        dtype = ", np.complex128" * self.system.complex
        body.add(f"{', '.join(names)} = np.zeros((3, {program.counts[0]} + 1){dtype})")
        for entries, weights in zip(self._entries, codes, strict=True):
            lines = [
                f"{n}[{entries.index}] = {w}"
                for n, w in zip(names, weights, strict=True)
                if w
            ]
            body.remark(entries.label if lines[1:] else "")
            for line in lines:
                body.add(line, "" if lines[1:] else entries.label)
        if is_steady:
            return f"lambda{' _' * bool(self.time)}: {tuple_of(names)}", ", ".join(
                names
            )
        body.add(f"return {', '.join(names)}")
        name = program.define(
            "diagonals", body, "tuple[Array, ...]", "", program.arguments()
        )
        return name, f"*{name}({program.passed()})"

    @property
    def diagonals(self) -> str:
        return self._diagonals[0]

    @cached_property
    def right_side(self) -> str:
        return self._rests(self.program.setup, "right_side", -1)

    def _rests(self, body: Body, hint: str, sign: int) -> str:
        """Statements for what the rows of three diagonals hold beside the unknown."""
        name = self.program.local(hint)
        values = {
            e.index: body.code(sign * e.rest) for e in self._entries if e.rest != 0
        }
        body.add(f"{name} = {self.program.filled('0')}")
        for index, code in values.items():
            body.add(f"{name}[{index}] = {code}")
        return name

    @cached_property
    def _source(self) -> tuple[str, str]:
        """Code for the member, and for its values inside another formula."""
        program, about = self.program, "The terms that hold no unknown."
        if "diagonals" in self.wanted:
            if self.arrays.is_steady(sp.Tuple(*(e.rest for e in self._entries))):
                name = self._rests(program.setup, "source", 1)
                return f"lambda _: {name}", name
            body = program.body()
            body.add(f"return {self._rests(body, 'rows', 1)}")
        else:
            values = {
                r: transform.constant_part(self.arrays, r.value)
                for r in self.system.rows
            }
            is_steady = all(map(self.arrays.is_steady, values.values()))
            body = program.body(hoists=not is_steady)
            self._rows(body, values.__getitem__)
            if self.time and is_steady:
                name = program.define("source", body, "Array", about, "")
                once = program.local("constant_source")
                program.closures.add(f"{once} = _constant({name})")
                return once, f"{once}()"
        name = program.define("source", body, "Array", about, program.arguments())
        return name, f"{name}({program.passed()})"

    @property
    def source(self) -> str:
        return self._source[0]

    @property
    def stats(self) -> str:
        return self.program.stats

    @cached_property
    def linear_part(self) -> str:
        about = "The stiff terms that are linear and steady, which a run may turn into a matrix."
        return self._linear("linear_part", self._split.linear.__getitem__, about)

    @cached_property
    def remainder(self) -> str:
        body = self.program.body()
        body.count()
        self._rows(body, self._split.remainder.__getitem__, labels=True)
        about = "The other terms of the rates, and what must be zero."
        return self.program.define("remainder", body, docstring=about)

    @property
    def _split(self) -> Split:
        assert self.program.integration and self.program.integration.split
        return self.program.integration.split

    @cached_property
    def residual(self) -> str:
        """Each term stands once, so this is a sum of the other members if those are there."""
        program, state = self.program, self.program.state
        if "linear_part" in self.wanted:
            given = program.passed(state)
            terms = f"{self.linear_part}({given}) + {self.remainder}({given})"
            return f"lambda {given}: {terms}"
        if "diagonals" in self.wanted:
            terms = f"_tridiagonal_product({self._diagonals[1]}, {state})"
        elif self.system.linear and {"operator", "jacobian"} & set(self.wanted):
            terms = f"{self.operator}({program.passed(state)})"
        else:
            body = program.body()
            body.count()
            self._rows(body, lambda row: row.value, labels=True)
            about = (
                "The rates, and what must be zero."
                if self.time
                else "What must be zero."
            )
            return program.define("residual", body, docstring=about)
        code = f"lambda {program.passed(state)}: {terms} + {self._source[1]}"
        return f"_counted({self.stats}, {code})" if self.time else code

    @cached_property
    def jacobian(self) -> str:
        program = self.program
        if self.system.linear:
            call = f"{self.operator}({program.passed(program.change)})"
            return f"lambda {program.passed('_')}: lambda {program.change}: {call}"
        return self._derivative("jacobian", "residual", lambda row: row.value)

    def _derivative(
        self, hint: str, of: str, value_of: Callable[[Row], sp.Expr]
    ) -> str:
        """A closure that gives, for a state, a linear function of a change."""
        program, outer = self.program, self.program.body()
        if program.bounds:
            outer.add(f"{program.state} = _lifted({self.bounds}, {program.state})")
        inner, name = Body(program, True, outer), program.local("tangent")
        tangent = partial(transform.tangent, self.arrays)
        self._rows(inner, lambda row: tangent(value_of(row)), self.arrays.changes)
        outer.define(f"{name}({program.change}: Array) -> Array", inner.lines)
        outer.add(f"return {name}")
        about = f"The derivative of the {of} at this state, as a function of a change."
        return program.define(hint, outer, "Linear", about)

    @cached_property
    def friction(self) -> str:
        program, body = self.program, self.program.body()
        self._rows(body, partial(transform.self_damping, self.arrays))
        about = "How fast each field damps itself."
        return program.define("friction", body, "Array", about, program.arguments())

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
        if self.system.has_plain_mass:
            return f"lambda _, {program.state}: {self.differential} * {program.state}"
        body, linear_in = program.body(), (
            () if self.system.stores else self.arrays.fields
        )
        self._rows(body, lambda row: row.mass or sp.S.Zero, linear_in)
        return program.define(
            "mass", body, docstring="The quantity whose rate the rows give."
        )

    @cached_property
    def capacity(self) -> str:
        program, change = self.program, self.program.change
        if self.system.stores:
            return self._derivative(
                "capacity", "mass", lambda row: row.mass or sp.S.Zero
            )
        if self.system.has_plain_mass:
            return f"lambda *_: lambda {change}: {self.differential} * {change}"
        return f"lambda {program.passed('_')}: lambda {change}: {self.mass}({program.passed(change)})"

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
            place = str(index) if program.several else "..."
            place = f"{self.places}[{index}]" if program.is_ragged else place
            arguments = [
                literal(self.system.fields[index].name),
                place,
                *map(program.code, (bound.side, bound.value, bound.power)),
                literal(bound.reason),
                str(bound.resets),
            ]
            part = f"[_Bound({', '.join(arguments)})]"
            if bound.applies != sp.true:
                part = f"({part} if {program.code(bound.applies)} else [])"
            parts.append(part)
        return program.shared("bounds", " + ".join(parts))

    @cached_property
    def impose(self) -> str:
        """For a difference equation these are the conditions alone."""
        rows = [r for r in self.system.rows if r.mass is None and r.solved is not None]
        body = self._assignments([r for r in rows if r.face or not self.system.history])
        about = "Satisfy the rows that give no rate, in place."
        arguments = self.program.arguments(self.program.state, past=False)
        return self.program.define("impose", body, "None", about, arguments)

    @cached_property
    def advance(self) -> str:
        body = self._assignments(
            assignment_order(self.system.rows, self.system.terms) or ()
        )
        return self.program.define("advance", body, "None", "Fill in the newest level.")

    def _assignments(self, rows: Collection[Row]) -> Body:
        body = self.program.body()
        for row in rows:
            target = body.code(row.field) + f"[{index_of(row) or '...'}]"
            body.add(f"{target} = {body.code(row.solved)}", row.label, row.face)
        return body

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
                (field,) = (f for f in self.system.fields if f.symbol == flow.field)
                shape = self.program.shape_of(
                    self.arrays.layout(flow.field), field.part
                )
                grid = f"{shape}, {flow.axis}"
                body.add(f"_check_peclet({names}, {body.code(ratio)}, {grid})")
        about = "Check what the parameters and data can spoil."
        arguments = self.program.arguments(self.program.state, past=False)
        return self.program.define("check", body, "None", about, arguments)

    @cached_property
    def check_laws(self) -> str:
        program, body = self.program, self.program.body()
        program.laws.check_moving(body, body.code)
        about = "Refuse a solution that lies beyond the range of a law."
        arguments = program.arguments(program.state, past=False)
        return program.define("check_laws", body, "None", about, arguments)

    @cached_property
    def initial(self) -> str:
        program, fields = self.program, self.system.fields
        body, state = program.body(hoists=False), program.state
        check = self.check if self.time and has_checks(self.system) else ""
        starts = [field.start for field in fields if field.start is not None]
        if self.time and any(map(self.arrays.moves, starts)):
            body.assign(self.time.symbol, f"{self.span}[0]")
        dtype = ", np.complex128" * self.system.complex
        body.add(f"{state} = np.zeros({program.shape}{dtype})")
        for index, field in enumerate(fields):
            if (value := self._start(body, field)) != "0":
                body.add(f"{program.slab(state, index)} = {value}")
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
        places = f", _places_of({self.program.patch})" * bool(self.program.patch)
        grid = self.program.shape_of(self.arrays.layout(field.symbol), field.part)
        return f"_blend({grid}, {{{', '.join(walls)}}}{places})"

    def _rows(
        self,
        body: Body,
        value_of: Callable[[Row], sp.Expr],
        linear_in: tuple[sp.Symbol, ...] = (),
        labels: bool = False,
    ) -> None:
        """Statements that return `value_of` each row, in the shape of the state.

        With `labels`, comments give the equations as well as the conditions.
        """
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
                code = self._new_array(body, self.system.fields[index], value, others)
            body.add(f"{name} = {code}", equation.label * labels)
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
        # np.array is the quicker, but a trace cannot follow it.
        stacked = (
            f"np.{'array' if program.is_star else 'stack'}([{', '.join(results)}])"
        )
        if program.is_ragged:
            stacked = f"_packed({program.shape}, {self.places}, {', '.join(results)})"
        body.add(f"return {stacked if program.several else results[0]}")

    def _new_array(
        self, body: Body, field: Field, value: sp.Expr, others: sp.Tuple
    ) -> str:
        """Code for `value` in an array of the field's shape that may be written to."""
        arrays, code = self.arrays, body.code(value)
        layout = arrays.layout(field.symbol)
        if not arrays.is_live(value):
            return self.program.filled(code, layout, field.part)
        if len(arrays.layout(value)) < len(layout):
            return self.program.spread(value, code, layout, field.part)
        if self.system.complex:
            rest = value.xreplace({p: sp.Dummy() for p in value.atoms(*_REAL_VALUED)})
            if not arrays.is_live(rest):
                return f"(1 + 0j) * ({code})"
        is_shared = (
            isinstance(value, At)
            or value in arrays.state
            or value in arrays.sources(others)
        )
        return code + ".copy()" * is_shared

    def _mask(self, hint: str, holds: Callable[[Row], bool], about: str) -> str:
        program = self.program
        name = self.names.fresh(hint)
        fill = "zeros" if program.is_ragged else "ones"
        program.setup.add(f"{name} = np.{fill}({program.shape}, np.bool_)", about)
        for index, field in enumerate(self.arrays.fields):
            seen = {not program.is_ragged}
            for row in (row for row in self.system.rows if row.field == field):
                if seen != {holds(row)}:
                    where = [str(index)] * program.several + [index_of(row)] * bool(
                        row.face
                    )
                    target = f"{name}[{', '.join(where) or '...'}]"
                    if program.is_ragged:
                        target = program.slab(
                            name, index
                        ) + f"[{index_of(row)}]" * bool(row.face)
                    program.setup.add(f"{target} = {holds(row)}", face=row.face)
                seen = (seen if row.face else set()) | {holds(row)}
        return name


def has_checks(system: System) -> bool:
    """Does the member `check` have anything to do?"""
    is_transient = system.model.time is not None
    return bool(system.requirements) or any(
        flow.velocity != 0 or (is_transient and not flow.diffusivity.is_nonnegative)
        for flow in system.transports
    )


def index_of(row: Row) -> str:
    """The subscript of a row's face."""
    return "" if row.face is None else ":, " * row.face[0] + str(row.face[1])
