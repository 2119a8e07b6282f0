"""A result: gathered on rank 0, or left in blocks that are written in parallel."""

import os
import zipfile
from typing import Any

import numpy as np
from petsc4py import PETSc

from ..core.arguments import _require
from ..core.types import Array
from ..slots import _FIELDS, _PERIODIC, Solution
from .options import _petsc_options
from .patch import _dmda, _in_field_order, _Patch, _state_shape
from .ranks import _agree, _together
from .slots import _RENAMED, _Problem

# So that a viewer writes the values alone, from all ranks at once.
_RAW_MPI_IO = {
    "viewer_binary_skip_header": 1,
    "viewer_binary_skip_info": 1,
    "viewer_binary_mpiio": 1,
}


def _result_on_ranks(
    problem: _Problem, states: Array, *times: Array
) -> Solution | None:
    """The whole solution on rank 0, or without `gather` each rank's block.

    A steady problem has no `times`, and just one of `states`.
    """
    patch = problem.patch
    if any(_PERIODIC):
        states = np.array([patch.spread(state)[patch.shown] for state in states])
    if not patch.gather:
        return _Block(problem, states, *times)
    whole = _gathered(patch, states)
    if PETSc.COMM_WORLD.rank > 0:
        return None
    return Solution(problem.local, whole if times else whole[0], *times)


def _gathered(patch: _Patch, states: Array) -> Array:
    """The `states` of the whole grid on rank 0, and none on the others."""
    dm, is_first = _dmda_of_blocks(patch), PETSc.COMM_WORLD.rank == 0
    own, natural = dm.createGlobalVec(), dm.createNaturalVec()
    scatter, joined = PETSc.Scatter.toZero(natural)
    grid = [count + 1 for count in patch.counts]
    with _together():
        whole = np.empty((len(states) if is_first else 0, *_state_shape(grid)))
    for index, state in enumerate(states):
        dm.globalToNatural(patch.vector(state, own), natural)
        scatter.scatter(natural, joined)
        if is_first:
            whole[index] = _in_field_order(joined.getArray(readonly=True), grid)
    return whole


def _dmda_of_blocks(patch: _Patch) -> Any:
    """The DMDA of all n + 1 nodes, in which this rank has its `block`."""
    shares = [list(share) for share in patch.dm.getOwnershipRanges()]
    for share, ring in zip(shares, _PERIODIC[::-1], strict=True):
        share[-1] += ring
    return _dmda(
        [count + 1 for count in patch.counts],
        patch.comm,
        stencil_width=0,
        proc_sizes=list(map(len, shares)),
        ownership_ranges=shares,
    )


class _Block(Solution):
    """One rank's part of a solution. `block` holds its slices of the whole grid."""

    def __init__(self, problem: _Problem, states: Array, *times: Array) -> None:
        in_block = problem.local._replace(axes=_block_axes(problem))
        super().__init__(in_block, states if times else states[0], *times)
        self.block = problem.patch.block
        self._patch, self._states = problem.patch, states
        self._whole_axes = self.axes | problem.axes

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole solution as NAME.npy, by MPI-IO. All ranks must call it.

        The array has a named entry for each field. The axes go to NAME.axes.npz.
        """
        with _together():
            path = os.fspath(path)
            fault = f"The path is {path!r}, but must end in .npy."
            _require(path.endswith(".npy"), fault)
        _agree({"The path": path})
        is_first, axes = PETSc.COMM_WORLD.rank == 0, self._whole_axes
        with _together():
            if is_first:
                _write_header(f"{path}.part", tuple(map(len, axes.values())))
                _write_axes(f"{_axes_path(path)}.part", axes)
        with _together():
            if not os.access(f"{path}.part", os.W_OK):
                raise OSError(f"{path} must be in a folder that all ranks share.")
        _append_states(f"{path}.part", self._patch, self._states)
        with _together():
            for name in (_axes_path(path), path) if is_first else ():
                os.replace(f"{name}.part", name)


def _block_axes(problem: _Problem) -> dict[str, Array]:
    """The coordinates of this rank's block."""
    pairs = zip(problem.axes.items(), problem.patch.block, strict=True)
    return {name: nodes[part] for (name, nodes), part in pairs}


def _axes_path(path: str) -> str:
    return f"{path.removesuffix('.npy')}.axes.npz"


def _write_axes(path: str, axes: dict[str, Array]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name, values in axes.items():
            with archive.open(f"{_RENAMED.get(name, name)}.npy", "w") as entry:
                np.save(entry, values)


def _write_header(path: str, shape: tuple[int, ...]) -> None:
    """Begin a .npy file of version 3.0, which takes any name. PETSc writes big-endian."""
    entries = [(name, ">f8") for name in _FIELDS]
    text = repr({"descr": entries, "fortran_order": False, "shape": shape}).encode()
    text += b" " * (-(len(text) + 13) % 64) + b"\n"
    with open(path, "wb") as file:
        file.write(np.lib.format.magic(3, 0) + len(text).to_bytes(4, "little") + text)


def _append_states(path: str, patch: _Patch, states: Array) -> None:
    dm = _dmda_of_blocks(patch)
    own, natural = dm.createGlobalVec(), dm.createNaturalVec()
    with _petsc_options(_RAW_MPI_IO):
        viewer = PETSc.Viewer().createMPIIO(path, "a", comm=patch.comm)
        for state in states:
            dm.globalToNatural(patch.vector(state, own), natural)
            values, sizes = natural.getArray(), natural.getSizes()
            PETSc.Vec().createWithArray(values, sizes, comm=patch.comm).view(viewer)
        viewer.destroy()
