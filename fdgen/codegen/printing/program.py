"""The body of `_discretize`, written on demand: nothing is defined unless it is used."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property

import sympy as sp

from fdgen.calculus import domain
from fdgen.calculus.arrays import Arrays, Layout
from fdgen.calculus.stiffness import integration
from fdgen.calculus.structure import is_star
from fdgen.codegen.printing import differences
from fdgen.codegen.printing.coupled import Couplings
from fdgen.codegen.printing.expressions import ArrayPrinter
from fdgen.codegen.printing.inputs import Inputs
from fdgen.codegen.printing.laws import Laws
from fdgen.codegen.printing.lines import Lines, tuple_of
from fdgen.codegen.printing.names import user_names
from fdgen.discretize.difference import Difference
from fdgen.discretize.system import At, Derived, Mapped, Mean, System, Term, Weights


class Program:
    """The scope of `_discretize`: steady arrays in `setup`, then the closures.

    If it is `distributed`, its arrays cover one rank's patch of the grid.
    """

    inputs_type, printer_type, couplings_type = Inputs, ArrayPrinter, Couplings

    def __init__(self, system: System, distributed: bool = False) -> None:
        self.bounds, system = domain.bounds(Arrays(system)), domain.extended(system)
        self.system, self.arrays = system, Arrays(system)
        self.branches = domain.branches(self.arrays)
        self.integration = (
            None if distributed else integration(self.arrays, self.bounds)
        )
        # The formulas call a staggered field by the user's name.
        plain = [
            replace(f, name=f.symbol.name) if f.halfway else f for f in system.fields
        ]
        self.names = names = user_names(replace(system, fields=tuple(plain)))
        self.printer = self.printer_type(names.__getitem__, self.arrays)
        self.several = len(system.fields) > 1
        # Otherwise a matrix is found by tracing, which follows tables but not slices.
        self.is_star = is_star(self.arrays) and not distributed
        self.patch = names.fresh("patch") if distributed else ""
        self.setup, self.closures = Body(self, hoists=False), Lines()
        self.inputs = inputs = self.inputs_type(system, names, self.printer, self.setup)
        self.laws = Laws(self.arrays, names, self.setup, inputs.given)
        self.counts, self.grid, self.shape = inputs.counts, inputs.grid, inputs.shape
        self.state = (
            names.fresh("state") if self.several else names[self.arrays.fields[0]]
        )
        self.change = (
            names.fresh("change") if self.several else names[self.arrays.changes[0]]
        )
        self.past = {  # a difference equation's older levels, by the name of each
            names.fresh(age) if self.several else names[level[0]]: level
            for age, level in zip(("old", "older"), system.older_levels, strict=False)
        }
        self.named: dict[sp.Symbol, sp.Expr] = (
            {}
        )  # the arrays that `Hoisting` has named
        self._locals: dict[str, str] = {}
        self._differences: dict[tuple[Difference, int | None], str] = {}
        self._shared: dict[str, str] = {}
        # Its fields live on different nodes, and so fill only their places in the state.
        self.is_ragged = bool(system.blocks) and self.several
        self.couplings = self.couplings_type(
            self.arrays, names, inputs, self.setup, self.spread
        )
        self._prepare()
        self.laws.check_steady(self.code)

    def _prepare(self) -> None:
        """What a subclass must settle before any formula is printed."""

    def code(self, expression: sp.Expr) -> str:
        """Code for an expression that is free of the fields and the time."""
        return self.setup.code(expression)

    def local(self, hint: str) -> str:
        """A name for a function's own variable, the same whenever it is asked for."""
        if hint not in self._locals:
            self._locals[hint] = self.names.fresh(hint)
        return self._locals[hint]

    @cached_property
    def stats(self) -> str:
        """The name of the counts of what a run has cost."""
        name = self.local("stats")
        self.setup.add(f"{name} = _no_work()")
        return name

    def body(self, hoists: bool = True) -> Body:
        """A closure's body. One that runs only once gains nothing from hoisting."""
        return Body(self, hoists)

    def define(
        self,
        hint: str,
        body: Body,
        returns: str = "Array",
        docstring: str = "",
        arguments: str | None = None,
    ) -> str:
        """Add a closure, by default of the time and the state, and give its name."""
        name = self.names.fresh(hint)
        if arguments is None:
            arguments = self.arguments(self.state)
        lines = [f'"""{docstring}"""'] * bool(docstring) + body.lines
        self.closures.define(f"{name}({arguments}) -> {returns}", lines or ["pass"])
        return name

    def arguments(self, *arrays: str, past: bool = True) -> str:
        """The time if there is one, `arrays`, and a difference equation's `past`."""
        time, history = self.system.model.time, list(self.past) * past
        listed = [f"{self.names[time.symbol]}: float"] if time else []
        listed += [f"{name}: Array" for name in arrays]
        listed += ["dt: float"] * bool(history)
        return ", ".join(listed + [f"{old}: Array" for old in history])

    def passed(self, *arrays: str) -> str:
        """The same names, as a call hands them on."""
        time, history = self.system.model.time, self.past
        listed = [*([self.names[time.symbol]] if time else []), *arrays]
        return ", ".join([*listed, *["dt"] * bool(history), *history])

    def slab(self, whole: str, index: int) -> str:
        """Code for one field's share of an array in the shape of the state."""
        if self.is_ragged:
            return f"{whole}[{self.couplings.places}[{index}]]"
        return f"{whole}[{index if self.several else '...'}]"

    def shape_of(self, layout: Layout | None, part: int | None = None) -> str:
        """That of an array on `part` with this `layout`, by default the whole grid."""
        sizes = [
            "1" if a not in layout else count if layout[a] else f"{count} + 1"
            for a, count in enumerate(self.inputs.counts_on(part))
            if layout is not None
        ]
        is_whole = part is None and all(size.endswith(" + 1") for size in sizes)
        return self.grid if is_whole else tuple_of(sizes)

    def filled(
        self, code: str, layout: Layout | None = None, part: int | None = None
    ) -> str:
        """A new array that repeats `code` over `layout`."""
        shape = self.shape_of(layout, part)
        dtype = "np.complex128" if self.system.complex else "np.float64"
        if code == "0":
            return f"np.zeros({shape}{f', {dtype}' * self.system.complex})"
        return f"np.full({shape}, {code}, {dtype})"

    def spread(
        self, value: sp.Expr, code: str, layout: Layout, part: int | None
    ) -> str:
        """`code`, which gives `value`, repeated over `layout` unless it fills that."""
        if layout == self.arrays.layout(value):
            return code
        if self.system.blocks and self.arrays.is_live(value):  # it may be a linear map
            return f"np.ones({self.shape_of(layout, part)}) * ({code})"
        return self.filled(code, layout, part)

    def difference(self, difference: Difference, part: int | None = None) -> str:
        """The name of the callable that takes `difference`."""
        part = part if difference.axis == self.system.divided else None
        key = difference, part
        if key not in self._differences and difference.implicit:
            side = replace(
                difference, name=f"{difference.name}_explicit", implicit=None
            )
            mean = f"_Difference({self.table(difference.implicit)})"
            given = f"{self.difference(side)}, {mean}, {self.counts[difference.axis]}"
            name = self._differences[key] = self.names.fresh(difference.name)
            self.setup.add(f"{name} = _compact({given})")
        if key not in self._differences:
            hint = difference.name + ("" if part is None else f"_{part + 1}")
            name = self._differences[key] = self.names.fresh(hint)
            if self.is_star and differences.is_narrow(difference):
                head = f"{name}({differences.slice_arguments(difference)}) -> Array"
                self.setup.define(
                    head, differences.slices(difference, self._grid(part))
                )
            else:
                kind = "_Weno" if difference.weno else "_Difference"
                self.setup.add(f"{name} = {kind}({self.table(difference, part)})")
        return self._differences[key]

    def table(self, difference: Difference, part: int | None = None) -> str:
        """The weights of `difference`, as the arguments of a call."""
        return differences.table_arguments(difference, self._grid(part), self.shared)

    def _grid(self, part: int | None) -> differences.Grid:
        axes = (self.system.axis(index, part) for index in range(len(self.counts)))
        return differences.Grid(
            [self.names[a.step] for a in axes], self.inputs.counts_on(part)
        )

    def shared(self, hint: str, code: str) -> str:
        """The name of a constant, which is written once however often it is asked for."""
        if code not in self._shared:
            self._shared[code] = self.names.fresh(hint)
            self.setup.add(f"{self._shared[code]} = {code}")
        return self._shared[code]

    def hoisted(self, expression: sp.Basic) -> sp.Basic:
        """`expression` with its costly steady arrays computed once, in `setup`."""
        return Hoisting(self, self.arrays.is_steady)(expression)


