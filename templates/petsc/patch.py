"""One rank's part of the grid, and its states as PETSc's vectors."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..core.types import Array, Data
from ..slots import _FIELDS, _PERIODIC
from .slots import _FEWEST, _HALO


class _Patch:
    """This rank's nodes and their halo, as PETSc's DMDA shares out the grid.

    The formulas take the patch for a whole grid. What they give beside a cut is wrong,
    but lies in the halo. A periodic axis has no repeated last node, but in the results.
    """

    def __init__(self, counts: Sequence[int], gather: bool) -> None:
        self.counts, self.gather = counts, gather
        self.unknowns = len(_FIELDS) * math.prod(count + 1 for count in counts)
        self.sizes = [n + (not ring) for n, ring in zip(counts, _PERIODIC, strict=True)]
        self._check_sizes()
        self.comm = self._communicator()
        kinds = ["periodic" if ring else "none" for ring in _PERIODIC]
        self.dm = _dmda(
            self.sizes, self.comm, boundary_type=kinds[::-1], stencil_width=_HALO
        )
        self._owned, self._near = self.dm.createGlobalVec(), self.dm.createLocalVec()

        self.nodes: list[Array] = []  # their numbers along each axis of the whole grid
        self.walls: list[tuple[bool, bool]] = []  # does it reach each end of each axis?
        self.own: tuple[Any, ...] = (...,)  # this rank's nodes in the patch
        self.shown: tuple[Any, ...] = (...,)  # the same with a repeated node
        self.block: tuple[slice, ...] = ()  # and those in the whole grid
        owned, near = self.dm.getRanges()[::-1], self.dm.getGhostRanges()[::-1]
        for axis, size in enumerate(self.sizes):
            (low, high), (start, stop) = owned[axis], near[axis]
            end = high + (_PERIODIC[axis] and high == size)
            self.nodes.append(np.arange(start, stop) % size)
            self.walls.append((start == 0, stop == size))
            self.own += (slice(low - start, high - start),)
            self.shown += (slice(low - start, end - start),)
            self.block += (slice(low, end),)
        self.grid = tuple(map(len, self.nodes))
        self.intervals = [size - 1 for size in self.grid]
        self.own_grid = tuple(high - low for low, high in owned)

    def _check_sizes(self) -> None:
        unknowns = f"{self.unknowns:,} unknowns"
        if self.unknowns > np.iinfo(PETSc.IntType).max:
            raise ValueError(f"{unknowns} need a PETSc with 64-bit indices.")
        if self.gather and self.unknowns > 10**9:
            raise ValueError(f"{unknowns} are too many for rank 0. Pass gather=False.")
        for size, ring in zip(self.sizes, _PERIODIC, strict=True):
            if ring and size < _HALO:
                raise ValueError(
                    f"n = {self.counts} is too coarse: a periodic axis needs {_HALO}."
                )

    def _communicator(self) -> Any:
        """The ranks that share the grid. Each solves all of one that is too coarse."""
        if _divides(self.sizes):
            return PETSc.COMM_WORLD
        if not self.gather:
            raise ValueError(
                f"n = {self.counts} is too coarse for {PETSc.COMM_WORLD.size} ranks. "
                "Use fewer, or gather=True."
            )
        return PETSc.COMM_SELF

    def cut(self, values: Array) -> Array:
        """The patch's part of an array on an open mesh of the nodes or the midpoints."""
        for axis, size in enumerate(np.shape(values)):
            if size > 1:
                nodes, is_nodal = self.nodes[axis], size > self.counts[axis]
                values = values.take(nodes if is_nodal else nodes[:-1], axis)
        return values

    def vector(self, state: Array, into: Any = None) -> Any:
        """A state as a PETSc vector."""
        into = self.dm.createGlobalVec() if into is None else into
        into.setArray(_in_node_order(state))
        return into

    def state(self, vector: Any) -> Array:
        """A PETSc vector as a state."""
        return _in_field_order(vector.getArray(readonly=True), self.own_grid)

    def spread(self, state: Array) -> Array:
        """A state with its halo. All ranks must call it."""
        self.dm.globalToLocal(self.vector(state, self._owned), self._near)
        return _in_field_order(self._near.getArray(readonly=True), self.grid)


def _dmda(sizes: Sequence[int], comm: Any, **options: Any) -> Any:
    """PETSc's first axis runs fastest, so it is the last one here."""
    return PETSc.DMDA().create(
        dof=len(_FIELDS), sizes=sizes[::-1], stencil_type="box", comm=comm, **options
    )


def _divides(sizes: Sequence[int]) -> bool:
    """Does every rank get enough nodes for its neighbours' halos and its own formulas?"""
    try:
        shares = _dmda(sizes, PETSc.COMM_WORLD, stencil_width=0).getOwnershipRanges()
    except PETSc.Error:  # more ranks than nodes along an axis
        return False
    return all(
        len(share) == 1 or min(share) >= max(_HALO, fewest + 1 - _HALO)
        for share, fewest in zip(shares[::-1], _FEWEST, strict=True)
    )


def _state_shape(grid: Sequence[int]) -> tuple[int, ...]:
    return (len(_FIELDS), *grid) if _FIELDS[1:] else tuple(grid)


def _in_node_order(state: Array) -> Array:
    """The values of a state as PETSc keeps them: all fields of one node, then the next."""
    return state.reshape(len(_FIELDS), -1).T.ravel()


def _in_field_order(values: Array, grid: Sequence[int]) -> Array:
    """A new state on `grid`, from values in PETSc's order."""
    return values.reshape(-1, len(_FIELDS)).T.copy().reshape(_state_shape(grid))


def _line_product(patch: _Patch, lines: Iterable[Array]) -> Array:
    """On this rank's nodes, the product of one whole line of values for each axis."""
    return np.asarray(math.prod(map(patch.cut, np.ix_(*lines))))[patch.own]


def _places_of(patch: _Patch) -> list[Array]:
    """Where the patch's nodes lie along each axis, from 0 to 1."""
    return [nodes / n for nodes, n in zip(patch.nodes, patch.counts, strict=True)]


def _sample_patch(
    patch: _Patch,
    sampler: Callable[..., Array],
    axes: dict[str, Array],
    name: str,
    data: Data,
    *points: tuple[Any, ...],
) -> Array:
    """A data function's values on the patch. An array of them covers the whole grid."""
    if callable(data) or np.asarray(data).ndim == 0:
        return sampler(name, data, *points)
    mesh = np.ix_(*axes.values())

    def whole(part: Any) -> Any:
        if np.ndim(part) == 0:  # the time
            return part
        axis = int(np.argmax(part.shape))
        is_nodal = part.size == patch.grid[axis]
        return mesh[axis] if is_nodal else np.delete(mesh[axis], -1, axis)

    whole_points = (tuple(map(whole, group)) for group in points)
    return patch.cut(sampler(name, data, *whole_points))
