"""A result's values between its nodes, and at one of its stored times."""

import math
from typing import Any

import numpy as np

from ..slots import _ORDER
from .arguments import _require
from .types import Array


def _at(
    arrays: dict[str, Array], axes: dict[str, Array], point: dict[str, Any]
) -> dict[str, Any]:
    """`arrays` at some coordinates of their `axes`."""
    _require(point.keys() <= axes.keys(), f"at takes {list(axes)}.")
    for axis, (name, nodes) in reversed(list(enumerate(axes.items()))):
        if name in point:
            x, (start, end) = np.asarray(point[name], float), nodes[[0, -1]]
            inside = np.maximum(start - x, x - end) <= 1e-12 * (end - start)
            _require(inside, f"{name} = {x} is outside [{start:g}, {end:g}].")
            arrays = {k: _interpolate(v, nodes, x, axis) for k, v in arrays.items()}
    return arrays


def _interpolate(values: Array, nodes: Array, x: Array, axis: int) -> Array:
    """Lagrange's polynomial through the nodes around each `x`."""
    count = min(_ORDER + 2, len(nodes))
    first = np.clip(nodes.searchsorted(x) - count // 2, 0, len(nodes) - count)
    near = [first + k for k in range(count)]
    total: Any = 0
    for i in near:
        parts = [(x - nodes[j]) / (nodes[i] - nodes[j]) for j in near if j is not i]
        weight = np.reshape(math.prod(parts), x.shape + (1,) * (values.ndim - axis - 1))
        total += weight * values.take(i, axis)
    return total


def _at_stored(
    arrays: dict[str, Array],
    axes: dict[str, Array],
    point: dict[str, Any],
    advice: str = "",
) -> dict[str, Any]:
    """The same, where the first axis holds the stored times or the eigenvalues."""
    name, stored = next(iter(axes.items()))
    arrays = _at(arrays, axes, {key: x for key, x in point.items() if key != name})
    if name not in point:
        return arrays
    misses = np.abs(np.subtract.outer(point[name], stored))
    near = 1e-9 * np.abs(stored - stored[0]).max() + 1e-14 * np.abs(stored).max()
    message = f"{name} = {point[name]} is none of {stored}.{advice}"
    _require(misses.min(axis=-1) <= near, message)
    return {key: values[misses.argmin(axis=-1)] for key, values in arrays.items()}
