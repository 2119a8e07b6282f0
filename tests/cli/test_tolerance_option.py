"""`fdgen run --tol`, and the warning that a given grid misses the data."""

import numpy as np
import pytest
from click.testing import CliRunner

from fdgen.cli.main import main

SPEC = """\
import sympy as sp
import fdgen as fd

x, t, width, flash = sp.symbols("x t width flash")
u = sp.Function("u")(x, t)
source = sp.exp(-((x - 0.3137) / width) ** 2 - ((t - 0.0713) / flash) ** 2)
heat = fd.Problem(
    "heat",
    sp.Eq(u.diff(t), u.diff(x, 2) + source),
    space=[(x, 0, 1)],
    time=(t, 0, 0.1),
    conditions=[
        sp.Eq(u, 0).subs(x, 0),
        sp.Eq(u, 0).subs(x, 1),
        sp.Eq(u, sp.sin(sp.pi * x)).subs(t, 0),
    ],
    parameters={width: 1, flash: 1},
)
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(arguments, spec=SPEC):
        (tmp_path / "spec.py").write_text(spec)
        words = ["run", "spec.py", *arguments.split()]
        return CliRunner().invoke(main, words, catch_exceptions=False)

    return invoke


def test_result_is_within_the_tolerance(run):
    done = run("--tol 1e-4 --frames 3 -o u.npz", SPEC.replace(" + source", ""))
    assert done.exit_code == 0 and "within --tol 0.0001" in done.stdout
    with np.load("u.npz") as saved:
        decay = np.exp(-(np.pi**2) * np.array([[0], [0.05], [0.1]]))
        assert np.abs(saved["u"] - decay * np.sin(np.pi * saved["x"])).max() < 1e-4


def test_result_that_falls_short_is_saved_under_another_name(run, tmp_path):
    done = run("--tol 1e-8 --max-memory 3e-5 -o u.npz")
    assert done.exit_code == 1 and "--max-memory" in done.stderr
    assert [path.name for path in tmp_path.glob("*.npz")] == ["u.inexact.npz"]


def test_steps_are_told(run):
    done = run("--n 8 --dt 0.01")
    assert "time steps: 10 by TR-BDF2, 0 rejected" in done.stdout and not done.stderr


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("--set width=1e-3", "near x = 0.3137, which 64 intervals"),
        ("--set flash=1e-6", "near t = 0.0713"),
        ("--set flash=1e-3 --dt 0.01", "near t = 0.0713"),
        ("--set width=1e-3 --n 1000 --set flash=1e-3 --dt 1e-3", None),
        ("--set flash=1e-6 --t-eval 0.0713,0.1", None),
    ],
)
def test_warning_that_the_data_are_missed(run, arguments, words):
    done = run(arguments)
    assert done.exit_code == 0 and (words in done.stderr if words else not done.stderr)


@pytest.mark.parametrize(
    "arguments",
    ["--tol 1e-3 --n 8", "--tol 1e-3 --rtol 1e-3", "--max-seconds 1", "--tol 2"],
)
def test_options_that_do_not_go_together(run, arguments):
    done = run(arguments)
    assert done.exit_code == 2 and "tol" in done.stderr
