"""Files and summaries of results with fewer axes, masks and outputs."""

import meshio
import numpy as np
import pytest
import xarray
from numpy.testing import assert_array_equal

import fdgen as fd
from fdgen.results.solution import dims_of, level_of, outputs_of
from fdgen.results.summary import summary_lines
from tests.results.stand_ins import (
    T,
    X,
    Y,
    history,
    modes,
    result,
    shape,
    tank,
    wall,
    within,
)


def lines(solution, folder):
    return fd.save(solution, folder / "a.csv").read_text().splitlines()


def diamond():
    """13 of 25 nodes, and 4 whole cells."""
    return shape(lambda x, y: abs(x) + abs(y) - 1, 5)


def test_the_users_own_arrays_are_not_taken_for_the_interface(tmp_path):
    fields = {"outputs": T, "level": -T}
    solution = result("steady", {"dims": T}, fields, dims=T, **fields)
    assert dims_of(solution, "level") == ("dims",)
    assert outputs_of(solution) == {} and level_of(solution) is None
    assert lines(solution, tmp_path)[::3] == ["dims,outputs,level", "2.0,2.0,-2.0"]


def test_csv_leaves_a_cell_empty_outside_its_layer(tmp_path):
    assert lines(wall(), tmp_path) == [
        "x,a,b,G",
        "0.0,0.0,,2.5",
        "0.25,0.25,,2.5",
        "0.5,0.5,1.5,2.5",
        "1.0,,2.0,2.5",
    ]


def test_csv_repeats_an_array_along_the_axes_that_it_lacks(tmp_path):
    rows = np.genfromtxt(lines(tank(), tmp_path), delimiter=",", names=True)
    assert len(rows) == 36
    assert_array_equal(rows["h"], rows["t"] - rows["y"])
    assert_array_equal(rows["v"], 3 * rows["t"])
    assert_array_equal(rows["imz"], 1)


def test_csv_has_no_row_outside_a_shape_whatever_else_has_a_value(tmp_path):
    solution = diamond()
    solution.fields["h"], solution.dims = np.ones(5), {"h": ("x",)}
    solution.outputs = {"source": np.ones((5, 5))}
    x, y, u, *_ = np.loadtxt(lines(solution, tmp_path)[1:], delimiter=",").T
    assert len(u) == 13 and max(abs(x) + abs(y)) == 1
    assert_array_equal(u, x)


def test_csv_keeps_a_face_field_that_reaches_past_the_other_fields(tmp_path):
    solution = wall(Y)
    solution.fields["b"], solution.dims["b"] = within(X + 1, X >= 0.5), ("x",)
    assert lines(solution, tmp_path)[-1] == "1.0,5.0,,2.0,2.5"


def test_csv_of_a_history_has_a_row_for_each_time(tmp_path):
    expected = ["t,loss,probe", "0.0,0.0,", "0.5,1.0,1.5", "2.0,4.0,3.0"]
    assert lines(history(), tmp_path) == expected


def test_csv_of_steady_numbers_has_one_row(tmp_path):
    outputs = {"G": np.float64(2), "probe": np.ma.masked}
    dims = dict.fromkeys(outputs, ())
    solution = result("steady", {"x": X}, {}, outputs=outputs, dims=dims)
    assert lines(solution, tmp_path) == ["G,probe", "2.0,"]


def test_npz_has_nan_outside_and_the_arrays_own_shapes(tmp_path):
    with np.load(fd.save(wall(), tmp_path / "a.npz")) as saved:
        assert_array_equal(saved["b"], [np.nan, np.nan, 1.5, 2])
        assert saved["G"].shape == () and saved["G"] == 2.5
    with np.load(fd.save(tank(), tmp_path / "a.npz")) as saved:
        assert saved.files == ["t", "x", "y", "c", "h", "v", "z"]
        assert saved["v"][-1] == 6 and saved["z"][-1] == 2 + 1j
        assert_array_equal(saved["h"][-1], [0, -1, -3])


def test_netcdf_gives_each_array_its_own_dimensions(tmp_path):
    def saved(solution):
        return xarray.load_dataset(fd.save(solution, tmp_path / "a.nc"))

    data = saved(tank())
    assert (data.h.dims, data.v.dims, data.im_z.dims) == (("t", "y"), ("t",), ("t",))
    assert data.h.sel(t=2, y=5) == -3
    assert saved(wall()).G.item() == 2.5
    assert saved(modes()).mass.dims == ("mode",)
    assert_array_equal(saved(history()).probe, [np.nan, 1.5, 3])


def test_both_parts_of_a_complex_field_are_nan_outside(tmp_path):
    solution = result("steady", {"x": T}, {"u": within(T + 1j, T > 0)})
    data = xarray.load_dataset(fd.save(solution, tmp_path / "a.nc"))
    assert_array_equal(data.im_u, [np.nan, 1, 1])


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_vtk_holds_the_domain_alone(tmp_path, suffix):
    mesh = meshio.read(fd.save(diamond(), tmp_path / f"a{suffix}"))
    assert len(mesh.points) == 13
    assert_array_equal(mesh.point_data["u"], mesh.points[:, 0])
    centres = mesh.points[mesh.cells_dict["quad"]].mean(axis=1)
    assert_array_equal(abs(centres), [[0.25, 0.25, 0]] * 4)


def test_vtk_does_not_bridge_a_slot(tmp_path):
    slotted = shape(lambda x, y: 0.1 - abs(x - 0.5), 3)
    mesh = meshio.read(fd.save(slotted, tmp_path / "a.vtu"))
    assert mesh.points[mesh.cells_dict["quad"]][..., 0].max() == 0


def test_vtk_of_layers_has_both_values_at_the_joint(tmp_path):
    mesh = meshio.read(fd.save(wall(), tmp_path / "a.vtu"))
    assert len(mesh.cells_dict["line"]) == 3
    assert_array_equal(mesh.point_data["a"], [0, 0.25, 0.5, np.nan])
    assert_array_equal(mesh.point_data["b"], [np.nan, np.nan, 1.5, 2])
    assert_array_equal(mesh.point_data["G"], 2.5)


def test_vtk_of_a_face_alone_lies_along_its_own_axis(tmp_path):
    solution = tank()
    del solution.fields["c"]
    mesh = meshio.read(fd.save(solution, tmp_path / "a.vtu"))
    assert_array_equal(mesh.points, [[0, y, 0] for y in Y])
    assert_array_equal(mesh.point_data["h"], 2 - Y)


def test_vtk_of_a_history_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"over space.*\.csv"):
        fd.save(history(), tmp_path / "a.vtu")


def test_a_summary_gives_last_values_and_ranges():
    assert summary_lines(tank()) == [
        "c is from 2 to 7",
        "h is from -3 to 0",
        "v = 6",
        "z = 2+1j",
    ]
    assert summary_lines(history()) == ["loss = 4", "probe = 3"]
    assert summary_lines(modes()) == ["u is from 0.25 to 2", "mass is from 3 to 4"]
    solution = wall()
    solution.outputs, solution.dims["p\n"] = {"p\n": np.ma.masked}, ()
    assert summary_lines(solution) == [
        "a is from 0 to 0.5",
        "b is from 1.5 to 2",
        "G = 2.5",
        r"p\n has no value in the domain",
    ]
