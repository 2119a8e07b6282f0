"""Integrals over a shape, and values on a line or at a point of it."""

import itertools
from typing import Any

import numpy as np
from scipy import sparse

from ..core.arguments import _require
from ..core.types import Array
from .fits import (
    _Cloud,
    _exponents,
    _line_weights,
    _monomials,
    _sparse_batches,
    _sparse_rows,
)
from .mesh import _Mesh
from .outline import _Outline
from .rim import _nudged
from .stencils import _Stencils


class _Restriction(_Stencils):
    """Takes the values at the points to an array along the axes that are kept.

    Each axis has None to keep it, a place on it, or the two limits of an integral. The
    result is NaN where that misses the domain.
    """

    def __init__(self, mesh: _Mesh, *spans: Any) -> None:
        numbers, outline = mesh.all_numbers(), mesh.outline
        lows, highs, lines = zip(
            *(_axis_pieces(mesh, *each) for each in enumerate(spans)), strict=True
        )
        is_summed = [isinstance(span, tuple) for span in spans]
        self.shape = tuple(
            n if span is None else 1
            for n, span in zip(numbers.shape, spans, strict=True)
        )
        rows = np.arange(np.prod(self.shape)).reshape(self.shape)
        # A cell whose nodes are all there takes the box's weights.
        is_near = numbers >= 0
        is_near[tuple(mesh.near)] = True
        reads = [abs(line) for line in lines]
        is_plain = _axis_by_axis(reads, 1.0 * (numbers < 0)) == 0
        weights = _axis_by_axis([line.T for line in lines], 1.0 * is_plain)
        used = weights != 0
        places = np.broadcast_to(rows, numbers.shape)[used], numbers[used]
        matrix = sparse.csr_matrix(
            (weights[used], places), (rows.size, mesh.following.shape[-1])
        )
        # Each of the others takes a polynomial that is fitted to the nodes about it.
        cells = np.nonzero(~is_plain & (_axis_by_axis(reads, 1.0 * is_near) > 0))
        low, high = (
            np.array([end[index] for end, index in zip(ends, cells, strict=True)])
            for ends in (lows, highs)
        )
        degree = mesh.order if all(is_summed) else mesh.degree
        own, centres, moments = _cell_moments(outline, low, high, is_summed, degree)
        if own.size:
            cloud = _Cloud(outline, mesh.numbers, centres, degree)
            owners = np.broadcast_to(rows, is_plain.shape)[cells][own]
            fits = cloud.fitted(centres, 0 * centres, moments[:, None])
            batches = [(owners[which], w[:, 0], nodes) for which, w, nodes, _ in fits]
            matrix += _sparse_batches(batches, matrix.shape)
        self.is_missed = (np.diff(matrix.indptr) == 0).reshape(self.shape)
        units = [
            dx * np.sign(s[1] - s[0])
            for dx, s in zip(outline.steps, spans, strict=True)
            if isinstance(s, tuple)
        ]
        super().__init__(np.prod(units) * mesh.without_rim(matrix))
        if rows.size == 1 and not any(is_summed):
            where = ", ".join(
                f"{x} = {place:g}" for x, place in zip(outline.axes, spans, strict=True)
            )
            _require(
                not self.is_missed.any(), f"The point {where} is outside the domain."
            )

    def __call__(self, values: Any) -> Any:
        is_number = not getattr(values, "shape", ())
        found = super().__call__(
            np.ones(self.matrix.shape[1]) * values if is_number else values
        )
        if found.shape == (1,):
            return found[0]
        return np.where(self.is_missed, np.nan, found.reshape(self.shape))


