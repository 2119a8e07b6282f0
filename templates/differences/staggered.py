"""The fields that live halfway between the nodes, as results give them and take them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..core.types import Array
from ..slots import _FIELDS, _PERIODIC, _STAGGERED, _TO_NODES
from .table import _Difference


def _between_nodes(name: str, values: Array) -> Array:
    """A field of the state without its spare entries. Stored times may come first."""
    axes = _STAGGERED[name][1]
    return values[
        (..., *(slice(-1 if a in axes else None) for a in range(len(_PERIODIC))))
    ]


def _at_nodes(name: str, values: Array) -> Array:
    """A field of the state, interpolated to the nodes."""
    values, (weights, rows) = _between_nodes(name, values), _TO_NODES
    for axis in _STAGGERED[name][1]:
        along = values.ndim - len(_PERIODIC) + axis
        mean = _Difference(weights, -len(rows), axis=along, extra=1)
        if _PERIODIC[axis]:
            values = mean._replace(period=values.shape[along])(values)
        else:
            values = mean._replace(left=rows, right=rows)(values)
    return values


class _FieldsAtNodes(Mapping[str, Array]):
    """Each field's values on the nodes, which are interpolated only if they are read."""

    def __init__(self, state: Array) -> None:
        self.own = dict(zip(_FIELDS, state if _FIELDS[1:] else [state], strict=True))
        self.names = {_STAGGERED[k][0] if k in _STAGGERED else k: k for k in _FIELDS}

    def __getitem__(self, name: str) -> Array:
        key = self.names[name]
        return _at_nodes(key, self.own[key]) if key in _STAGGERED else self.own[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def _named_on_nodes(state: Array) -> Any:
    """What a callback gets."""
    return _FieldsAtNodes(state)


class _Padded:
    """An earlier result, whose staggered fields have their spare entries again."""

    def __init__(self, result: Any) -> None:
        self.result = result

    def __getitem__(self, name: str) -> Any:
        values = self.result[name]
        for axis in _STAGGERED[name][1] if name in _STAGGERED else ():
            spare = values[-1:].take([0 if _PERIODIC[axis] else -1], axis + 1)
            values = np.concatenate([values[-1:], spare], axis + 1)
        return values
