"""Tables in several variables, remarks, and titles that settle the order of columns."""

import numpy as np
import pytest
import sympy as sp
import xarray as xr
from numpy.testing import assert_allclose

import fdgen as fd

ROWS = "x,y,f\n0,0,1.5\n0,2,-24\n0.5,0,3\n0.5,2,4\n1,0,5\n1,2,6\n"
GRID = "x\\y,0,2\n0,1.5,-24\n0.5,3,4\n1,5,6\n"
BODY = GRID.partition("\n")[2]
TURNED = "0,1.5,3,5\n2,-24,4,6\n"


def german(text):
    return text.replace(",", ";").replace(".", ",")


def columns(order, text=ROWS):
    lines = (line.split(",") for line in text.split())
    return "".join(",".join(cells[i] for i in order) + "\n" for cells in lines)


SAME = {
    "rows": ROWS,
    "no header": ROWS[6:],
    "shuffled, with a row twice": "1,2,6\n0,2,-24\n1,0,5\n0,0,1.5\n.5,2,4\n.5,0,3\n1,2,6",
    "a rounded coordinate": ROWS.replace("0.5,2", "0.5000000000000001,2"),
    "decimal commas": german(ROWS),
    "decimal commas and spaces": german(ROWS).replace(";", " "),
    "y first": columns([1, 0, 2]),
    "value first": columns([2, 1, 0]),
    "capitals and units": "Y / m,X [m],Source\n" + columns([1, 0, 2], ROWS[6:]),
    "a row of units": "y,x,f\nm,m,W\n" + columns([1, 0, 2], ROWS[6:]),
    "numpy's header": "# y [m] x [m] f\n" + columns([1, 0, 2], ROWS[6:]).replace(",", " "),
    "pandas's index": ",x,y,f\n" + "".join(f"{i},{r}\n" for i, r in enumerate(ROWS.split()[1:])),
    "remarks": ROWS.replace("f\n", "f,note\n").replace("24\n", "24,odd, see run 3\n"),
    "grid": GRID,
    "grid with decimal commas": "Title\n\n" + german(GRID),
    "grid with tabs": GRID.replace(",", "\t"),
    "grid, falling": "x/y,2,0\n1,6,5\n0.5,4,3\n0,-24,1.5\n",
    "grid, turned": "y\\x,0,0.5,1\n" + TURNED,
    "grid from a pivot": "y,0,0.5,1\n" + TURNED,
    "grid with a label above": ",x,,\n,0,0.5,1\n" + TURNED,
    "grid with settings": ",x = 0,x = 0.5,x = 1\n" + TURNED,
    "grid with remarks": GRID.replace("2\n", "2,note\n").replace("4\n", "4,ok\n"),
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "f.csv").write_text(text, encoding)
        return fd.table(tmp_path / "f.csv", **options)

    return read


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_each_layout_gives_the_same_function(read, text):
    table = read(text, "utf-16").arranged("f", ["x", "y"])
    assert [axis.tolist() for axis in table.domain] == [[0, 0.5, 1], [0, 2]]
    assert table.values.tolist() == [[1.5, -24], [3, 4], [5, 6]]


@pytest.mark.parametrize("text", [",0,2\n" + BODY, "0 2\n" + BODY.replace(",", " ")])
def test_a_grid_with_no_names_is_read_side_first_with_a_warning(read, text):
    with pytest.warns(UserWarning, match="x is taken down the side"):
        assert read(text).arranged("f", ["x", "y"])(1, 0) == 5
    assert read(text, columns=("y", "x", "f")).arranged("f", ["x", "y"])(0, 1) == 5


def test_three_variables_as_rows_or_as_a_grid(read):
    def f(x, y, z):
        return 1 + x + 2 * y * z + 3 * x * y * z

    side = [(x, y) for x in (0, 1) for y in (0, 1, 3)]
    rows = [f"{z},{x},{y},{f(x, y, z)}" for x, y in side for z in (0, 2)]
    grid = [f"{x},{y},{f(x, y, 0)},{f(x, y, 2)}" for x, y in side]
    point = np.array([[0.3], [0.9]]), np.array([0.5, 2.5]), 0.7
    for lines in (["z,x,y,f", *rows], ["x,y\\z,0,2", *grid]):
        table = read("\n".join(lines), columns=("x", "y", "z", "f"))
        assert_allclose(table(*point), f(*point))


