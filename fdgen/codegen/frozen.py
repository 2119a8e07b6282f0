"""The system linearized with frozen coefficients, from which a module finds its step limit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from fdgen.codegen import transform
from fdgen.codegen.arrays import Arrays, inputs
from fdgen.codegen.program import Body, Program
from fdgen.discretize.difference import Difference
from fdgen.discretize.system import At, Derived, Mean, Row, System


@dataclass(frozen=True)
class Path:
    """One term: the product of `factors`, times `differences` of `array`."""

    array: sp.Symbol
    factors: tuple[sp.Expr, ...]  # one for each place of the grid that it passes
    differences: tuple[Difference, ...]


def paths(arrays: Arrays, expression: sp.Expr) -> Iterator[Path]:
    for symbol in sp.ordered(expression.free_symbols):
        term = arrays.terms.get(symbol)
        if not arrays.is_live(symbol) or not (
            term is None or isinstance(term, Derived)
        ):
            continue
        factor = _factor_of(symbol, expression, arrays.system.complex)
        if factor == 0 or _is_coefficient(arrays, symbol, factor, expression):
            continue
        if term is None:
            yield Path(symbol, (factor,), ())
            continue
        for path in paths(arrays, term.operand):
            yield Path(
                path.array,
                (factor, *path.factors),
                (term.difference, *path.differences),
            )


def _is_coefficient(
    arrays: Arrays, symbol: sp.Symbol, factor: sp.Expr, expression: sp.Expr
) -> bool:
    """Is `symbol` part of the coefficient of a higher difference, like u in k(u) u_x?

    Then it is frozen too. At a front its change would pass for advection with no damping.
    """

    def order(array: sp.Symbol) -> int:
        term = arrays.terms.get(array)
        if isinstance(term, Derived) and arrays.is_live(array):
            return term.difference.derivative
        return 0

    term = arrays.terms.get(symbol)
    is_speed = (
        term is not None
        and not term.operand.is_Symbol
        and expression.has(sp.Abs(symbol))
    )
    own = 0 if is_speed else order(symbol)  # upwinding takes the larger of two speeds
    return any(order(other) > own for other in factor.free_symbols - {symbol})


def _factor_of(symbol: sp.Symbol, expression: sp.Expr, is_complex: bool) -> sp.Expr:
    """The factor of a change of `symbol`, leaving out that of its conjugate."""

    def change(part: sp.Expr) -> sp.Expr:
        if part == symbol or not part.has(symbol):
            return sp.Integer(int(part == symbol))
        return transform.chain_rule(part, change, is_complex)

    factor = change(expression).replace(transform.RealPart, lambda z: z / 2)
    return factor.replace(transform.Conjugate, lambda _: sp.S.Zero)


def fourier_symbol(system: System, path: Path, phases: list[sp.Expr]) -> sp.Expr:
    """What the differences multiply exp(i k x) by. Sines keep it exact for long waves."""
    total = sp.S.One
    for difference in path.differences:
        phase, step = phases[difference.axis], system.axes[difference.axis].step
        terms = (
            w * (1 - 2 * sp.sin(o * phase / 2) ** 2 + sp.I * sp.sin(o * phase))
            for w, o in zip(difference.weights, difference.offsets, strict=True)
        )
        total *= sp.expand(sp.Add(*terms)) / step**difference.derivative
    return total


def walls_matter(system: System) -> bool:
    """Can a boundary row have an eigenvalue beyond those of the Fourier modes?"""
    arrays = Arrays(system)
    if any(isinstance(term, Mean) for term in system.terms):
        return True
    if any(row.face and row.mass is not None for row in system.rows):
        return True
    walled = [
        t for t in system.terms if isinstance(t, Derived) and t.difference.closures
    ]
    data = [datum for term in walled for datum in inputs(term)[1:]]
    if any(map(arrays.is_live, data)) or (data and system.order > 2):
        return True
    if system.order > 4 and walled and not any(field.order for field in system.fields):
        return True
    # A row that gives one layer of one field leaves the rest of the matrix as it is.
    is_upwind = all(
        t.difference.derivative < 2
        and (t.difference.weno or len(t.difference.weights) < 4)
        for t in walled
    )
    return not is_upwind and any(
        row.boundary and sum(arrays.is_live(at) for at in row.value.atoms(At)) > 1
        for row in system.rows
    )


class Frozen:
    """Prints the member of `_Problem` that the step limit is computed from."""

    def __init__(self, program: Program, undamped: bool) -> None:
        self.program, self.system, self.arrays = program, program.system, program.arrays
        self.equations = [row for row in self.system.rows if row.face is None]
        self.constrained = not self.system.history and any(
            row.mass != row.field for row in self.equations
        )
        rates = {
            field.symbol for field in self.system.fields if field.order and undamped
        }
        self.paths = {
            row: [
                p
                for p in paths(self.arrays, row.value)
                if not {p.array, row.field} <= rates
            ]
            for row in self.equations
        }

    @property
    def drifts(self) -> bool:
        """Does the limit change with the time or the solution?"""
        time = self.system.model.time
        assert time is not None
        parts = [
            f for found in self.paths.values() for path in found for f in path.factors
        ]
        parts += [transform.tangent(self.arrays, part) for part in self._on_walls()]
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
        body, terms = program.body(), []
        for path in self.paths[row]:
            symbol = fourier_symbol(self.system, path, [sp.pi] * len(self.system.axes))
            factors = (symbol * (1 if backward else -1), *path.factors)
            between = [f for f in factors if any(self.arrays.layout(f).values())]
            code = body.code(sp.Mul(*(f for f in factors if f not in between)))
            code = " * ".join(
                [
                    f"({code})",
                    *(f"_on_nodes({body.code(f)}, {program.grid})" for f in between),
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
        body, name = program.body(), program.local("phases")
        phases = [
            sp.Dummy(f"theta_{axis.nodes.name}", real=True) for axis in system.axes
        ]
        body.add(f"({''.join(program.names[p] + ', ' for p in phases)}) = {name}")
        columns = [*self.arrays.fields, *system.history]
        entries = []
        for index, row in enumerate(self.equations):
            groups = [(int(row.mass is not None), self.paths[row])]
            if self.constrained and row.mass is not None:
                groups.append((0, list(paths(self.arrays, row.mass))))
            for matrix, found in groups:
                for path in found:
                    place = [matrix] * self.constrained + [index] * (
                        program.several or self.constrained
                    )
                    place.append(columns.index(path.array))
                    entries.append(self._entry(body, tuple(place), path, phases))
        blank = (0,) * (1 + self.constrained + (program.several or self.constrained))
        if not any(path.differences for found in self.paths.values() for path in found):
            entries.append(f"({blank}, [0], {program.names[phases[0]]})")
        body.add(f"return [{', '.join(entries)}]")
        about = "The linearized equations' terms, as they act on a Fourier mode."
        arguments = f"{program.arguments(program.state)}, {name}: Array"
        return program.define("symbols", body, "Any", about, arguments)

    def _entry(
        self, body: Body, place: tuple[int, ...], path: Path, phases: list[sp.Expr]
    ) -> str:
        arrays = [f for f in path.factors if self.arrays.layout(f)]
        scalar = sp.Mul(*(f for f in path.factors if f not in arrays))
        factors = [
            body.code(f) for f in [scalar] * (scalar != 1 or not arrays) + arrays
        ]
        symbol = self.program.printer.doprint(fourier_symbol(self.system, path, phases))
        return f"({place}, [{', '.join(factors)}], {symbol})"
