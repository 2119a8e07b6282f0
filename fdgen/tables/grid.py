"""From a file's rows to values on a grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fdgen.tables.delimited import LineError


@dataclass(frozen=True)
class Row:
    """A value, where it holds, and the line that gives it."""

    line: int
    point: tuple[float, ...]
    value: float


@dataclass(frozen=True, eq=False)
class Grid:
    axes: tuple[NDArray[np.float64], ...]  # each ascending
    values: NDArray[np.float64]
    lines: NDArray[np.int_]  # that gave each value

    def transposed(self, order: Sequence[int]) -> Grid:
        axes = tuple(self.axes[place] for place in order)
        return Grid(axes, self.values.transpose(order), self.lines.transpose(order))

    def rows(self) -> list[Row]:
        """In the order of the file."""
        points = itertools.product(*(axis.tolist() for axis in self.axes))
        rows = map(
            Row, self.lines.ravel().tolist(), points, self.values.ravel().tolist()
        )
        return sorted(rows, key=lambda row: row.line)


def reordered(rows: Iterable[Row], order: Sequence[int]) -> list[Row]:
    """`rows` with their columns in this order. The last is then the value."""
    cells = ((row.line, [(*row.point, row.value)[i] for i in order]) for row in rows)
    return [Row(line, tuple(point), value) for line, (*point, value) in cells]


def place(titles: Sequence[str], point: Sequence[object]) -> str:
    """A point in words: x = 1, y = 2."""
    shown = [f"{p:.12g}" if isinstance(p, float) else str(p) for p in point]
    if not all(titles):
        return f"({', '.join(shown)})"
    return ", ".join(f"{t} = {p}" for t, p in zip(titles, shown, strict=True))


def grid_of(path: Path, rows: list[Row], titles: Sequence[str]) -> Grid:
    """`titles` are the variables', for messages."""
    if len(titles) == 1:
        rows = _ascending(path, rows)
        return Grid(
            (np.array([row.point[0] for row in rows]),),
            np.array([row.value for row in rows]),
            np.array([row.line for row in rows]),
        )
    known = _by_point(path, rows, titles)
    axes = [sorted(set(column)) for column in zip(*known, strict=True)]
    for index, axis in enumerate(axes):
        if len(axis) < 2:
            name = titles[index] or f"column {index + 1}"
            cause = f"{name} is {axis[0]:.12g} throughout; expected two or more values."
            raise LineError(path, rows[0].line, cause)
    shape = tuple(map(len, axes))
    if holes := math.prod(shape) - len(known):
        hole = next(point for point in itertools.product(*axes) if point not in known)
        raise ValueError(
            f"{path} has a hole: no value at {place(titles, hole)}"
            + f", nor at {holes - 1} more of its {math.prod(shape)} points"
            * (holes > 1)
            + ". Expected a row for every combination of the variables' values."
        )
    ordered = [known[point] for point in itertools.product(*axes)]
    return Grid(
        tuple(map(np.array, axes)),
        np.reshape([row.value for row in ordered], shape),
        np.reshape([row.line for row in ordered], shape),
    )


def _by_point(
    path: Path, rows: list[Row], titles: Sequence[str]
) -> dict[tuple[float, ...], Row]:
    known: dict[tuple[float, ...], Row] = {}
    for row in rows:
        # A program may write one coordinate as both 0.3 and 0.30000000000000004.
        point = tuple(float(f"{p:.14g}") for p in row.point)
        before = known.setdefault(point, row)
        if before.value != row.value:
            cause = (
                f"{place(titles, point)} has the value {row.value:.12g} here and "
                f"{before.value:.12g} on line {before.line}. Keep one."
            )
            raise LineError(path, row.line, cause)
    return known


def _ascending(path: Path, rows: list[Row]) -> list[Row]:
    """The distinct rows. Disorder is refused, not sorted: it is the sign of a typo."""
    rising = rows[-1].point > rows[0].point
    kept = rows[:1]
    for row in rows[1:]:
        before = kept[-1]
        if row.point == before.point:
            if row.value != before.value:
                cause = (
                    f"{row.point[0]:.12g} has the value {row.value:.12g} here and "
                    f"{before.value:.12g} on line {before.line}. Keep one; for a jump, "
                    "put the two rows a little apart."
                )
                raise LineError(path, row.line, cause)
        elif (row.point > before.point) != rising:
            cause = (
                f"{row.point[0]:.12g} follows {before.point[0]:.12g} (line "
                f"{before.line}); expected a variable that only rises or only falls. "
                "Correct the value, or sort the rows. If the variable is not the first "
                "column, name it first in columns=."
            )
            raise LineError(path, row.line, cause)
        else:
            kept.append(row)
    if len(kept) < 2:
        raise LineError(path, kept[0].line, "found one row; expected two or more")
    return kept if rising else kept[::-1]
