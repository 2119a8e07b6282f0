"""Code for what a solver is given: parameters, the grid and data functions."""

from __future__ import annotations

from collections.abc import Callable
from graphlib import TopologicalSorter

import sympy as sp

from fdgen.codegen.printing.expressions import Printer
from fdgen.codegen.printing.lines import Lines, dictionary_of, tuple_of
from fdgen.codegen.printing.names import Names, literal, spelling
from fdgen.discretize.system import Sample, System
from fdgen.spec.laws import is_constant
from fdgen.spec.symbols import step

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


class Inputs:
    """Writes the first lines of `_discretize` into `setup`, and knows how it is called."""

    def __init__(
        self, system: System, names: Names, printer: Printer, setup: Lines
    ) -> None:
        self.system, self.model, self.names = system, system.model, names
        self.code, self.setup = printer.code, setup
        several = len(system.fields) > 1
        self.counts = [names.fresh(f"n{names[axis.nodes]}") for axis in system.axes]
        self.grid = names.fresh("grid" if several else "shape")
        self.shape = names.fresh("shape") if several else self.grid
        self.span, self.unknown = names.fresh("span"), names.fresh("unknown")
        # A data function's own name is kept for its nodal values.
        self.given = {
            key: names[key] if is_constant(key) else names.fresh(f"{names[key]}_given")
            for key in self.model.parameters
        }
        self._functions = dict(self.given)
        self.fewest = [axis.fewest for axis in system.axes]
        flat = ".ravel()" * (len(system.axes) > 1)
        # Code for the whole grid's coordinates.
        self.axes = dictionary_of(
            {a.nodes.name: names[a.nodes] + flat for a in system.axes}
        )
        setup.add(f"_refuse({self.unknown})")
        self._numbers()
        self._grid()

    def keywords(self) -> list[str]:
        """The parameters as a public function declares them."""
        return [
            f"{self.names[key]}: {self._type(key)} = {self._default(key)}"
            for key in self.given
        ]

    def arguments(self) -> list[str]:
        """The parameters as `_discretize` declares them."""
        return [f"{name}: {self._type(key)}" for key, name in self.given.items()]

    def values(self) -> str:
        """The dictionary of the values in use."""
        return dictionary_of({spelling(key): name for key, name in self.given.items()})

    def _default(self, key: sp.Expr) -> str:
        default = self.model.parameters[key]
        if default is None or not is_constant(key) or default.free_symbols:
            return "None"
        is_plain = default.is_Number or not default.atoms(sp.Function)
        return self.code(default if is_plain else default.evalf(17))

    def _type(self, key: sp.Expr) -> str:
        if not is_constant(key):
            return "Data" + " | complex" * self._may_be_complex(key)
        kind = "complex" if self._may_be_complex(key) else "float"
        return kind + " | None" * (self._default(key) == "None")

    def _may_be_complex(self, key: sp.Expr) -> bool:
        return self.system.complex and not key.is_real

    def _numbers(self) -> None:
        defaults = self.model.parameters
        needs = {
            key: [k for k in defaults if default is not None and default.has(k)]
            for key, default in defaults.items()
        }
        for key in TopologicalSorter(needs).static_order():
            if is_constant(key):
                self._number(key, defaults[key])

    def _number(self, key: sp.Symbol, default: sp.Expr | None) -> None:
        value = name = self.names[key]
        if default is not None and self._default(key) == "None":
            value = f"{self.code(default)} if {name} is None else {name}"
        check = "_complex" if self._may_be_complex(key) else "_number"
        self.setup.add(f"{name} = {check}({literal(name)}, {value})")
        true = [word for word in _DECLARED if getattr(key, f"is_{word}")]
        signs = [word for word in true if "%" not in _DECLARED[word]]
        for word in signs[:1] + true[len(signs) :][:1]:
            message = f"{name} = {{{name}:g}}, but it was declared {word}."
            test = _DECLARED[word].format(name)
            self.setup.add(f'_require({test}, f"{message}")')

    def _grid(self) -> None:
        names, add, patch = self.names, self.setup.add, self.setup.patch
        axes, time = self.system.axes, self.model.time
        if time:
            ends = f"{self.code(time.start)}, {self.code(time.end)}"
            add(f"{self.span} = _span({literal(time.symbol.name)}, {ends})")
        counts = f"{patch}.counts" if patch else f"_intervals(n, fewest={self.fewest})"
        add(f"{tuple_of(self.counts)} = {counts}")
        even = [names[a.nodes if a.mapping is None else a.even] for a in axes]
        for axis, nodes, count in zip(axes, even, self.counts, strict=True):
            ends = f"{self.code(axis.interval.start)}, {self.code(axis.interval.end)}"
            add(
                f"{nodes}, {names[axis.step]} = _grid({literal(axis.nodes.name)}, {ends}, {count})"
            )
        if len(axes) > 1:
            add(f"{', '.join(even)} = np.ix_({', '.join(even)})")
        for axis, nodes in zip(axes, even, strict=True):
            if axis.mapping is not None:
                given = (
                    f"{literal(axis.nodes.name)}, {nodes}, {self.code(axis.mapping)}"
                )
                add(f"{names[axis.nodes]} = _stretch({given})")
        if patch:
            self._cut([*dict.fromkeys([*(names[a.nodes] for a in axes), *even])])
        add(f"{self.grid} = {tuple_of(f'{count} + 1' for count in self.counts)}")
        if self.shape != self.grid:
            add(f"{self.shape} = ({len(self.system.fields)}, *{self.grid})")

    def _cut(self, coordinates: list[str]) -> None:
        """From here on the counts and the coordinates are those of the patch."""
        add, patch, whole = (
            self.setup.add,
            self.setup.patch,
            self.names.fresh("whole_axes"),
        )
        add(f"{whole} = {self.axes}")
        self.axes = whole
        add(f"{tuple_of(self.counts)} = {patch}.intervals", "of this rank alone")
        for name in coordinates:
            add(f"{name} = {patch}.cut({name})")

    def midpoints(
        self, symbol: sp.Symbol, code: Callable[[sp.Expr], str]
    ) -> str | None:
        """Code for `symbol`, if it is a coordinate between the nodes."""
        for index, axis in enumerate(self.system.axes):
            if symbol == axis.midpoints and axis.mapping is not None:
                return code(axis.mapping.xreplace({axis.even: axis.even_midpoints}))
            if symbol in (axis.midpoints, axis.even_midpoints):
                nodes = self.names[axis.nodes if axis.mapping is None else axis.even]
                return f"{nodes}[{':, ' * index}:-1] + {self.names[axis.step]} / 2"
        return None

    def sample(self, sample: Sample, code: Callable[[sp.Expr], str]) -> str:
        """Code for the values of a data function."""
        function, time, axes = sample.function, self.model.time, self.system.axes
        now = (
            {time.symbol: time.symbol - sample.lag * step(time.symbol)} if time else {}
        )
        between = {axes[a].nodes: axes[a].midpoints for a in sample.midpoints}
        nodes, points = (
            tuple_of(code(moved.get(x, x)) for x in function.args)
            for moved in (now, now | between)
        )
        listed = [literal(self.names[function]), self._function(function), nodes]
        if between:
            listed.append(points)
        if self._may_be_complex(function):
            listed.append("real=False")
        sampler = "_between" if between else "_sample"
        call = f"{sampler}({', '.join(listed)})"
        if patch := self.setup.patch:
            call = f"_sample_patch({', '.join([patch, sampler, self.axes, *listed])})"
        for word in list(_DECLARED)[:4]:
            if getattr(function, f"is_{word}") and not sample.rate:
                call = f"_declared({listed[0]}, {call}, {literal(word)})"
                break
        if time and sample.rate:
            t = self.names[time.symbol]
            return f"_rate(lambda {t}: {call}, {t}, {self.span}, {sample.rate})"
        return call

    def _function(self, key: sp.Expr) -> str:
        """The name of what the caller gave, or else of the default."""
        given, default, name = (
            self.given[key],
            self.model.parameters[key],
            self.names[key],
        )
        if self._functions[key] != given:
            return self._functions[key]
        if default is not None:
            value = self.code(default)
            if default.has(*key.args):
                listed = ", ".join(f"{self.names[x]}: Array" for x in key.args)
                formula, value = value, self.names.fresh(f"{name}_default")
                self.setup.define(f"{value}({listed}) -> Array", [f"return {formula}"])
            given = f"{value} if {given} is None else {given}"
        chosen = self._functions[key] = self.names.fresh(f"{name}_data")
        titles = f"[{', '.join(literal(x.name) for x in key.args)}]"
        self.setup.add(
            f"{chosen} = _arranged({literal(name)}, {given}, {titles}, {self.axes})"
        )
        return self._functions[key]
