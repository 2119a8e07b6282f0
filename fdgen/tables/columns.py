"""Telling a sheet's columns of numbers from its remarks, and picking some of them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise, product

from fdgen.tables.delimited import Line, LineError, Sheet
from fdgen.tables.numerals import is_number
from fdgen.tables.titles import places_of

_MISSING = re.compile(r"[-+]?(nan|inf\w*)|n/?a|null|none|#.*|\W*", re.IGNORECASE)
DECIMAL_COMMAS = "With decimal commas, separate the columns by semicolons."


def is_missing(cell: str) -> bool:
    """Does it stand where a number is missing? Then it is no remark."""
    return bool(_MISSING.fullmatch(cell))


def aligned(sheet: Sheet) -> Sheet:
    """`sheet` without its empty cells, if those only line up a full table of numbers."""
    counts = {len(line.filled) for line in sheet.lines}
    patterns = {tuple(map(bool, line.cells[: line.width])) for line in sheet.lines}
    if len(counts) > 1 or len(patterns) == 1:
        return sheet
    if any(len(header.filled) > min(counts) for header in sheet.headers[:1]):
        return sheet
    headers, lines = (
        [Line(line.number, line.filled) for line in group]
        for group in (sheet.headers, sheet.lines)
    )
    return replace(sheet, headers=headers, lines=lines)


def numeric_columns(lines: Sequence[Line]) -> list[int]:
    """The columns that hold more numbers than remarks.

    A remark may hold the delimiter, and so spill a stray number into a later column.
    """
    found, follows_remarks = [], False
    for column in range(max(line.width for line in lines)):
        cells = [line[column] for line in lines]
        numbers = sum(map(is_number, cells))
        remarks = sum(not (is_number(c) or is_missing(c)) for c in cells)
        is_spilled = follows_remarks and numbers <= len(lines) / 2
        if numbers and numbers >= remarks and not is_spilled:
            found.append(column)
        follows_remarks |= bool(found) and remarks > numbers
    return found


def data_columns(sheet: Sheet) -> list[int]:
    """The numeric columns, without one that only counts the rows, as pandas writes it."""
    columns = numeric_columns(sheet.lines)
    if len(columns) > 2 and columns[0] == 0 and sheet.headers:
        is_untitled = [not sheet.headers[0][column] for column in columns]
        counts = [line[0] for line in sheet.lines]
        if is_untitled == [True] + [False] * len(columns[1:]):
            if all(map(str.isdigit, counts)) and all(
                int(a) < int(b) for a, b in pairwise(counts)
            ):
                return columns[1:]
    return columns


def headers(sheet: Sheet) -> list[Line]:
    """The lines above the data that can be titles, one to each column."""
    widest = max(len(line.cells) for line in sheet.lines)
    # Where spaces separate, so do they the words of a title.
    spare = 1 if sheet.delimiter == " " else widest
    return [header for header in sheet.headers if header.width <= widest + spare]


def named_columns(sheet: Sheet, names: Sequence[str]) -> tuple[Line, list[int]] | None:
    """The header that has all these titles, and their columns."""
    # Capitals are ignored only for several names: one t could well be another's T.
    spellings: list[Callable[[str], str]] = [str, str.casefold]
    for spell, header in product(spellings[: len(names)], headers(sheet)):
        places = places_of([*map(spell, names)], [*map(spell, header.cells)])
        if places and max(places) < max(line.width for line in sheet.lines):
            return header, places
    return None


def columns_for(
    sheet: Sheet, name: str, arguments: Sequence[str]
) -> tuple[Line, list[int]] | None:
    """The same for a function, whose value may also be the one column that is left."""
    if whole := named_columns(sheet, [*arguments, name]):
        return whole
    found, columns = named_columns(sheet, arguments), data_columns(sheet)
    if found is None or not set(found[1]) <= set(columns):
        return None
    header, places = found
    others = sorted(set(columns) - set(places))
    return (header, places + others) if len(others) == 1 else None


def picked(sheet: Sheet, columns: Sequence[int], header: Line | None) -> list[Line]:
    """The lines cut down to `columns`, if none of them is out of step with the others."""
    last = max([*numeric_columns(sheet.lines), *columns])
    usual = Counter(len(line.cells) for line in sheet.lines).most_common(1)[0][0]
    width = usual if header is None else len(header.cells)
    for line in sheet.lines:
        # A number that is cut in two pushes its second half into the remarks.
        is_long = line.width > width and (last >= width or is_number(line[last + 1]))
        if is_long or (header is not None and len(line.cells) <= last != max(columns)):
            cause = (
                f"found {len(line.cells)} columns ({line}), but "
                f"{'the header has' if header else 'most lines have'} {width}. "
            )
            raise LineError(sheet.path, line.number, cause + DECIMAL_COMMAS * is_long)
    return [Line(line.number, tuple(line[c] for c in columns)) for line in sheet.lines]
