"""The matrix of any linear formula, by calling it with a stand-in for the state."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from ..core.types import Array, Linear
from ..differences.table import _Difference
from ..slots import _DTYPE


def _traced_matrix(apply: Linear, shape: tuple[int, ...]) -> sparse.csr_matrix:
    """The matrix of a linear function, by calling it with the identity map."""
    size = math.prod(shape)
    identity: Any = _map(sparse.identity(size, _DTYPE, "csr"), shape)
    image: Any = apply(identity)
    matrix = image.matrix(shape)
    matrix.eliminate_zeros()
    return matrix


class _Map:
    """Stands in for an array that is linear in the state.

    Entry `i` of the array is row `index[i]` of the stacked `blocks`, times the state.
    """

    __array_ufunc__ = None  # so that numpy leaves `array * map` to this class

    def __init__(self, blocks: list[sparse.csr_matrix], index: Array) -> None:
        self.blocks, self.index, self.shape = blocks, np.asarray(index), np.shape(index)

    def matrix(self, shape: tuple[int, ...]) -> sparse.csr_matrix:
        """One row for each entry, after broadcasting to `shape`."""
        if len(self.blocks) > 1:
            self.blocks = [sparse.vstack(self.blocks, "csr")]
        rows, index = self.blocks[0], np.broadcast_to(self.index, shape).ravel()
        is_plain = len(index) == rows.shape[0] and np.all(index[1:] > index[:-1])
        return rows if is_plain else rows[index]

    def differenced(self, difference: _Difference) -> _Map:
        length = self.shape[difference.axis]
        return self.along(difference.axis, _line_matrix(difference, length))

    def along(self, axis: int, line: Any) -> _Map:
        """The matrix `line` applied to every line along `axis`."""
        line = sparse.csr_matrix(line)
        before, after = self.shape[:axis], self.shape[axis + 1 :]
        lifted = _kronecker(math.prod(before), line, math.prod(after))
        return _map(lifted @ self.matrix(self.shape), (*before, line.shape[0], *after))

    def __add__(self, other: _Map) -> _Map:
        shape = np.broadcast_shapes(self.shape, other.shape)
        return _map(self.matrix(shape) + other.matrix(shape), shape)

    def __mul__(self, factor: Any) -> _Map:
        shape = np.broadcast_shapes(self.shape, np.shape(factor))
        rows = self.matrix(shape)
        factors = np.broadcast_to(factor, shape).ravel().repeat(np.diff(rows.indptr))
        parts = rows.data * factors, rows.indices.copy(), rows.indptr.copy()
        return _map(sparse.csr_matrix(parts, rows.shape), shape)

    def __rmul__(self, factor: Any) -> _Map:
        return self * factor

    def __truediv__(self, divisor: Any) -> _Map:
        return self * np.divide(1, divisor)

    def __neg__(self) -> _Map:
        return self * -1

    def __sub__(self, other: _Map) -> _Map:
        return self + -other

    def __getitem__(self, where: Any) -> _Map:
        return _Map(self.blocks, self.index[where].copy())

    def __setitem__(self, where: Any, value: Any) -> None:
        self.blocks, (self.index, entries) = _pooled(self, value)
        self.index[where] = entries

    def copy(self) -> _Map:
        return self[...]

    def __array_function__(self, function: Any, _: Any, given: Any, __: Any) -> _Map:
        if function is np.where:
            blocks, indices = _pooled(*given[1:])
            return _Map(blocks, np.where(given[0], *indices))
        if function is np.stack:
            blocks, indices = _pooled(*given[0])
            return _Map(blocks, np.stack(indices))
        if function in (np.real, np.imag):
            return _map(function(self.matrix(self.shape)).copy(), self.shape)
        return NotImplemented

    def blank(self, shape: tuple[int, ...]) -> _Map:
        """Zeros of this `shape`."""
        nothing = sparse.csr_matrix((1, self.blocks[0].shape[1]))
        return _Map([nothing], np.zeros(shape, int))

    def sum(self, axis: int, keepdims: bool = False) -> _Map:
        total = self.along(axis % len(self.shape), np.ones((1, self.shape[axis])))
        return total if keepdims else _Map(total.blocks, total.index.squeeze(axis))

    def swapaxes(self, *axes: int) -> _Map:
        return _Map(self.blocks, self.index.swapaxes(*axes))

    def conj(self) -> _Map:
        return _map(self.matrix(self.shape).conj(), self.shape)


def _map(matrix: sparse.csr_matrix, shape: tuple[int, ...]) -> _Map:
    return _Map([matrix], np.arange(matrix.shape[0]).reshape(shape))


def _pooled(*parts: Any) -> tuple[list[sparse.csr_matrix], list[Array]]:
    """The blocks of several maps together, and each one's index. A number must be 0."""
    width = next(part.blocks[0].shape[1] for part in parts if isinstance(part, _Map))
    blocks: list[sparse.csr_matrix] = []
    indices = []
    for part in parts:
        if not isinstance(part, _Map):
            part = _map(sparse.csr_matrix((1, width)), ())
        elif 2 * part.index.size < part.blocks[0].shape[0]:  # a face needs only its own
            part = _map(part.matrix(part.shape), part.shape)
        indices.append(part.index + sum(block.shape[0] for block in blocks))
        blocks += part.blocks
    return blocks, indices


def _kronecker(before: int, line: sparse.csr_matrix, after: int) -> sparse.csr_matrix:
    """kron(identity(before), line, identity(after)), with no entries to sort."""
    size, length = line.shape
    rows = line[np.arange(size).repeat(after)]
    counts = np.diff(rows.indptr)
    columns = rows.indices * after + np.tile(np.arange(after, dtype="i"), size).repeat(
        counts
    )
    columns = columns + np.arange(before, dtype="i")[:, None] * (length * after)
    ends = np.cumsum(np.append(0, np.tile(counts, before)))
    parts = np.tile(rows.data, before), columns.ravel(), ends
    return sparse.csr_matrix(parts, (before * size * after, before * length * after))


def _line_matrix(difference: _Difference, length: int) -> sparse.csr_matrix:
    """The matrix of a difference on `length` points in a line."""
    size, width = length + difference.extra, len(difference.weights)
    inner = np.arange(length - width + 1) - difference.shift
    inner = inner[
        (len(difference.left) <= inner) & (inner < size - len(difference.right))
    ]
    inner = np.arange(size) if difference.period else inner
    rows, values = [inner.repeat(width)], [np.tile(difference.weights, len(inner))]
    columns = [(inner[:, None] + difference.shift + np.arange(width)).ravel()]
    columns[0] %= difference.period or length
    for closure, way in ((difference.left, 1), (difference.right, -1)):
        for depth, row in enumerate(closure):
            rows.append(np.full(len(row), np.arange(size)[::way][depth]))
            columns.append(np.arange(length)[::way][: len(row)])
            values.append(np.array(row))
    entries = np.concatenate(values) / difference.divisor
    places = np.concatenate(rows), np.concatenate(columns)
    return sparse.csr_matrix((entries, places), (size, length))
