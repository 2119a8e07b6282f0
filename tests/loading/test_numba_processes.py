"""numba modules under threads and forks, and with a cache that misbehaves."""

import multiprocessing

import pytest
from parallel_cases import centre, plate, run, steps

import fdgen as fd

PEAK = f"print(m.solve(8, **{steps(8)}).u.max())"


def drop(n, count=40):
    return 1 - centre(n, count=count)


@pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="needs fork"
)
def test_two_threads_and_then_a_forked_pool(tmp_path):
    fd.generate(plate(), tmp_path / "m.py", "numba")
    script = f"""
import concurrent.futures, functools, multiprocessing, m
solve = functools.partial(m.solve, **{steps(300)})
with concurrent.futures.ThreadPoolExecutor(2) as threads:
    results = list(threads.map(solve, [300] * 4))
with multiprocessing.get_context("fork").Pool(1) as pool:
    results += pool.map_async(solve, [300] * 2).get(60)
print(*(1 - result.u.max() for result in results))"""
    got = run(script, tmp_path, NUMBA_NUM_THREADS="3")
    assert got == pytest.approx([drop(300)] * 6)


@pytest.mark.parametrize(
    "limit, setting, threads",
    [("1", "", 1), ("3", "", 3), ("3", "numba.set_num_threads(2)", 2)],
)
def test_numba_sets_the_threads(limit, setting, threads, tmp_path):
    script = f"""
import threading, numba, fdgen, parallel_cases
{setting}
peak = fdgen.build(parallel_cases.plate(), "numba").solve(300, **{steps(300)}).u.max()
print(threading.active_count(), 1 - peak)"""
    got = run(script, tmp_path, NUMBA_NUM_THREADS=limit)
    assert got == pytest.approx([threads, drop(300)])


def test_a_failed_write_does_not_revive_older_machine_code(tmp_path):
    """The edit is in a kernel's constants alone, and moves no line."""
    path = fd.generate(plate(), tmp_path / "m.py", "numba")
    text = path.read_text()
    assert "new_u[i, j] = _equation(" in text
    path.write_text(text.replace("new_u[i, j] = ", "new_u[i, j] = 0 * "))
    assert run(f"import m; {PEAK}", tmp_path) == pytest.approx([0], abs=1e-12)
    path.write_text(text)
    full_disk = f"""
import contextlib, numba.core.caching, m
def fail(*_):
    raise OSError("No space left on device")
numba.core.caching.IndexDataCacheFile._save_data = fail
with contextlib.suppress(OSError):
    {PEAK}"""
    run(full_disk, tmp_path)
    assert run(f"import m; {PEAK}", tmp_path) == pytest.approx([centre(8)])


def test_the_cache_serves_each_import_name(tmp_path):
    fd.generate(plate(), tmp_path / "solvers" / "m.py", "numba")
    report = f"{PEAK}; print(sum(m._in_turn.stats.cache_hits.values()))"
    got = run(f"import m; {report}", tmp_path / "solvers")
    for _ in range(2):
        got += run(f"import solvers.m as m; {report}", tmp_path)
    assert got == pytest.approx([centre(8), 0, centre(8), 0, centre(8), 1])


def test_no_cache_can_be_written(tmp_path):
    """A file stands wherever a folder is wanted, which stops even root."""
    fd.generate(plate(), tmp_path / "m.py", "numba")
    (blocked := tmp_path / "__pycache__").touch()
    script = f"""
import m, fdgen, parallel_cases
{PEAK}
m = fdgen.build(parallel_cases.plate(), "numba")
{PEAK}"""
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert run(script, tmp_path, **homes) == pytest.approx([centre(8)] * 2)
