"""Result files: CSV, NPZ, NetCDF and VTK."""

from __future__ import annotations

import contextlib
import importlib
import os
import re
import zipfile
from collections.abc import Callable
from numbers import Real
from pathlib import Path

import numpy as np

from fdgen.extras import require
from fdgen.files import replacing
from fdgen.results.labels import archive_key, ascii_word, cell, distinct
from fdgen.results.solution import Solution, checked, real_parts, state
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


def _write_csv(solution: Solution, path: Path) -> None:
    """One row for each node and stored time, with the last axis running fastest."""
    nodes = np.meshgrid(*solution.axes.values(), indexing="ij", copy=False)
    arrays = dict(zip(solution.axes, nodes, strict=True)) | state(solution)
    names, columns = zip(*real_parts(arrays), strict=True)
    header = ",".join(map(_quoted, distinct(names, cell))) + "\n"
    # Excel takes a file with no byte-order mark for a legacy code page.
    encoding = "utf-8" if header.isascii() else "utf-8-sig"
    with replacing(path) as scratch:
        with scratch.open("w", encoding=encoding, newline="") as file:
            file.write(header)
            for start in range(0, columns[0].size, _ROWS_AT_ONCE):
                block = [
                    c.flat[start : start + _ROWS_AT_ONCE].tolist() for c in columns
                ]
                rows = zip(*block, strict=True)
                file.writelines(",".join(map(repr, row)) + "\n" for row in rows)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,;"\s]', name) else name


def _write_npz(solution: Solution, path: Path) -> None:
    # np.savez takes the names as keywords, and so cannot store one called "file".
    # A restart goes on from the staggered fields themselves.
    arrays = {**solution.axes, **state(solution), **getattr(solution, "_staggered", {})}
    keys = distinct(arrays, archive_key)
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for key, values in zip(keys, arrays.values(), strict=True):
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, values, allow_pickle=False)


def _write_netcdf(solution: Solution, path: Path) -> None:
    """Variables have ASCII names, and the user's spelling as `long_name`."""
    xarray = require("xarray", "Writing NetCDF")
    engine = _netcdf_engine(max(values.size for values in solution.fields.values()))
    axes, extra = dict(solution.axes), {}
    if solution.kind == "eigen":  # eigenvalues may repeat or be complex: number them
        name = next(iter(axes))
        extra[name] = axes.pop(name)
    modes = [("mode", np.arange(len(values))) for values in extra.values()]
    coordinates = [*modes, *axes.items()]
    arrays = [*coordinates, *real_parts(extra | state(solution))]
    words = distinct((name for name, _ in arrays), ascii_word)
    dimensions = words[: len(coordinates)]
    variables = {
        word: (
            [word] if word in dimensions else dimensions[: values.ndim],
            values,
            {"long_name": name},
        )
        for word, (name, values) in zip(words, arrays, strict=True)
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
