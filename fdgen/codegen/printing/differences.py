"""A difference as the table of exact fractions that a module holds."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import sympy as sp

from fdgen.discretize.difference import Difference, Weights

if TYPE_CHECKING:
    from fdgen.codegen.printing.program import Program


def table(program: Program, difference: Difference) -> str:
    """The call that makes the `_Difference` or `_Weno`."""
    step = program.names[program.system.axes[difference.axis].step]
    listed = [] if difference.weno else [_listed(difference.weights)]
    listed.append(f"shift={difference.shift}")
    if power := difference.derivative:
        listed.append(f"divisor={step}" + f"**{power}" * (power > 1))
    if len(program.system.axes) > 1:
        listed.append(f"axis={difference.axis}")
    if difference.source != difference.target:
        listed.append(f"extra={difference.source - difference.target}")
    if difference.closures is None:
        listed.append(f"period={program.counts[difference.axis]}")
    for side, end in enumerate(("left", "right") if difference.closures else ()):
        rows, data = (
            _ghosts(difference, side) if difference.weno else closure(difference, side)
        )
        if rows:
            code = f"[{', '.join(map(_listed, rows))}]"
            if len(code) > 60:  # long, and often the same at other ends
                code = program.shared("wall_rows", code)
            listed.append(f"{end}={code}")
        if any(data):
            unit = "" if difference.source else f" * {step}"
            listed.append(f"{end}_data={_listed(data, unit)}")
    return f"{'_Weno' if difference.weno else '_Difference'}({', '.join(listed)})"


def closure(difference: Difference, side: int) -> tuple[list[Weights], Weights]:
    """The rows at one end without their trailing zeros, and the weights of its datum."""
    assert difference.closures is not None
    if difference.closures[side].unused:
        return [], ()
    rows = difference.rows(side)
    lengths = [max((j for j, w in enumerate(r) if w), default=0) + 1 for r, _ in rows]
    trimmed = [row[:length] for (row, _), length in zip(rows, lengths, strict=True)]
    return trimmed, tuple(datum for _, datum in rows)


def tap_count(difference: Difference) -> int:
    """The most points that one result reads; for WENO, that one ghost does."""
    rows = [(sp.S.One,) if difference.weno else difference.weights]
    for side in (0, 1) if difference.closures else ():
        rows += (_ghosts if difference.weno else closure)(difference, side)[0]
    return max(map(len, rows))


def _ghosts(difference: Difference, side: int) -> tuple[list[Weights], Weights]:
    assert difference.closures is not None
    return list(difference.closures[side].ghosts), difference.closures[side].datum


def _listed(weights: Iterable[sp.Rational], unit: str = "") -> str:
    return f"[{', '.join((str(w) + unit * bool(w)).removeprefix('1 * ') for w in weights)}]"
