"""The fields in a state, and what is summed or compared over the whole grid.

A back end that spreads the grid over several ranks chooses its own such functions.
"""

from typing import Any

import numpy as np

from ..slots import _FIELDS, _PERIODIC
from .types import Array


def _named(state: Array) -> dict[str, Array]:
    """Each field's values. The state of a system holds one after another."""
    return dict(zip(_FIELDS, state if _FIELDS[1:] else [state], strict=True))


def _by_field(state: Array) -> Array:
    """A view of `state` whose first axis counts the fields, even if there is one."""
    return state if _FIELDS[1:] else state[None]


def _checked_start(state: Array) -> Array:
    for name, values in zip(_FIELDS, state.reshape(len(_FIELDS), -1), strict=True):
        if count := values.size - np.count_nonzero(np.isfinite(values)):
            raise ValueError(
                f"At the start, {name} is not finite at {count} of the {values.size} nodes."
            )
    return state


def _sizes(state: Array) -> Array:
    """The largest magnitude in each field."""
    return np.abs(state).reshape(len(_FIELDS), -1).max(axis=1)


def _is_finite(state: Array) -> bool:
    return bool(np.isfinite(state.sum()))


def _anywhere(nodes: Any) -> bool:
    return bool(np.any(nodes))


def _grid_max(values: Any) -> float:
    return float(np.max(values))


def _grid_sums(values: Array) -> Array:
    """The sum over the grid of each field, in a shape that broadcasts to the state."""
    return values.sum(tuple(range(-len(_PERIODIC), 0)), keepdims=True)


def _overlaps(rows: Array, vector: Array) -> Array:
    """The inner products of `rows` with `vector`."""
    return (rows @ vector.conj()).conj()
