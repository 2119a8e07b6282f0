"""Whether a piece of the grid can take several steps while it is in the cache."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import sympy as sp

from fdgen.codegen.kernels.sweep import Sweep
from fdgen.codegen.planning.plan import Plan
from fdgen.discretize.system import At, Row


def local_walls(sweep: Sweep) -> list[Row] | None:
    """The conditions, if steps can be blocked along the first axis; otherwise None.

    They can if nothing changes with time, and no node looks far along that axis.
    """
    arrays, system = sweep.arrays, sweep.program.system
    walls = [row for row in system.rows if row.mass is None]
    for row in walls:
        assert row.solved is not None
        terms = row.solved.free_symbols & arrays.terms.keys()
        if not row.face or arrays.moves(row.solved) or any(map(arrays.is_live, terms)):
            return None
    if sweep.spreads or not all(map(arrays.is_steady, sweep.inputs.values())):
        return None
    if not _may_cut(sweep, 0):
        return None
    return [dataclasses.replace(row, solved=sweep.local(row.solved)) for row in walls]


def cut_axes(sweeps: Sequence[Sweep]) -> int:
    """How many of the first axes a block is cut along. Lines of the last stay whole."""
    return 1 + all(len(sweep.axes) == 3 and _may_cut(sweep, 1) for sweep in sweeps)


def _may_cut(sweep: Sweep, axis: int) -> bool:
    """Does no formula at one end of the axis read the other end?"""
    ends = [
        (row.face[1] < 0, row.value)
        for row in sweep.program.system.rows
        if row.face and row.face[0] == axis
    ]
    for term in sweep.terms.values():
        if term.difference.axis == axis:
            if term.difference.closures is None:
                return False
            ends += [(bool(s), d) for s, d in enumerate(term.data) if d is not None]
    return all(
        bool(at.args[2] < 0) == is_last
        for is_last, value in ends
        for at in value.atoms(At)
    )


def blocking_plan(sweeps: Sequence[Sweep]) -> Plan:
    """How a module cuts its grid into blocks."""
    names, count = ("_LAYERS_READ", "_LINES_READ"), cut_axes(sweeps)
    constants = {}
    for axis, name in enumerate(names[:count]):
        reach = max(
            sweep.reach(
                (row.value for each in sweep.outputs for row in each.rows), axis
            )
            for sweep in sweeps
        )
        wall = max(_wall_depth(sweep, axis) for sweep in sweeps)
        constants[name] = f"{reach or 1}, {wall}"
    tiling = "_tiling_of_strips" if count == 2 else "_tiling_of_layers"
    return Plan({"_tiling": tiling}, constants)


def _wall_depth(sweep: Sweep, axis: int) -> int:
    """A bound on the layers that the formulas at an end of the axis touch."""
    values = [row.value for row in sweep.program.system.rows]
    depth = 1
    for term in sweep.terms.values():
        if term.difference.axis == axis:
            rows = [*term.difference.rows(0), *term.difference.rows(1)]
            depth += max((len(weights) for weights, _ in rows), default=1)
            values += [datum for datum in term.data if datum is not None]
    layers = [at.args[2] for at in sp.Tuple(*values).atoms(At) if at.args[1] == axis]
    return depth + int(max(map(abs, layers), default=0))
