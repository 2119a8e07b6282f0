"""What one step does to a Fourier mode, with the coefficients frozen."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp

from fdgen.analysis.continuum import Continuum
from fdgen.calculus.arrays import Arrays
from fdgen.calculus.linearization import exact_symbol, fourier_symbol, paths
from fdgen.discretize.system import System
from fdgen.schemes.amplification import Z, stability_function
from fdgen.schemes.time import Fitted, Multistep, Newmark, StaggeredLeapfrog
from fdgen.spec.symbols import phase, step


def most_fields(system: System) -> int:
    """Beyond these many, no formula is sought. Maxwell's equations have six."""
    return 6 if isinstance(system.stepper, StaggeredLeapfrog) else 4


class Fourier:
    """The symbol of a transient system: u_t = `matrix` u for each mode."""

    def __init__(self, continuum: Continuum, exact: bool = False) -> None:
        """With `exact`, the derivatives take the place of their differences."""
        symbol_of = exact_symbol if exact else fourier_symbol
        self.continuum, self.system = continuum, continuum.system
        system, arrays = self.system, Arrays(self.system)
        self.phases = [phase(axis.nodes) for axis in system.axes]
        self.dt = step(system.model.variables[-1])
        self.rows = [row for row in system.rows if row.face is None]
        columns = [*arrays.fields, *system.history]
        # (row, column, coefficient, symbol, derivative), for the values and the masses.
        self.values, self.masses = (
            [
                (
                    i,
                    columns.index(path.array),
                    self._frozen(path.factors),
                    symbol_of(system, path, self.phases),
                    sum(d.derivative for d in path.differences),
                )
                for i, row in enumerate(self.rows)
                if (part := getattr(row, name)) is not None
                for path in paths(arrays, part)
            ]
            for name in ("value", "mass")
        )
        self.shape = (len(self.rows), len(columns))
        self.direction = system.direction

    def _frozen(self, factors: tuple[sp.Expr, ...]) -> sp.Expr:
        values = [self.continuum.value(factor) for factor in factors]
        if not self.system.history:  # the larger of two frozen speeds is either one
            flat = dict.fromkeys(self.continuum.steps, 0)
            values = [v.xreplace(flat) if v.is_Add else v for v in values]
        return self.continuum.jets.expand(sp.Mul(*values))

    def assembled(self, entries: list[Any]) -> sp.Matrix:
        matrix = sp.zeros(*self.shape)
        for row, column, coefficient, symbol, _ in entries:
            matrix[row, column] += coefficient * symbol
        return matrix

    def matrix(self, entries: list[Any]) -> sp.Matrix:
        """With the masses divided out, and the fields that have no rate eliminated."""
        values, masses = self.assembled(entries), self.assembled(self.masses)
        if self.system.history:  # opposite shifts combine into sines
            return values.applyfunc(sp.expand_mul)
        moving = [i for i, row in enumerate(self.rows) if row.mass is not None]
        left = sp.Matrix(
            [(masses if i in moving else values)[i, :] for i in range(values.rows)]
        )
        if left == sp.eye(left.rows):
            return self.direction * values
        # sympy would expand the entries, which can take minutes.
        slots = {entry: sp.Dummy() for entry in sp.ordered(set(left)) if entry.args}
        inverse = left.applyfunc(lambda entry: slots.get(entry, entry)).inv(
            method="ADJ"
        )
        filled = inverse.xreplace({slot: e for e, slot in slots.items()})[:, moving]
        return self.direction * values[moving, :] * filled

    @cached_property
    def amplification(self) -> list[sp.Expr]:
        """Empty where the factors are roots with no short formula."""
        matrix, stepper = self.matrix(self.values), self.system.stepper
        if stepper is None:
            return _factors(matrix.xreplace({self.dt: self.direction * self.dt}))
        if isinstance(stepper, Fitted):
            return []
        if isinstance(stepper, StaggeredLeapfrog):
            return self._staggered(matrix, stepper)
        if isinstance(stepper, Newmark):
            if matrix.rows > 2:
                return []
            pull, drag = (
                self.dt**2 * matrix[1, 0] * self.direction,
                self.dt * matrix[1, 1] / 2,
            )
            beta = stepper.beta
            return _roots(
                [
                    1 + drag - beta * pull,
                    -2 - (1 - 2 * beta) * pull,
                    1 - drag - beta * pull,
                ]
            )
        if matrix.is_lower or matrix.is_upper:
            rates = list(matrix.diagonal())
        else:
            rates = (
                _roots([matrix.det(), -matrix.trace(), sp.S.One])
                if matrix.rows == 2
                else []
            )
        if isinstance(stepper, Multistep):
            pairs = list(zip(stepper.alpha, stepper.beta, strict=True))
            return [
                g
                for rate in rates
                for g in _roots([a - self.dt * rate * b for a, b in pairs])
            ]
        return [
            stability_function(stepper).xreplace({Z: self.dt * rate}) for rate in rates
        ]

    def _staggered(
        self, matrix: sp.Matrix, stepper: StaggeredLeapfrog
    ) -> list[sp.Expr]:
        """The factors follow from the product of the two groups' matrices."""
        halved = list(stepper.halved)
        groups = halved, [k for k in range(matrix.rows) if k not in halved]
        few, many = sorted(groups, key=len)
        square = self.dt**2 * matrix[few, many] * matrix[many, few]
        if matrix.rows == 2:
            a, b = (self.dt * entry / 2 for entry in matrix.diagonal())
            return _roots(
                [(1 + a) * (1 + b), 2 * (a * b - 1) - square[0], (1 - a) * (1 - b)]
            )
        if any(matrix.diagonal()):
            return []
        squares = _eigenvalues(square)
        found = [g for s in squares for g in _roots([sp.S.One, -2 - s, sp.S.One])]
        return found + [sp.S.One] * (len(many) - len(few)) if found else []


