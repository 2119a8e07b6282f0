"""What the tests run under mpirun: `python on_ranks.py SCENARIO`. It needs no fdgen.

Each scenario asserts on every rank, and the last line of output tells that all got there.
"""

import importlib
import json
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

load = importlib.import_module
WORLD = load("rod").PETSc.COMM_WORLD
IS_FIRST, IS_LAST = WORLD.rank == 0, WORLD.rank == WORLD.size - 1


def assert_same(got, want, name, tolerance=1e-9):
    limit = tolerance * np.abs(want).max()
    assert_allclose(got, want, rtol=0, atol=limit, err_msg=name)


def raises(kind, words, call, *arguments, **options):
    try:
        call(*arguments, **options)
    except kind as error:
        assert words in str(error), str(error)
        return error
    raise AssertionError(f"rank {WORLD.rank} had no error with {words!r}")


def agreement():
    for index, (name, options, limit) in enumerate(
        json.loads(Path("jobs.json").read_text())
    ):
        module, want = load(name), np.load(f"{index}.npz")
        got = module.solve(**options)
        assert (got is not None) == IS_FIRST
        for key in want if IS_FIRST else ():
            assert_same(
                got[key],
                want[key],
                f"{name}, {key}",
                1e-9 if "dt" in options or "t" not in want else 1e-5,
            )
        if limit:
            assert_allclose(module.stable_dt(options["n"]), limit, rtol=0.01)


def blocks():
    """Without gathering: the blocks, the saved file, and going on from each kind of result."""
    module, times = load("reaction"), [0.01, 0.02, 0.04]
    options = {"n": (26, 23), "dt": 0.01}
    whole = module.solve(**options, t_eval=times)
    part = module.solve(**options, t_eval=times, gather=False)
    assert module._total(part.u[0].size) == 27 * 24
    assert part.u[0].size < 1.2 * 27 * 24 / WORLD.size
    part.save("all.npy")
    saved, axes = np.load("all.npy"), np.load("all.axes.npz")
    assert_array_equal(saved["v"][(..., *part.block)], part.v)
    assert_array_equal(axes["y"][part.block[1]], part.y)
    assert_array_equal(axes["t"], times)
    if IS_FIRST:
        assert_same(saved["u"], whole.u, "the saved field")
    first = {**options, "t_eval": times[:2]}
    early = module.solve(**first, gather=False)
    early.save("early.npy")
    for restart in (early, "early.npy", module.solve(**first)):
        rest = module.solve(**options, t_eval=[0.04], restart=restart, gather=False)
        assert_same(rest.v[-1], part.v[-1], "the restart")
    raises(OSError, "nowhere", part.save, "nowhere/all.npy")
    raises(ValueError, "intervals", module.solve, 30, restart="early.npy")
    odd = load("odd_names")
    early = odd.solve(20, dt=0.1, gather=False)
    early.save("odd.npy")
    assert_array_equal(np.load("odd.axes.npz")["x_prime"][early.block], early["x'"])
    rest = odd.solve(20, dt=0.1, t_eval=[1, 2], restart="odd.npy", gather=False)
    assert_array_equal(rest["local"][0], early["local"][-1])
    steady = load("cube").solve(12, gather=False)
    steady.save("all.npy")
    assert_array_equal(np.load("all.npy")["u"][steady.block], steady.u)


def failures():
    """Each error reaches every rank, and the next solve still works."""
    rod, bratu, heat = load("rod"), load("bratu"), load("heat_with_data")
    raises(ValueError, "finite real number", rod.solve, 20, a=np.nan if IS_LAST else 1)
    raises(ValueError, "whole number", rod.solve, "20" if IS_LAST else 20)
    raises(ValueError, "Did you mean a?", rod.solve, 20, **{"aa": 1} if IS_LAST else {})
    raises(
        ValueError,
        "must be finite",
        load("plate").solve,
        20,
        k=lambda x, y: np.where(x > 0.9, np.nan, 1 + y),
    )
    raises(ValueError, "do not balance", load("insulated").solve, 24, a=0.1)
    raises(ValueError, "cannot be imposed", load("inflow").solve, 24, a=-1)
    raises(ValueError, "stability limit", load("heat_euler").solve, 24, dt=0.1)
    raises(
        RuntimeError, "did not converge", bratu.solve, 12, a=10
    )  # the fold is at 6.81
    # 400 sin(pi / 4)**2 is an eigenvalue of the second difference on ten intervals.
    raises((ValueError, RuntimeError), "no unique", load("resonance").solve, 10, a=200)
    if WORLD.size > 1:
        raises(ValueError, "n is", rod.solve, 20 + WORLD.rank)
        raises(ValueError, "a is", rod.solve, 20, a=WORLD.rank)
        raises(ValueError, "dt is", heat.solve, 20, dt=0.1 + IS_LAST)
        raises(ValueError, "too coarse for", load("burgers").solve, 5, gather=False)

    def late(x, t):
        if t > 0.25 and IS_LAST:
            raise KeyError("no data so late")
        return x

    raises(KeyError, "no data so late", heat.solve, 20, dt=0.1, g=late)
    raises(
        ZeroDivisionError,
        "division",
        heat.solve,
        20,
        dt=0.1,
        callback=lambda t, _: 1 / (not IS_LAST),
    )
    error = raises(
        RuntimeError,
        "no longer finite",
        load("heat_euler").solve,
        12,
        dt=0.004,
        t_eval=[4],
        check_stability=False,
    )
    assert (error.solution is not None) == IS_FIRST
    stop = (lambda t, _: t > 0.25) if IS_LAST else None
    assert_allclose(heat.solve(20, dt=0.1, callback=stop, gather=False).t, [0, 0.3])


if __name__ == "__main__":
    globals()[sys.argv[1]]()
    WORLD.barrier()
    if IS_FIRST:
        print("all ranks are done")
