"""Result files: CSV, NPZ, NetCDF and VTK."""

from __future__ import annotations

import contextlib
import importlib
import os
import re
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np

from fdgen.extras import require
from fdgen.files import replacing
from fdgen.results.labels import archive_key, ascii_word, cell, distinct
from fdgen.results.quantities import (
    Quantity,
    axes_of,
    domain_of,
    in_real_parts,
    quantities_of,
)
from fdgen.results.solution import Array, Solution, checked
from fdgen.results.vtk import write_vtk

Writer = Callable[[Solution, Path], None]
_ROWS_AT_ONCE = 65536
# xarray's writers of NetCDF-4, each with the libraries that it needs.
_ENGINES = {"netcdf4": ("netCDF4",), "h5netcdf": ("h5netcdf", "h5py")}
_NETCDF3_BYTES = 2**31  # scipy keeps a variable's size in a signed 32-bit integer


def save(solution: Solution, path: str | os.PathLike[str]) -> Path:
    """Write `solution` in the format of the suffix: .csv, .npz, .nc, .vtu or .vtk."""
    path = Path(path)
    writer_for(path)(checked(solution), path)
    return path


def writer_for(path: Path) -> Writer:
    """The writer of this kind of file. It raises now if there is none to be had."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        return _write_csv
    if suffix == ".npz":
        return _write_npz
    if suffix == ".nc":
        require("xarray", "Writing NetCDF")
        return _write_netcdf
    if suffix in (".vtu", ".vtk"):
        require("meshio", "Writing VTK")
        return write_vtk
    raise ValueError(
        f"cannot tell the format of {path}; end it in .csv, .npz, .nc, .vtu or .vtk"
    )


def check_size(path: Path, values: int) -> None:
    """Raise if this kind of file cannot take a field of so many values."""
    if path.suffix.lower() == ".nc":
        _netcdf_engine(values)


def _netcdf_engine(values: int) -> str:
    """A writer of NetCDF-4; or else scipy's of NetCDF-3, if so many values fit."""
    for engine, libraries in _ENGINES.items():
        with contextlib.suppress(ImportError):
            for library in libraries:
                importlib.import_module(library)
            return engine
    if 8 * values >= _NETCDF3_BYTES:
        raise ModuleNotFoundError(
            f"A field of this result takes {8 * values / 2**30:.1f} GiB. Writing 2 GiB "
            "or more as NetCDF needs netCDF4, which is not installed. Install it with: "
            "pip install netCDF4. Or store fewer values, or write .npz.",
            name="netCDF4",
        )
    return "scipy"


def _coordinates(axes: Mapping[str, Array]) -> list[Quantity]:
    return [
        Quantity(name, (name,), nodes, np.full(len(nodes), True))
        for name, nodes in axes.items()
    ]


def _write_csv(solution: Solution, path: Path) -> None:
    """One row for each node of the domain and stored time, the last axis fastest."""
    quantities = quantities_of(solution)
    axes, domain = axes_of(solution, quantities), domain_of(solution, quantities)
    columns = [q.over(axes) for q in in_real_parts([*_coordinates(axes), *quantities])]
    names = distinct((column.name for column in columns), cell)
    header = ",".join(map(_quoted, names)) + "\n"
    # Excel takes a file with no byte-order mark for a legacy code page.
    encoding = "utf-8" if header.isascii() else "utf-8-sig"
    with replacing(path) as scratch:
        with scratch.open("w", encoding=encoding, newline="") as file:
            file.write(header)
            for start in range(0, domain.size, _ROWS_AT_ONCE):
                kept = start + np.flatnonzero(
                    domain.flat[start : start + _ROWS_AT_ONCE]
                )
                rows = zip(*(_cells(column, kept) for column in columns), strict=True)
                file.writelines(",".join(row) + "\n" for row in rows)


def _cells(column: Quantity, rows: Array) -> list[str]:
    cells = list(map(repr, column.values.flat[rows].tolist()))
    for row in np.flatnonzero(~column.lives.flat[rows]):
        cells[row] = ""
    return cells


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,;"\s]', name) else name


def _write_npz(solution: Solution, path: Path) -> None:
    # np.savez takes the names as keywords, and so cannot store one called "file".
    found = [*_coordinates(solution.axes), *quantities_of(solution)]
    arrays = [(array.name, array.values) for array in found]
    arrays += getattr(
        solution, "_staggered", {}
    ).items()  # a restart goes on from these
    keys = distinct((name for name, _ in arrays), archive_key)
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for key, (_, values) in zip(keys, arrays, strict=True):
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values, allow_pickle=False)


def _write_netcdf(solution: Solution, path: Path) -> None:
    """Variables have ASCII names, and the user's spelling as `long_name`."""
    xarray = require("xarray", "Writing NetCDF")
    quantities = quantities_of(solution)
    engine = _netcdf_engine(max((q.values.size for q in quantities), default=0))
    coordinates = _coordinates(solution.axes)
    if solution.kind == "eigen":  # eigenvalues may repeat or be complex: number them
        eigenvalues = coordinates[0]
        modes = np.arange(eigenvalues.values.size)
        coordinates[0] = replace(eigenvalues, name="mode", values=modes)
        quantities.insert(0, eigenvalues)
    arrays = [*coordinates, *in_real_parts(quantities)]
    words = distinct((array.name for array in arrays), ascii_word)
    dimensions = dict(zip(solution.axes, words, strict=False))
    variables = {
        word: ([dimensions[d] for d in q.dims], q.values, {"long_name": q.name})
        for word, q in zip(words, arrays, strict=True)
    }
    numbers = {k: v for k, v in solution.parameters.items() if isinstance(v, Real)}
    attributes = {
        f"parameter_{word}": float(value)
        for word, value in zip(
            distinct(numbers, ascii_word), numbers.values(), strict=True
        )
    }
    with replacing(path) as scratch:
        xarray.Dataset(variables, attrs=attributes).to_netcdf(scratch, engine=engine)
