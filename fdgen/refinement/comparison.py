"""The difference between two solutions, whatever their grids."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fdgen.refinement.modes import aligned
from fdgen.results.solution import Array, Solution, dims_of, outputs_of, space_axes

Gaps = dict[str, Array]

_STENCIL = 6


def arrays_of(solution: Solution) -> dict[str, Array]:
    return {**solution.fields, **outputs_of(solution)}


def axes_of(solution: Solution, name: str) -> tuple[str, ...]:
    """The axes of an array. The times and the eigenvalues are their own axis."""
    return (name,) if name in solution.axes else dims_of(solution, name)


def leading(solution: Solution) -> str | None:
    """The name of the times or of the eigenvalues."""
    return None if solution.kind == "steady" else next(iter(solution.axes))


def size_of(values: Array) -> float:
    values = np.ma.filled(values, 0)
    return float(np.abs(values).max(initial=0, where=np.isfinite(values)))


def largest(gaps: Mapping[str, Array]) -> dict[str, float]:
    return {name: float(np.abs(gap).max(initial=0)) for name, gap in gaps.items()}


def are_nested(coarse: Solution, fine: Solution) -> bool:
    return _shared_nodes(coarse, fine) is not None


def gaps(
    coarse: Solution, fine: Solution, count: int | None = None, start: float = math.nan
) -> Gaps:
    """`coarse` minus `fine` on the coarse nodes, relative to the size of each array.

    The last time counts as an array, and so do the first `count` eigenvalues. Where an
    array is masked on either grid, the gap is zero. `start` is the first time of the run.
    """
    own, other, first = arrays_of(coarse), _on_nodes(coarse, fine), leading(fine)
    sizes = {name: size_of(values) for name, values in arrays_of(fine).items()}
    found: Gaps = {}
    if fine.kind == "eigen":
        assert first is not None
        listed = [name for name in own if first in axes_of(fine, name)]
        spectra = coarse.axes[first], fine.axes[first][:count]
        found[first], own, other = aligned(*spectra, own, other, listed, fine.fields)
    elif first:
        times = fine.axes[first]
        scale = abs(times[-1] - start) if math.isfinite(start) else size_of(times)
        found[first] = _relative(coarse.axes[first][-1:], times[-1:], scale)
    for name, values in own.items():
        pair = [values, other[name]]
        if fine.kind == "transient" and first in axes_of(fine, name):
            pair = same_times(pair)
        found[name] = gap = _relative(pair[0], pair[1], sizes[name])
        is_given = fine.kind == "transient" and name in fine.fields
        if is_given and fine.axes[str(first)][0] == start and len(gap) > 1:
            # Initial data are right at every node, but cannot be interpolated at a jump.
            gap[0] *= are_nested(coarse, fine)
    return found


def same_times(arrays: Sequence[Array]) -> list[Array]:
    """The rows that all have, and each one's last. An event may end a run sooner."""
    rows = [*range(min(map(len, arrays)) - 1), -1]
    return [array if len(array) == len(rows) else array[rows] for array in arrays]


def restricted(values: Array, name: str, coarse: Solution, fine: Solution) -> Array:
    """An array on the nodes of `fine`, at those of `coarse`, which are among them."""
    indices = _shared_nodes(coarse, fine)
    assert indices is not None
    for position, axis in enumerate(axes_of(fine, name)):
        if axis in indices:
            values = values.take(indices[axis], position)
    return values


def keep_only(solution: Any, rows: Array) -> None:
    """Drop the other stored times, or modes, from `solution`."""
    first = str(leading(solution))
    count, rates = len(solution.axes[first]), getattr(solution, "rates", {})
    arrays = {first: solution.axes[first], **arrays_of(solution), **rates}
    kept = {
        id(values): values[rows]
        for name, values in arrays.items()
        if first in axes_of(solution, name) and len(values) == count
    }
    held = vars(solution)
    for holder in (held, *(value for value in held.values() if type(value) is dict)):
        holder.update({k: kept[id(v)] for k, v in holder.items() if id(v) in kept})


def _relative(own: Array, other: Array, size: float) -> Array:
    is_absent = np.ma.getmaskarray(own) | np.ma.getmaskarray(other)
    own, other = np.ma.getdata(own), np.ma.getdata(other)
    is_absent = is_absent | ~(np.isfinite(own) | np.isfinite(other))
    with np.errstate(all="ignore"):
        gap = np.where(is_absent, 0, (own - other) / (size or size_of(own) or 1))
    return np.where(np.isfinite(gap), gap, 1)


def _shared_nodes(coarse: Solution, fine: Solution) -> dict[str, Array] | None:
    """Where the nodes of `coarse` are in `fine`, if they all are."""
    indices = {}
    for name, nodes in space_axes(coarse).items():
        others = fine.axes[name]
        near = 1e-6 * np.diff(others).min()
        indices[name] = np.minimum(others.searchsorted(nodes - near), len(others) - 1)
        if np.abs(others[indices[name]] - nodes).max() > near:
            return None
    return indices


def _on_nodes(coarse: Solution, fine: Any) -> dict[str, Array]:
    arrays, nodes = arrays_of(fine), space_axes(coarse)
    if are_nested(coarse, fine):
        return {k: restricted(v, k, coarse, fine) for k, v in arrays.items()}
    found = fine.at(**nodes)
    for name in arrays.keys() - found.keys():
        found[name] = arrays[name]
        for position, axis in enumerate(axes_of(fine, name)):
            if axis in nodes:
                found[name] = _between(
                    found[name], fine.axes[axis], nodes[axis], position
                )
    return {name: found[name] for name in arrays}


def _between(values: Array, nodes: Array, wanted: Array, position: int) -> Array:
    """Lagrange's polynomial along one axis. It is masked where it reads a masked node."""
    count = min(_STENCIL, len(nodes))
    first = np.clip(nodes.searchsorted(wanted) - count // 2, 0, len(nodes) - count)
    near, total = [first + k for k in range(count)], np.zeros(())
    for i in near:
        parts = (
            (wanted - nodes[j]) / (nodes[i] - nodes[j]) for j in near if j is not i
        )
        weight = np.reshape(math.prod(parts), (-1, *[1] * (values.ndim - position - 1)))
        total = total + weight * values.take(i, position)
    return total
