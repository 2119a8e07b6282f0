"""The points at which a field on a shape has its values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..core.types import Array
from .fits import _alike, _Cloud, _exponents, _line_weights, _monomials, _sparse_batches
from .outline import _Outline
from .rim import (
    _NUDGE,
    _bends,
    _Exits,
    _line_exits,
    _near_edge,
    _nearest_exits,
    _nudged,
)
from .survey import _check_resolved, _survey


class _Mesh:
    """The points of a field: first the `inner` nodes, then points on the edge.

    The equations hold at the inner nodes, and the conditions at the edge points. One lies
    wherever a grid line from an inner node leaves the domain, and one beside each node of
    the rim. Those nodes are too near the edge for a stable step, so they are interpolated.
    They are numbered after the `size` points.

    Polynomials up to `degree` are exact at the edge. `firm` are the parts of the edge on
    which values are given. In a corner a fit is so lopsided that waves, or a flux that is not
    along the normal, would make modes grow. A mesh that `is_wary` takes one degree less at
    such cramped points, which are few enough for that to keep the order.
    """

    def __init__(
        self,
        outline: _Outline,
        order: int,
        degree: int,
        firm: Sequence[Any] = (),
        is_wary: bool = False,
    ) -> None:
        self.survey = _survey(outline)
        _check_resolved(outline, self.survey, order)
        self.outline, self.order, self.degree = outline, order, degree
        grid = tuple(outline.counts + np.logical_not(outline.rings))
        self.near = near = _near_edge(outline, grid)
        is_inner = outline.holds(np.ix_(*map(np.arange, grid))).copy()
        is_inner[tuple(near)] = False
        lives, nudged = _nudged(outline, near)
        near, nudged = near[:, lives], nudged[:, lives]
        beside = _nearest_exits(outline, nudged, firm)
        is_rim = beside.shares < np.inf
        is_inner[tuple(near[:, ~is_rim])] = True
        self.rim, beside = near[:, is_rim], beside.only(is_rim)
        self.nodes = np.array(np.nonzero(is_inner))
        self.inner = self.nodes.shape[1]
        self.numbers = np.full(grid, -1, np.int32)
        self.numbers[is_inner] = np.arange(self.inner)
        self.numbers[tuple(self.rim)] = self.inner + np.arange(self.rim.shape[1])
        ends = self._link(near, np.where(is_rim, nudged, near), is_rim)
        self.exits = _Exits(*map(np.hstack, zip(beside, ends, strict=True)))
        self._place_edge_points()
        self.is_cramped = np.zeros(self.size - self.inner, bool)
        if is_wary:
            self.bends = _bends(outline, self.places, self.inward)
            self.is_cramped = self.bends > 0.5
        self.materials: Sequence[Array] = ()
        self._nudged_rim = nudged[:, is_rim]
        self.spread = self._interpolation()

    def keep_apart(self, *conductivities: Array) -> None:
        """Let no fit at the edge reach into another material, where the slope is another."""
        self.materials = conductivities
        self.spread = self._interpolation()

    def _suits(self, points: Array, numbers: Array) -> Any:
        """Which of a row of `numbers` for each edge point are of that point's material.

        A conductivity that vanishes on the edge makes no jump.
        """
        own = self.inner + points[:, None]
        return np.logical_and.reduce(
            [
                _alike(k[own], k[numbers]) | (abs(k[own]) <= 1e-14 * abs(k).max())
                for k in self.materials
            ]
        )

    def edges(self, field: str, *parts: Any) -> list[Array]:
        """The points on each part. Those on several go to the first."""
        left, found = np.ones(self.size - self.inner, bool), []
        for part in parts:
            own = left & self.exits.on(self.outline, part)
            found.append(self.inner + np.flatnonzero(own))
            left &= ~own
        for point in np.flatnonzero(left)[:1]:
            raise ValueError(
                "With these parameters the domain has an edge at"
                f" {self.outline.spelled(self.places[:, point])}, where {field} has no"
                " condition. State one, or keep the shape away from there."
            )
        return found

    def on_nodes(self, values: Array) -> Array:
        """A masked array over the whole grid, from the values at the points."""
        rim = (self.spread @ values.reshape(-1, self.size).T).T
        values = np.concatenate([values, rim.reshape(*values.shape[:-1], -1)], axis=-1)
        numbers = self.all_numbers()
        outside = np.broadcast_to(numbers < 0, values.shape[:-1] + numbers.shape)
        return np.ma.array(
            np.where(outside, 0, values[..., numbers]), mask=outside.copy()
        )

    def all_numbers(self) -> Array:
        """With the last node of a periodic axis, which repeats the first."""
        return np.pad(
            self.numbers, [(0, int(ring)) for ring in self.outline.rings], "wrap"
        )

    def without_rim(self, rows: sparse.csr_matrix) -> sparse.csr_matrix:
        """Weights for the points alone, from some that are for the rim too."""
        return rows[:, : self.size] + rows[:, self.size :] @ self.spread

    def number_at(self, nodes: Array) -> Array:
        """-1 for a node that is outside."""
        rings, shape = np.array(self.outline.rings), np.array(self.numbers.shape)
        is_off = ((nodes.T < 0) | (nodes.T >= shape)) & ~rings
        return np.where(
            is_off.any(axis=-1).T, -1, self.numbers[tuple((nodes.T % shape).T)]
        )

    def _link(self, near: Array, starts: Array, is_rim: Array) -> _Exits:
        """Find what follows each node along each axis, and give the edge points among that.

        `following[axis, end]` holds the numbers, with -1 where a line ends.
        """
        dimensions, rim, links = len(near), self.rim.shape[1], []
        for axis, end in np.ndindex(dimensions, 2):
            ways = np.zeros_like(near)
            ways[axis] = 2 * end - 1
            found = _line_exits(self.outline, starts, ways, 1.001)
            others = self.number_at(near + ways)
            is_cut = (others < 0) | (found.shares < 1 - 100 * _NUDGE)
            is_end = is_cut & ~is_rim
            links.append((np.where(is_cut, -1, others), is_end, found.only(is_end)))
        edge = rim + sum(is_end.sum() for _, is_end, _ in links)
        self.size, first = self.inner + int(edge), self.inner + rim
        self.numbers[tuple(self.rim)] += edge
        self.following = np.full((dimensions, 2, self.size + rim), -1, np.int32)
        for (axis, end), (others, is_end, _) in zip(
            np.ndindex(dimensions, 2), links, strict=True
        ):
            shifted = np.roll(self.numbers, 1 - 2 * end, axis)
            self.following[axis, end, : self.inner] = shifted[
                (self.numbers >= 0) & (self.numbers < self.inner)
            ]
            others[others >= self.inner] += edge
            others[is_end] = first + np.arange(is_end.sum())
            first += is_end.sum()
            self.following[axis, end, self.numbers[tuple(near)]] = others
        return _Exits(
            *map(np.hstack, zip(*(found for *_, found in links), strict=True))
        )

    def _place_edge_points(self) -> None:
        """Their places, their normals, and the coordinates of all points."""
        outline, exits, rim = self.outline, self.exits, self.rim.shape[1]
        self.places = exits.places.copy()
        # The rim's lines started from nudged nodes. Newton's method finds the true ones' ends.
        ways, shares = exits.ways[:, :rim], exits.shares[:rim]
        for _ in range(2):
            heights, slopes = outline.slopes(
                exits.sides[:rim], self.rim + shares * ways
            )
            change = heights / ((slopes * ways).sum(axis=0) + 1e-300)
            shares = shares - np.where(np.abs(change) < 0.01, change, 0)
        self.is_on_edge = np.abs(shares) < 1e-9
        self.places[:, :rim] = self.rim + np.where(self.is_on_edge, 0, shares) * ways
        slopes = outline.slopes(exits.sides, exits.places)[1]
        slopes *= np.where((slopes * exits.ways).sum(axis=0) < 0, -1, 1)
        lengths = np.linalg.norm(slopes, axis=0)
        self.inward = -slopes / lengths
        normals = slopes / outline.steps[:, None]
        self.normals = normals / np.linalg.norm(normals, axis=0)
        self.points = outline.coordinates(np.hstack([self.nodes, self.places]))

    def _interpolation(self) -> sparse.csr_matrix:
        """The values on the rim: from the edge point and the inner nodes in line with it."""
        starts = self._nudged_rim
        count, depths = starts.shape[1], np.arange(1, self.degree + 1)
        ways, own = self.exits.ways[:, :count], np.arange(count)
        gaps = self.places[:, :count] - self.rim
        behind = self.number_at(self.rim[..., None] - ways[..., None] * depths)
        is_inner = (behind >= 0) & (behind < self.inner)
        is_lined = (is_inner & self._suits(own, is_inner * behind)).all(axis=1)
        is_lined &= self.outline.exits(starts, -self.degree * ways)[0] == np.inf
        shares = (gaps * ways).sum(axis=0) / (ways * ways).sum(axis=0)
        offsets = np.column_stack([shares, np.tile(-depths, (count, 1))])
        weights = _line_weights(offsets, np.ones(offsets.shape, bool), 0)
        weights[self.is_on_edge] = np.eye(self.degree + 1)[0]
        is_lined = is_lined & ~self.is_cramped[own] | self.is_on_edge
        columns = np.column_stack([self.inner + own, behind])
        lined = _sparse_batches(
            [(own[is_lined], weights[is_lined], columns[is_lined])], (count, self.size)
        )
        rest = own[~is_lined]
        if not rest.size:
            return lined
        wanted = _monomials(-gaps[:, rest], _exponents(len(ways), self.degree)).T
        return lined + self.fitted(rest, wanted, count)

    def cloud(self, places: Array, degree: int) -> _Cloud:
        """The inner nodes about some places."""
        inner = np.where(self.numbers < self.inner, self.numbers, -1)
        return _Cloud(self.outline, inner, places, degree)

    def normal_slopes(self, points: Array) -> Array:
        """The slope along the normal of each monomial about some edge points."""
        powers = _exponents(len(self.nodes), self.degree)
        per_step = self.normals[:, points] / self.outline.steps[:, None]
        return per_step.T @ (powers.T * (powers.sum(axis=1) == 1))

    def fitted(
        self, points: Array, wanted: Array, rows: int, is_slope: bool = False
    ) -> sparse.csr_matrix:
        """For some edge points, the weights that take each monomial about them to `wanted`.

        They are those of a fit to the inner nodes, plus a share of its miss at the point.
        Any share is exact. That of least weights serves, but not for a slope. Its normal
        part takes the share with which the point's value follows best from it, and the
        part along the edge takes none. So a flux of any direction fixes that value firmly.
        """
        places, inward = self.places[:, points], self.inward[:, points]
        value = np.broadcast_to(np.eye(wanted.shape[1])[0], wanted.shape)
        batches = []
        main = self.normal_slopes(points) if is_slope else wanted
        fits = self.cloud(places, self.degree).fitted(
            places,
            inward,
            np.stack([value, main, wanted], axis=1),
            lambda own, near: self._suits(points[own], near),
            self.is_cramped[points],
        )
        for own, weights, numbers, trust in fits:
            products = weights / (trust + 1e-300)[:, None] @ weights.transpose(0, 2, 1)
            share = products[:, 0, 1] / products[:, 0, 0]
            if is_slope:
                size = np.linalg.norm(main[own], axis=1)
                least = np.maximum(products[:, 0, 1], products[:, 1, 1] / (10 * size))
                share = np.maximum(products[:, 1, 1] / least, size)
                units = _exponents(len(places), 1)[1:] @ self.outline.steps**2
                share *= (main * wanted)[own, 1 : len(units) + 1] @ units
            weights = np.column_stack(
                [share, weights[:, 2] - share[:, None] * weights[:, 0]]
            )
            batches.append(
                (
                    points[own],
                    weights,
                    np.column_stack([self.inner + points[own], numbers]),
                )
            )
        return _sparse_batches(batches, (rows, self.size))
