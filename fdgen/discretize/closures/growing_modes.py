"""How fast the walls of one axis let a solution grow, by the eigenvalues of a small model.

The model is the system itself on one grid line, linearized, with frozen coefficients and
a step so short that only the highest derivatives count. What grows there is not physics.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from fdgen.discretize.difference import Difference
from fdgen.discretize.differences.registry import layer_index
from fdgen.discretize.equations.jets import between_jumps, partial
from fdgen.discretize.system import At, Derived, System

Matrix = NDArray[Any]


def wall_growth(system: System, axis: int, n: int) -> float:
    """The largest real part of an eigenvalue, as a share of the largest eigenvalue."""
    line = _Line(system, axis, n)
    index = {field.symbol: k for k, field in enumerate(system.fields)}
    shape = (len(index), n + 1, len(index) * (n + 1))
    rates, masses = np.zeros(shape, complex), np.zeros(shape, complex)
    for row in system.rows:
        if row.face is None or row.face[0] == axis:
            where = (index[row.field], slice(None) if row.face is None else row.face[1])
            rates[where] = line.tangent(row.value)
            masses[where] = 0 if row.mass is None else line.tangent(row.mass)
    right, mass = rates.reshape(shape[-1], -1), masses.reshape(shape[-1], -1)
    moving = np.any(mass, axis=1, keepdims=True)
    left = np.where(moving, mass, right)
    scale = np.abs(left).max(axis=1, keepdims=True)
    try:
        with np.errstate(all="ignore"):
            matrix = np.linalg.solve(left / scale, right * moving / scale)
            values = np.linalg.eigvals(matrix if matrix.imag.any() else matrix.real)
    except np.linalg.LinAlgError:  # a field that is fixed only up to a constant
        return 0.0
    return float((system.direction * values.real).max() / (np.abs(values).max() or 1))


class _Line:
    """Each array's frozen value, and its derivative with respect to the state."""

    def __init__(self, system: System, axis: int, n: int) -> None:
        self.model, self.axis = system.model, axis
        self.values: dict[sp.Expr, sp.Expr] = {}
        for span in self.model.spans:
            self._freeze(
                span.symbol, span.start + (span.end - span.start) * sp.Rational(43, 97)
            )
        for grid in system.axes:
            for symbol in (grid.midpoints, grid.even, grid.even_midpoints):
                self._freeze(symbol, grid.nodes)
            self._freeze(grid.step, (grid.interval.end - grid.interval.start) / 10**7)
        for sample in system.samples:
            default = self.model.parameters[sample.function]
            self._freeze(sample.symbol, sp.S.One if default is None else default)
        blocks = np.split(np.eye(len(system.fields) * (n + 1)), len(system.fields))
        self.tangents: dict[sp.Expr, Matrix] = {}
        for field, block in zip(system.fields, blocks, strict=True):
            self._freeze(field.symbol, sp.S.One if field.start is None else field.start)
            self.tangents[field.symbol] = block
        step = self.number(system.axes[axis].step)
        for term in system.terms:
            is_flat = not (isinstance(term, Derived) and term.difference.derivative)
            self._freeze(term.symbol, term.operand if is_flat else sp.S.Zero)
            operand = self.tangent(term.operand)
            if (
                isinstance(term, Derived)
                and term.difference.axis == axis
                and operand.ndim == 2
            ):
                data = [
                    0 if datum is None else self.tangent(datum) for datum in term.data
                ]
                self.tangents[term.symbol] = _apply(
                    term.difference, operand, data, step
                )
            elif is_flat and operand.ndim == 2:
                self.tangents[term.symbol] = operand

    def _freeze(self, symbol: sp.Symbol, expression: sp.Expr) -> None:
        number = self.number(expression)
        self.values[symbol] = sp.sympify(number if number.imag else number.real)

    def number(self, expression: sp.Expr) -> complex:
        expression = self.model.with_defaults(
            expression.replace(At, lambda array, *_: array)
        )
        expression = expression.xreplace(self.values)
        value = between_jumps(
            expression.xreplace(dict.fromkeys(expression.free_symbols, 1))
        )
        return complex(value) if value.is_number and value.is_finite else 0j

    def tangent(self, expression: sp.Expr) -> Matrix:
        slots = {at: sp.Dummy(real=True) for at in expression.atoms(At)}
        masked, total = expression.xreplace(slots), np.zeros((), complex)
        blocks = {
            s: self.tangents[s] for s in masked.free_symbols & self.tangents.keys()
        }
        for at, slot in slots.items():
            if at.args[0] in self.tangents:
                blocks[slot] = self.tangents[at.args[0]][int(at.args[2])]
        for symbol, block in blocks.items():
            factor = partial(masked, symbol).xreplace({v: k for k, v in slots.items()})
            total = total + self.number(factor) * block
        return total


def _apply(
    difference: Difference, operand: Matrix, data: list[Any], step: complex
) -> Matrix:
    size = len(operand) + difference.source - difference.target
    result = np.zeros((size, operand.shape[1]), complex)
    inner = np.arange(max(difference.reach(0), 0), size - max(difference.reach(1), 0))
    for offset, weight in enumerate(difference.weights, difference.shift):
        result[inner] += float(weight) * operand[inner + offset]
    for side in (0, 1):
        inward = operand[::-1] if side else operand
        datum = data[side] * (1 if difference.takes_values else step)
        for depth, (weights, share) in enumerate(difference.rows(side)):
            row = np.array(weights, float) @ inward[: len(weights)]
            result[layer_index(side, depth)] = row + float(share) * datum
    if difference.implicit:
        mean = _apply(difference.implicit, np.eye(size), [0, 0], step)
        result = np.linalg.solve(mean, result)
    return result / step**difference.derivative
