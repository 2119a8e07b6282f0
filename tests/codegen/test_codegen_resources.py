"""A module takes no more memory or threads than it may."""

import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from codegen_cases import build, field, t, x, y, z
from scipy import fft

import fdgen as fd
from fdgen.codegen.generator import source


def box(dimensions, time=None, varies=False, eigen=False):
    """Diffusion with u = 0 on the walls. `varies` keeps it from separating."""
    axes, k = (x, y, z)[:dimensions], sp.Symbol("k")
    u = field("u", *axes, *[t] * bool(time))
    walls = [sp.Subs(u, axis, end) for axis in axes for end in (0, 1)]
    rate = sum(u.diff(axis, 2) for axis in axes) - int(varies) * sp.Mul(*axes) * u
    space = [(axis, 0, 1) for axis in axes]
    if eigen:
        return build(rate + k * u, space, walls, eigenvalue=k)
    if not time:
        return build(rate + 1, space, walls)
    conditions, scheme = [*walls, sp.Subs(u, t, 0)], fd.Scheme(time=time)
    return build(u.diff(t) - rate, space, conditions, time=(t, 0, 1e-12), scheme=scheme)


def machine(monkeypatch, size):
    sizes = {"SC_PHYS_PAGES": size, "SC_PAGE_SIZE": 1}
    monkeypatch.setattr(os, "sysconf", sizes.get, raising=False)


KINDS = {
    "banded": (10**5, {"dimensions": 1}),
    "transforms": (300, {"dimensions": 2}),
    "krylov": (30, {"dimensions": 3, "varies": True}),
    "eigen": (60, {"dimensions": 2, "eigen": True}),
    "euler": (1000, {"dimensions": 2, "time": "euler"}),
    "rk4": (500, {"dimensions": 2, "time": "rk4"}),
    "implicit": (200, {"dimensions": 2, "time": "crank-nicolson"}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_what_fits_runs_and_five_times_that_is_refused(kind, monkeypatch):
    n, spec = KINDS[kind]
    module, options = box(**spec), {"dt": 1e-12} if "time" in spec else {}
    tracemalloc.start()
    module.solve(n, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    machine(monkeypatch, peak)
    assert module.solve(n, **options).u.shape[-1] == n + 1
    machine(monkeypatch, peak // 5)
    with pytest.raises(ValueError, match="needs at least .* GB of memory"):
        module.solve(n, **options)


def test_stored_times_count(monkeypatch):
    """999 stored states and the current one, of a million values each, are 8 GB."""
    machine(monkeypatch, 10**9)
    with pytest.raises(ValueError, match=r"999 times needs at least 8\.0 GB.* 1\.0 GB"):
        box(2, "euler").solve(999, t_eval=np.linspace(0, 1e-12, 999))


def test_the_fill_of_a_sparse_lu_counts(monkeypatch):
    machine(monkeypatch, 10**8)
    module = box(3)
    assert module.solve(40).u.shape == (41, 41, 41)
    with pytest.raises(ValueError, match='solver="lu" on this grid needs at least'):
        module.solve(40, solver="lu")


def test_a_container_sets_the_limit_and_none_known_refuses_nothing(monkeypatch):
    module = box(1)
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(Path, "read_text", lambda path: "1000\n")
    with pytest.raises(ValueError, match="GB of memory"):
        module.solve(100)
    monkeypatch.setattr(Path, "read_text", lambda path: "max\n")
    assert module.solve(100).u.max() == pytest.approx(1 / 8)


@pytest.mark.parametrize("workers", [1, 3])
def test_transforms_take_the_workers_that_scipy_is_set_to(workers, monkeypatch):
    used, transform = set(), fft.dst

    def watched(*arguments, workers=None, **options):
        used.add(workers or fft.get_workers())
        return transform(*arguments, workers=workers, **options)

    monkeypatch.setattr(fft, "dst", watched)
    with fft.set_workers(workers):
        box(2).solve(128)
    assert used == {workers}


def test_multigrid_inverts_no_large_dense_matrix(monkeypatch):
    """Each line along x is a bar of its own, with the peak (1 + y z) / 8."""
    u = field("u", x, y, z)
    ends = [sp.Subs(u, x, end) for end in (0, 1)]
    space = [(axis, 0, 1) for axis in (x, y, z)]
    module = build(u.diff(x, 2) / (1 + y * z) + 1, space, ends)
    tracemalloc.start()
    solution = module.solve((8, 50, 50), solver="krylov")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert solution.u[4] == pytest.approx((1 + np.outer(solution.y, solution.z)) / 8)
    assert peak < 8 * (51 * 51) ** 2  # a dense matrix with one unknown for each line


def test_petsc_is_not_held_to_one_machine():
    u = field("u", x)
    ends = [sp.Subs(u, x, end) for end in (0, 1)]
    bar = fd.Problem("bar", u.diff(x, 2) + 1, space=[(x, 0, 1)], conditions=ends)
    assert "GB of memory" in source(bar) and "GB of memory" not in source(bar, "petsc")
