"""Looking over a shape's whole edge, however fine, for what a grid would miss."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..core.types import Array
from .outline import _directions, _Outline, _quartered, _tiles

# How many steps to go from the edge, to see what lies on either side.
_GLANCE = 1e-6


class _Survey(NamedTuple):
    """Points on the edge, closer together where it bends."""

    places: Array
    ways: Array  # out of the domain; at a corner, midway between the sides
    sides: Array  # how many meet there
    shares: Array  # of the angles between those, how many lie in the domain
    angles: Array  # of a convex corner, in degrees


def _survey(outline: _Outline) -> _Survey:
    """Boxes are halved until the sides in them are flat, then pulled onto the edge."""
    dimensions = len(outline.counts)
    count = 32 if dimensions == 2 else 12
    half = outline.counts / (2 * count)
    centres, flat = _tiles([count] * dimensions) * 2 * half[:, None], []
    for depth in range(20):
        cuts, bends = outline.cuts(centres, half)
        bends &= depth < 19 and bends.sum() < 20_000
        kept = cuts.any(axis=0) & ~bends
        # Off the centre, where by symmetry an edge might just touch a face.
        flat.append((centres[:, kept] + 0.0731 * half[:, None], cuts[:, kept]))
        if not bends.any():
            break
        centres, half = _quartered(centres[:, bends], half), half / 2
    centres, cuts = map(np.hstack, zip(*flat, strict=True))
    patterns, owners = np.unique(np.packbits(cuts, axis=0), axis=1, return_inverse=True)
    found = [_Survey(centres[:, :0], centres[:, :0], *np.zeros((3, 0)))]
    for meeting in range(1, dimensions + 1):
        starts, sides = [], []
        for number, pattern in enumerate(patterns.T):
            for group in itertools.combinations(
                np.flatnonzero(np.unpackbits(pattern)), meeting
            ):
                starts.append(centres[:, owners.ravel() == number])
                sides.append(np.repeat([group], starts[-1].shape[1], axis=0))
        if starts:
            found.append(
                _where_sides_meet(outline, np.hstack(starts), np.vstack(sides))
            )
    return _Survey(*map(np.hstack, zip(*found, strict=True)))


def _where_sides_meet(outline: _Outline, places: Array, sides: Array) -> _Survey:
    """From each place, the nearest on all of its row of `sides`, if that is on the edge."""
    meeting = sides.shape[1]
    for _ in range(8):
        heights, slopes = map(
            np.array,
            zip(*(outline.slopes(own, places) for own in sides.T), strict=True),
        )
        lengths = np.linalg.norm(slopes, axis=1) + 1e-300
        normals = (slopes / lengths[:, None]).transpose(2, 0, 1)
        products = normals @ normals.transpose(0, 2, 1)
        # Sides that only touch make no corner.
        is_sound = np.linalg.det(products) > 1e-4
        across = np.linalg.solve(products[is_sound], normals[is_sound])
        moves = np.einsum("psa,sp->ap", across, (heights / lengths)[:, is_sound])
        places, sides = places[:, is_sound] - moves, sides[is_sound]
        if np.abs(moves).max(initial=0) < _GLANCE / 10:
            break
    signs = _directions(meeting, (-1, 1))
    ways = np.einsum("psa,sw->awp", across, signs)
    holds = outline.holds(places[:, None] + _GLANCE * ways)
    table = holds.reshape(*[2] * meeting, holds.shape[1])
    is_edge = np.ones(holds.shape[1], bool)
    for side in range(meeting):  # each must part the inside from the outside
        is_edge &= (table != np.flip(table, side)).any(axis=tuple(range(meeting)))
    out = (ways * np.where(holds, -1, 1)).sum(axis=1)[:, is_edge]
    out /= np.linalg.norm(out, axis=0) + 1e-300
    shares = holds.mean(axis=0)[is_edge]
    depths = (np.linalg.norm(ways, axis=0) * holds).max(axis=0, initial=1)[is_edge]
    angles = np.where(shares < 0.5, 2 * np.degrees(np.arcsin(1 / depths)), 180)
    return _Survey(places[:, is_edge], out, 0 * shares + meeting, shares, angles)


def _ray_lengths(
    outline: _Outline, starts: Array, ways: Array, most: int, is_hole: bool
) -> tuple[Array, Array]:
    """How many steps rays go within the domain, or a hole, if under `most`; and the side met."""
    lengths, sides = np.full(starts.shape[1], np.inf), np.zeros(starts.shape[1], int)
    for step in reversed(range(most)):
        shares, met = outline.exits(starts + step * ways, ways, enters=is_hole)
        is_hit = (shares < np.inf) & (outline.holds(starts + step * ways) != is_hole)
        lengths[is_hit], sides[is_hit] = step + shares[is_hit], met[is_hit]
    return lengths, sides


def _narrowest(
    outline: _Outline, survey: _Survey, most: int, is_hole: bool
) -> tuple[float, Array]:
    """The least width in steps of a neck or a hole, if under `most`, and its place.

    That is how far it is from a corner to any edge, or from an edge to one that faces it.
    """
    ways = survey.ways if is_hole else -survey.ways
    starts = survey.places + 10 * _GLANCE * ways
    widths, sides = _ray_lengths(outline, starts, ways, most, is_hole)
    chords = np.minimum(widths, most) * ways
    slopes = outline.slopes(sides, starts + chords)[1]
    slopes *= np.sign((slopes * ways).sum(axis=0)) / (
        np.linalg.norm(slopes, axis=0) + 1e-300
    )
    # Edges that are not parallel make a wedge if they do meet where they are heading.
    heading, facing = slopes - ways, (slopes * ways).sum(axis=0)
    ahead = 2 * np.minimum(widths, most) * heading / ((heading**2).sum(axis=0) + 1e-9)
    stays_open = outline.holds(starts + chords / 2 + ahead) != is_hole
    is_gap = (facing > 0.99) | ((facing > 0.8) & stays_open)
    widths[~is_gap & (survey.sides == 1)] = np.inf
    # The blunt tip of a wedge does no harm, so from within a corner the longest ray counts.
    is_within = (survey.sides > 1) & ((survey.shares > 0.5) == is_hole)
    if (tips := np.flatnonzero(is_within & (widths < np.inf))).size:
        fan = _directions(len(ways), range(-6, 7) if len(ways) == 2 else range(-2, 3))
        fan = np.tile(fan / np.linalg.norm(fan, axis=0), len(tips))
        origins = starts[:, tips].repeat(fan.shape[1] // len(tips), axis=1)
        widths[tips] = (
            _ray_lengths(outline, origins, fan, most, is_hole)[0]
            .reshape(len(tips), -1)
            .max(axis=1)
        )
    return widths.min() + 10 * _GLANCE, starts[:, widths.argmin()]


def _check_repeats(outline: _Outline) -> None:
    """Refuse a region that is not the same at the two ends of a periodic axis."""
    for axis in np.flatnonzero(outline.rings):
        counts = np.where(np.arange(len(outline.counts)) == axis, 1, outline.counts)
        places = _tiles(counts) + 0.0731
        first, last = places.copy(), places.copy()
        first[axis], last[axis] = _GLANCE, -_GLANCE
        for index in np.flatnonzero(outline.holds(first) != outline.holds(last))[:1]:
            raise ValueError(
                f"{list(outline.axes)[axis]} is periodic, but the region differs"
                f" between its two ends, at {outline.spelled(first[:, index])}. Let the"
                " region repeat too."
            )


def _worst_gap(
    outline: _Outline, survey: _Survey, order: int, reach: int = 1
) -> tuple[float, str]:
    """How many times finer the grid must be for all holes and necks, and for which.

    Gaps are seen up to `reach` times the width that they need.
    """
    found = []
    for kind, needed in (("hole", 2), ("neck", order // 2 + 2)):
        width, place = _narrowest(outline, survey, reach * needed, kind == "hole")
        gap = (
            f"{kind} at {outline.spelled(place)}: that is {width:.2g} steps across, and"
            f" needs {needed}"
        )
        found.append((needed / width, gap))
    return max(found)


def _check_resolved(outline: _Outline, survey: _Survey, order: int) -> None:
    if not survey.shares.size:
        raise ValueError("With these parameters no part of the region lies in the box.")
    _check_repeats(outline)
    factor, gap = _worst_gap(outline, survey, order)
    if factor <= 1.001:
        return
    counts = tuple(math.ceil(1.05 * factor * n) for n in outline.counts)
    advice = f"n = {counts[0] if len(set(counts)) == 1 else counts} would do."
    if max(counts) > 5000:
        advice += (
            " But none will, if edges touch there or make a wedge of under 8 degrees."
        )
    raise ValueError(f"The grid is too coarse for the {gap}. {advice}")
