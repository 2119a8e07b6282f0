"""The body of `_discretize`, written on demand: nothing is defined unless it is used."""

from __future__ import annotations

import textwrap

import sympy as sp

from fdgen.calculus import domain
from fdgen.calculus.arrays import Arrays, Layout
from fdgen.codegen.printing import differences, inputs
from fdgen.codegen.printing.expressions import Printer
from fdgen.codegen.printing.names import Names, doc, spelling
from fdgen.discretize.difference import Difference
from fdgen.discretize.system import At, Derived, Mean, System, Term
from fdgen.spec.symbols import step

Face = tuple[int, int]  # an axis and a layer


class Program:
    """The scope of `_discretize`: steady arrays in `setup`, then the closures.

    If it is `distributed`, its arrays cover one rank's patch of the grid.
    """

    def __init__(self, system: System, distributed: bool = False) -> None:
        stated = Arrays(system)
        self.bounds, system = domain.bounds(stated), domain.extended(system)
        self.system, self.arrays = system, Arrays(system)
        self.branches = domain.branches(self.arrays)
        self.names = _user_names(system)
        self.printer = _ArrayPrinter(self)
        self.setup = Body(self, hoists=False)
        self.closures: list[str] = []
        self.several = len(system.fields) > 1
        fresh = self.names.fresh
        self.counts = [fresh(f"n{self.names[axis.nodes]}") for axis in system.axes]
        self.grid = fresh("grid" if self.several else "shape")
        self.shape = fresh("shape") if self.several else self.grid
        self.state, self.change = (
            fresh(hint) if self.several else self.names[symbols[0]]
            for hint, symbols in (
                ("state", self.arrays.fields),
                ("change", self.arrays.changes),
            )
        )
        self.unknown = fresh("unknown")
        self.patch = fresh("patch") if distributed else ""
        self._locals: dict[str, str] = {}
        self._differences: dict[Difference, str] = {}
        self._shared: dict[str, str] = {}
        self._hoisted: dict[sp.Expr, sp.Symbol] = {}
        self.inputs = inputs.Inputs(self)
        self.inputs.write()

    def code(self, expression: sp.Expr) -> str:
        """Code for an expression that is free of the fields and the time."""
        return self.setup.code(expression)

    def local(self, hint: str) -> str:
        """A name for a function's own variable, the same whenever it is asked for."""
        if hint not in self._locals:
            self._locals[hint] = self.names.fresh(hint)
        return self._locals[hint]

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
        decorator: str = "",
    ) -> str:
        """Add a closure, by default of the time and the state, and give its name."""
        name = self.names.fresh(hint)
        if arguments is None:
            arguments = self.arguments(self.state)
        lines = [f'"""{docstring}"""'] * bool(docstring) + body.lines
        self.closures += ["", *([decorator] * bool(decorator))]
        self.closures.append(f"def {name}({arguments}) -> {returns}:")
        self.closures += [f"    {line}" for line in lines or ["pass"]]
        return name

    def arguments(self, *arrays: str) -> str:
        """The time if there is one, `arrays`, and a difference equation's past."""
        time, history = self.system.model.time, self.system.history
        listed = [f"{self.names[time.symbol]}: float"] if time else []
        listed += [f"{name}: Array" for name in arrays]
        listed += ["dt: float"] * bool(history)
        return ", ".join(listed + [f"{self.names[old]}: Array" for old in history])

    def varies(self, expression: sp.Expr) -> frozenset[int]:
        return frozenset(self.arrays.layout(expression))

    def moves(self, expression: sp.Expr) -> bool:
        return self.arrays.moves(expression)

    def is_live(self, expression: sp.Expr) -> bool:
        return self.arrays.is_live(expression)

    def filled(self, code: str, layout: Layout | None = None) -> str:
        """A new array that repeats `code` over `layout`, by default the whole grid."""
        sizes = [
            "1" if a not in layout else count if layout[a] else f"{count} + 1"
            for a, count in enumerate(self.counts)
            if layout is not None
        ]
        is_whole = all(size.endswith(" + 1") for size in sizes)
        shape = self.grid if is_whole else inputs.tuple_of(sizes)
        dtype = "np.complex128" if self.system.complex else "np.float64"
        if code == "0":
            return f"np.zeros({shape}{f', {dtype}' * self.system.complex})"
        return f"np.full({shape}, {code}, {dtype})"

    def difference(self, difference: Difference) -> str:
        """The name of the callable that takes `difference`."""
        if difference not in self._differences:
            name = self._differences[difference] = self.names.fresh(difference.name)
            self.setup.add(f"{name} = {differences.table(self, difference)}")
        return self._differences[difference]

    def shared(self, hint: str, code: str) -> str:
        """The name of a constant, which is written once however often it is asked for."""
        if code not in self._shared:
            self._shared[code] = self.names.fresh(hint)
            self.setup.add(f"{self._shared[code]} = {code}")
        return self._shared[code]

    def hoisted(self, expression: sp.Basic, hint: str = "coefficient") -> sp.Basic:
        """`expression` with its costly steady arrays computed once, in `setup`."""
        arrays = self.arrays
        if not expression.args or isinstance(expression, At):
            return expression
        if arrays.is_steady(expression):
            if not self._is_costly(expression):
                return expression
            sign = -1 if expression.could_extract_minus_sign() else 1
            if (value := sign * expression) not in self._hoisted:
                symbol = self._hoisted[value] = arrays.alias(hint, value)
                self.setup.assign(symbol, self.code(value))
            return sign * self._hoisted[value]
        if isinstance(expression, sp.Piecewise):
            pieces = ((self.hoisted(e), where) for e, where in expression.args)
            return sp.Piecewise(*pieces, evaluate=False)
        parts, hint = list(expression.args), "coefficient"
        if expression.is_Add or expression.is_Mul:
            steady = expression.func(*filter(arrays.is_steady, parts))
            if self._is_costly(steady):
                parts = [steady, *(p for p in parts if not arrays.is_steady(p))]
            hint = "steady_part" if expression.is_Add else hint
        done = [self.hoisted(part, hint) for part in parts]
        return expression if done == parts else expression.func(*done)

    def _is_costly(self, steady: sp.Basic) -> bool:
        if not isinstance(steady, sp.Expr) or steady.has(At):
            return False
        arrays = [p for p in sp.Mul.make_args(steady) if self.arrays.layout(p)]
        return len(arrays) > 1 or any(not part.is_Symbol for part in arrays)


