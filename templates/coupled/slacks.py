"""Checking that an integral has only fixed a level that was free."""

from collections.abc import Iterator

import numpy as np

from ..core.types import Array, _Steps
from ..linear.regularity import _probe
from ..slots import _ORDER, _Problem
from .slots import _SLACKS


def _sizes_but_slacks(state: Array) -> Array:
    """The largest magnitude in each field. A slack may be mere noise, so it counts as 0."""
    sizes = np.abs(state).reshape(len(state), -1).max(axis=1)
    sizes[-_SLACKS:] = 0
    return sizes


def _check_slacks(problem: _Problem, state: Array, *when: float) -> None:
    """The uniform source that was needed must be within the error of the differences.

    That error is judged by the roughness of the equation's terms, rounding included.
    """
    shaken = state * (1 + 1e-13 * _probe(state.size).reshape(state.shape))
    for label, slack, terms in problem.slacks(*when, shaken):
        allowed = sum(map(_roughness, terms))
        if not np.abs(slack).max() <= allowed:
            raise ValueError(
                f"The condition {label} contradicts the others. It would take a uniform "
                f"source of {np.abs(slack).max():.4g}, and the error of this grid explains "
                f"{allowed:.2g} at most. Balance the sources and fluxes, or remove a condition."
            )


def _roughness(term: Array) -> float:
    edge = _ORDER // 2 + 1  # where closures and conditions stand
    inner = term[
        tuple(
            slice(edge, -edge) if size > 2 * edge + 2 else slice(None)
            for size in term.shape
        )
    ]
    total = 0.0
    for axis in np.flatnonzero(np.greater(inner.shape, 2)):
        slopes, bends = (np.nanmean(np.abs(np.diff(inner, k, axis))) for k in (1, 2))
        total += 2 * bends + 10 * slopes / inner.shape[axis]
    return total


def _with_slacks_checked(problem: _Problem, steps: _Steps) -> _Steps:
    """`steps`, with that check at each stored time."""

    def checked(t: float, state: Array, end: float) -> Iterator[tuple[float, Array]]:
        for following in steps(t, state, end):
            yield following
        _check_slacks(problem, following[1], end)

    return checked
