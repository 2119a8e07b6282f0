"""Differences on a shape, as sparse matrices of a field's values at its points."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..core.types import Array
from .fits import (
    _alike,
    _exponents,
    _line_weights,
    _sparse_batches,
    _sparse_rows,
)
from .mesh import _Mesh


class _Stencils:
    """A linear function of the values at the points."""

    def __init__(self, matrix: sparse.csr_matrix) -> None:
        self.matrix = matrix

    def __call__(self, values: Any) -> Any:
        if hasattr(values, "along"):  # the stand-in by which a solver finds its matrix
            return values.along(0, self.matrix)
        return self.matrix @ values

    @functools.cached_property
    def own(self) -> Array:
        """The weight of each point in its own row."""
        return self.matrix.diagonal()


def _in_line(mesh: _Mesh, nodes: Array, axis: int, before: int, after: int) -> Array:
    """The numbers of the points in line with each of `nodes`: -1 past the line's end."""
    numbers = np.empty((before + after + 1, len(nodes)), np.int32)
    numbers[before] = nodes
    for end, places in enumerate(
        (range(before)[::-1], range(before + 1, len(numbers)))
    ):
        last = nodes
        for place in places:
            last = numbers[place] = np.where(
                last < 0, -1, mesh.following[axis, end, last]
            )
    return numbers.T


def _cut_difference(
    mesh: _Mesh,
    axis: int,
    derivative: int,
    weights: Sequence[float],
    first: int,
    count: int,
    on_edge: bool = False,
) -> _Stencils:
    """The box's stencil, whose `weights` start `first` nodes away, wherever it fits.

    Where the edge cuts it, weights are derived for the `count` nearest points in line, with
    the edge point among them. At the edge points it is zero, unless it is wanted `on_edge`.
    """
    reach, scale = (-first, first + len(weights) - 1), mesh.outline.steps[
        axis
    ] ** -derivative
    numbers = _in_line(mesh, np.arange(mesh.inner), axis, *reach)
    is_plain = np.logical_and.reduce((numbers.T >= 0) & (numbers.T < mesh.inner))
    plain = _sparse_rows(
        np.outer(is_plain, scale * np.array(weights)), numbers, mesh.size
    )
    plain.resize(mesh.size, mesh.size)
    others = np.flatnonzero(~is_plain)
    near = scale * _beside_edge(mesh, others, axis, derivative, reach, count)
    near = _as_square(near, others)
    if on_edge:
        powers = _exponents(len(mesh.nodes), mesh.degree)
        is_wanted = (powers[:, axis] == derivative) & (powers.sum(axis=1) == derivative)
        edge = np.arange(mesh.size - mesh.inner)
        wanted = np.tile(math.factorial(derivative) * scale * is_wanted, (len(edge), 1))
        rows = mesh.fitted(edge, wanted, len(edge), is_slope=derivative == 1)
        near += _as_square(rows, mesh.inner + edge)
    return _Stencils(plain + near)


