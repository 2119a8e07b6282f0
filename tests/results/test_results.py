"""Each format, read back with its usual reader."""

import csv
import json
import random
import sys
import zipfile
from types import SimpleNamespace

import meshio
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import fdgen as fd

T, X, Y = np.array([0, 0.5]), np.array([0, 1 / 3, 1]), np.array([2.0, 3, 5, 8])


def formula(t, x, y=0, z=0):
    return 100 * t + 10 * x + y / 7 - z


def result(kind, axes, **fields):
    return SimpleNamespace(kind=kind, axes=axes, fields=fields, parameters={"α": 2})


@pytest.fixture
def plate():
    u = formula(*np.ix_(T, X, Y))
    return result("transient", {"t": T, "x": X, "y": Y}, u=u)


def test_csv_has_a_row_for_each_node_and_time_to_the_last_digit(plate, tmp_path):
    rows = np.genfromtxt(fd.save(plate, tmp_path / "a.csv"), delimiter=",", names=True)
    assert rows.dtype.names == ("t", "x", "y", "u") and len(rows) == 24
    assert_array_equal(rows["u"], formula(rows["t"], rows["x"], rows["y"]))


def test_csv_splits_a_complex_field(tmp_path):
    path = fd.save(result("steady", {"x": T}, ψ=T + 2j), tmp_path / "a.csv")
    assert path.read_text("utf-8-sig") == "x,re(ψ),im(ψ)\n0.0,0.0,2.0\n0.5,0.5,2.0\n"


def test_npz_keeps_the_names_and_the_rates(tmp_path):
    solution = result("steady", {"allow_pickle": X}, **{"file": X + 1j, r"\k_{1}": -X})
    solution.rates = {"file_t": 2 * X}
    with np.load(fd.save(solution, tmp_path / "a.npz")) as saved:
        assert saved.files == ["allow_pickle", "file", r"\k_{1}", "file_t"]
        assert_array_equal(saved["file"], X + 1j)


def test_netcdf_has_coordinates_and_parameters(plate, tmp_path):
    data = xarray.load_dataset(fd.save(plate, tmp_path / "a.nc"))
    assert data.u.dims == ("t", "x", "y")
    assert data.u.sel(t=0.5, x=1, y=5) == formula(0.5, 1, 5)
    assert data.attrs["parameter_alpha"] == 2


def test_netcdf_numbers_the_modes_of_an_eigenproblem(tmp_path):
    modes = result("eigen", {"λ": np.array([1j, 1j]), "x": X}, u=np.outer(T, X))
    data = xarray.load_dataset(fd.save(modes, tmp_path / "a.nc"))
    assert data.u.dims == ("mode", "x")
    assert_array_equal(data.im_lambda, [1, 1])


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
@pytest.mark.parametrize("cell, count", [("line", 1), ("quad", 2), ("hexahedron", 3)])
def test_vtk_puts_each_value_at_its_point(tmp_path, suffix, cell, count):
    axes = dict(list({"x": X, "y": Y, "z": T}.items())[:count])
    solution = result("steady", axes, u=formula(0, *np.ix_(*axes.values())))
    mesh = meshio.read(fd.save(solution, tmp_path / f"a{suffix}"))
    assert_array_equal(mesh.point_data["u"], formula(0, *mesh.points.T))
    # The first cell, with its corners in the order of the VTK file format's manual.
    base = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
    corners = (base + [[x, y, 1] for x, y, _ in base])[: 2**count]
    first = mesh.points[mesh.cells_dict[cell][0]]
    assert_array_equal(first > first[0], corners)


def test_vtk_of_several_times_is_a_series(plate, tmp_path):
    last = meshio.read(fd.save(plate, tmp_path / "a.vtu"))
    assert_array_equal(last.point_data["u"], formula(0.5, *last.points.T))
    files = json.loads((tmp_path / "a.vtu.series").read_text())["files"]
    assert [entry["time"] for entry in files] == [0, 0.5]
    for entry in files:
        mesh = meshio.read(tmp_path / entry["name"])
        assert_array_equal(mesh.point_data["u"], formula(entry["time"], *mesh.points.T))


@pytest.mark.parametrize("seed", range(10))
def test_names_stay_apart_and_stay_text_in_every_format(tmp_path, seed):
    pieces = [
        "=",
        "+",
        "-",
        "@",
        "'",
        '"',
        ",",
        ";",
        "\n",
        " ",
        "../",
        "<",
        "α",
        "alpha",
    ]
    rng = random.Random(seed)
    names = {"".join(rng.choices(pieces, k=rng.randint(1, 3))) for _ in range(30)}
    fields = {name: X + k for k, name in enumerate(sorted(names))}
    solution = result("steady", {"x": X}, **fields)
    firsts = list(range(len(names)))

    with fd.save(solution, tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        header, first, *_ = csv.reader(file)
    assert len(set(header)) == len(names) + 1
    assert [float(value) for value in first[1:]] == firsts
    cells = [part for title in header for part in title.split(";")]
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)

    with zipfile.ZipFile(fd.save(solution, tmp_path / "a.npz")) as archive:
        assert not any(".." in member.split("/") for member in archive.namelist())
    with np.load(tmp_path / "a.npz") as saved:
        assert [saved[key][0] for key in saved.files[1:]] == firsts

    data = xarray.load_dataset(fd.save(solution, tmp_path / "a.nc"))
    assert {v.long_name: v.values[0] for v in data.values()} == dict(
        zip(fields, firsts, strict=True)
    )
    mesh = meshio.read(fd.save(solution, tmp_path / "a.vtu"))
    assert [values[0] for values in mesh.point_data.values()] == firsts


def test_a_missing_library_is_named_with_its_command(plate, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        fd.save(plate, tmp_path / "a.nc")


def test_an_unknown_format_and_a_bare_array_are_refused(plate, tmp_path):
    with pytest.raises(ValueError, match=r"\.csv, \.npz"):
        fd.save(plate, tmp_path / "a.xlsx")
    with pytest.raises(TypeError, match="received a ndarray"):
        fd.save(X, tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


def test_legacy_vtk_has_the_version_that_visit_reads(tmp_path):
    path = fd.save(result("steady", {"x": X}, u=X), tmp_path / "a.vtk")
    assert path.read_bytes().startswith(b"# vtk DataFile Version 4.2\n")
