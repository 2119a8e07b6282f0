"""The body of `_discretize`, written on demand: nothing is defined unless it is used."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import sympy as sp

from fdgen.calculus import domain
from fdgen.calculus.arrays import Arrays, Layout
from fdgen.calculus.stiffness import integration
from fdgen.calculus.structure import is_star
from fdgen.codegen.printing import differences
from fdgen.codegen.printing.expressions import ArrayPrinter
from fdgen.codegen.printing.inputs import Inputs
from fdgen.codegen.printing.laws import Laws
from fdgen.codegen.printing.lines import Lines, tuple_of
from fdgen.codegen.printing.names import user_names
from fdgen.discretize.difference import Difference
from fdgen.discretize.system import At, Derived, Mean, System, Term


class Program:
    """The scope of `_discretize`: steady arrays in `setup`, then the closures.

    If it is `distributed`, its arrays cover one rank's patch of the grid.
    """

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
        self.printer = ArrayPrinter(names.__getitem__, self.arrays)
        self.several = len(system.fields) > 1
        # Otherwise a matrix is found by tracing, which follows tables but not slices.
        self.is_star = is_star(self.arrays) and not distributed
        self.patch = names.fresh("patch") if distributed else ""
        self.setup, self.closures = Body(self, hoists=False), Lines()
        self.inputs = inputs = Inputs(system, names, self.printer, self.setup)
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
        self._differences: dict[Difference, str] = {}
        self._shared: dict[str, str] = {}
        self.laws.check_steady(self.code)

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

    def filled(self, code: str, layout: Layout | None = None) -> str:
        """A new array that repeats `code` over `layout`, by default the whole grid."""
        sizes = [
            "1" if a not in layout else count if layout[a] else f"{count} + 1"
            for a, count in enumerate(self.counts)
            if layout is not None
        ]
        is_whole = all(size.endswith(" + 1") for size in sizes)
        shape = self.grid if is_whole else tuple_of(sizes)
        dtype = "np.complex128" if self.system.complex else "np.float64"
        if code == "0":
            return f"np.zeros({shape}{f', {dtype}' * self.system.complex})"
        return f"np.full({shape}, {code}, {dtype})"

    def difference(self, difference: Difference) -> str:
        """The name of the callable that takes `difference`."""
        if difference not in self._differences and difference.implicit:
            side = replace(
                difference, name=f"{difference.name}_explicit", implicit=None
            )
            mean = f"_Difference({self.table(difference.implicit)})"
            given = f"{self.difference(side)}, {mean}, {self.counts[difference.axis]}"
            name = self._differences[difference] = self.names.fresh(difference.name)
            self.setup.add(f"{name} = _compact({given})")
        if difference not in self._differences:
            name = self._differences[difference] = self.names.fresh(difference.name)
            if self.is_star and differences.is_narrow(difference):
                head = f"{name}({differences.slice_arguments(difference)}) -> Array"
                self.setup.define(head, differences.slices(difference, self._grid))
            else:
                kind = "_Weno" if difference.weno else "_Difference"
                self.setup.add(f"{name} = {kind}({self.table(difference)})")
        return self._differences[difference]

    def table(self, difference: Difference) -> str:
        """The weights of `difference`, as the arguments of a call."""
        return differences.table_arguments(difference, self._grid, self.shared)

    @property
    def _grid(self) -> differences.Grid:
        return differences.Grid(
            [self.names[a.step] for a in self.system.axes], self.counts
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
        for group, whole in (
            (arrays.fields, program.state),
            (arrays.changes, program.change),
            *((level, name) for name, level in program.past.items()),
        ):
            if program.several and symbol in group:
                self.defined.update(group)
                self.add(f"{', '.join(program.names[s] for s in group)} = {whole}")

    def _term(self, term: Term) -> str:
        program, arrays = self.program, self.program.arrays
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
        if layout != arrays.layout(term.operand) or (data and may_be_real):
            operand = program.filled(operand, layout)
        return f"{program.difference(difference)}({', '.join([operand, *data])})"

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
