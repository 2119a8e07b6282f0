"""Measured data as a function of one or more variables."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fdgen.tables.delimited import LineError, read_sheet
from fdgen.tables.grid import grid_of, reordered
from fdgen.tables.labelled import read_array
from fdgen.tables.reading import MOST_VARIABLES, Reading, read, read_for
from fdgen.tables.titles import order_of, places_of

_ROUNDING = 1e-9  # the share of its span by which a table may fall short of the domain


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A function that is linear between the points of a grid, and undefined beyond them.

    A generated module reads `arranged`, `domain`, `values` and `path`.
    """

    path: Path | Any  # None if it was an array
    _reading: Reading

    @property
    def domain(self) -> tuple[NDArray[np.float64], ...]:
        """The points of each variable, ascending."""
        return self._reading.grid.axes

    @property
    def points(self) -> Any:
        """Those of the only variable, or else the `domain`."""
        return self.domain if self.domain[1:] else self.domain[0]

    @property
    def values(self) -> NDArray[np.float64]:
        return self._reading.grid.values

    def __call__(self, *where: ArrayLike) -> NDArray[np.float64]:
        self._check_count(len(where), f"one of {len(where)}")
        wanted = [self._inside(place, point) for place, point in enumerate(where)]
        if len(wanted) == 1:
            return np.interp(wanted[0], self.points, self.values)
        from scipy.interpolate import interpn  # slow to import, and seldom needed

        points = np.stack(np.broadcast_arrays(*wanted), axis=-1)
        values = interpn(self.domain, self.values, points, bounds_error=False)
        return np.reshape(values, points.shape[:-1])

    def arranged(self, name: str, arguments: Sequence[str]) -> Table:
        """This table as the function `name`: its titles say which variable is which."""
        count, reading = len(arguments), self._reading
        self._check_count(count, f"{name}({', '.join(arguments)})")
        for titles in reading.titles:
            places = places_of(arguments, titles)
            if self.path and places and count in places:  # the value is not the last
                order = places + [i for i in range(count) if i not in places]
                grid = grid_of(
                    self.path, reordered(reading.grid.rows(), order), arguments
                )
                return Table(self.path, Reading(grid, (tuple(arguments),)))
            if found := order_of(arguments, titles[:count]):
                grid = reading.grid.transposed(found)
                return Table(self.path, Reading(grid, (tuple(arguments),)))
        if reading.is_crossed and count > 1:
            self._doubt_order(name, arguments)
        return self

    def _doubt_order(self, name: str, arguments: Sequence[str]) -> None:
        """Rows have a natural order of variables, but a grid is as often transposed."""
        *side, top = arguments
        if self.path is None:
            raise ValueError(
                f"{name} has the dimensions {list(self._reading.titles[0])}, but is a "
                f"function of {list(arguments)}. Give them those names with .rename()."
            )
        warnings.warn(
            f"{self.path} does not name the arguments of {name}, so {' and '.join(side)} "
            f"is taken down the side and {top} along the top. To confirm that, write "
            f"{side[-1]}\\{top} in the corner cell.",
            stacklevel=3,
        )

    def _check_count(self, count: int, what: str) -> None:
        own = len(self.domain)
        if count != own:
            advice = "wrap the table, as in lambda x, t: table(x)"
            raise ValueError(
                f"{self.path or 'The array'} gives a function of "
                f"{'one variable' if own == 1 else f'{own} variables'}, but stands for "
                f"{what}. Declare the function with as many arguments, or "
                f"{advice if own < count else 'pick some with columns='}."
            )

    def _inside(self, place: int, point: ArrayLike) -> NDArray[np.float64]:
        """`point`, if the variable at this `place` covers it."""
        wanted, axis = np.asarray(point, dtype=float), self.domain[place]
        slack = _ROUNDING * (axis[-1] - axis[0])
        beyond = (wanted[wanted < axis[0] - slack], wanted[wanted > axis[-1] + slack])
        for end, outside in zip((0, -1), beyond, strict=True):
            if outside.size:
                farthest = outside[np.abs(outside - axis[end]).argmax()]
                titles = self._reading.titles if self.domain[1:] else ()
                name = f"{titles[0][place]} = " if titles and titles[0][place] else ""
                cause = (
                    f"the table stops at {name}{axis[end]:.12g}, but a value is needed "
                    f"at {name}{farthest:.12g}. Extend it so that it covers the domain, "
                    "and check its units and the order of its columns."
                )
                line = int(self._reading.grid.lines.take(end, place).min())
                raise (
                    LineError(self.path, line, cause)
                    if self.path
                    else ValueError(cause)
                )
        return np.clip(wanted, axis[0], axis[-1])

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self.values.shape))
        spans = " and ".join(
            f"from {axis[0]:g} to {axis[-1]:g}" for axis in self.domain
        )
        unit = "values" if self.domain[1:] else "rows"
        return f"<table {self.path or 'of an array'}: {shape} {unit}, {spans}>"


def table(
    path: str | os.PathLike[str] | Any,
    *,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
) -> Table:
    """A data function or a law from a text file, or from an xarray.DataArray.

    The file has a column for each variable and then one for the value, or it is a
    spreadsheet's grid. Its delimiter, encoding and decimal mark are found from the file.
    `decimal` ("." or ",") settles a file in which 1,234 could be read either way.
    `columns` picks the variables and then the value by their titles from a wider file.
    """
    if columns is not None and not (
        isinstance(columns, Sequence)
        and not isinstance(columns, str)
        and all(isinstance(title, str) for title in columns)
        and 2 <= len(set(columns)) == len(columns) <= MOST_VARIABLES + 1
    ):
        raise ValueError(
            f"columns is {columns!r}; expected the titles of the variables and then of "
            "the value, as ('x', 'k') or ('x', 'y', 'f')"
        )
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is {decimal!r}; expected '.' or ','")
    if hasattr(path, "coords"):
        if columns or decimal or not hasattr(path, "dtype"):
            raise ValueError(
                "Expected one DataArray, with neither columns nor decimal."
            )
        return Table(None, read_array(path))
    return Table(Path(path), read(read_sheet(Path(path)), columns, decimal))


def table_for(
    path: Path, name: str, arguments: Sequence[str], decimal: str | None
) -> Table:
    """The function `name` from a file, which may hold other quantities too."""
    reading = read_for(read_sheet(path), name, arguments, decimal)
    found = Table(path, reading).arranged(name, arguments)
    return Table(path, Reading(found._reading.grid, (tuple(arguments),)))