class Hoisting:
    """Gives names to the costly arrays in a formula that are fixed while it is in use."""

    def __init__(self, program: Program, is_fixed: Callable[[sp.Basic], bool]) -> None:
        self.program, self.is_fixed = program, is_fixed

    def __call__(self, expression: sp.Basic, hint: str = "coefficient") -> sp.Basic:
        if not expression.args or isinstance(expression, At):
            return expression
        if self.is_fixed(expression):
            if not self._is_costly(expression):
                return expression
            sign = -1 if expression.could_extract_minus_sign() else 1
            return sign * self._named(hint, sign * expression)
        if isinstance(expression, sp.Piecewise):
            pieces = ((self(value), where) for value, where in expression.args)
            return sp.Piecewise(*pieces, evaluate=False)
        parts, hint = list(expression.args), "coefficient"
        if expression.is_Add or expression.is_Mul:
            fixed = expression.func(*filter(self.is_fixed, parts))
            if self._is_costly(fixed):
                parts = [fixed, *(part for part in parts if not self.is_fixed(part))]
            hint = "given" if expression.is_Add else hint
        done = [self(part, hint) for part in parts]
        return expression if done == parts else expression.func(*done)

    def _named(self, hint: str, value: sp.Expr) -> sp.Symbol:
        named = self.program.named
        symbol = next((key for key in named if named[key] == value), None)
        if symbol is None:
            symbol = self.program.arrays.alias(hint, value, follows=True)
            named[symbol] = value
        return symbol

    def _is_costly(self, fixed: sp.Basic) -> bool:
        if not isinstance(fixed, sp.Expr) or fixed.has(At):
            return False
        arrays = [p for p in sp.Mul.make_args(fixed) if self.program.arrays.layout(p)]
        return len(arrays) > 1 or any(not part.is_Symbol for part in arrays)


