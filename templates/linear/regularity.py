"""Scaling a matrix so that units do not matter, and refusing one that is singular."""

from typing import Any

import numpy as np

from ..core.types import Array


class _Singular(ValueError):
    """The difference equations have no unique solution."""


def _row_scales(sizes: Array) -> Array:
    """The factors that give each row the size 1, so that units do not matter."""
    if not np.isfinite(sizes.sum()):
        raise _Singular("A coefficient is not finite. Check the parameters and data.")
    return 1 / np.maximum(sizes, np.finfo(float).tiny)


def _probe(size: int) -> Array:
    """Data that a singular matrix has no answer to."""
    return np.random.default_rng(0).random(size)


def _check_regular(answer: Any) -> None:
    """Refuse a matrix whose `answer` to data of size 1 is lost in rounding."""
    if not np.abs(answer).max(initial=0) < 0.01 / np.finfo(float).eps:
        raise _Singular(
            "The equations have no unique solution: their matrix is singular to "
            "rounding. Check for a parameter that removes a term or a condition, and "
            "for a resonance. A very fine grid can do this too."
        )


def _field_scales(sizes: Array) -> Array:
    """Units for the fields in which no coupling is larger than it has to be.

    `sizes[f, g, i]` is the size of field f's terms in field g's row at node i.
    """
    count = len(sizes)
    own = sizes[np.arange(count), np.arange(count)]
    ratios = (sizes / np.where(own > 0, own, np.inf)).max(axis=2).T
    coupling = np.log(np.clip(np.nan_to_num(ratios), 1e-300, 1e300))
    # Units cancel around a cycle of couplings, so the largest cycle cannot shrink.
    paths, cycle = coupling, 0.0
    for length in range(2, count + 1):
        paths = (paths[:, :, None] + coupling).max(axis=1)
        cycle = max(cycle, paths.diagonal().max() / length)
    units = np.zeros(count)
    for _ in range(count):
        units = np.maximum(units, (coupling - cycle + units).max(axis=1))
    return np.exp(units - units.mean())