def _axis_pieces(
    mesh: _Mesh, axis: int, span: Any
) -> tuple[Array, Array, sparse.csr_matrix]:
    """The lower and upper ends of the pieces of one axis, and each one's weights on the nodes."""
    outline = mesh.outline
    count, nodes = outline.counts[axis], np.arange(outline.counts[axis] + 1.0)
    if span is None:
        return nodes, nodes, sparse.identity(count + 1, format="csr")
    ends = (np.sort(np.ravel(span)) - outline.starts[axis]) / outline.steps[axis]
    ends = np.where(np.abs(ends - np.rint(ends)) < 1e-9, np.rint(ends), ends)
    name = list(outline.axes)[axis]
    _require((0 <= ends) & (ends <= count), f"{name} = {span} reaches outside the box.")
    if len(ends) == 1 and ends[0] % 1 == 0:
        return (
            ends,
            ends,
            _sparse_rows(np.ones((1, 1)), ends.astype(int)[None], count + 1),
        )
    cuts = np.concatenate(
        [ends[:1], nodes[(ends[0] < nodes) & (nodes < ends[-1])], ends[-1:]]
    )
    low, high, width = cuts[:-1], cuts[1:], min(mesh.order + 2, count + 1)
    first = np.clip(low.astype(int) + 1 - width // 2, 0, count + 1 - width)
    window = first[:, None] + np.arange(width)
    total = np.zeros(window.shape)
    for share, weight in zip(*_gauss_rule(), strict=True):
        offsets = window - (low + share * (high - low))[:, None]
        total += weight * _line_weights(offsets, window >= 0, 0)
    total *= (high - low)[:, None] if len(ends) == 2 else 1
    return low, high, _sparse_rows(total, window, count + 1)


def _gauss_rule() -> tuple[Array, Array]:
    """Three points from 0 to 1, and their weights."""
    points, weights = np.polynomial.legendre.leggauss(3)
    return (points + 1) / 2, weights / 2


def _axis_by_axis(lines: list[Any], values: Array) -> Array:
    """`values`, with one matrix applied along each axis."""
    for axis, line in enumerate(lines):
        moved = np.moveaxis(values, axis, 0)
        product = line @ moved.reshape(len(moved), -1)
        values = np.moveaxis(product.reshape(-1, *moved.shape[1:]), 0, axis)
    return values


def _cell_moments(
    outline: _Outline, low: Array, high: Array, is_summed: list[bool], degree: int
) -> tuple[Array, Array, Array]:
    """The cells that meet the domain, a place in that part of each, and the integrals over
    it of the monomials about that place."""
    cells, places, weights = _gauss_points(
        outline, low, high, np.flatnonzero(is_summed)
    )
    # A line or a plane may lie on the edge itself.
    lives = outline.holds(places) if all(is_summed) else _nudged(outline, places)[0]
    own, cells = np.unique(cells[lives], return_inverse=True)
    places, weights = places[:, lives], weights[lives]
    sums = sparse.csr_matrix(
        (weights, (cells, np.arange(len(cells)))), (len(own), len(cells))
    )
    # The point that is nearest to the centroid, which itself may be outside.
    misses = (
        places - (sums @ places.T / (sums @ np.ones(len(cells)))[:, None]).T[:, cells]
    )
    ranked = np.lexsort(((misses**2).sum(axis=0), cells))
    centres = places[:, ranked[np.unique(cells[ranked], return_index=True)[1]]]
    powers = _exponents(len(places), degree)
    return own, centres, sums @ _monomials(places - centres[:, cells], powers).T


def _gauss_points(
    outline: _Outline, low: Array, high: Array, axes: Array
) -> tuple[Array, Array, Array]:
    """A rule for each cell that is split wherever a side passes: (cell, place, weight).

    The integrals are nested, as in Saye's method, with the innermost across the edge.
    """
    count, size, unit = low.shape[1], high - low, np.eye(len(low))
    cuts = (
        outline.cuts(low + size / 2, [0.5] * len(low))[0]
        if count and axes.size
        else np.zeros((1, count))
    )
    slopes = outline.slopes(cuts.argmax(axis=0), low + size / 2)[1]
    order = axes[np.argsort(np.abs(slopes[axes]), axis=0)]
    cells, places, weights = np.arange(count), low, np.ones(count)
    for depth in range(len(axes)):
        way, *later = (unit[:, own[cells]] * size[:, cells] for own in order[depth:])
        owners, shares = [np.arange(len(cells))] * 2, [0 * weights, 0 * weights + 1]
        for corner in itertools.product((0, 1), repeat=len(later)):
            start = places + sum(
                k * edge for k, edge in zip(corner, later, strict=True)
            )
            segment, share, _ = outline.crossings(start, way)
            owners.append(segment)
            shares.append(share)
        if later:  # the inner integral has a kink where two of the region's sides meet
            (kinked,) = np.nonzero(
                cuts[: len(cuts) - len(outline.faces), cells].sum(axis=0) > 1
            )
            even = np.arange(0, 1, 1 / 16 if len(low) == 2 else 1 / 3)
            owners.append(kinked.repeat(len(even)))
            shares.append(np.tile(even, len(kinked)))
        owner, share = np.concatenate(owners), np.clip(np.concatenate(shares), 0, 1)
        ranked = np.lexsort((share, owner))
        owner, share = owner[ranked], share[ranked]
        pieces = np.flatnonzero((np.diff(owner) == 0) & (np.diff(share) > 1e-12))
        lengths, (points, parts) = np.diff(share)[pieces, None], _gauss_rule()
        own = owner[pieces].repeat(len(points))
        places = (
            places[:, own]
            + way[:, own] * (share[pieces, None] + lengths * points).ravel()
        )
        weights = weights[own] * way[:, own].sum(axis=0) * (lengths * parts).ravel()
        cells = cells[own]
    return cells, places, weights
