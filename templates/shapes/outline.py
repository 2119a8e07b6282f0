"""A shape as inequalities: what lies inside, and where a segment meets the edge."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.types import Array

# A side is a function of the coordinates that is negative where its inequality holds.
# A region is a side, or np.maximum (for &) or np.minimum (for |) and then some regions.
_Region = Any
# Places this many steps before and after a crossing lie on the two sides of the edge.
_HAIR = 1e-8


def _level_of(region: _Region, height: Callable[[Any], Array]) -> Array:
    """Positive outside `region`, given the `height` of each side."""
    if not isinstance(region, tuple):
        return height(region)
    return functools.reduce(region[0], (_level_of(part, height) for part in region[1:]))


def _sides_of(region: _Region) -> list[Any]:
    if not isinstance(region, tuple):
        return [region]
    return [*dict.fromkeys(side for part in region[1:] for side in _sides_of(part))]


def _height(side: Callable[..., Any], coordinates: Any) -> Array:
    """Where an inequality has no value, it does not hold."""
    with np.errstate(all="ignore"):
        return np.fmax(np.fmin(side(*coordinates), 1e150), -1e150)


def _level_at(region: _Region, coordinates: Sequence[Any]) -> Array:
    """Zero on the edge. Where two parts of the region meet inside, it is just negative."""
    return _level_of(region, lambda side: _height(side, coordinates)) - 1e-300


def _beyond_face(axis: int, way: int, face: float, *coordinates: Array) -> Array:
    return way * (coordinates[axis] - face)


class _Outline:
    """The part of a region that lies in a box.

    Places are counted in steps from the first node, with one row for each axis.
    """

    def __init__(
        self, region: _Region, axes: dict[str, Array], rings: Sequence[bool]
    ) -> None:
        self.region, self.axes, self.rings = region, axes, rings
        self.counts = np.array([len(nodes) - 1 for nodes in axes.values()])
        # An axis that is not periodic is given a period that nothing reaches.
        self.periods = np.where(rings, self.counts, 1e6)
        self.starts = np.array([nodes[0] for nodes in axes.values()])
        self.steps = np.array([np.ptp(nodes) for nodes in axes.values()]) / self.counts
        self.faces = {
            (name, end): functools.partial(_beyond_face, axis, 2 * end - 1, nodes[-end])
            for axis, (name, nodes) in enumerate(axes.items())
            for end in (0, 1)
            if not rings[axis]
        }
        self.domain = (np.maximum, region, *self.faces.values())
        self.sides = _sides_of(self.domain)

    def coordinates(self, places: Any, like: Any = None) -> list[Array]:
        """Along a periodic axis they are moved by the periods that bring `like` into the box."""
        found = []
        for axis, place in enumerate(places):
            if self.rings[axis]:
                count = self.counts[axis]
                place = place - (place if like is None else like[axis]) // count * count
            found.append(self.starts[axis] + self.steps[axis] * place)
        return found

    def spelled(self, place: Array) -> str:
        pairs = zip(self.axes, self.coordinates(place), self.steps, strict=True)
        return ", ".join(
            f"{name} = {x * (abs(x) > 1e-4 * dx):.4g}" for name, x, dx in pairs
        )

    def holds(self, places: Any, region: _Region = None) -> Array:
        """Which places lie in `region`, by default the domain."""
        x = self.coordinates(places)
        level = _level_of(region or self.domain, lambda side: _height(side, x))
        return np.broadcast_to(level <= 0, np.broadcast(*x).shape)

    def parts(self, part: Any, places: Array, ways: Array) -> Array:
        """Does a part of the region, or a face (name, end), make an edge at these places?

        It does if it parts the two ends of these very short `ways`.
        """
        region = self.faces.get(part, part)
        return self.holds(places - ways, region) != self.holds(places + ways, region)

    def slopes(self, sides: Array, places: Array) -> tuple[Array, Array]:
        """The height of one numbered side at each place, and its gradient per step."""
        heights, slopes = np.empty(len(sides)), np.empty(places.shape)
        for number in np.unique(sides):
            own, side = sides == number, self.sides[number]
            x = np.array(self.coordinates(places[:, own]))
            heights[own] = _height(side, x)
            for axis, dx in enumerate(1e-4 * np.diag(self.steps)[..., None]):
                rise = _height(side, x + dx) - _height(side, x - dx)
                slopes[axis, own] = rise / 2e-4
        return heights, slopes

    def crossings(self, starts: Array, ways: Array) -> tuple[Array, Array, Array]:
        """Where sides change their signs on segments: (segment, share of it, side)."""
        middles = starts + ways / 2
        first, last = (
            self.coordinates(end, middles) for end in (starts, starts + ways)
        )
        found = [(np.zeros(0, int), np.zeros(0), np.zeros(0, int))]
        for number, side in enumerate(self.sides):
            before, after = _height(side, first), _height(side, last)
            cut = np.flatnonzero((before > 0) != (after > 0))
            if cut.size:
                ends = before[cut], after[cut]
                shares = self._roots(side, starts[:, cut], ways[:, cut], *ends)
                found.append((cut, shares, np.full(cut.size, number)))
        segments, shares, sides = map(np.concatenate, zip(*found, strict=True))
        return segments, shares, sides

    def _roots(
        self, side: Any, starts: Array, ways: Array, first: Array, last: Array
    ) -> Array:
        """Newton's method, with bisection where that strays or is slow."""
        roots, left = first / (first - last), np.arange(len(first))
        low, high = 0 * roots, 0 * roots + 1
        middles, reach = starts + ways / 2, _HAIR / 4
        for attempt in range(50):
            share = roots[left]
            pair = starts[:, None, left] + ways[:, None, left] * [
                share - reach,
                share + reach,
            ]
            before, after = _height(side, self.coordinates(pair, middles[:, left]))
            with np.errstate(all="ignore"):
                newton = share - reach * (before + after) / (after - before)
            is_found, is_short = (before > 0) != (after > 0), (after > 0) == (
                first[left] > 0
            )
            low, high = np.where(is_short, share, low), np.where(is_short, high, share)
            is_good = is_found | ((low < newton) & (newton < high) & (attempt < 10))
            roots[left] = np.where(is_good, newton, (low + high) / 2)
            left, low, high = left[~is_found], low[~is_found], high[~is_found]
            if not left.size:
                break
        return roots

    def exits(
        self, starts: Array, ways: Array, enters: bool = False
    ) -> tuple[Array, Array]:
        """The share of each segment at which it leaves the domain, or inf; and the side."""
        ways = np.broadcast_to(ways, starts.shape)
        segments, shares, sides = self.crossings(starts, ways)
        beyond = starts[:, segments] + (shares + _HAIR) * ways[:, segments]
        true = np.flatnonzero(self.holds(beyond) == enters)
        true = true[np.argsort(shares[true], kind="stable")]
        cut, first = np.unique(segments[true], return_index=True)
        nearest, owners = np.full(starts.shape[1], np.inf), np.zeros(
            starts.shape[1], int
        )
        nearest[cut], owners[cut] = shares[true[first]], sides[true[first]]
        return nearest, owners

    def cuts(self, centres: Array, half: Any) -> tuple[Array, Array]:
        """For boxes that reach `half` from their centres: which sides may make an edge in
        each, and whether one of those bends much there."""
        corners = _probes(len(centres))[..., None] * np.reshape(half, (-1, 1, 1))
        middle = self.coordinates(centres)
        around = self.coordinates(centres[:, None] + corners, centres)
        low, high, bends = {}, {}, []
        for side in self.sides:
            height = _height(side, middle)
            rises = _height(side, around) - height
            spread = np.abs(rises).max(axis=0)
            low[side], high[side] = height - 1.2 * spread, height + 1.2 * spread
            bends.append(np.abs(rises + rises[::-1]).max(axis=0) > 0.2 * spread)
        is_cut = (_level_of(self.domain, low.__getitem__) <= 0) & (
            _level_of(self.domain, high.__getitem__) >= 0
        )
        cuts = np.array([(low[s] <= 0) & (high[s] >= 0) & is_cut for s in self.sides])
        return cuts, (cuts & bends).any(axis=0)


def _directions(dimensions: int, parts: Sequence[float] = (-1, 0, 1)) -> Array:
    """All vectors of these components but zero, as columns."""
    return np.array(
        [way for way in itertools.product(parts, repeat=dimensions) if any(way)]
    ).T


def _probes(dimensions: int) -> Array:
    """From the centre of a box to its corners and to the middles of its faces."""
    ways = _directions(dimensions)
    return ways[:, np.isin(np.abs(ways).sum(axis=0), (1, dimensions))]


def _tiles(counts: Any) -> Array:
    """The centres of so many boxes of size 1."""
    return np.indices(counts).reshape(len(counts), -1) + 0.5


def _quartered(centres: Array, half: Array) -> Array:
    """The centres of the boxes of half the size that fill these."""
    shifts = _directions(len(centres), (-1, 1)) * half[:, None] / 2
    return (centres[..., None] + shifts[:, None]).reshape(len(centres), -1)