class Body(Lines):
    """The statements of one function.

    One with an `outer` body is linear in a change of the state, and leaves to that body
    all that does not hold the change.
    """

    def __init__(
        self, program: Program, hoists: bool, outer: Body | None = None
    ) -> None:
        super().__init__(program.patch)
        self.program, self.hoists, self.outer = program, hoists, outer
        self.defined: set[sp.Basic] = set()
        self._operands: dict[sp.Expr, str] = {}

    def count(self, evaluations: str = "1") -> None:
        """A statement that counts this call among a run's evaluations."""
        if self.program.system.model.time:
            self.add(f'{self.program.stats}["evaluations"] += {evaluations}')

    def inline(self, expression: sp.Expr, once: Collection[sp.Symbol]) -> str:
        """`code`, with the terms that are read only `once` written where they are read.

        Their arrays are then freed at once.
        """
        program, written = self.program, {}
        for symbol in sp.ordered(expression.free_symbols & set(once)):
            written[symbol] = alias = program.arrays.alias("", symbol, follows=True)
            program.names[alias] = self._term(program.arrays.terms[symbol])
            self._owner(alias).defined.add(alias)
        return self.code(expression.xreplace(written))

    def assign(self, symbol: sp.Symbol, code: str) -> None:
        self.defined.add(symbol)
        self.add(f"{self.program.names[symbol]} = {code}")

    def code(self, expression: sp.Basic) -> str:
        """Code for `expression`, after the statements that it needs."""
        program, expression = self.program, sp.sympify(expression)
        expression = program.laws.with_integrals(expression)
        if self.hoists:
            expression = program.hoisted(expression)
        if self.outer:
            expression = Hoisting(program, self._is_outside)(expression)
        (self.outer or self)._guard_time(expression)
        for symbol in sp.ordered(expression.free_symbols):
            self._owner(symbol)._provide(symbol)
        return program.printer.code(expression)

    def _is_outside(self, part: sp.Basic) -> bool:
        arrays = self.program.arrays
        return arrays.sources(part).isdisjoint(arrays.changes)

    def _owner(self, symbol: sp.Symbol) -> Body:
        if self.program.arrays.is_steady(symbol):
            return self.program.setup
        return self.outer if self.outer and self._is_outside(symbol) else self

    def _guard_time(self, expression: sp.Basic) -> None:
        """A Python float raises where numpy gives a value that `np.where` can drop."""
        time = self.program.system.model.time
        if time is None or time.symbol in self.defined or self is self.program.setup:
            return
        for base, exponent in (power.args for power in expression.atoms(sp.Pow)):
            if base.has(time.symbol) and not (exponent.is_Integer and exponent > 0):
                name = self.program.names[time.symbol]
                return self.assign(time.symbol, f"np.float64({name})")

    def _provide(self, symbol: sp.Symbol) -> None:
        program, arrays = self.program, self.program.arrays
        if symbol in self.defined:
            return
        if symbol in program.named:
            self.assign(symbol, self.code(program.named[symbol]))
        elif symbol in arrays.terms:
            self.assign(symbol, self._term(arrays.terms[symbol]))
        elif symbol in arrays.samples:
            self.assign(
                symbol, program.inputs.sample(arrays.samples[symbol], self.code)
            )
        elif (between := program.inputs.midpoints(symbol, self.code)) is not None:
            self.assign(symbol, between)
        rates = program.system.report.rates
        for group, whole in (
            (arrays.fields, program.state),
            (arrays.changes, program.change),
            (rates, program.local("rates") if rates else ""),
            *((level, name) for name, level in program.past.items()),
        ):
            if symbol in group and (program.several or group is rates):
                self.defined.update(group)
                if program.is_ragged:
                    place = program.local("place")
                    whole = (
                        f"({whole}[{place}] for {place} in {program.couplings.places})"
                    )
                self.add(f"{', '.join(program.names[s] for s in group)} = {whole}")

    def _term(self, term: Term) -> str:
        program, arrays = self.program, self.program.arrays
        if isinstance(term, Mapped):
            return program.couplings.mapped(term, self.code)
        if isinstance(term, Weights):
            return program.couplings.weights(term, self.code)
        operand = self._operand(term.operand)
        if isinstance(term, Mean):
            return f"_mean({operand}, axis={term.axis})"
        if not isinstance(term, Derived):
            return f"np.max({operand})"
        difference = term.difference
        data = [
            f"{end}={self.code(datum)}"
            for side, (end, datum) in enumerate(
                zip(("left", "right"), term.data, strict=True)
            )
            if datum not in (None, 0)
            if difference.weno or any(difference.used_rows(side)[1])
        ]
        layout = arrays.operand_layout(term)
        may_be_real = program.system.complex and not arrays.is_live(term.operand)
        live = [d for d in term.data if d is not None and arrays.is_live(d)]
        if term.operand == 0 and live and program.system.blocks:
            shape = program.shape_of(layout, term.part)
            operand = f"_zeros({shape}, {', '.join(map(self.code, live))})"
        elif data and may_be_real:
            operand = program.filled(operand, layout, term.part)
        else:
            operand = program.spread(term.operand, operand, layout, term.part)
        return f"{program.difference(difference, term.part)}({', '.join([operand, *data])})"

    def _operand(self, operand: sp.Expr) -> str:
        """Code for an operand. One that several terms take is computed once."""
        uses = sum(
            term.operand == operand for term in self.program.arrays.terms.values()
        )
        if uses < 2 or not operand.args:
            return self.code(operand)
        if operand not in self._operands:
            code, name = self.code(operand), self.program.names.fresh("flux")
            self.add(f"{name} = {code}")
            self._operands[operand] = name
        return self._operands[operand]
