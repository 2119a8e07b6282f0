"""What a grid could miss in the data: narrow peaks, fast waves, and jumps between nodes.

Two grids that both miss a source agree perfectly, so no comparison of solutions shows it.
Places and widths are shares of the grid's length, from 0 to 1.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from fdgen.refinement.comparison import size_of
from fdgen.refinement.data import Datum, Point, Setting, Unreadable, data_of, shape_of
from fdgen.results.solution import Array

_WIDTHS = 2.0 ** -np.arange(3, 30.5, 0.5)
_ANYWHERE = (0.3719, 0.6543, 0.1337, 0.8761)  # no simple fractions
_MOST_POINTS = 2000
_MOST_INTERVALS = (200, 25, 10)  # that are spent to put jumps on nodes, by dimension


@dataclass(frozen=True)
class Feature:
    """Something in a datum that takes `intervals` along `axis` to be seen."""

    datum: Datum
    axis: int
    place: float | None  # None for waves, which are all along the axis
    intervals: int


@dataclass
class Survey:
    """What was found along each axis, and then along the time."""

    setting: Setting
    multiples: list[int]  # so many intervals put the plane jumps on nodes
    rough_below: list[float]  # on fewer intervals, some jump falls between nodes
    features: list[Feature] = field(default_factory=list)
    is_smooth: bool = True  # no formula has a jump, a kink or a branch point
    is_whole: bool = True  # all data that vary could be looked at

    def along(self, axis: int) -> list[Feature]:
        return [feature for feature in self.features if feature.axis == axis]

    def finest(self, axis: int) -> Feature | None:
        return max(self.along(axis), key=lambda f: f.intervals, default=None)

    def fewest(self, axis: int) -> int:
        feature = self.finest(axis)
        return feature.intervals if feature else 0


def survey(setting: Setting, tol: float) -> Survey:
    """Look at all data that can be evaluated. What is far below `tol` is passed over."""
    count = len(setting.limits)
    found = Survey(setting, [1] * count, [0.0] * count)
    for law in setting.laws:
        found.is_smooth = False
        found.is_whole &= not set(law.arguments) & set(setting.model.variables)
    with np.errstate(all="ignore"):
        for datum in data_of(setting):
            try:
                _Look(datum, tol, found).everywhere()
            except Unreadable:
                found.is_whole = False
        for datum in shape_of(setting):  # its edge is no jump, but a hole may be missed
            with suppress(Unreadable):
                _Look(datum, tol, found).at_suspects()
    return found


class _Look:
    """A mesh, some lines and the formula suggest places, which are then tried one by one."""

    def __init__(self, datum: Datum, tol: float, found: Survey) -> None:
        self.datum, self.tol, self.found = datum, tol, found
        datum(_mesh(datum.axes, 16))
        several = len(datum.axes) > 1
        self.samples = 2 ** (14 if several or datum.is_slow else 17)
        self.samples *= 4 if datum.is_opaque and not datum.is_slow else 1
        self.mesh = _mesh(datum.axes, self.samples * 16 if several else 2**12)
        self.values = datum(self.mesh)
        self.slight = self._slight(self.values)
        self.poles: dict[int, list[float]] = {axis: [] for axis in datum.axes}

    def _slight(self, values: Array) -> float:
        """The height below which a feature cannot matter."""
        mean = np.abs(np.nan_to_num(values)).mean()
        return max(float(mean) * max(self.tol / 10, 1e-10), 1e-250)

    def at_suspects(self) -> list[Point]:
        """Record the peaks that need no search, and return the narrowest."""
        points = self._suspects()
        return [p for axis in self.datum.axes for p in self._peaks(points, axis)[:2]]

    def everywhere(self) -> None:
        axes, narrow = self.datum.axes, self.at_suspects()
        for axis in axes:
            through = [*narrow, self._roughest(axis)]
            through += [
                {i: _ANYWHERE[(i + k) % len(_ANYWHERE)] for i in axes} for k in (0, 1)
            ]
            lines = {tuple((i, p[i]) for i in axes if i != axis) for p in through}
            for line in sorted(lines):
                self._along(dict(line), axis)
            self._merge_crests(axis)

    def _merge_crests(self, axis: int) -> None:
        """The crests of a wave look like peaks, but are told of as the wave."""
        own = [f for f in self.found.along(axis) if f.datum is self.datum]
        if turns := max((f.intervals for f in own if f.place is None), default=0):
            crests = {f for f in own if f.intervals <= 3 * turns}
            most = max(feature.intervals for feature in crests)
            self.found.features = [f for f in self.found.features if f not in crests]
            self.found.features.append(Feature(self.datum, axis, None, most))

    def _suspects(self) -> Point:
        """The extremes of the datum, and the places that its formula singles out."""
        datum = self.datum
        whole = [_least(datum, self.mesh, self.values, way) for way in (1, -1)]
        marks: dict[int, set[float]] = {i: set() for i in datum.axes}
        for inner, is_test in datum.arguments():
            mesh = _mesh(inner.axes, 2**10)
            values = inner(mesh)
            if datum.breaks_at(inner):
                nearest = inner(_least(inner, mesh, values, 0))
                self.found.is_smooth &= bool(abs(nearest) > 1e-9 * size_of(values))
            ways = (1, -1, 0)[: 3 if len(inner.axes) == 1 else 2] if is_test else (0,)
            for point in (_least(inner, mesh, values, way) for way in ways):
                whole.append({i: point.get(i, _ANYWHERE[i]) for i in marks})
                for i, share in point.items():
                    marks[i].add(share)
        # A small box is made of one test for each side, and lies between their zeros.
        choices = [
            [*((a + b) / 2 for a, b in itertools.pairwise(sorted(shares))), *shares]
            for shares in ({s for s in m if 0 < s < 1} for m in marks.values())
        ]
        mixed = itertools.product(
            *(c or [_ANYWHERE[i]] for i, c in zip(marks, choices, strict=True))
        )
        rows = [*([*p.values()] for p in whole), *itertools.islice(mixed, 200)]
        return dict(zip(marks, np.unique(rows, axis=0).T, strict=True))

    def _roughest(self, axis: int) -> Point:
        """The point of the mesh at which the datum bends most along `axis`."""
        position = self.datum.axes.index(axis)
        bends = np.nan_to_num(np.abs(np.diff(self.values, 2, position)))
        index = np.unravel_index(bends.argmax(), bends.shape)
        return {
            i: float(self.mesh[i].flat[k + (i == axis)])
            for i, k in zip(self.mesh, index, strict=True)
        }

    def _peaks(self, points: Point, axis: int) -> list[Point]:
        """Record those of `points` that nodes on either side would not hint at.

        Return them, the narrowest first.
        """
        columns = {i: np.reshape(shares, (-1, 1)) for i, shares in points.items()}
        values = [self._moved(columns, axis, k * _WIDTHS) for k in (-3, -1, 0, 1, 3)]
        height, hint = _peak(*values)
        around = np.nan_to_num(np.abs(values)[..., :6])
        slight = np.maximum(self.slight, 1e-10 * around.max(axis=(0, 2)))
        is_peak = (height > 4 * hint) & (height > slight[:, None])
        # Unlike a peak, a pole has flanks on every scale, and the nodes see those.
        is_pole = (is_peak[:, -1] | np.isnan(values[2][:, -1])) & (
            np.abs(values[3] - values[4])[:, -1] > slight
        )
        if (is_pole & (np.abs(columns[axis][:, 0] - 0.5) < 0.5 - 1e-6)).any():
            self.found.rough_below[axis] = math.inf
        self.poles[axis] += columns[axis][is_pole, 0].tolist()
        apart = np.abs(columns[axis] - self.poles[axis]).min(axis=1, initial=1)
        is_peak &= apart[:, None] > _WIDTHS
        return self._record(columns, axis, is_peak, height)

    def _walls(self, line: Point, axis: int, slight: float) -> None:
        """Record layers at the ends. A value on the wall itself may never be used."""
        for end, way in ((0, 1), (1, -1)):
            columns = {
                i: np.full((1, 1), share) for i, share in {**line, axis: end}.items()
            }
            near, a, b, c = (
                self._moved(columns, axis, way * k * _WIDTHS) for k in (1, 2, 4, 6)
            )
            height = np.abs(near - 1.5 * a + 0.5 * b)
            # A power such as 1 / r**4 stays below this ratio.
            is_layer = (height > 20 * np.abs(a - 2 * b + c)) & (height > slight)
            columns[axis] = end + way * _WIDTHS[None]
            self._record(columns, axis, is_layer, height)

    def _record(
        self, columns: Point, axis: int, found: Array, height: Array
    ) -> list[Point]:
        """Keep the narrowest width at which each row has `found` something."""
        rows = np.flatnonzero(found.any(axis=1))
        if not rows.size:
            return []
        last = len(_WIDTHS) - 1 - found[rows, ::-1].argmax(axis=1)
        points = {
            i: np.broadcast_to(s, found.shape)[rows, last] for i, s in columns.items()
        }
        is_tip = self._is_tip(points, axis, _WIDTHS[last], height[rows, last])
        kept = [k for k in np.argsort(-last, kind="stable") if not is_tip[k]]
        self.found.features += [
            Feature(self.datum, axis, points[axis][k], math.ceil(1 / _WIDTHS[last[k]]))
            for k in kept
        ]
        return [{i: float(shares[k]) for i, shares in points.items()} for k in kept]

    def _is_tip(self, points: Point, axis: int, width: Array, height: Array) -> Array:
        """Does it widen to one side? A line that grazes a disc has a short chord."""
        top, is_tip = self.datum(points), np.zeros(width.shape, bool)
        for other, way in itertools.product(points.keys() - {axis}, (8, -8)):
            aside = {**points, other: np.clip(points[other] + way * width, 0, 1)}
            three = [self._moved(aside, axis, k * width) for k in (-1, 0, 1)]
            is_tip |= (np.abs(np.subtract(three, top)) < height / 4).all(axis=0)
        return is_tip

    def _moved(self, points: Point, axis: int, by: Array) -> Array:
        return self.datum({**points, axis: np.clip(points[axis] + by, 0, 1)})

    def _along(self, line: Point, axis: int) -> None:
        shares = (np.arange(self.samples) + _ANYWHERE[0]) / self.samples
        values = self.datum({**line, axis: shares})
        slight = max(self.slight, self._slight(values))
        self._walls(line, axis, slight)
        if (turns := _turns(values, slight)) > 4:
            self.found.features.append(Feature(self.datum, axis, None, turns))
        on_nodes = self._aligned(line, axis, shares, values, slight)
        peaks: list[float] = []
        for places, seen in _coarser(shares, values):
            height, hint = _peak(*_shifted(seen, 0, 2, 3, 4, 6))
            peaks += places[3:-3][(height > 4 * hint) & (height > slight)].tolist()
            jumps = places[_jumps(seen, slight), None]
            if (np.abs(jumps - on_nodes).min(1, initial=9) > 2 / seen.size).any():
                below = math.inf if seen.size == self.samples else seen.size
                self.found.rough_below[axis] = max(self.found.rough_below[axis], below)
        if peaks := list(dict.fromkeys(peaks))[:_MOST_POINTS]:
            across = {i: np.full(len(peaks), share) for i, share in line.items()}
            self._peaks({**across, axis: np.array(peaks)}, axis)

    def _aligned(
        self, line: Point, axis: int, shares: Array, values: Array, slight: float
    ) -> Array:
        """Put on nodes the jumps that are planes at simple fractions, and return them."""
        dimensions, planes = len(self.datum.setting.model.axes), []
        most = _MOST_INTERVALS[dimensions - 1] if axis < dimensions else 1
        beside = {
            i: share + math.copysign(1e-4, 0.5 - share) for i, share in line.items()
        }
        for k in _jumps(values, slight)[:most]:
            simple = Fraction(shares[k]).limit_denominator(most)
            multiple = math.lcm(self.found.multiples[axis], simple.denominator)
            if multiple <= most and abs(simple - shares[k]) < 2 / self.samples:
                sides = float(simple) + np.array([-1e-11, 1e-11])
                step = np.ptp(self.datum({**beside, axis: sides}))
                if step > abs(values[k + 1] - values[k]) / 2:
                    self.found.multiples[axis] = multiple
                    planes.append(float(simple))
        return np.array(planes)


def _mesh(axes: list[int], points: int) -> Point:
    count = max(round(points ** (1 / len(axes))), 3)
    lines = ((np.arange(count) + _ANYWHERE[i]) / count for i in axes)
    return dict(zip(axes, np.ix_(*lines), strict=True))


def _least(datum: Datum, mesh: Point, values: Array, way: int) -> Point:
    """Where the datum times `way` is least, or for 0 its magnitude, by closing in."""
    reach = 1 / len(values)
    offsets = np.linspace(-1, 1, 17 if len(mesh) < 3 else 9)
    while True:
        scores = np.where(
            np.isnan(values), np.inf, way * values if way else abs(values)
        )
        index = np.unravel_index(scores.argmin(), scores.shape)
        point = {i: float(mesh[i].flat[k]) for i, k in zip(mesh, index, strict=True)}
        if reach < 1e-13 or scores.min() == scores.max():
            return point
        lines = (np.clip(share + reach * offsets, 0, 1) for share in point.values())
        mesh = dict(zip(point, np.ix_(*lines), strict=True))
        values, reach = datum(mesh), reach * (offsets[1] - offsets[0])


def _coarser(shares: Array, values: Array) -> Iterator[tuple[Array, Array]]:
    """The samples, then every second one, and so on."""
    while values.size >= 16:
        yield shares, values
        shares, values = shares[::2], values[::2]


def _shifted(values: Array, *by: int) -> list[Array]:
    return [values[k : values.size - by[-1] + k] for k in by]


def _peak(*values: Array) -> tuple[Array, Array]:
    """A value's height above the nodes beside it, and how much the nodes bend there.

    The height is an eighth of the bend for smooth data, and half at a jump or a kink.
    """
    far_left, left, middle, right, far_right = values
    bends = np.abs(far_left - 2 * left + right), np.abs(left - 2 * right + far_right)
    return np.abs(middle - (left + right) / 2), np.maximum(*bends)


def _jumps(values: Array, slight: float) -> Array:
    """The indices after which the values jump: two opposite bends, with none nearby."""
    before, left, right, after = _shifted(np.diff(values, 2), 0, 2, 3, 5)
    size = np.minimum(np.abs(left), np.abs(right)) * ((left > 0) != (right > 0))
    return 3 + np.flatnonzero(size > slight + 4 * (np.abs(before) + np.abs(after)))


def _turns(values: Array, slight: float) -> int:
    """How many times the values swing up or down."""
    values = values[~np.isnan(values)]
    rises = np.diff(values) > 0
    extremes = values[1:-1][rises[1:] != rises[:-1]]
    return int(np.sum(np.abs(np.diff(extremes)) > slight))
