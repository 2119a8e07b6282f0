"""The arrays of a solution in one form, each with its axes and its domain."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fdgen.results.solution import (
    Array,
    Solution,
    dims_of,
    outputs_of,
    real_parts,
    space_axes,
    state,
)


@dataclass(frozen=True)
class Quantity:
    """A field, a rate or an output. Its values are NaN where it does not live."""

    name: str
    dims: tuple[str, ...]
    values: Array
    lives: Array  # of the same shape
    is_output: bool = False

    def over(self, axes: Mapping[str, Array]) -> Quantity:
        """The same, repeated along those of `axes` that it lacks, with no copy."""
        index = tuple(slice(None) if name in self.dims else None for name in axes)
        shape = tuple(map(len, axes.values()))
        values, lives = (
            np.broadcast_to(array[index], shape) for array in (self.values, self.lives)
        )
        return replace(self, dims=tuple(axes), values=values, lives=lives)


def quantity(solution: Solution, name: str, values: Array) -> Quantity:
    """The array that `solution` holds under `name`, which may be masked, or a number."""
    lives = np.broadcast_to(np.logical_not(np.ma.getmask(values)), np.shape(values))
    data = np.asarray(np.ma.getdata(values))
    if np.ma.is_masked(values):
        blank = complex(np.nan, np.nan) if np.iscomplexobj(data) else np.nan
        data = np.where(lives, data, blank)
    is_output = name in outputs_of(solution)
    return Quantity(name, dims_of(solution, name), data, lives, is_output)


def quantities_of(solution: Solution, *, rates: bool = True) -> list[Quantity]:
    """The fields, then their rates if they are wanted, then the outputs."""
    fields = state(solution) if rates else solution.fields
    arrays = [*fields.items(), *outputs_of(solution).items()]
    return [quantity(solution, name, values) for name, values in arrays]


def in_real_parts(quantities: Iterable[Quantity]) -> list[Quantity]:
    """A complex `u` gives `re(u)` and `im(u)`."""
    return [
        replace(whole, name=name, values=values)
        for whole in quantities
        for name, values in real_parts({whole.name: whole.values})
    ]


def axes_of(solution: Solution, quantities: list[Quantity]) -> dict[str, Array]:
    """The times or the eigenvalues, and the space axes that some quantity has."""
    unused = set(space_axes(solution)).difference(*(q.dims for q in quantities))
    return {name: nodes for name, nodes in solution.axes.items() if name not in unused}


def domain_of(solution: Solution, quantities: list[Quantity]) -> Array:
    """Which nodes of `axes_of` belong to the domain: those where a field of space lives.

    If there is no such field, the outputs tell.
    """
    axes, space = axes_of(solution, quantities), set(space_axes(solution))
    spatial = [q for q in quantities if space.intersection(q.dims)]
    telling = [q for q in spatial if not q.is_output] or spatial
    domain = np.full(tuple(map(len, axes.values())), not telling)
    for q in sorted(telling, key=lambda q: -len(q.dims)):
        # A field on a face says nothing of the nodes behind it. It adds them only
        # where its own value would otherwise have no place.
        behind = tuple(k for k, name in enumerate(axes) if name not in q.dims)
        domain |= q.over(axes).lives & ~domain.any(behind, keepdims=True)
    return domain


def whole_cells(lives: Array) -> Array:
    """For each cell of a grid, whether `lives` holds at all its corners."""
    sides = itertools.product([slice(-1), slice(1, None)], repeat=lives.ndim)
    return np.logical_and.reduce([lives[corner] for corner in sides])
