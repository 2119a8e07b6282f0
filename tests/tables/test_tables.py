"""Tables as people save them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdgen as fd

CLEAN = "x,k\n0,1.5\n0.5,-24\n1,1250.75\n"
SAME = {
    "clean": CLEAN.encode(),
    "no header or last newline": b"0,1.5\n0.5,-24\n1,1250.75",
    "tabs": CLEAN.replace(",", "\t").encode(),
    "aligned by spaces": b"Run 3\n  0     1.5\n  0.5   -24\n  1     1250.75\n",
    "decimal commas": b"x;k\n0;1,5\n0,5;-24,0\n1;1250,75\n",
    "decimal commas and spaces": b"0 1,5\n0,5 -24\n1 1250,75\n",
    "decimal commas in quotes": b'x,k\n0,"1,5"\n"0,5",-24\n1,"1250,75"\n',
    "grouped thousands": b"x;k\n0;1,5\n0,5;-24\n1;1.250,75\n",
    "grouped by spaces": "0;1,5\n0,5;\u221224\n1;1\u00a0250,75\n".encode("utf-8"),
    "byte-order mark": CLEAN[4:].encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Wärme in °C\n" + CLEAN).encode("cp1252"),
    "japanese code page": ("熱伝導率\n" + CLEAN).encode("shift_jis"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "title": ("Probe 7, 2 March\n\n" + CLEAN).encode(),
    "comments": b"# made up\n0,1.5 # first\n% aside\n#0.2,9\n0.5,-24\n1,1250.75\n",
    "empty rows and columns": b",x,k,\n,0,1.5,\n,,,\n\n,0.5,-24,\n,1,1250.75,\n",
    "uneven tabs": b"\t0\t1.5\n0.5\t\t-24\n1\t1250.75\n",
    "descending": b"x,k\n1,1250.75\n0.5,-24\n0,1.5\n",
    "exponents": b"0.0D+00 1.5D+00\n5e-1 -2.4E1\n+1. 1250.75\n",
    "a row twice": (CLEAN + "1,1250.75\n").encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        path = tmp_path / "k.csv"
        path.write_bytes(data)
        return fd.table(path, **options)

    return read


@pytest.mark.parametrize("data", SAME.values(), ids=SAME)
def test_a_saved_file_reads_like_the_clean_one(read, data):
    table = read(data)
    assert table.points.tolist() == [0, 0.5, 1]
    assert table.values.tolist() == [1.5, -24, 1250.75]


@pytest.mark.parametrize(
    "data, message",
    [
        (b"x,k\n0,1\n0.5,\n1,3\n", "line 3: a gap"),
        (b"x,k\n0,\n0.5,2\n1,3\n", "line 2: a gap"),
        (b"x,k\nNaN,1\n0.5,2\n1,3\n", "line 2: a gap"),
        (b"x,k\n0,1\n#N/A,2\n1,3\n", "line 3: a gap"),
        (b"x,k\n0,1\n0.5,#DIV/0!\n1,3\n", "line 3: a gap"),
        (b"x,k\n0,1\n0.5,1e999\n1,3\n", "line 3: 1e999 is not a finite"),
        (b"x,k\n0,0,1,5\n0,5,2,5\n", "line 2: found 4 columns"),
        (b"x;k\n0;1,250\n1;2\n", "line 2: 1,250 may be 1.25 or 1250"),
        (b"x;k\n0;1.250\n1;2\n", "line 2: 1.250 may be 1.25 or 1250"),
        (b"x;k\n0;1,5\n1;2.5\n", "line 3: 2.5 and 1,5 .* different decimal"),
        (b"0,1\n5,2\n1,3\n6,4\n", "line 3: 1 follows 5"),
        (b"0,1\n1,2\n1,3\n2,4\n", "line 3: 1 has the value 3 here and 2 on line 2"),
        (b"x,k\n0,1\n", "line 2: found one row"),
        (b"x\n0\n1\n", "no line with two columns"),
        (b"", "no data"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x01", "save it as CSV"),
    ],
)
def test_a_fault_is_named_with_its_line(read, data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


@pytest.mark.parametrize("decimal, value", [(",", 1.25), (".", 1250)])
def test_the_decimal_mark_settles_an_ambiguous_file(read, decimal, value):
    assert read(b"0;1,250\n1;2\n", decimal=decimal)(0) == value


def test_columns_are_picked_by_title(read):
    data = b"note,k [W/m/K],T,x (m)\nok,2,300,0\n,4,310,1\n"
    assert read(data, columns=("x", "k"))(0.25) == 2.5
    with pytest.raises(ValueError, match="'rho'"):
        read(data, columns=("x", "rho"))
    with pytest.raises(ValueError, match="line 2: found 4 columns"):
        read(b"x,k\n0,0,1,5\n0,5,2,5\n", columns=("x", "k"))


def test_values_are_linear_between_rows_in_any_shape(read):
    values = read(b"0,0\n1,10\n3,0\n")(np.array([[0.5], [2.5]]))
    assert_allclose(values, [[5], [2.5]])


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_table_is_never_extrapolated(read, unit):
    table = read(f"x,k\n{0.3 * unit},1\n0,2\n".encode())
    assert table((0.1 + 0.2) * unit) == pytest.approx(1)
    with pytest.raises(ValueError, match="line 2: the table stops at"):
        table([0, 0.301 * unit])
    with pytest.raises(ValueError, match="line 3: the table stops at 0"):
        table(-0.001 * unit)