def _eigenvalues(matrix: sp.Matrix) -> list[sp.Expr]:
    """Empty unless the characteristic polynomial has factors of degree two at most."""
    if matrix.rows == 1:
        return [matrix[0]]
    if sp.count_ops(matrix) > 400:
        return []
    slots = {call: sp.Dummy() for call in sp.ordered(matrix.atoms(sp.Function))}
    calls, s, found = {slot: call for call, slot in slots.items()}, sp.Dummy(), []
    whole = (s * sp.eye(matrix.rows) - matrix.xreplace(slots)).det(method="berkowitz")
    for factor, power in sp.factor_list(sp.numer(sp.together(whole)))[1]:
        if factor.has(s):
            roots = _roots(sp.Poly(factor, s).all_coeffs()[::-1])
            if not roots:
                return []
            found += [sp.expand(root).xreplace(calls) for root in roots] * power
    return found


def _factors(levels: sp.Matrix) -> list[sp.Expr]:
    """Of difference equations, whose symbols stand side by side, the newest level first."""
    count, g = levels.rows, sp.Dummy()
    if count == 1:
        return _roots(list(levels[0, ::-1]))
    blocks = [levels[:, k : k + count] for k in range(0, levels.cols, count)]
    # sympy would expand the entries, which can take minutes.
    slots = {entry: sp.Dummy() for entry in sp.ordered(set(levels)) if entry.args}
    masked = sum(
        (
            b.applyfunc(lambda e: slots.get(e, e)) * g**k
            for k, b in enumerate(blocks[::-1])
        ),
        sp.zeros(count),
    )
    entries, found = {slot: entry for entry, slot in slots.items()}, []
    for factor, power in sp.factor_list(masked.det(method="berkowitz"))[1]:
        if factor.has(g) and factor != g:  # a field with no rate has the factor 0
            roots = _roots(sp.Poly(factor, g).all_coeffs()[::-1])
            if not roots:
                return []
            found += [root.xreplace(entries) for root in roots] * power
    return found


def _roots(coefficients: list[sp.Expr]) -> list[sp.Expr]:
    """Of a polynomial of degree one or two, given from its constant term up."""
    if len(coefficients) == 2:
        return [-coefficients[0] / coefficients[1]]
    if len(coefficients) != 3:
        return []
    c, b, a = coefficients
    return [(-b + way * sp.sqrt(b**2 - 4 * a * c)) / (2 * a) for way in (1, -1)]
