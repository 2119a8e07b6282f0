"""Weights for integrals, for values between the nodes, and for point sources.

Each set is exact for polynomials of as high a degree as its nodes allow. Those conditions
on the undetermined weights are solved by Lagrange's polynomials.
"""

import math
import warnings
from typing import Any

import numpy as np
from scipy import sparse

from ..core.arguments import _require
from ..core.types import Array
from ..slots import _ORDER

_MOST_PAIRS = 25_000_000


def _check_pairs(count: float) -> None:
    _require(
        count <= _MOST_PAIRS,
        f"On this grid an integral ties {count:.3g} pairs of nodes, past the limit of "
        f"{_MOST_PAIRS:,} for a dense matrix. Use a smaller n.",
    )


def _inside(name: str, line: Array, places: Any) -> Array:
    places, hair = np.asarray(places, float), 1e-12 * (line[-1] - line[0])
    _require(
        (line[0] - hair <= places) & (places <= line[-1] + hair),
        f"A place or a limit is at {name} = {places.min():g} or {places.max():g}, but "
        f"its unknown lives from {line[0]:g} to {line[-1]:g}. Check the parameters.",
    )
    return np.clip(places, line[0], line[-1])


def _cell_of(line: Array, x: Any) -> Array:
    return np.minimum(line.searchsorted(x, "right") - 1, len(line) - 2)


def _lagrange(line: Array, cells: Any, x: Any, count: int) -> tuple[Array, Array]:
    """The `count` nodes around each cell, and their weights in the value at its `x`."""
    count = min(count, len(line))
    first = np.clip(cells + 1 - count // 2, 0, len(line) - count)
    nodes = np.add.outer(np.arange(count), first)
    near = list(line[nodes])
    parts = ([(x - b) / (a - b) for b in near if b is not a] for a in near)
    return nodes, np.array([math.prod(part) for part in parts])


def _cell_rule(line: Array, cells: Any, ends: Any) -> tuple[Array, Array]:
    """The same for the integral from the start of each cell to its end, by Gauss's rule.

    Every cell takes the centred polynomial, for which values past an end are extrapolated
    at a higher degree. One-sided rules there would blur the order on usual grids.
    """
    half, extra = (ends - line[cells]) / 2, _ORDER // 2 - 1
    wide = np.pad(line, extra, "reflect", reflect_type="odd")
    total: Any = 0
    for point, share in zip(*np.polynomial.legendre.leggauss(extra + 1), strict=True):
        x = ends - half * (1 - point)
        nodes, weights = _lagrange(wide, cells + extra, x, _ORDER)
        total = total + share * half * weights
    if not extra:
        return nodes, total
    values = [_lagrange(line, cells, x, _ORDER + 2) for x in wide[nodes]]
    parts = [share * own for share, (_, own) in zip(total, values, strict=True)]
    return values[0][0], np.sum(parts, axis=0)


def _cell_integrals(line: Array) -> sparse.csr_matrix:
    """Row i has the weights of the integral from node i - 1 to node i."""
    nodes, weights = _cell_rule(line, np.arange(len(line) - 1), line[1:])
    starts = np.append(0, len(nodes) * np.arange(len(line)))
    return sparse.csr_matrix(
        (weights.T.ravel(), nodes.T.ravel(), starts), [len(line)] * 2
    )


def _weights_to(line: Array, ends: Array) -> Array:
    """The weights of the integral from the first node to each of `ends`, one a column."""
    cells = _cell_of(line, ends)
    if len(ends) > 1:
        _check_pairs(len(line) ** 2)
        table = _cell_integrals(line).toarray().cumsum(axis=0)[cells].T
    elif _ORDER > 2 and cells[0]:
        table = _cell_integrals(line).T @ (np.arange(len(line)) <= cells)[:, None]
    else:  # the trapezoidal rule, which is worth a short cut
        table, halves = np.zeros((len(line), 1)), np.diff(line[: cells[0] + 1]) / 2
        table[: len(halves), 0] = halves
        table[1 : len(halves) + 1, 0] += halves
    nodes, weights = _cell_rule(line, cells, ends)
    table[nodes, np.arange(len(ends))] += weights
    return table


def _integral_weights(name: str, nodes: Array, lower: Any, upper: Any) -> Array:
    """Along `nodes`, for limits that may vary along the axes after theirs."""
    line = nodes.ravel()
    total: Any = 0
    for way, ends in (
        (1, _inside(name, line, upper)),
        (-1, _inside(name, line, lower)),
    ):
        if way > 0 or np.any(ends > line[0]):
            shape = (-1, *[1] * (nodes.ndim - 1 - ends.ndim), *ends.shape)
            table = _weights_to(line, ends.ravel())
            table = table.reshape(shape if ends.size > 1 else nodes.shape)
            total = table if way > 0 else total - table
    return total


def _point_weights(name: str, nodes: Array, place: float) -> Array:
    line, weights = nodes.ravel(), np.zeros(nodes.shape)
    x = _inside(name, line, place).reshape(1)
    near, shares = _lagrange(line, _cell_of(line, x), x, _ORDER + 2)
    weights.flat[near] = shares
    return weights


def _volumes(nodes: Array, power: int, is_ring: bool = False) -> Array:
    """What each node's value counts for in a total that is weighted by radius**power."""
    line = nodes.ravel()
    if is_ring:
        return _volumes(_unrolled(line), 0)[len(line) - 1 : 2 * len(line) - 1].reshape(
            nodes.shape
        )
    volumes = _weights_to(line, line[-1:])[:, 0] * line**power
    if volumes[0] == 0:  # around an axis. A sphere's centre gets no share of a source.
        volumes[0] = line[1] ** 2 / 8
    return volumes.reshape(nodes.shape)


def _source_shares(
    name: str,
    nodes: Array,
    place: float,
    power: int,
    is_open: bool,
    is_ring: bool = False,
) -> Array:
    """How a unit source is shared among the nodes. Outside them, it is not felt."""
    line, shares = nodes.ravel(), np.zeros(nodes.size)
    if is_ring:
        x = line[:1] + (place - line[0]) % np.ptp(line)
        near, weights = _lagrange(
            _unrolled(line), _cell_of(_unrolled(line), x), x, _ORDER
        )
        np.add.at(shares, near % (len(line) - 1), weights)
        shares[-1] = shares[0]
    elif line[0] <= place <= line[-1] and not (is_open and place == line[-1]):
        x = np.reshape(place, 1)
        near, shares_near = _lagrange(line, cell := _cell_of(line, x), x, _ORDER)
        shares[near] = shares_near
        if power == 2 and line[0] == 0:
            shares[:2] = 0, shares[0] + shares[1]
        if _ORDER > 2 and not _ORDER <= cell[0] < len(line) - 1 - _ORDER:
            warnings.warn(
                f"A point source is within {_ORDER} cells of an end of {name}, where its "
                "total is not exact at this order. Raise n, or use order 2.",
                stacklevel=2,
            )
    return shares.reshape(nodes.shape)


def _unrolled(line: Array) -> Array:
    """The nodes of three turns of a ring."""
    return np.concatenate([line[:-1] - np.ptp(line), line[:-1], line + np.ptp(line)])
