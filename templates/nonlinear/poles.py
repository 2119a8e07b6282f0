"""Keeping each node on its side of a term's poles, and from leaping over a storage's kink."""

from typing import Any

import numpy as np

from ..core.fields import _anywhere
from ..core.types import Array
from ..slots import _FIELDS, _PERIODIC, _crossed, _Problem


def _by_node(marks: Array) -> Any:
    """The nodes at which any field is marked."""
    return marks.any(axis=0) if _FIELDS[1:] else marks


def _past_poles(problem: _Problem, state: Array, trial: Array, *when: Any) -> Array:
    """The nodes at which `trial` lies beyond a pole, as seen from `state`."""
    before, after = (problem.branches(*when[:1], u, *when[1:]) for u in (state, trial))
    return _changed(before, after, state.shape[-len(_PERIODIC) :])


def _past_nothing(*_: Any) -> Array:
    return np.array(False)


def _changed(before: list[Array], after: list[Array], grid: tuple[int, ...]) -> Array:
    """The nodes that have changed their branch. A term off the nodes marks them all."""
    marks = np.zeros(grid, bool)
    for old, new in zip(before, after, strict=True):
        changed = np.abs(new - old) > 1
        marks |= changed if np.shape(changed) == grid else np.any(changed)
    return marks


def _short_of_poles(problem: _Problem, state: Array, trial: Array, *when: Any) -> Array:
    """`trial`, with the step of each node that would cross a pole cut short of it."""
    marks = _crossed(problem, state, trial, *when)
    if not _anywhere(marks):
        return trial
    shares = np.ones(marks.shape)
    for count in range(200):
        # After many halvings the fault is a neighbour's, through a difference.
        shares[marks | (count > 60)] /= 2
        marks = _crossed(problem, state, state + shares * (trial - state), *when)
        if not _anywhere(marks):
            break
    return state + np.where(shares < 1, 0.9 * shares, 1) * (trial - state)


def _is_beside_pole(
    problem: _Problem, rows: Array, state: Array, trial: Array, *when: Any
) -> bool:
    """Is there a pole not far behind the step of one of these `rows`?"""
    return _anywhere(
        rows & _crossed(problem, state, state - 10 * (trial - state), *when)
    )


def _short_of_kinks(problem: _Problem, state: Array, trial: Array, t: float) -> Array:
    """`trial`, with each node stopped where it has stored about what Newton's step meant.

    A node that passed over a narrow peak of its capacity would be sent back over it.
    """
    stored, step = problem.mass(t, state), trial - state
    gain = np.abs(problem.mass(t, trial) - stored)
    allowed = 1.5 * np.abs(problem.capacity(t, state)(step))
    allowed += 1e-6 * gain + 1e-13 * np.abs(stored)
    long = np.ones(state.shape[-len(_PERIODIC) :])
    short = np.zeros_like(long)
    for _ in range(50):
        far = _by_node(gain > 1.5 * allowed)
        if not _anywhere(far):
            break
        middle = np.where(far, (short + long) / 2, long)
        found = np.abs(problem.mass(t, state + middle * step) - stored)
        is_past = far & _by_node(found > allowed)
        short = np.where(far & ~is_past, middle, short)
        long, gain = np.where(is_past, middle, long), np.where(is_past, found, gain)
    return np.where(long < 1, state + long * step, trial)
