"""Measured data as a function of one variable."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdgen.tables.delimited import LineError, Row, read_rows

_ROUNDING = 1e-9  # the share of its span by which a table may fall short of the domain


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A function that is linear between the rows of a file, and undefined beyond them."""

    points: NDArray[np.float64]  # ascending
    values: NDArray[np.float64]
    path: Path
    _end_lines: tuple[int, int]

    def __call__(self, *where: ArrayLike) -> NDArray[np.float64]:
        if len(where) != 1:
            raise ValueError(
                f"{self.path} gives a function of one variable, but stands for one "
                f"of {len(where)}. Declare the data function with one argument, or "
                "wrap the table, as in lambda x, t: table(x)."
            )
        wanted = np.asarray(where[0], dtype=float)
        low, high = self.points[[0, -1]]
        slack = _ROUNDING * (high - low)
        for line, end, outside in zip(
            self._end_lines,
            (low, high),
            (wanted[wanted < low - slack], wanted[wanted > high + slack]),
            strict=True,
        ):
            if outside.size:
                farthest = outside[np.abs(outside - end).argmax()]
                cause = (
                    f"the table stops at {end:.12g}, but a value is needed at "
                    f"{farthest:.12g}. Add rows so that it covers the domain, and "
                    "check its units and the order of its columns."
                )
                raise LineError(self.path, line, cause)
        return np.interp(wanted, self.points, self.values)

    def __repr__(self) -> str:
        return (
            f"<table {self.path}: {self.points.size} rows, "
            f"from {self.points[0]:g} to {self.points[-1]:g}>"
        )


def table(
    path: str | os.PathLike[str],
    *,
    columns: tuple[str, str] | None = None,
    decimal: str | None = None,
) -> Table:
    """A data function from a text file with two columns: the variable, then the value.

    The delimiter, encoding and decimal mark are found from the file. `decimal` ("." or
    ",") settles a file in which 1,234 could be read either way. `columns` picks
    the two by their titles from a wider file.
    """
    if columns is not None and (isinstance(columns, str) or len(columns) != 2):
        raise ValueError(f"columns is {columns!r}; expected two titles, as ('x', 'k')")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is {decimal!r}; expected '.' or ','")
    path = Path(path)
    rows = _ascending(path, read_rows(path, columns, decimal))
    return Table(
        np.array([row.point for row in rows]),
        np.array([row.value for row in rows]),
        path,
        (rows[0].line, rows[-1].line),
    )


def _ascending(path: Path, rows: list[Row]) -> list[Row]:
    """The distinct rows. Disorder is refused, not sorted: it is the sign of a typo."""
    rising = rows[-1].point > rows[0].point
    kept = rows[:1]
    for row in rows[1:]:
        before = kept[-1]
        if row.point == before.point:
            if row.value != before.value:
                cause = (
                    f"{row.point:.12g} has the value {row.value:.12g} here and "
                    f"{before.value:.12g} on line {before.line}. Keep one; for a jump, "
                    "put the two rows a little apart."
                )
                raise LineError(path, row.line, cause)
        elif (row.point > before.point) != rising:
            cause = (
                f"{row.point:.12g} follows {before.point:.12g} (line {before.line}); "
                "expected a first column that only rises or only falls. Correct the "
                "value, or sort the rows."
            )
            raise LineError(path, row.line, cause)
        else:
            kept.append(row)
    if len(kept) < 2:
        raise LineError(path, kept[0].line, "found one row; expected two or more")
    return kept if rising else kept[::-1]
