"""The command line, as a user meets it."""

import json
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

from fdgen.cli.main import main

SPEC = """\
import sympy as sp
import fdgen as fd

x, t, α = sp.symbols("x t α")
u = sp.Function("u")(x, t)
heat = fd.Problem(
    "heat",
    sp.Eq(u.diff(t), α * u.diff(x, 2)),
    space=[(x, 0, 1)],
    time=(t, 0, 0.1),
    conditions=[
        sp.Eq(u, 0).subs(x, 0),
        sp.Eq(u, 0).subs(x, 1),
        sp.Eq(u, sp.sin(sp.pi * x)).subs(t, 0),
    ],
    parameters={α: 1},
    exact=sp.exp(-α * sp.pi**2 * t) * sp.sin(sp.pi * x),
)
"""


@pytest.fixture
def fdgen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, spec=SPEC):
        (tmp_path / "my spec.py").write_bytes(spec.encode())
        return CliRunner().invoke(
            main,
            [a.replace("SPEC", "my spec.py") for a in arguments],
            catch_exceptions=False,
        )

    return run


def test_generate_check_and_force(fdgen, tmp_path):
    assert fdgen("generate", "SPEC", "--check").exit_code == 1
    assert fdgen("generate", "SPEC").exit_code == 0
    assert (
        fdgen(
            "generate", "SPEC", "--check", spec="\ufeff" + SPEC.replace("\n", "\r\n")
        ).exit_code
        == 0
    )
    assert (
        fdgen("generate", "SPEC", "--check", spec=SPEC.replace("0.1", "0.2")).exit_code
        == 1
    )
    module = tmp_path / "generated" / "heat.py"
    module.write_bytes(module.read_bytes() + b"MINE = 1\n")
    refused = fdgen("generate", "SPEC")
    assert (
        refused.exit_code != 0
        and "--force" in refused.stderr
        and b"MINE" in module.read_bytes()
    )
    assert (
        fdgen("generate", "SPEC", "--force").exit_code == 0
        and b"MINE" not in module.read_bytes()
    )


def test_verify_catches_a_wrong_weight(fdgen, tmp_path):
    fdgen("generate", "SPEC", "-o", "solver.py")
    assert fdgen("verify", "SPEC", "--solver", "solver.py").exit_code == 0
    module = tmp_path / "solver.py"
    module.write_bytes(module.read_bytes().replace(b"/ dx**2", b"* 1.01 / dx**2"))
    assert fdgen("verify", "SPEC", "--solver", "solver.py").exit_code == 1


def test_json(fdgen):
    (analysis,) = json.loads(fdgen("analyze", "SPEC", "--json").stdout)
    assert analysis["order"] == {"x": 2, "t": 2}
    assert "-1/12" in fdgen("stencil", "2", "--order", "4").stdout


def test_run_and_restart(fdgen):
    common = ("run", "SPEC", "--dt", "0.001", "--set", "α=2")
    assert (
        fdgen(*common, "--n", "100", "--t-eval", "0.05", "--out", "half.npz").exit_code
        == 0
    )
    assert (
        fdgen(
            *common, "--restart", "half.npz", "--out", "whole.npz", "--plot", "u.gif"
        ).exit_code
        == 0
    )
    with np.load("whole.npz") as saved:
        assert_allclose(
            saved["u"][-1],
            np.exp(-0.2 * np.pi**2) * np.sin(np.pi * saved["x"]),
            atol=1e-4,
        )


def test_failure_keeps_the_results_so_far(fdgen, tmp_path):
    spec = SPEC.replace("α * u.diff(x, 2))", "α * u.diff(x, 2) + 100 * u**2)")
    failed = fdgen(
        "run", "SPEC", "--n", "8", "--dt", "1e-4", "--out", "u.csv", spec=spec
    )
    assert (
        failed.exit_code == 1
        and "t = 0.01" in failed.stderr
        and "--restart" in failed.stderr
    )
    assert list(tmp_path.glob("u*.npz"))


@pytest.mark.parametrize(
    "arguments, old, new, message",
    [
        ((), "subs(x, 1)", "subs(x, 2)", "13"),
        (
            (),
            "sp.Eq(u.diff(t), α * u.diff(x, 2))",
            "u.diff(t) == α * u.diff(x, 2)",
            "sp.Eq",
        ),
        ((), "    parameters={α: 1},\n", "", "α"),
        ((), "import fdgen as fd", "import fdgen fd", "2"),
        (("--set", "a=1"), "", "", "α"),
        (("--n", "1"), "", "", "coarse"),
        (("--out", "u.xls"), "", "", ".csv"),
    ],
)
def test_mistake_is_named_with_no_traceback(fdgen, arguments, old, new, message):
    done = fdgen("run", "SPEC", *arguments, spec=SPEC.replace(old, new))
    assert (
        done.exit_code == 2
        and message in done.stderr
        and "Traceback" not in done.stderr
    )


def test_report_is_whole_and_keeps_names_as_text(fdgen, tmp_path):
    spec = SPEC.replace('"heat"', '"<script>a</script>"').replace(
        'Function("u")', 'Function("<b>u")'
    )
    assert fdgen("report", "SPEC", "-o", "page.html", spec=spec).exit_code == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 3 and "<math" in page and "<svg" in page
    assert "<script" not in page and "<b>u" not in page and 'src="http' not in page


def test_help_does_not_load_the_heavy_libraries():
    script = "import sys, fdgen.cli.main; print({'sympy', 'numpy', 'scipy'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", script], text=True).strip()
        == "set()"
    )