class Body:
    """The statements of one function."""

    def __init__(self, program: Program, hoists: bool) -> None:
        self.program, self.hoists = program, hoists
        self.lines: list[str] = []
        self.defined: set[sp.Basic] = set()

    def add(self, line: str, comment: str = "", face: Face | None = None) -> None:
        """A statement, for the patches that have `face` if it is about one.

        A comment that would not fit beside it stands above.
        """
        if face and self.program.patch:
            axis, layer = face
            self.add(
                f"if {self.program.patch}.walls[{axis}][{int(layer < 0)}]:", comment
            )
            return self.lines.append(f"    {line}")
        remark = f"# {doc(comment)}" if comment else ""
        if remark and len(line) + len(remark) > 78:
            parts = textwrap.wrap(doc(comment), 78, break_on_hyphens=False)
            self.lines += [*(f"# {part}" for part in parts), line]
        else:
            self.lines.append(f"{line}  {remark}".rstrip())

    def assign(self, symbol: sp.Symbol, code: str) -> None:
        self.defined.add(symbol)
        self.add(f"{self.program.names[symbol]} = {code}")

    def code(self, expression: sp.Basic) -> str:
        """Code for `expression`, after the statements that it needs."""
        program, expression = self.program, sp.sympify(expression)
        if self.hoists:
            expression = program.hoisted(expression)
        self._guard_time(expression)
        for symbol in sp.ordered(expression.free_symbols):
            is_steady = program.arrays.is_steady(symbol)
            (program.setup if is_steady else self)._provide(symbol)
        return str(program.printer.doprint(expression))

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
        if symbol in arrays.terms:
            self.assign(symbol, self._term(arrays.terms[symbol]))
        elif symbol in arrays.samples:
            self.assign(symbol, program.inputs.sample(arrays.samples[symbol], self))
        elif (between := program.inputs.midpoints(symbol)) is not None:
            self.assign(symbol, between)
        for group, whole in (
            (arrays.fields, program.state),
            (arrays.changes, program.change),
        ):
            if program.several and symbol in group:
                self.defined.update(group)
                names = ", ".join(program.names[s] for s in group)
                self.lines.insert(0, f"{names} = {whole}")

    def _term(self, term: Term) -> str:
        program, arrays = self.program, self.program.arrays
        operand = self.code(term.operand)
        if isinstance(term, Mean):
            return f"_mean({operand}, axis={term.axis})"
        if not isinstance(term, Derived):
            return f"np.max({operand})"
        data = [
            f"{side}={self.code(datum)}"
            for side, datum in zip(("left", "right"), term.data, strict=True)
            if datum not in (None, 0)
        ]
        layout = arrays.operand_layout(term)
        may_be_real = program.system.complex and not arrays.is_live(term.operand)
        if layout != arrays.layout(term.operand) or (data and may_be_real):
            operand = program.filled(operand, layout)
        return f"{program.difference(term.difference)}({', '.join([operand, *data])})"


class _ArrayPrinter(Printer):
    def __init__(self, program: Program) -> None:
        arrays = self.arrays = program.arrays
        super().__init__(
            program.names.__getitem__,
            lambda part: bool(arrays.layout(part)) + 2 * arrays.is_live(part),
        )

    def _print_At(self, layer: At) -> str:
        array, axis, index = layer.args
        layout = self.arrays.layout(array)
        if not layout and array not in self.arrays.terms:
            return str(self._print(array))
        where = [":"] * int(axis) + [str(index) if axis in layout else "0"]
        return f"{self._print(array)}[{', '.join(where)}]"


def _user_names(system: System) -> Names:
    model = system.model
    eigenvalues = [model.eigenvalue] if model.eigenvalue is not None else []
    things = [*model.parameters, *model.variables, *eigenvalues, *model.unknowns]
    rates = [field.name for field in system.fields if field.order]
    names = Names([*map(spelling, things), *rates])
    if model.time and system.history:
        names[step(model.time.symbol)] = "dt"
    for thing in things:
        names[thing] = names.public[spelling(thing)]
    for field in system.fields:
        if not field.order or field.name not in map(spelling, things):
            names[field.symbol] = names.public[field.name]
    for sample in system.samples:
        if not (sample.midpoints or sample.rate or sample.lag):
            names[sample.symbol] = names[sample.function]
    return names
