"""Differences on a shape, as sparse matrices of a field's values at its points."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from ..core.types import Array
from .fits import P, _line_weights, _powers, _rows
from .mesh import _Mesh


class _Stencils:
    """A linear function of the values at the points."""

    def __init__(self, matrix: sparse.csr_matrix) -> None:
        self.matrix = matrix

    def __call__(self, values: Any) -> Any:
        if hasattr(values, "through"):  # a stand-in, by which a solver finds its matrix
            return values.through(self.matrix)
        return self.matrix @ values


def _lines(mesh: _Mesh, nodes: Array, axis: int, before: int, after: int) -> Array:
    """The numbers of the points in line with each of `nodes`: -1 past the line's end."""
    numbers = np.empty((before + after + 1, len(nodes)), np.int32)
    numbers[before] = nodes
    for end, places in enumerate((range(before)[::-1], range(before + 1, len(numbers)))):
        last = nodes
        for place in places:
            last = numbers[place] = np.where(last < 0, -1, mesh.following[axis, end, last])
    return numbers.T


def _difference(mesh: _Mesh, axis: int, derivative: int, on_edge: bool = False, wind: int = 0) -> _Stencils:
    """The box's stencil where its nodes are inner ones. Where they are not, the weights
    are derived for the nearest points in line, with the edge point among them.

    It leans into a `wind` of 1 or -1. At the edge points it is zero, unless `on_edge`.
    """
    before, after = mesh.order // 2 - (wind < 0), mesh.order // 2 - (wind > 0)
    offsets = np.arange(-before, after + 1.0)[None]
    stencil = _line_weights(offsets, offsets < np.inf, derivative).round(14)
    stencil = _line_weights(offsets, offsets < np.inf, derivative) * (stencil != 0)
    numbers = _lines(mesh, np.arange(mesh.inner), axis, before, after)
    is_plain = np.ones(mesh.inner, bool)
    for column in numbers.T:
        is_plain &= (column >= 0) & (column < mesh.inner)
    scale = mesh.outline.steps[axis] ** -derivative
    plain = _rows(is_plain[:, None] * (scale * stencil), numbers, mesh.size)
    plain.resize(mesh.size, mesh.size)
    others = np.flatnonzero(~is_plain)
    count = before + after + 1 if wind else mesh.degree + 1
    near = scale * _closures(mesh, others, axis, derivative, (before, after), count)
    near = _spread_out(near, others, mesh.size)
    if on_edge:
        wanted = (_powers(len(mesh.nodes), mesh.degree) == derivative * np.eye(len(mesh.nodes))[axis]).all(axis=1)
        near += _at_edge(mesh, np.tile(math.factorial(derivative) * scale * wanted, (mesh.size - mesh.inner, 1)))
    return _Stencils(plain + near)


def _closures(mesh: _Mesh, nodes: Array, axis: int, derivative: int, reach: tuple[int, int], count: int) -> sparse.csr_matrix:
    """One row for each of `nodes`, from `count` points unless the box's stencil fits."""
    numbers = _lines(mesh, nodes, axis, count - 1, count - 1)
    steps = np.arange(1 - count, count)
    is_end = (numbers >= mesh.inner) & (numbers < mesh.size)
    offsets = np.tile(1.0 * steps, (len(nodes), 1))
    shares = np.minimum(mesh.exits.shares[numbers[is_end] - mesh.inner], 1)
    offsets[is_end] -= np.sign(offsets[is_end]) * (1 - shares)
    is_own = (-reach[0] <= steps) & (steps <= reach[1])
    fits = ((numbers >= 0) & ~is_end)[:, is_own].all(axis=1)
    is_used = (numbers >= 0) & (is_own | ~fits[:, None])
    nearest = np.argsort(np.where(is_used, np.abs(offsets) - count * is_own, np.inf), axis=1, kind="stable")[:, :count]
    offsets, is_used, numbers = (np.take_along_axis(a, nearest, 1) for a in (offsets, is_used, numbers))
    weights = _line_weights(offsets, is_used, derivative) * is_used
    rows = _rows(weights, numbers, mesh.following.shape[-1])
    return rows[:, : mesh.size] + rows[:, mesh.size :] @ mesh.spread


def _spread_out(rows: sparse.csr_matrix, numbers: Array, size: int) -> sparse.csr_matrix:
    """A square matrix that has these rows at these rising `numbers`."""
    counts = np.zeros(size + 1, rows.indptr.dtype)
    counts[numbers + 1] = np.diff(rows.indptr)
    return sparse.csr_matrix((rows.data, rows.indices, counts.cumsum()), (size, size))


def _at_edge(mesh: _Mesh, wanted: Array, points: Any = None, is_slope: bool = False) -> sparse.csr_matrix:
    edge = np.arange(mesh.inner, mesh.size)
    points = edge if points is None else points
    if not points.size:
        return sparse.csr_matrix((mesh.size, mesh.size))
    rows = mesh.fitted(points - mesh.inner, wanted[points - mesh.inner], len(edge), is_slope)
    return _spread_out(rows, edge, mesh.size)


def _normal_difference(mesh: _Mesh, *edges: Array) -> _Stencils:
    """The derivative along the outward normal, at the points of these `edges`."""
    powers = _powers(len(mesh.nodes), mesh.degree)
    slopes = (mesh.normals / mesh.outline.steps[:, None]).T @ (powers.T * (powers.sum(axis=1) == 1))
    return _Stencils(_at_edge(mesh, slopes, np.unique(np.concatenate(edges)), is_slope=True))


def _roughness(mesh: _Mesh, axis: int, m=None, band=None) -> _Stencils:
    """The square of an undivided difference, of two orders more than the scheme's."""
    count = m or mesh.order // 2 + 1
    numbers = _lines(mesh, np.arange(mesh.inner), axis, 0, count)
    is_inner = ((numbers >= 0) & (numbers < mesh.inner)).all(axis=1)
    numbers = numbers[is_inner]
    stencil = [(-1) ** k * math.comb(count, k) / 2**count for k in range(count + 1)]
    differences = _rows(np.tile(stencil, (len(numbers), 1)), numbers, mesh.size)
    return _Stencils((differences.T @ differences).tocsr())
