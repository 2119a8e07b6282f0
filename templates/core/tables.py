"""Measured data on a grid: a table of fdgen's, or an xarray.DataArray."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .arguments import _require
from .types import Array, Data


def _arranged(
    name: str, data: Data | complex, arguments: list[str], nodes: dict[str, Array]
) -> Any:
    """`data`, with the variables that it names in the order of its `arguments`."""
    given: Any = data
    if hasattr(given, "arranged"):  # a table from a file
        return given.arranged(name, arguments)
    if not (hasattr(given, "coords") and getattr(given, "ndim", None)):
        return data
    own = [axis for axis in nodes if axis in given.dims]
    if not all(dim in given.coords for dim in given.dims):
        return given.transpose(*own) if len(own) == given.ndim else data
    if own == [axis for axis in nodes if axis in arguments] and len(own) == given.ndim:
        if all(np.array_equal(given[axis], nodes[axis]) for axis in own):
            return given.transpose(*own).values
    return _Gridded(name, given, arguments)


class _Gridded:
    """A DataArray as a function, which is linear between its coordinates."""

    def __init__(self, name: str, array: Any, arguments: list[str]) -> None:
        self.name, self.arguments, dims = name, arguments, list(array.dims)
        named = arguments if len(arguments) == len(dims) == 1 else dims
        _require(
            set(named) <= set(arguments),
            f"{name} has the dimensions {dims}, but is a function of {arguments}. "
            "Give them those names with .rename(), or select one value of the others.",
        )
        self.places = [arguments.index(dim) for dim in named]
        for dim in dims:
            _require(
                array[dim].dtype.kind in "iuf"
                and len(np.unique(array[dim])) == len(array[dim]) > 1
                and np.isfinite(array[dim].values).all(),
                f"The coordinate {dim} of {name} must hold two or more distinct numbers.",
            )
        array = array.sortby(dims)
        self.domain = [np.asarray(array[dim], float) for dim in dims]
        self.values = 1.0 * np.asarray(array)
        for hole in np.argwhere(~np.isfinite(self.values))[:1]:
            place = zip(dims, self.domain, hole, strict=True)
            where = ", ".join(f"{dim} = {axis[i]:g}" for dim, axis, i in place)
            raise ValueError(f"{name} has a hole: it has no value at {where}.")

    def __call__(self, *arguments: Any) -> Array:
        points = [arguments[place] for place in self.places]
        for place, axis, point in zip(self.places, self.domain, points, strict=True):
            slack = 1e-6 * np.ptp(axis)  # coordinates often come in single precision
            _require(
                axis[0] - slack <= np.min(point) and np.max(point) <= axis[-1] + slack,
                f"{self.name} covers {self.arguments[place]} from {axis[0]:g} to "
                f"{axis[-1]:g}, but is needed from {np.min(point):g} to "
                f"{np.max(point):g}. If it holds nodal values, pass its .values.",
            )
        return _multilinear(self.domain, self.values, points, [0] * len(points))


def _multilinear(
    axes: Sequence[Array], values: Array, points: Sequence[Any], orders: Sequence[int]
) -> Array:
    """The interpolant that is linear along each axis, or its slope where an order is 1."""
    neighbours = []
    for axis, point, order in zip(axes, points, orders, strict=True):
        cell = np.searchsorted(axis[1:-1], point, "right")
        width = axis[cell + 1] - axis[cell]
        share = (point - axis[cell]) / width
        weights = (-1 / width, 1 / width) if order else (1 - share, share)
        neighbours.append(zip((cell, cell + 1), weights, strict=True))
    corners = (zip(*corner, strict=True) for corner in itertools.product(*neighbours))
    return np.asarray(sum(values[at] * math.prod(weights) for at, weights in corners))
