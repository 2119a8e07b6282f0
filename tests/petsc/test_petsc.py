"""The PETSc back end on 1, 2 and 4 ranks, against the numpy one."""

import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from petsc_cases import CASES, GRIDS

import fdgen as fd

ROOT = Path(__file__).parents[2]
SCRIPT = Path(__file__).with_name("on_ranks.py")
NODAL = 1 + np.random.default_rng(0).random((27, 24))
NODAL[:, -1] = NODAL[:, 0]  # y is periodic
# Further runs: data as arrays, a grid too coarse to share, and steps that adapt.
FURTHER = [
    ("plate", {"n": [26, 23], "k": NODAL.tolist()}),
    ("plate_4", {"n": [26, 23], "k": NODAL.tolist()}),
    ("burgers", {"n": 6, "dt": 0.01, "t_eval": [0.1]}),
    ("settling", {"n": 20, "dt": 0.1, "t_eval": [4]}),  # far into the steady state
    ("rod", {"n": 5, "solver": "lu"}),
    ("heat_with_data", {"n": 21, "t_eval": [0.1], "rtol": 1e-7}),
]


def options_for(problem, module):
    options = {"n": GRIDS[len(problem.space)]}
    limit = module.stable_dt(options["n"]) if hasattr(module, "stable_dt") else None
    if problem.time:
        dt = limit / 2 if limit else 0.01
        options |= {"dt": dt, "t_eval": [k * dt * problem.time[2] for k in (2.5, 6)]}
    return options, limit


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The modules, and what the numpy back end gives."""
    folder, modules, jobs = tmp_path_factory.mktemp("petsc"), {}, []
    for name, make in CASES.items():
        problem = make()
        fd.generate(problem, folder / f"{name}.py", backend="petsc")
        modules[name] = fd.build(problem)
        jobs.append((name, *options_for(problem, modules[name])))
    jobs += [(name, options, None) for name, options in FURTHER]
    for index, (name, options, _) in enumerate(jobs):
        want = modules[name].solve(
            **{k: options[k] for k in options.keys() - {"solver"}}
        )
        np.savez(folder / f"{index}.npz", **want.axes, **want.fields, **want.rates)
    (folder / "jobs.json").write_text(json.dumps(jobs))
    return folder


@pytest.mark.parametrize("ranks", [1, 2, 4])
@pytest.mark.parametrize("scenario", ["agreement", "blocks", "failures"])
def test_on_ranks(mpirun, folder, scenario, ranks):
    done = mpirun(ranks, folder, SCRIPT, scenario)
    assert done.returncode == 0 and "all ranks are done" in done.stdout, done.stdout


@pytest.mark.parametrize(
    ("call", "options", "words"),
    [
        ("cube.solve(12)", "-ksp_view", r"type: (hypre|gamg)"),
        ("cube.solve(12)", "-ksp_type bcgs -pc_type gamg -ksp_view", r"type: bcgs"),
        ("heat_3d.solve(24, dt=0.5)", "-pc_type mg -pc_mg_levels 2 -pc_mg_galerkin both -ksp_view", "levels=2"),
        ("bratu.solve(12)", "-snes_monitor", r"3 SNES Function norm"),
        ("heat_None.solve(12, dt=0.5)", "-ts_monitor", r"2 TS dt 0.5 time 1"),
        ("newmark.solve(12, dt=0.5)", "-ts_type beuler -ts_view", "type: beuler"),
        ("heat_bdf2.solve(12, dt=0.5)", "-ts_monitor", r"2 TS dt"),
        ("leapfrog.solve(12, t_eval=[0.1])", "-ts_monitor", r"2 TS dt"),
        ("heat_bdf2.solve(12, dt=0.5)", "-ts_type beuler -ts_monitor", r"2 TS dt"),
    ],
)  # fmt: skip
def test_options_reach_petsc(mpirun, folder, call, options, words):
    script = f"import {call.partition('.')[0]}; {call}"
    done = mpirun(2, folder, "-c", script, *options.split())
    assert done.returncode == 0 and re.search(words, done.stdout), done.stdout


def test_the_jacobian_is_exact(mpirun, folder):
    """PETSc compares it with finite differences."""
    script = "import radiation; radiation.solve(11)"
    done = mpirun(2, folder, "-c", script, "-snes_test_jacobian")
    gaps = re.findall(r"\|\|J - Jfd\|\|_F/\|\|J\|\|_F = (\S+),", done.stdout)
    assert gaps and max(map(float, gaps)) < 1e-6, done.stdout


@pytest.mark.parametrize(
    ("script", "options", "words"),
    [
        ("cube.solve(12)", ["-ksp_max_it", 1], "KSP with DIVERGED_"),
        ("cube.solve(12)", ["-ksp_type", "nonsense"], "nonsense"),
        (
            "import sys, settling as s; s.solve(9, dt=0.5, callback=lambda *_: s.PETSc.COMM_WORLD.rank and sys.exit('too hot'))",
            [],
            "too hot",
        ),
        ("import stored; stored.solve(12)", ["-ts_type", "beuler"], "storage term"),
        ("cube.solve(12).u; cube.solve(12)", [], "NoneType"),  # the user's own slip
    ],
)
def test_an_uncaught_error_ends_all_ranks(mpirun, folder, script, options, words):
    done = mpirun(2, folder, "-c", f"import cube; {script}", *options, seconds=60)
    assert done.returncode == 1 and words in done.stdout, done.stdout


def test_modules_pass_the_linters(folder):
    """mypy also finds a member that a helper reads and `_Problem` lacks."""
    files = [str(folder / f"{name}.py") for name in CASES]
    for tool in (["ruff", "check", "--no-cache"], ["mypy", "--cache-dir", str(folder)]):
        pytest.importorskip(tool[0])
        command = [sys.executable, "-m", *tool, *files]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("example", "words"),
    [
        ("drum_modes", "eigenproblem"),
        ("soliton", "complex fields"),
        ("shock_tube", "weno5"),
        ("lax_wendroff", "difference equation"),
    ],
)
def test_refusals(example, words, tmp_path):
    values = runpy.run_path(str(ROOT / "examples" / f"{example}.py")).values()
    problem = next(value for value in values if isinstance(value, fd.Problem))
    with pytest.raises(fd.SpecError, match=words):
        fd.generate(problem, tmp_path, backend="petsc")
    assert not list(tmp_path.iterdir())
