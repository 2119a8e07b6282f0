"""Pairing the eigenvalues and modes of two grids."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from fdgen.results.solution import Array

Arrays = dict[str, Array]


def aligned(
    coarse: Array,
    fine: Array,
    own: Mapping[str, Array],
    other: Mapping[str, Array],
    listed: Collection[str],
    fields: Collection[str],
) -> tuple[Array, Arrays, Arrays]:
    """The relative gaps of the eigenvalues, and the arrays of both grids made to match.

    A mode has no scale or sign of its own, and the modes of a repeated eigenvalue may be
    mixed in any way. So each of the `other` grid's is set beside the nearest mixture.
    `listed` names the arrays that have a row for each mode.
    """
    _, partners = linear_sum_assignment(np.abs(fine[:, None] - coarse) ** 2)
    gaps = coarse[partners] - fine
    other = {k: v[: len(fine)] if k in listed else v for k, v in other.items()}
    basis, wanted = _as_rows(own, other, fields)
    mixtures = np.zeros((len(fine), len(coarse)), np.result_type(basis, wanted))
    for k, value in enumerate(fine):
        # Axes that are refined unequally split a repeated eigenvalue by about its error.
        width = 2 * np.abs(gaps[np.abs(fine - value) <= 2 * np.abs(gaps)]).max(
            initial=0
        )
        width = max(width, 2 * abs(gaps[k]), 1e-9 * np.abs(fine).max())
        near = np.abs(coarse - coarse[partners[k]]) <= width
        mixtures[k, near] = np.linalg.lstsq(basis[near].T, wanted[k], rcond=None)[0]
    own = dict(own)
    for name in listed:
        if name in fields:
            mixed = np.tensordot(mixtures, np.ma.filled(own[name], 0), 1)
            own[name] = np.ma.array(mixed, mask=np.ma.getmaskarray(own[name])[partners])
        else:  # an output need not be linear in the mode, so only its sign is let go
            own[name], other[name] = abs(own[name][partners]), abs(other[name])
    return gaps / _sizes(fine, gaps, coarse), own, other


def _sizes(values: Array, gaps: Array, others: Array) -> Array:
    """Each eigenvalue's own size. One that is zero takes that of the next."""
    sizes = np.abs(values)
    is_zero = sizes <= np.maximum(np.abs(gaps) / 2, 1e-9 * np.abs(others).max())
    return np.where(is_zero, sizes[~is_zero].min(initial=np.abs(others).max()), sizes)


def _as_rows(
    own: Mapping[str, Array], other: Mapping[str, Array], fields: Collection[str]
) -> tuple[Array, Array]:
    """Each mode as one row, without the nodes that are masked on either grid."""
    sides: tuple[list[Array], list[Array]] = [], []
    for name in fields:
        pair = [np.ma.asarray(a[name]).reshape(len(a[name]), -1) for a in (own, other)]
        lives = ~(np.ma.getmaskarray(pair[0])[0] | np.ma.getmaskarray(pair[1])[0])
        for side, values in zip(sides, pair, strict=True):
            side.append(values.data[:, lives])
    return np.hstack(sides[0]), np.hstack(sides[1])
