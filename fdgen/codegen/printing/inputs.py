"""Code for what a solver is given: parameters, the grid and data functions."""

from __future__ import annotations

from collections.abc import Iterable
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING

import sympy as sp

from fdgen.codegen.printing.names import literal, spelling
from fdgen.discretize.system import Sample
from fdgen.spec.symbols import step

if TYPE_CHECKING:
    from fdgen.codegen.printing.program import Body, Program

# sympy has simplified with what a symbol was declared to be, so that must stay true.
_DECLARED = {
    "positive": "{} > 0",
    "negative": "{} < 0",
    "nonnegative": "{} >= 0",
    "nonpositive": "{} <= 0",
    "nonzero": "{} != 0",
    "even": "{} % 2 == 0",
    "odd": "{} % 2 == 1",
    "integer": "{} % 1 == 0",
}


def tuple_of(items: Iterable[str]) -> str:
    listed = list(items)
    return f"({', '.join(listed)}{',' * (len(listed) == 1)})"


class Inputs:
    """Writes the first lines of `_discretize`, and knows how it is called."""

    def __init__(self, program: Program) -> None:
        self.program, self.model = program, program.system.model
        names = program.names
        # A data function's own name is kept for its nodal values.
        self.given = {
            key: names[key] if key.is_Symbol else names.fresh(f"{names[key]}_given")
            for key in self.model.parameters
        }
        self._functions = dict(self.given)
        self.span, axes = names.fresh("span"), program.system.axes
        self.fewest = tuple(a.fewest for a in axes) if axes[1:] else axes[0].fewest
        flat = ".ravel()" * (len(axes) > 1)
        pairs = (f"{literal(a.nodes.name)}: {names[a.nodes]}{flat}" for a in axes)
        self.axes = f"{{{', '.join(pairs)}}}"  # code for the whole grid's coordinates

    def write(self) -> None:
        defaults = self.model.parameters
        needs = {
            key: [k for k in defaults if default is not None and default.has(k)]
            for key, default in defaults.items()
        }
        for key in TopologicalSorter(needs).static_order():
            if key.is_Symbol:
                self._number(key, defaults[key])
        self._grid()

    def keywords(self) -> list[str]:
        """The parameters as a public function declares them."""
        return [
            f"{self.program.names[key]}: {self._type(key)} = {self.default(key)}"
            for key in self.given
        ]

    def arguments(self) -> list[str]:
        """The parameters as `_discretize` declares them."""
        return [f"{name}: {self._type(key)}" for key, name in self.given.items()]

    def default(self, key: sp.Expr) -> str:
        default = self.model.parameters[key]
        if default is None or not key.is_Symbol or default.free_symbols:
            return "None"
        is_plain = default.is_Number or not default.atoms(sp.Function)
        value = default if is_plain else default.evalf(17)
        return str(self.program.printer.doprint(value))

    def values(self) -> str:
        """The dictionary of the values in use."""
        pairs = (f"{literal(spelling(k))}: {name}" for k, name in self.given.items())
        return f"{{{', '.join(pairs)}}}"

    def _type(self, key: sp.Expr) -> str:
        if not key.is_Symbol:
            return "Data"
        kind = "complex" if self._may_be_complex(key) else "float"
        return kind + " | None" * (self.default(key) == "None")

    def _may_be_complex(self, key: sp.Expr) -> bool:
        return self.program.system.complex and not key.is_real

    def _number(self, key: sp.Symbol, default: sp.Expr | None) -> None:
        program = self.program
        value = name = program.names[key]
        if default is not None and self.default(key) == "None":
            value = f"{program.code(default)} if {name} is None else {name}"
        check = "_complex" if self._may_be_complex(key) else "_number"
        program.setup.add(f"{name} = {check}({literal(name)}, {value})")
        true = [word for word in _DECLARED if getattr(key, f"is_{word}")]
        signs = [word for word in true if "%" not in _DECLARED[word]]
        for word in signs[:1] + true[len(signs) :][:1]:
            message = f"{name} = {{{name}:g}}, but it was declared {word}."
            test = _DECLARED[word].format(name)
            program.setup.add(f'_require({test}, f"{message}")')

    def _grid(self) -> None:
        program, names, add = self.program, self.program.names, self.program.setup.add
        axes, time = program.system.axes, self.model.time
        if time:
            ends = f"{program.code(time.start)}, {program.code(time.end)}"
            add(f"{self.span} = _span({literal(time.symbol.name)}, {ends})")
        counts, patch = ", ".join(program.counts), program.patch
        if patch:
            add(f"{tuple_of(program.counts)} = {patch}.counts")
        else:
            add(f"{counts} = _intervals(n, fewest={self.fewest})")
        even = [names[a.nodes if a.mapping is None else a.even] for a in axes]
        for axis, nodes, count in zip(axes, even, program.counts, strict=True):
            span = axis.interval
            ends = f"{program.code(span.start)}, {program.code(span.end)}"
            call = f"_grid({literal(axis.nodes.name)}, {ends}, {count})"
            add(f"{nodes}, {names[axis.step]} = {call}")
        if len(axes) > 1:
            add(f"{', '.join(even)} = np.ix_({', '.join(even)})")
        for axis, nodes in zip(axes, even, strict=True):
            if axis.mapping is not None:
                given = f"{literal(axis.nodes.name)}, {nodes}"
                call = f"_stretch({given}, {program.code(axis.mapping)})"
                add(f"{names[axis.nodes]} = {call}")
        if patch:
            self._cut([*dict.fromkeys([*(names[a.nodes] for a in axes), *even])])
        add(f"{program.grid} = {tuple_of(f'{c} + 1' for c in program.counts)}")
        if program.several:
            add(f"{program.shape} = ({len(program.system.fields)}, *{program.grid})")

    def _cut(self, coordinates: list[str]) -> None:
        """From here on the counts and the coordinates are those of the patch."""
        program, add = self.program, self.program.setup.add
        add(f"{program.local('whole_axes')} = {self.axes}")
        self.axes = program.local("whole_axes")
        add(
            f"{tuple_of(program.counts)} = {program.patch}.intervals",
            "of this rank alone",
        )
        for name in coordinates:
            add(f"{name} = {program.patch}.cut({name})")

    def midpoints(self, symbol: sp.Symbol) -> str | None:
        """Code for `symbol`, if it is a coordinate between the nodes."""
        names = self.program.names
        for index, axis in enumerate(self.program.system.axes):
            if symbol == axis.midpoints and axis.mapping is not None:
                between = axis.mapping.xreplace({axis.even: axis.even_midpoints})
                return self.program.code(between)
            if symbol in (axis.midpoints, axis.even_midpoints):
                nodes = names[axis.nodes if axis.mapping is None else axis.even]
                return f"{nodes}[{':, ' * index}:-1] + {names[axis.step]} / 2"
        return None

    def sample(self, sample: Sample, body: Body) -> str:
        """Code for the values of a data function."""
        program, function, time = self.program, sample.function, self.model.time
        axes = program.system.axes
        now = (
            {time.symbol: time.symbol - sample.lag * step(time.symbol)} if time else {}
        )
        between = {axes[a].nodes: axes[a].midpoints for a in sample.midpoints}
        nodes, points = (
            tuple_of(body.code(moved.get(x, x)) for x in function.args)
            for moved in (now, now | between)
        )
        listed = [literal(program.names[function]), self._function(function), nodes]
        if between:
            listed.append(points)
        if self._may_be_complex(function):
            listed.append("real=False")
        sampler = "_between" if between else "_sample"
        code = f"{sampler}({', '.join(listed)})"
        if program.patch:
            code = f"{program.patch}.sample({', '.join([sampler, self.axes, *listed])})"
        for word in list(_DECLARED)[:4]:
            if getattr(function, f"is_{word}") and not sample.rate:
                code = f"_declared({listed[0]}, {code}, {literal(word)})"
                break
        if time and sample.rate:
            t = program.names[time.symbol]
            return f"_rate(lambda {t}: {code}, {t}, {self.span}, {sample.rate})"
        return code

    def _function(self, key: sp.Expr) -> str:
        """The name of what the caller gave, or else of the default."""
        program, given = self.program, self.given[key]
        default = self.model.parameters[key]
        if default is not None and self._functions[key] == given:
            name = program.names[key]
            value = str(program.printer.doprint(default))
            if default.has(*key.args):
                listed = ", ".join(f"{program.names[x]}: Array" for x in key.args)
                formula, value = value, program.names.fresh(f"{name}_default")
                program.setup.add(f"def {value}({listed}) -> Array:")
                program.setup.add(f"    return {formula}")
            chosen = self._functions[key] = program.names.fresh(f"{name}_data")
            program.setup.add(f"{chosen} = {value} if {given} is None else {given}")
        return self._functions[key]
