"""Whether a piece of the grid can take several steps while it is in the cache."""

from __future__ import annotations

import dataclasses

import sympy as sp

from fdgen.codegen.kernels.sweep import Sweep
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
    ends = [
        (row.face[1] < 0, row.value)
        for row in system.rows
        if row.face and row.face[0] == 0
    ]
    for term in sweep.terms.values():
        if term.difference.axis == 0:
            if term.difference.closures is None:
                return None
            ends += [(bool(s), d) for s, d in enumerate(term.data) if d is not None]
    for is_last, value in ends:
        if any(bool(at.args[2] < 0) != is_last for at in value.atoms(At)):
            return None
    return [dataclasses.replace(row, solved=sweep.local(row.solved)) for row in walls]


def wall_depth(sweep: Sweep) -> int:
    """A bound on the layers that the formulas at an end of the first axis touch."""
    values = [row.value for row in sweep.program.system.rows]
    depth = 1
    for term in sweep.terms.values():
        if term.difference.axis == 0:
            rows = [*term.difference.rows(0), *term.difference.rows(1)]
            depth += max((len(weights) for weights, _ in rows), default=1)
            values += [datum for datum in term.data if datum is not None]
    layers = [at.args[2] for at in sp.Tuple(*values).atoms(At) if at.args[1] == 0]
    return depth + int(max(map(abs, layers), default=0))