def _beside_edge(
    mesh: _Mesh,
    nodes: Array,
    axis: int,
    derivative: int,
    reach: tuple[int, int],
    count: int,
) -> sparse.csr_matrix:
    """One row for each of `nodes`. The box's stencil stays if it only reaches the rim."""
    numbers = _in_line(mesh, nodes, axis, count - 1, count - 1)
    steps = np.arange(1 - count, count)
    is_end = (numbers >= mesh.inner) & (numbers < mesh.size)
    offsets = np.tile(1.0 * steps, (len(nodes), 1))
    shares = mesh.exits.shares[numbers[is_end] - mesh.inner]
    offsets[is_end] -= np.sign(offsets[is_end]) * (1 - shares)
    is_own = (-reach[0] <= steps) & (steps <= reach[1])
    fits = ((numbers >= 0) & ~is_end)[:, is_own].all(axis=1)
    is_used = (numbers >= 0) & (is_own | ~fits[:, None])
    ranks = np.where(is_used, np.abs(offsets) - count * is_own, np.inf)
    nearest = np.argsort(ranks, axis=1, kind="stable")[:, :count]
    offsets, is_used, numbers = (
        np.take_along_axis(each, nearest, 1) for each in (offsets, is_used, numbers)
    )
    if count > 4:  # a line into a cramped corner takes one point less
        ends = np.where(numbers < mesh.size, numbers - mesh.inner, numbers - mesh.size)
        is_cramped = (ends >= 0) & mesh.is_cramped[np.maximum(ends, 0)]
        is_used[is_cramped.any(axis=1) & ~fits, -1] = False
    weights = _line_weights(offsets, is_used, derivative) * is_used
    rows = mesh.without_rim(_sparse_rows(weights, numbers, mesh.following.shape[-1]))
    short = np.flatnonzero(~fits & (is_used.sum(axis=1) <= sum(reach)))
    if mesh.degree < 5 or not short.size:
        return rows
    # In a corner a line has too few points for order 4. A fit to the nodes about it makes up for that.
    powers = _exponents(len(mesh.nodes), mesh.order)
    along = np.where(powers.sum(axis=1) == powers[:, axis], powers[:, axis], 0)
    misses = -(weights[short, :, None] * offsets[short, :, None] ** along).sum(axis=1)
    wanted = misses * (along >= is_used[short].sum(axis=1)[:, None])
    places = 1.0 * mesh.nodes[:, nodes[short]]
    fitted = mesh.cloud(places, mesh.order).fitted(places, 0 * places, wanted[:, None])
    return rows + _sparse_batches(
        [(short[own], w[:, 0], near) for own, w, near, _ in fitted], rows.shape
    )


def _as_square(rows: sparse.csr_matrix, numbers: Array) -> sparse.csr_matrix:
    """A square matrix that has these rows at these rising `numbers`."""
    size = rows.shape[1]
    counts = np.zeros(size + 1, rows.indptr.dtype)
    counts[numbers + 1] = np.diff(rows.indptr)
    return sparse.csr_matrix((rows.data, rows.indices, counts.cumsum()), (size, size))


def _normal_difference(mesh: _Mesh, *edges: Array) -> _Stencils:
    """The derivative along the outward normal, at the points of these `edges`."""
    survey = mesh.survey
    if mesh.order > 2 and any(map(len, edges)) and survey.angles.min() < 25:
        where = mesh.outline.spelled(survey.places[:, survey.angles.argmin()])
        raise ValueError(
            f"The corner at {where} is sharper than 25 degrees. With a condition on a "
            "slope, that is not supported at order 4. Generate with order=2."
        )
    points = np.unique(np.concatenate(edges)) - mesh.inner
    wanted = mesh.normal_slopes(points)
    rows = mesh.fitted(points, wanted, mesh.size - mesh.inner, is_slope=True)
    return _Stencils(_as_square(rows, np.arange(mesh.inner, mesh.size)))


def _normal_part(mesh: _Mesh, axis: int) -> Array:
    """A component of the outward normal, which is zero away from the edge."""
    return np.append(np.zeros(mesh.inner), mesh.normals[axis])


def _conduction(mesh: _Mesh, axis: int, conductivity: Array) -> _Stencils:
    """(k u_x)_x at order 2, for a k that may jump.

    Two points of one material pass heat by the mean of their k. Across a jump they pass it
    by the harmonic mean, as layers in series do.
    """
    numbers = _in_line(mesh, np.arange(mesh.inner), axis, 1, 1)[:, ::2]
    is_end = (numbers >= mesh.inner) & (numbers < mesh.size)
    gaps = np.ones(numbers.shape)
    gaps[is_end] = mesh.exits.shares[numbers[is_end] - mesh.inner]
    k = np.append(conductivity, mesh.spread @ conductivity)
    own, other = k[: mesh.inner, None], k[numbers]
    is_jump = ~_alike(own, other) & (np.real(own) > 0) & (np.real(other) > 0)
    means = np.where(is_jump, 2 * own * other / (own + other), (own + other) / 2)
    weights = (
        2 * means / (gaps * gaps.sum(axis=1)[:, None] * mesh.outline.steps[axis] ** 2)
    )
    weights = np.column_stack([weights, -weights.sum(axis=1)])
    rows = _sparse_rows(
        weights, np.column_stack([numbers, np.arange(mesh.inner)]), len(k)
    )
    return _Stencils(_as_square(mesh.without_rim(rows), np.arange(mesh.inner)))
