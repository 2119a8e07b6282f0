"""Printing the frozen coefficients, from which a module finds its step limit."""

from __future__ import annotations

import dataclasses
from collections import Counter
from functools import cached_property

import sympy as sp

from fdgen.calculus import transform
from fdgen.calculus.linearization import (
    Path,
    exact_symbol,
    fourier_symbol,
    orders,
    paths,
)
from fdgen.codegen.printing.program import Body, Program
from fdgen.discretize.system import Derived, Row, System, inputs
from fdgen.schemes.time import StaggeredLeapfrog


def _divided(path: Path, capacity: sp.Expr | None) -> Path:
    if capacity is None or capacity == 1:
        return path
    first, *others = path.factors
    return Path(path.array, (first / capacity, *others), path.differences)


def _crossed(path: Path, depth: int) -> set[int]:
    """The axes along which a factor lives halfway, and a difference leads to the nodes."""
    outer, inner = path.differences[:depth][-1:], path.differences[depth:][:1]
    return {d.axis for d in outer if d.halfway[0]} | {
        d.axis for d in inner if d.halfway[1]
    }


class Frozen:
    """Prints the member of `_Problem` that the step limit is computed from."""

    def __init__(self, program: Program, undamped: bool) -> None:
        self.program, self.system, self.arrays = program, program.system, program.arrays
        self.equations = [row for row in self.system.rows if row.face is None]
        self._symbols: dict[str, str] = {}
        capacities = {row: self._capacity(row) for row in self.equations}
        self.constrained = not self.system.history and None in capacities.values()
        rates = {
            field.symbol for field in self.system.fields if field.order and undamped
        }
        # Yee's scheme centres its friction in time, so that sets no limit.
        is_centred = isinstance(self.system.stepper, StaggeredLeapfrog)
        self.paths = {
            row: [
                p if self.constrained else _divided(p, capacities[row])
                for p in paths(self.arrays, row.value)
                if not {p.array, row.field} <= rates
                if self._home(p.array) == self._home(row.field)
                if not (is_centred and p.array == row.field)
            ]
            for row in self.equations
        }

    def _home(self, array: sp.Symbol) -> tuple[tuple[int, ...], int | None]:
        """Fields on different nodes share no Fourier mode. The outliers show their coupling."""
        fields = (field for field in self.system.fields if field.symbol == array)
        return next(((field.lacks, field.part) for field in fields), ((), None))

    @cached_property
    def _read_once(self) -> set[sp.Symbol]:
        factors = [
            f for found in self.paths.values() for path in found for f in path.factors
        ]
        reads = Counter(part for f in factors for part in sp.preorder_traversal(f))
        terms = self.arrays.terms
        inner = sp.Tuple(*(p for s in reads if s in terms for p in inputs(terms[s])))
        once = {s for s in reads if reads[s] == 1 and isinstance(terms.get(s), Derived)}
        return set(filter(self.arrays.is_live, once - self.arrays.sources(inner)))

    def _factor(self, body: Body, factor: sp.Expr, path: Path) -> str:
        """Code for a coefficient, in a shape that fits those on other parts."""
        code, axis = body.inline(factor, self._read_once), self.system.divided
        if self._home(path.array)[1] is None or axis not in self.arrays.layout(factor):
            return code
        return f"_widened({code}, {axis}, {self.program.counts[axis]} + 1)"

    def _seen_from(self, path: Path) -> System:
        """The system with the steps of the part on which `path` lies."""
        system, part = self.system, self._home(path.array)[1]
        axes = tuple(system.axis(index, part) for index in range(len(system.axes)))
        return dataclasses.replace(system, axes=axes)

    def _capacity(self, row: Row) -> sp.Expr | None:
        """The slope of a row's mass, if that holds its own field alone."""
        if row.mass is None:
            return None
        first, *others = paths(self.arrays, row.mass)
        is_own = not (others or first.differences) and first.array == row.field
        is_plain = self.system.stores or row.mass == row.field
        return first.factors[0] if is_own and is_plain else None

    @property
    def drifts(self) -> bool:
        """Does the limit change with the time or the solution?"""
        time = self.system.model.time
        assert time is not None
        parts = [
            f for found in self.paths.values() for path in found for f in path.factors
        ]
        parts += [transform.tangent(self.arrays, part) for part in self._on_walls()]
        parts += [row.mass for row in self.equations if row.mass is not None]
        sources = self.arrays.sources(sp.Tuple(*parts))
        return time.symbol in sources or not self.system.linear

    def _on_walls(self) -> list[sp.Expr]:
        data = [d for term in self.system.terms for d in inputs(term)[1:]]
        return data + [row.value for row in self.system.rows if row.face]

    def _main(self) -> Row | None:
        """The one equation, if it is real diffusion or a wave with even differences only."""
        rows = [row for row in self.equations if row.equation is not None]
        if (
            len(rows) > 1
            or self.constrained
            or self.system.complex
            or self.system.history
            or self.system.blocks
        ):
            return None
        for path in self.paths[rows[0]]:
            orders = [(d.axis, d.derivative) for d in path.differences]
            is_even = all(
                d.offsets == tuple(-o for o in reversed(d.offsets))
                for d in path.differences
            )
            if (
                not is_even
                or path.array != self.arrays.fields[0]
                or len({a for a, _ in orders}) > 1
            ):
                return None
            if [k for _, k in orders] not in ([], [2], [1, 1]) or (
                len(orders) > 1 and not path.differences[0].source
            ):
                return None
        return rows[0]

    @property
    def is_real(self) -> bool:
        """Are all eigenvalues real, with the largest at the shortest wave?"""
        return self._main() is not None

    def stiffness(self, backward: bool) -> str:
        program, row = self.program, self._main()
        assert row is not None
        body, terms = program.body(hoists=False), []
        for path in self.paths[row]:
            symbol = fourier_symbol(self.system, path, [sp.pi] * len(self.system.axes))
            factors = (symbol * (1 if backward else -1), *path.factors)
            between = [f for f in factors if any(self.arrays.layout(f).values())]
            code = self._factor(
                body, sp.Mul(*(f for f in factors if f not in between)), path
            )
            code = " * ".join(
                [
                    f"({code})",
                    *(
                        f"_on_nodes({self._factor(body, f, path)}, {program.grid})"
                        for f in between
                    ),
                ]
            )
            terms.append(code if path.differences else f"np.maximum({code}, 0)")
        total = " + ".join(terms) or "0"
        if any(self.arrays.layout(f) for path in self.paths[row] for f in path.factors):
            name = program.local("rates")
            body.add(f"{name} = {total}")
            total = f"np.max({name}, initial=0, where=np.isfinite({name}))"
        body.add(f"return {total}")
        return program.define(
            "stiffness", body, "Any", "The size of the eigenvalue of the shortest wave."
        )

    def symbols(self) -> str:
        program, system = self.program, self.system
        body, name = program.body(hoists=False), program.local("phases")
        phases = [
            sp.Dummy(f"theta_{axis.nodes.name}", real=True) for axis in system.axes
        ]
        body.add(f"({''.join(program.names[p] + ', ' for p in phases)}) = {name}")
        columns = [*self.arrays.fields, *system.history]
        entries, has_rows = [], program.several or not system.history
        for index, row in enumerate(self.equations):
            groups = [(int(row.mass is not None), self.paths[row])]
            if self.constrained and row.mass is not None:
                own = paths(self.arrays, row.mass)
                groups.append(
                    (
                        0,
                        [
                            p
                            for p in own
                            if self._home(p.array) == self._home(row.field)
                        ],
                    )
                )
            for matrix, found in groups:
                for path in found:
                    place = [matrix] * self.constrained + [index] * has_rows
                    place.append(columns.index(path.array))
                    entries.append(self._entry(body, tuple(place), path, phases))
        blank = (0,) * (1 + self.constrained + has_rows)
        if not any(path.differences for found in self.paths.values() for path in found):
            entries.append(
                f"({blank}, [0], {program.names[phases[0]]}, {(1,) * (1 + len(phases))})"
            )
        body.add(f"return [{', '.join(entries)}]")
        about = "What each linearized term makes of a Fourier mode, as an `_Entry`."
        arguments = f"{program.arguments(program.state)}, {name}: Array"
        return program.define("symbols", body, "Any", about, arguments)

    def _entry(
        self, body: Body, place: tuple[int, ...], path: Path, phases: list[sp.Expr]
    ) -> str:
        arrays = [f for f in path.factors if self.arrays.layout(f)]
        scalar = sp.Mul(*(f for f in path.factors if f not in arrays))
        factors = (
            [self._factor(body, scalar, path)] if scalar != 1 or not arrays else []
        )
        for depth, factor in enumerate(path.factors):
            if factor in arrays:
                factors.append(self._factor(body, factor, path))
                for axis in _crossed(path, depth) & self.arrays.layout(factor).keys():
                    factors[-1] = f"_beside_nodes({factors[-1]}, axis={axis})"
        symbol = self._symbol(body, path, phases)
        unit = exact_symbol(self._seen_from(path), path, [-sp.I] * len(phases))
        exact = [
            self.program.printer.doprint(unit),
            *map(str, orders(self.system, path)),
        ]
        return f"({place}, [{', '.join(factors)}], {symbol}, ({', '.join(exact)}))"

    def _symbol(self, body: Body, path: Path, phases: list[sp.Expr]) -> str:
        """The name of what the differences of `path` multiply a mode by."""
        code = self.program.printer.code(
            fourier_symbol(self._seen_from(path), path, phases)
        )
        if path.differences and code not in self._symbols:
            hint = "_".join([*(d.name for d in path.differences), "symbol"])
            self._symbols[code] = self.program.names.fresh(hint)
            body.add(f"{self._symbols[code]} = {code}")
        return self._symbols.get(code, code)
