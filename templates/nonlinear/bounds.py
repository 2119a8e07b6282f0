"""The bounds on a field, which a root, a logarithm or a declared sign sets."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..core.fields import _anywhere, _grid_max
from ..core.types import Array
from ..slots import _crossed, _Problem


class _Bound(NamedTuple):
    """`side * (state[place] - value)` must not be negative."""

    name: str
    place: Any
    side: float
    value: float
    power: float  # the lowest power of that distance in a term, or 0
    reason: str
    resets: bool  # may an overshoot be taken back, with no total the worse for it?

    def room(self, state: Array) -> Array:
        return self.side * (state[self.place] - self.value)

    def put(self, state: Array, nodes: Array, room: Any) -> None:
        np.copyto(state[self.place], self.value + self.side * room, where=nodes)

    def size(self, state: Array) -> float:
        return _grid_max(np.abs(state[self.place]))

    def fault(self, share: float) -> str:
        return (
            f"{self.name} goes {'below' if self.side > 0 else 'above'} {self.value:g} by "
            f"{share:.2g} of its size, but {self.reason}. If the equations do not drive it "
            "there, the grid or the step is too coarse."
        )


def _lifted(
    bounds: list[_Bound], state: Array, share: float = 1e-15, usual: Array | None = None
) -> Array:
    """`state`, a little way off the bounds at which a slope is infinite.

    That is a `share` of the field's size, or of its `usual` size.
    """
    state = state.copy()
    for bound in bounds:
        if 0 < bound.power < 1:
            size = max(bound.size(state), 0 if usual is None else bound.size(usual))
            room, least = bound.room(state), share * size
            bound.put(state, (room >= 0) & (room < least), least)
    return state


def _short_of_bounds(bounds: list[_Bound], state: Array, trial: Array) -> Array:
    """`trial`, with each node that would pass a bound stopped at it or before it.

    Such a node takes Newton's step in the power of its distance, in which the term is
    linear. It may pass once all others have settled, since the root may lie beyond.
    """
    trial = trial.copy()
    for bound in bounds:
        before, after = bound.room(state), bound.room(trial)
        near = 1e-15 * bound.size(state)
        stopped = (before > near) & (after < 0)
        if _anywhere(stopped):
            bound.put(trial, (before >= 0) & (after < 0), 0)
            kept = 0.01 * before
            if 0 < bound.power < 1:
                kept = before * np.maximum(
                    1 + bound.power * (after / before - 1), 0
                ) ** (1 / bound.power)
            bound.put(trial, stopped, kept)
        if 0 < bound.power < 1:  # from beyond, the term's steep slope is not in sight
            bound.put(trial, (before < 0) & (after > 0), 0)
    return trial


def _is_rising(bounds: list[_Bound], state: Array, trial: Array) -> bool:
    """Does a node double its distance from a bound at which a slope is infinite?"""
    return any(
        _anywhere(
            bound.room(trial)
            > 2 * np.maximum(bound.room(state), 1e-15 * bound.size(state))
        )
        for bound in bounds
        if 0 < bound.power < 1
    )


def _past_poles_or_bounds(problem: _Problem, state: Array, trial: Array) -> Array:
    """The nodes that have passed a pole; all, if one is past a bound by more than rounding."""
    marks = _crossed(problem, state, trial)
    for bound in problem.bounds:
        least = np.minimum(bound.room(state), 0) - 1e-9 * bound.size(state)
        marks = marks | np.any(bound.room(trial) < least)
    return marks


def _clipped(bounds: list[_Bound], state: Array) -> Array:
    """`state`, changed in place to lie within the bounds."""
    for bound in bounds:
        bound.put(state, bound.room(state) < 0, 0)
    return state


def _judged(bounds: list[_Bound], state: Array) -> Array:
    """A steady `state` within the bounds, which it may have missed by the scheme's error."""
    for bound in bounds:
        share = _grid_max(-bound.room(state)) / (bound.size(state) or 1)
        if share > 1e-2:
            raise RuntimeError(
                f"There may be no solution. In the one found, {bound.fault(share)}"
            )
        if share > 1e-5:
            warnings.warn(
                f"The solution is cut off where {bound.fault(share)}", stacklevel=2
            )
    return _clipped(bounds, state)
