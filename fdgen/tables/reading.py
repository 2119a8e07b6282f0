"""Reading a file as a table, in whichever of the layouts it has."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from fdgen.tables import columns
from fdgen.tables.cross_table import CrossTable, cross_table
from fdgen.tables.decimals import numbers
from fdgen.tables.delimited import Line, LineError, Sheet
from fdgen.tables.grid import Grid, Row, grid_of, place, reordered
from fdgen.tables.numerals import is_number
from fdgen.tables.titles import order_of

MOST_VARIABLES = 4  # three axes and the time


@dataclass(frozen=True)
class Reading:
    """A grid, and what its file says of the order of the variables."""

    grid: Grid
    # Each line that may be the header. If it has the value's title too, that stands last.
    titles: tuple[tuple[str, ...], ...]
    is_crossed: bool = False  # it was a spreadsheet's grid


def read(sheet: Sheet, names: Sequence[str] | None, decimal: str | None) -> Reading:
    """The columns of these `names`, or else all that hold numbers."""
    rows = columns.aligned(sheet)
    if names and (found := columns.named_columns(rows, names)):
        return _titled(rows, *found, decimal)
    if crossed := cross_table(sheet):
        return _crossed(sheet, crossed, names, decimal)
    if names:
        raise ValueError(
            f"{sheet.path}: expected one column each called "
            f"{' and '.join(map(repr, names))}, but above line {sheet.lines[0].number} "
            f"found {sheet.headers[0] if sheet.headers else 'no header'}"
        )
    return _whole(rows, decimal)


def read_for(
    sheet: Sheet, name: str, arguments: Sequence[str], decimal: str | None
) -> Reading:
    """The columns that are titled as this function's arguments, or else all."""
    rows = columns.aligned(sheet)
    found = columns.columns_for(rows, name, arguments)
    return _titled(rows, *found, decimal) if found else read(sheet, None, decimal)


def _titled(
    sheet: Sheet, header: Line, places: list[int], decimal: str | None
) -> Reading:
    titles = tuple(header[column] for column in places[:-1])
    rows = _rows(sheet, columns.picked(sheet, places, header), titles, decimal)
    return Reading(grid_of(sheet.path, rows, titles), (titles,))


def _crossed(
    sheet: Sheet, table: CrossTable, names: Sequence[str] | None, decimal: str | None
) -> Reading:
    titles, order = table.titles, list(range(len(table.titles)))
    if names:
        if len(names) != len(titles) + 1:
            raise ValueError(
                f"{sheet.path} is a grid in {len(titles)} variables, but columns names "
                f"{len(names) - 1} and the value. To take one column, give its title."
            )
        order = order_of(names[:-1], titles) or order
        titles = tuple(names[order.index(place)] for place in range(len(titles)))
    rows = _rows(sheet, table.lines, titles, decimal)
    grid = grid_of(sheet.path, rows, titles).transposed(order)
    return Reading(grid, (tuple(titles[place] for place in order),), not names)


def _whole(sheet: Sheet, decimal: str | None) -> Reading:
    places, first = columns.data_columns(sheet), sheet.lines[0]
    headers = [tuple(h[column] for column in places) for h in columns.headers(sheet)]
    headers = [titles for titles in headers if all(titles)]
    titles = headers[0] if headers else ("",) * len(places)
    advice = (
        "If not all columns belong to this table, name those that do in the header and "
        f"in columns=. {columns.DECIMAL_COMMAS}"
    )
    if len(places) < 2:
        cause = f"found {first}, and no two columns that hold mostly numbers"
        raise LineError(sheet.path, first.number, cause)
    if len(places) > MOST_VARIABLES + 1:
        cause = (
            f"found {len(places)} columns ({first}). {advice} A spreadsheet's grid "
            "needs a corner cell that is empty, or names the variables as in x\\y."
        )
        raise LineError(sheet.path, first.number, cause)
    lines = columns.picked(sheet, places, None)
    rows = _rows(sheet, lines, titles[:-1], decimal)
    try:
        return Reading(grid_of(sheet.path, rows, titles[:-1]), tuple(headers))
    except ValueError as error:
        if len(places) == 2:
            raise
        fault = str(error)
    # The variables are the columns that form a grid, wherever the value stands.
    for value in range(len(places) - 1) if headers else ():
        order = [*(i for i in range(len(places)) if i != value), value]
        moved = tuple(tuple(header[i] for i in order) for header in headers)
        with suppress(ValueError):
            grid = grid_of(sheet.path, reordered(rows, order), moved[0][:-1])
            return Reading(grid, moved)
    raise ValueError(
        f"{fault} From line {first.number}: found {len(places)} columns, and took them "
        f"for {len(places) - 1} variables and a value. {advice}"
    )


def _rows(
    sheet: Sheet, lines: list[Line], titles: Sequence[str], decimal: str | None
) -> list[Row]:
    """`lines` hold the variables, which have these `titles`, and then the value."""
    for line in lines:
        *point, _ = line.cells
        if not all(map(is_number, line.cells)):
            cause = f"a gap: found {str(line)!r}, expected {len(line.cells)} numbers. "
            if len(point) > 1 and all(map(is_number, point)):
                cause += f"It leaves a hole at {place(titles, point)}. Fill it in."
            else:
                cause += "Correct the line, delete it, or start it with # to make it a comment."
            raise LineError(sheet.path, line.number, cause)
    values = zip(lines, numbers(sheet, lines, decimal), strict=True)
    return [Row(line.number, tuple(point), value) for line, (*point, value) in values]
