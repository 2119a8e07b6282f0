"""Problems, solvers, results and errors cross to other processes."""

import functools
import inspect
import multiprocessing
import operator
import pickle
from pathlib import Path

import joblib
import numpy as np
import pytest
import sympy as sp
from parallel_cases import bar, centre, plate, run, steps, x

import fdgen as fd

WITHOUT = "import pickle, sys; sys.modules.update(dict.fromkeys({}))\n".format


@pytest.mark.parametrize("method", [*multiprocessing.get_all_start_methods(), "loky"])
def test_a_sweep(method):
    steady, heat = fd.build(bar()), fd.build(plate(), "numba")
    tasks = [
        functools.partial(steady.solve, 4, f=16),
        functools.partial(steady.assemble, 4),
        functools.partial(heat.stable_dt, 8),
        functools.partial(heat.solve, 8, **steps(8)),
        functools.partial(fd.build, bar()),
    ]
    if method == "loky":
        results = joblib.Parallel(2)(joblib.delayed(task)() for task in tasks)
    else:
        with multiprocessing.get_context(method).Pool(1) as pool:
            results = pool.map_async(operator.call, tasks).get(120)
    solution, (matrix, _), limit, cooled, module = results
    assert isinstance(solution, steady.Solution) and solution.c[2] == pytest.approx(2)
    assert matrix[2].toarray()[0] == pytest.approx([0, 16, -32, 16, 0])
    assert limit == pytest.approx(1 / 256)
    assert cooled.u.max() == pytest.approx(centre(8))
    assert module.solve(4).c[2] == pytest.approx(1)


def test_a_built_function_still_describes_itself():
    solve = fd.build(bar()).solve
    assert list(inspect.signature(solve).parameters)[:2] == ["n", "f"]
    assert (
        inspect.getdoc(solve)
        == "The solution on a grid of `n` intervals along each axis."
    )


def test_an_unevaluated_condition_stays_so():
    """sympy would take u(0) = 0 for false, since u is positive."""
    u = sp.Function("u", positive=True)(x)
    ends = [sp.Eq(u.subs(x, 0), 0, evaluate=False), sp.Eq(u, 1).subs(x, 1)]
    problem = fd.Problem("p", u.diff(x, 2), space=[(x, 0, 1)], conditions=ends)
    assert pickle.loads(pickle.dumps(problem)).conditions == tuple(ends)


@pytest.mark.parametrize("kind", ["lambda", "table"])
def test_a_solution_opens_without_its_data_function(kind, tmp_path):
    (tmp_path / "f.csv").write_text("0,8\n1,8\n")
    f = fd.table(tmp_path / "f.csv") if kind == "table" else lambda x: 8 + 0 * x
    solution = fd.build(bar()).solve(4, f=f)
    (tmp_path / "kept").write_bytes(pickle.dumps(solution))
    assert solution.parameters["f"] is f
    script = """
again = pickle.loads(pickle.dumps(pickle.load(open("kept", "rb"))))
print(again.at(x=0.25)["c"])"""
    assert run(WITHOUT(["sympy"]) + script, tmp_path) == pytest.approx([0.75])


def test_errors_open_without_numba_and_keep_their_results(tmp_path):
    def stop(t, fields):
        raise RuntimeError("enough")

    with pytest.raises(RuntimeError) as stopped:
        fd.build(plate(), "numba").solve(8, callback=stop, **steps(8))
    # On two intervals, c'' + 8 c has the one row -8 + 8.
    c = sp.Function("c")(x)
    resonant = bar().replace(equations=c.diff(x, 2) + 8 * c + 1, parameters={})
    with pytest.raises(ValueError, match="no unique solution") as singular:
        fd.build(resonant).solve(2)
    (tmp_path / "kept").write_bytes(pickle.dumps([stopped.value, singular.value]))
    script = f"""
stopped, singular = pickle.load(open("kept", "rb"))
assert isinstance(singular, ValueError) and str(singular) == {str(singular.value)!r}
print(stopped.solution.u[-1].max())"""
    got = run(WITHOUT(["numba"]) + script, tmp_path)
    assert got == pytest.approx([centre(8, count=1)])


def test_the_errors_of_fdgen_keep_what_they_hold(tmp_path):
    (tmp_path / "f.csv").write_text("0,8\n0.5,8\n")
    with pytest.raises(ValueError, match="line 2") as short:
        fd.table(tmp_path / "f.csv")(1)
    with pytest.raises(fd.SpecError) as faulty:
        bar().replace(conditions=[True])
    for error in (short.value, faulty.value):
        again = pickle.loads(pickle.dumps(error))
        assert type(again) is type(error)
        assert (again.args, vars(again)) == (error.args, vars(error))


def test_the_solution_of_a_file_needs_no_fdgen(tmp_path):
    fd.generate(bar(), tmp_path)
    write = "import bar; open('kept', 'wb').write(pickle.dumps(bar.solve(4, f=lambda x: 8 + 0 * x)))"
    read = "print(pickle.load(open('kept', 'rb')).c[2])"
    run(WITHOUT(["fdgen"]) + write, tmp_path)
    assert run(WITHOUT(["fdgen"]) + read, tmp_path) == pytest.approx([1])


def test_a_stored_solution_still_opens():
    """The file holds the bar on 4 intervals. It must never be written again."""
    kept = Path(__file__).parents[1] / "data" / "bar_solution.pickle"
    solution = pickle.loads(kept.read_bytes())
    assert solution.at(x=np.array([0.1, 0.5]))["c"] == pytest.approx([0.36, 1])
