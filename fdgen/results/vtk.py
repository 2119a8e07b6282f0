"""Solutions as VTK files, for ParaView and VisIt."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fdgen.extras import require
from fdgen.files import replacing, write_atomically
from fdgen.results.labels import ascii_word, distinct
from fdgen.results.solution import Array, Solution, real_parts, space_axes, state

# The corners of a cell, in VTK's order.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CELLS: dict[int, tuple[str, list[tuple[int, ...]]]] = {
    1: ("line", [(0,), (1,)]),
    2: ("quad", [*_SQUARE]),
    3: ("hexahedron", [(*corner, z) for z in (0, 1) for corner in _SQUARE]),
}


def write_vtk(solution: Solution, path: Path) -> None:
    """Write the last state to `path`; with several times, each of them and a series."""
    nodes, arrays = list(space_axes(solution).values()), state(solution)
    if solution.kind == "eigen":
        arrays = {
            f"{name} mode {k}": mode
            for name, modes in arrays.items()
            for k, mode in enumerate(modes)
        }
    if solution.kind != "transient":
        _write_state(nodes, arrays, path)
        return
    times = next(iter(solution.axes.values()))
    _write_state(nodes, {name: values[-1] for name, values in arrays.items()}, path)
    if len(times) == 1:
        return
    files = []
    for k, time in enumerate(times):
        frame = path.with_stem(f"{path.stem}_{k:04d}")
        _write_state(nodes, {name: values[k] for name, values in arrays.items()}, frame)
        files.append({"name": frame.name, "time": float(time)})
    series = {"file-series-version": "1.0", "files": files}
    write_atomically(f"{path}.series", json.dumps(series, indent=2) + "\n")


def _write_state(nodes: list[Array], arrays: Mapping[str, Array], path: Path) -> None:
    meshio = require("meshio", "Writing VTK")
    mesh = np.meshgrid(*nodes, indexing="ij", copy=False)
    points = np.zeros((mesh[0].size, 3))
    for axis, coordinate in enumerate(mesh):
        points[:, axis] = coordinate.ravel()
    index = np.arange(len(points)).reshape(mesh[0].shape)
    shape, corners = _CELLS[len(nodes)]
    cells = [
        index[tuple(slice(1, None) if far else slice(-1) for far in corner)].ravel()
        for corner in corners
    ]
    names, columns = zip(*real_parts(arrays), strict=True)
    words = distinct(names, ascii_word)
    data = {word: values.ravel() for word, values in zip(words, columns, strict=True)}
    grid = meshio.Mesh(points, [(shape, np.stack(cells, 1))], data)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".vtk":
            # From meshio's default, version 5.1, VisIt 3.3 reads no variables.
            meshio.vtk.write(scratch, grid, fmt_version="4.2")
        else:
            meshio.vtu.write(scratch, grid)
