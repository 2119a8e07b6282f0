"""A difference as code: slices that look like its formula, or a table of its weights."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from fdgen.discretize.difference import Difference, Weights

# Wider formulas are easier to read as a table.
MOST_WEIGHTS, MOST_ROWS = 5, 2


@dataclass(frozen=True)
class Grid:
    """The names of each axis's step, and of its number of intervals."""

    steps: Sequence[str]
    counts: Sequence[str]


def is_narrow(difference: Difference) -> bool:
    ends = (0, 1) if difference.closures else ()
    return (
        not difference.weno
        and len(difference.weights) <= MOST_WEIGHTS
        and all(len(difference.used_rows(side)[0]) <= MOST_ROWS for side in ends)
    )


def slice_arguments(difference: Difference) -> str:
    """Those of the function whose body `slices` gives."""
    ends = ("left", "right") if difference.closures else ()
    given = (end for side, end in enumerate(ends) if any(difference.used_rows(side)[1]))
    return ", ".join(["u: Array", *(f"{end}: Any = 0" for end in given)])


def slices(difference: Difference, grid: Grid) -> list[str]:
    """The statements that return the difference of `u`."""
    axis, width = difference.axis, len(difference.weights)
    step, before = grid.steps[axis], ":, " * difference.axis

    def formula(parts: Iterable[tuple[sp.Rational, str]]) -> str:
        return _combination(list(parts), step, difference.derivative)

    interior = formula(
        (weight, f"u[{before}{_span(k, k + 1 - width)}]")
        for k, weight in enumerate(difference.weights)
    )
    if difference.closures is None:
        return [f"u = {_wrapped(difference)}  # around the ends", f"return {interior}"]
    reaches = difference.reach(0), difference.reach(1)
    if reaches == (0, 0):
        return [f"return {interior}"]
    shape = "u.shape"
    if difference.source != difference.target:
        sizes = [f"u.shape[{other}]" for other in range(len(grid.counts))]
        sizes[axis] = grid.counts[axis] + " + 1" * difference.source
        shape = f"({', '.join(sizes)})" if sizes[1:] else sizes[0]
    lines = [
        f"result = np.zeros({shape}, np.result_type(u, 1.0))",
        f"result[{before}{_span(reaches[0], -reaches[1])}] = {interior}",
    ]
    for side, end in enumerate(("left", "right")):
        rows, data = difference.used_rows(side)
        for depth, (row, datum) in enumerate(zip(rows, data, strict=True)):
            parts = [(w, f"u[{before}{_inward(side, j)}]") for j, w in enumerate(row)]
            parts = [
                *parts[:: -1 if side else 1],
                (datum, f"{step} * " * (not difference.takes_values) + end),
            ]
            lines.append(f"result[{before}{_inward(side, depth)}] = {formula(parts)}")
    return [*lines, "return result"]


def _inward(side: int, depth: int) -> int:
    return -1 - depth if side else depth


def _span(start: int, stop: int) -> str:
    return f"{start or ''}:{stop or ''}"


def _wrapped(difference: Difference) -> str:
    """`u` with its ghosts. On the nodes its last value only repeats the first."""
    before, repeats = ":, " * difference.axis, int(not difference.source)
    left, right = difference.reach(0), difference.reach(1) + repeats
    parts = [f"u[{before}{_span(-left - repeats, -repeats)}]"] * (left > 0)
    parts.append(f"u[{before}:-1]" if repeats else "u")
    parts += [f"u[{before}:{right}]"] * (right > 0)
    return (
        f"np.concatenate([{', '.join(parts)}]{f', {difference.axis}' * bool(before)})"
    )


def _combination(parts: list[tuple[sp.Rational, str]], step: str, power: int) -> str:
    """A weighted sum over its common denominator, with a positive term first."""
    parts = [(weight, code) for weight, code in parts if weight != 0]
    common = sp.ilcm(1, 1, *(weight.q for weight, _ in parts))
    first = next((part for part in parts if part[0] > 0), None)
    total = ""
    for weight, code in sorted(parts, key=lambda part: part is not first):
        factor = f"{abs(weight * common)} * " * bool(abs(weight * common) != 1)
        sign = (" - " if weight < 0 else " + ") if total else "-" * bool(weight < 0)
        total += sign + factor + code
    below = [str(common)] * (common != 1) + [step + f"**{power}" * (power > 1)] * (
        power > 0
    )
    if not (below and total):
        return total or "0"
    divisor = f"({' * '.join(below)})" if below[1:] else below[0]
    return f"({total}) / {divisor}" if parts[1:] else f"{total} / {divisor}"


def table_arguments(
    difference: Difference, grid: Grid, shared: Callable[[str, str], str]
) -> str:
    """Those of a `_Difference` or a `_Weno`. `shared` names a long constant."""
    step = grid.steps[difference.axis]
    given = [] if difference.weno else [listed(difference.weights)]
    given.append(f"shift={difference.shift}")
    if power := difference.derivative:
        given.append(f"divisor={step}" + f"**{power}" * (power > 1))
    if len(grid.counts) > 1:
        given.append(f"axis={difference.axis}")
    if difference.source != difference.target:
        given.append(f"extra={difference.source - difference.target}")
    if difference.closures is None:
        given.append(f"period={grid.counts[difference.axis]}")
    for side, end in enumerate(("left", "right") if difference.closures else ()):
        rows, data = _rows(difference, side)
        if rows:
            code = f"[{', '.join(map(listed, rows))}]"
            if len(code) > 60:  # long, and often the same at other ends
                code = shared("wall_rows", code)
            given.append(f"{end}={code}")
        if any(data):
            unit = "" if difference.takes_values else f" * {step}"
            given.append(f"{end}_data={listed(data, unit)}")
    return ", ".join(given)


def tap_count(difference: Difference) -> int:
    """The most points that one result reads; for WENO, that one ghost does."""
    rows = [(sp.S.One,) if difference.weno else difference.weights]
    for side in (0, 1) if difference.closures else ():
        rows += _rows(difference, side)[0]
    return max(map(len, rows))


def _rows(difference: Difference, side: int) -> tuple[list[Weights], Weights]:
    """WENO's table holds its ghosts, and any other the rows that they lead to."""
    assert difference.closures is not None
    if not difference.weno:
        return difference.used_rows(side)
    return list(difference.closures[side].ghosts), difference.closures[side].datum


def listed(weights: Iterable[sp.Rational], unit: str = "") -> str:
    """As fractions, unless decimals are shorter."""
    numbers = (
        min(str(w), repr(float(w)), key=len) if w.q > 10**12 else str(w)
        for w in weights
    )
    codes = (number + unit * (number != "0") for number in numbers)
    return f"[{', '.join(code.removeprefix('1 * ') for code in codes)}]"
