"""Solutions as VTK files, for ParaView and VisIt."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fdgen.extras import require
from fdgen.files import replacing, write_atomically
from fdgen.results.labels import ascii_word, distinct
from fdgen.results.quantities import axes_of, domain_of, quantities_of, whole_cells
from fdgen.results.solution import Array, Solution, level_of, real_parts, space_axes

# The corners of a cell, in VTK's order.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CELLS: dict[int, tuple[str, list[tuple[int, ...]]]] = {
    1: ("line", [(0,), (1,)]),
    2: ("quad", [*_SQUARE]),
    3: ("hexahedron", [(*corner, z) for z in (0, 1) for corner in _SQUARE]),
}


@dataclass(frozen=True)
class _Mesh:
    """The part of a grid that lies in the domain."""

    domain: Array  # for each node of the grid, whether it is among the points
    points: Array
    cells: tuple[str, Array]


def write_vtk(solution: Solution, path: Path) -> None:
    """Write the last state to `path`; with several times, each of them and a series."""
    quantities = quantities_of(solution)
    axes, domain = axes_of(solution, quantities), domain_of(solution, quantities)
    space = [name for name in space_axes(solution) if name in axes]
    if not space:
        raise ValueError(
            f"cannot write {path}: a VTK file holds arrays over space, and this result "
            "has none; end it in .csv, .npz or .nc"
        )
    if solution.kind != "steady":
        domain = np.asarray(domain.any(0))
    mesh = _mesh(solution, space, domain)
    arrays = {quantity.name: quantity.over(axes).values for quantity in quantities}
    if solution.kind == "eigen":
        arrays = {
            f"{name} mode {k}": mode
            for name, modes in arrays.items()
            for k, mode in enumerate(modes)
        }
    if solution.kind != "transient":
        _write_state(mesh, arrays, path)
        return
    times = next(iter(solution.axes.values()))
    _write_state(mesh, {name: values[-1] for name, values in arrays.items()}, path)
    if len(times) == 1:
        return
    files = []
    for k, time in enumerate(times):
        frame = path.with_stem(f"{path.stem}_{k:04d}")
        _write_state(mesh, {name: values[k] for name, values in arrays.items()}, frame)
        files.append({"name": frame.name, "time": float(time)})
    series = {"file-series-version": "1.0", "files": files}
    write_atomically(f"{path}.series", json.dumps(series, indent=2) + "\n")


def _mesh(solution: Solution, names: list[str], domain: Array) -> _Mesh:
    """The nodes of `domain`, over the axes `names`, and the cells that lie within it."""
    space, level = list(space_axes(solution)), level_of(solution)
    nodes = [solution.axes[name] for name in names]
    points = np.zeros((np.count_nonzero(domain), 3))
    grid = np.meshgrid(*nodes, indexing="ij", copy=False)
    for name, coordinate in zip(names, grid, strict=True):
        points[:, space.index(name)] = coordinate[domain]
    within = whole_cells(domain)
    if level and names == space:  # a slot may pass between the corners of a cell
        within &= level(*np.ix_(*((line[:-1] + line[1:]) / 2 for line in nodes))) <= 0
    index = np.cumsum(domain).reshape(domain.shape) - 1
    shape, corners = _CELLS[len(nodes)]
    cells = [
        index[tuple(slice(1, None) if far else slice(-1) for far in corner)][within]
        for corner in corners
    ]
    return _Mesh(domain, points, (shape, np.stack(cells, 1)))


def _write_state(mesh: _Mesh, arrays: Mapping[str, Array], path: Path) -> None:
    meshio = require("meshio", "Writing VTK")
    names, columns = zip(*real_parts(arrays), strict=True)
    words = distinct(names, ascii_word)
    data = {w: values[mesh.domain] for w, values in zip(words, columns, strict=True)}
    grid = meshio.Mesh(mesh.points, [mesh.cells], data)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".vtk":
            # From meshio's default, version 5.1, VisIt 3.3 reads no variables.
            meshio.vtk.write(scratch, grid, fmt_version="4.2")
        else:
            meshio.vtu.write(scratch, grid)
