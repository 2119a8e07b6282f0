"""Files that an earlier release wrote, and files that this one cannot."""

import sys
from pathlib import Path

import numpy as np
import pytest
import xarray
from click.testing import CliRunner
from numpy.testing import assert_allclose

from fdgen.cli.main import main

STRING = """\
import sympy as sp
import fdgen as fd

x, t = sp.symbols("x t")
u = sp.Function("u")(x, t)
string = fd.Problem(
    "string",
    sp.Eq(u.diff(t, 2), u.diff(x, 2)),
    space=[(x, 0, 1)],
    time=(t, 0, 0.75),
    conditions=[
        sp.Eq(u, 0).subs(x, 0),
        sp.Eq(u, 0).subs(x, 1),
        sp.Eq(u, sp.sin(sp.pi * x)).subs(t, 0),
        sp.Eq(u.diff(t), 0).subs(t, 0),
    ],
    scheme=fd.Scheme(time="leapfrog"),
)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("spec.py").write_text(STRING)
    return lambda *options: CliRunner().invoke(main, ["run", "spec.py", *options])


def test_a_restart_file_of_the_first_release(run):
    """fdgen 0.1.0 wrote it with --n 8 --dt 0.125 --t-eval 0.25.

    At dt = dx leapfrog is exact at the nodes.
    """
    kept = Path(__file__).parents[1] / "data" / "string_restart_0.1.0.npz"
    done = run("--restart", str(kept), "--dt", "0.125", "--out", "end.npz")
    assert done.exit_code == 0, done.output
    with np.load("end.npz") as saved:
        assert_allclose(saved["t"], [0.25, 0.75])
        exact = np.outer(np.cos(np.pi * saved["t"]), np.sin(np.pi * saved["x"]))
        assert_allclose(saved["u"], exact, atol=1e-13)


@pytest.mark.parametrize(
    "missing, signature",
    [([], b"\x89HDF"), (["netCDF4", "h5netcdf"], b"CDF")],
    ids=["netCDF4", "scipy"],
)
def test_netcdf_takes_the_best_writer(run, missing, signature, monkeypatch):
    with monkeypatch.context() as patch:
        for name in missing:
            patch.setitem(sys.modules, name, None)
        assert run("--n", "8", "--out", "u.nc").exit_code == 0
    assert Path("u.nc").read_bytes().startswith(signature)
    assert xarray.load_dataset("u.nc").u.sel(t=0, x=0.5) == 1


def test_too_much_for_scipy_is_refused_before_the_run(run, monkeypatch):
    """2**14 times of 2**14 nodes are 2 GiB. A run would refuse the step instead."""
    for name in ("netCDF4", "h5netcdf"):
        monkeypatch.setitem(sys.modules, name, None)
    options = "--n", "16383", "--dt", "-1", "--out", "u.nc", "--frames"
    done = run(*options, "16384")
    assert done.exit_code == 2 and "pip install netCDF4" in done.stderr
    assert "must be positive" in run(*options, "16383").stderr
