"""The equations' Fourier symbols, with the coefficients frozen where they are extreme."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..core.types import Array
from ..slots import _PERIODIC

# A term of the linearized equations: its place in the symbol, the factors of its
# coefficient, its differences' symbol, and their unit and order along each axis.
_Entry = tuple[tuple[int, ...], list[Any], Any, tuple[Any, ...]]


def _frozen(entries: list[_Entry]) -> Array:
    """The coefficients at the nodes where one of them is extreme, indexed [entry, node]."""
    weights = np.array([np.abs(entry[2]).max() for entry in entries])
    # Two fields that drive each other carry a wave, by the product of their coefficients.
    places = [entry[0][-2:] for entry in entries]
    pairs = np.array([[a == b[::-1] != b for a in places] for b in places]) * weights
    found = [_extremes(table, weights, pairs) for table in _coefficient_tables(entries)]
    table = _extremes(np.hstack(found), weights, pairs) if found[1:] else found[0]
    if not table.size:
        raise ValueError("A coefficient is not finite. Check the parameters and data.")
    return table


def _coefficient_tables(entries: list[_Entry]) -> Iterator[Array]:
    """The coefficients, indexed [entry, node], in pieces that take little memory."""
    shapes = [np.shape(f) for entry in entries for f in entry[1] if np.ndim(f)]
    count, *layer = map(max, zip(*shapes, strict=True)) if shapes else [1]
    thickness = 2**16 // (len(entries) * math.prod(layer)) + 1

    def piece(values: Any, start: int, stop: int) -> Any:
        if not np.ndim(values) or len(values) == 1:
            return _on_nodes(values, (1, *layer))
        low, high = max(start - 1, 0), min(stop + 1, count)  # with the neighbours
        wide = _on_nodes(values[low : high - count + len(values)], (high - low, *layer))
        return wide[start - low : stop - low] if len(wide) > 1 else wide

    for start in range(0, count, thickness):
        stop = min(start + thickness, count)
        rows = [math.prod(piece(f, start, stop) for f in entry[1]) for entry in entries]
        yield np.array(np.broadcast_arrays(*rows)).reshape(len(entries), -1)


def _extremes(table: Array, weights: Array, pairs: Array) -> Array:
    """The finite columns in which a row, their sum or that of `pairs` is extreme."""
    total = weights @ np.abs(table)
    if not (usable := np.isfinite(total)).all():
        table, total = table[:, usable], total[usable]
    if not total.size:
        return table
    parts = [total, *table.real, *(table.imag if np.iscomplexobj(table) else ())]
    if pairs.any():
        parts.append(weights @ (np.abs(table) * (pairs @ np.abs(table))))
    ends = [(part.argmin(), part.argmax()) for part in parts]
    return table[:, sorted({k for a, b in ends if a != b for k in (a, b)} or {0})]


def _term_ranges(symbols: Callable[..., Any]) -> Callable[[float, Array], Array]:
    """A function for the least and greatest rates of each term.

    Its result has a row for each place in the symbol, since those differ in their units.
    """

    phases = np.tile([1.5, 3.0], (len(_PERIODIC), 1))

    def ranges(t: float, state: Array) -> Array:
        entries = symbols(t, state, phases)
        ends = np.transpose([_ends(e) * np.abs(e[2]).max() for e in entries])
        places = [entry[0] for entry in entries]
        is_there = [[p == place for p in places] for place in sorted(set(places))]
        return np.tile(is_there, 4) * ends.ravel()

    return ranges


def _ends(entry: _Entry) -> Array:
    """The greatest real and imaginary parts of a coefficient, and of its negative."""
    ends = []
    for table in _coefficient_tables([entry]):
        table[~np.isfinite(table)] = 0
        parts = table.real, table.imag if np.iscomplexobj(table) else np.zeros(1)
        ends.append([end for part in parts for end in (part.max(), -part.min())])
    return np.max(ends, axis=0)


def _assembled(
    entries: list[_Entry],
    coefficients: Array,
    shape: tuple[int, ...],
    angles: Array | None = None,
) -> Array:
    """The symbol, indexed [node, phase, ...]. With `angles`, that of the equation itself."""
    parts = [entry[2] for entry in entries]
    if angles is not None:
        parts = [
            unit * math.prod((1j * a) ** k for a, k in zip(angles, orders, strict=True))
            for *_, (unit, *orders) in entries
        ]
    symbols = np.zeros(
        (coefficients.shape[1], max(map(np.size, parts)), *shape), complex
    )
    for values, part, entry in zip(coefficients, parts, entries, strict=True):
        place: Any = (..., *entry[0])
        symbols[place] += values[:, None] * part
    return symbols


def _rates(symbols: Array) -> Array:
    """The eigenvalues of matrices, or of pairs (M, A), indexed [node, phase, branch]."""
    if symbols.ndim == 5:
        symbols = np.linalg.solve(symbols[:, :, 0], symbols[:, :, 1])
    return symbols[..., 0] if symbols.shape[-1] == 1 else np.linalg.eigvals(symbols)


def _without_own_growth(
    rates: Array, phases: Array, exact: Callable[[Array], Array]
) -> Array:
    """`rates`, less the growth that is the equation's own and no fault of the scheme.

    `exact` gives the rates of the equation itself at some angles per node.
    """
    growth = rates.real.max(axis=2)
    if growth.max() <= 1e-12 * np.abs(rates).max():
        return rates
    lengths = np.abs(phases).max(axis=0)
    # Differences are accurate for long waves, so growth that those share is the equation's.
    own = np.minimum(
        growth.max(axis=1), 1.5 * growth[:, lengths <= np.pi / 2].max(axis=1)
    )
    peaks = phases[:, np.unique(growth.argmax(axis=1))]
    rays = peaks[:, :, None] * np.append(
        np.geomspace(1e-4, 0.3, 12), np.linspace(0.33, 1.1, 50)
    )
    near = exact(rays.reshape(len(phases), -1)).real.max(axis=2)
    short = np.hstack([peaks / np.abs(peaks).max(axis=0), np.eye(len(phases))])
    far = exact(100 * np.hstack([short, -short])).real.max(axis=(1, 2))
    most = near.max()
    own = np.where(
        np.maximum(growth.max(axis=1), far) <= 2 * most, growth.max(axis=1), own
    )
    eased = rates - np.maximum(own, 0)[:, None, None]
    # Where a band of waves grows and shorter ones decay, some are neutral. A step may add
    # to those as much as the band gains.
    band = np.clip((near.max(axis=1) - near[:, 0]).max(), 0, max(most, 0))
    margin = np.clip(-far, 0, band)[:, None, None]
    is_own = eased.real <= 0
    return np.where(is_own, np.minimum(eased.real, -margin) + 1j * eased.imag, eased)


def _on_nodes(values: Any, grid: tuple[int, ...]) -> Any:
    """`values`, with the larger neighbour at each node if they lie between nodes."""
    for axis, size in enumerate(np.shape(values)):
        if 1 < size < grid[axis]:
            before = np.moveaxis(values, axis, 0)
            sizes = np.abs(before)
            is_larger = sizes[:-1] > sizes[1:]
            del sizes  # a whole grid
            nodal = np.concatenate([before, before[-1:]])
            np.copyto(nodal[1:-1], before[:-1], where=is_larger)
            values = np.moveaxis(nodal, 0, axis)
    return values


def _widened(values: Array, axis: int, size: int) -> Array:
    """The values on a part of an axis, with the last repeated to the whole's `size`."""
    return values.take(range(size), axis, mode="clip")


def _beside_nodes(values: Array, axis: int) -> Array:
    """For a coefficient of a staggered field: the larger of the two beside each node."""
    before = values.take(np.maximum(np.arange(values.shape[axis]) - 1, 0), axis)
    return np.where(np.abs(before) > np.abs(values), before, values)


def _roots(coefficients: Array) -> Array:
    """The roots of many polynomials, whose last axis runs from the constant term up."""
    degree = coefficients.shape[-1] - 1
    companion = np.zeros((*coefficients.shape[:-1], degree, degree), complex) + np.eye(
        degree, k=1
    )
    companion[..., -1, :] = np.nan_to_num(
        -coefficients[..., :-1] / coefficients[..., -1:]
    )
    return companion[..., 0] if degree == 1 else np.linalg.eigvals(companion)