@pytest.mark.parametrize(
    "text",
    [
        "T,k,note\n0,1.5,as rolled\n50,2\n100,3,\n",
        "sample,T,k\nA,0,1.5\nB,50,2\nC,100,3\n",
        "0 1.5 measured on the second day of May 2019\n50 2\n100 3 fine\n",
        'T,k,note\n0,1.5,"two\nlines"\n50,2,"\n100,3,"\n',
        "k,T\n1.5,0\n2,50\n3,100\n",
    ],
)
def test_one_variable_beside_remarks_or_after_its_value(read, text):
    table = read(text).arranged("k", ["T"])
    assert (table.points.tolist(), table.values.tolist()) == ([0, 50, 100], [1.5, 2, 3])


def test_a_temperature_is_not_taken_for_the_time(read):
    assert read("time,T\n0,20\n10,30\n").arranged("g", ["t"])(5) == 25


@pytest.mark.parametrize(
    "text, message",
    [
        (ROWS.replace("0.5,2,4\n", ""), "hole: no value at x = 0.5, y = 2"),
        (ROWS.replace("2,4", "2,#N/A"), "line 5: .* hole at x = 0.5, y = 2"),
        (GRID.replace("3,4", ",4"), "line 3: .* hole at x = 0.5, y = 0"),
        (ROWS + "1,2,7\n", "line 8: x = 1, y = 2 has the value 7 here and 6 on line 7"),
        (ROWS.replace("0,0,1.5", ",0,1.5"), "line 2: a gap"),
        ("x\\y,0,NaN,2\n0,1,2,3\n1,4,5,6\n", "line 1: column 3 .* 'NaN' at its top"),
        ("x\\y,one,1,2\n0,1,2,3\n1,4,5,6\n", "line 1: column 2 .* 'one' at its top"),
        ("x\\y,0,2\n0,1,5,3\n1,4,6\n", "column 4 .* decimal commas"),
        ("T,k,note\n0,1,ok\n50,2,5,ok\n99,3,ok\n", "line 3: found 4 columns"),
        ("T,k,c\n0,1,5\n50,2,6\n", "name those that do .* columns="),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_short_line_does_not_shift_the_columns(read):
    with pytest.raises(ValueError, match="line 3: found 2 columns"):
        read("T k c\n0 1 7\n50 8\n99 3 9\n", columns=("T", "k"))


def test_a_table_is_not_extrapolated_in_any_variable(read):
    with pytest.raises(ValueError, match="line 3: the table stops at y = 2, .* y = 3"):
        read(ROWS)(0.5, 3)


class TestInASolver:
    """x**3 + y**3 / 3 has the Laplacian 6 x + 2 y, and second differences are exact."""

    X, Y = np.array([0, 0.25, 1]), np.array([1, 0.5, 0.2, 0])
    ARRAY = xr.DataArray(6 * X + 2 * Y[:, None], {"y": Y, "x": X}, ("y", "x"))

    @pytest.fixture(scope="class")
    @staticmethod
    def solve():
        x, y = sp.symbols("x y")
        u, f = sp.Function("u")(x, y), sp.Function("f")(x, y)
        walls = [sp.Eq(u, x**3 + y**3 / 3).subs(s, e) for s in (x, y) for e in (0, 1)]
        problem = fd.Problem(
            "poisson",
            u.diff(x, 2) + u.diff(y, 2) - f,
            space=[(x, 0, 1), (y, 0, 1)],
            conditions=walls,
            parameters={f: None},
        )
        module = fd.build(problem)
        return lambda f: module.solve(4, f=f).u[1, 3]

    def test_names_settle_the_order(self, solve, read):
        nodes = np.linspace(0, 1, 5)
        nodal = self.ARRAY.interp(x=nodes, y=nodes)
        given = [self.ARRAY, fd.table(self.ARRAY), nodal, nodal.drop_vars(["x", "y"])]
        given.append(read(self.ARRAY.to_series().to_csv()))
        given.append(read(self.ARRAY.to_pandas().to_csv()))
        assert_allclose([solve(f) for f in given], 0.25**3 + 0.75**3 / 3)

    def test_an_array_is_constant_along_an_argument_that_it_lacks(self, solve):
        assert solve(self.ARRAY.sel(y=0)) == pytest.approx(solve(lambda x, y: 6 * x))

    @pytest.mark.parametrize(
        "array, message",
        [
            (ARRAY.where(ARRAY != 2.5), "no value at y = 0.5, x = 0.25"),
            (ARRAY.rename(x="lon", y="lat"), "rename"),
            (ARRAY[:, :2], "0.25, but .* needed"),
            (ARRAY.assign_coords(x=["a", "b", "c"]), "coordinate x"),
        ],
    )
    def test_a_faulty_array_is_refused(self, solve, array, message):
        for wrap in (lambda array: array, fd.table):
            with pytest.raises(ValueError, match=message):
                solve(wrap(array))
