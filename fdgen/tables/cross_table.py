"""A spreadsheet's grid: one variable along the top, and one or two down the side."""

from __future__ import annotations

import re
from dataclasses import dataclass

from fdgen.tables.columns import DECIMAL_COMMAS, is_missing, numeric_columns
from fdgen.tables.delimited import Line, LineError, Sheet
from fdgen.tables.numerals import is_number

_SETTING = re.compile(r"([^=]+?)\s*=\s*(.+)")  # a title such as y = 0.5
_CORNER = re.compile(r"\s*(?:\\+|/(?![^[(]*[])]))\s*")  # as in x\y or x/y


@dataclass(frozen=True)
class CrossTable:
    """The grid as one line for each value: the side, the top, and the value."""

    titles: tuple[str, ...]  # of the variables; empty where the file has none
    lines: list[Line]


def cross_table(sheet: Sheet) -> CrossTable | None:
    """None unless the first line of numbers heads the columns."""
    top, body, title = _top(sheet)
    if not any(sum(map(is_number, line.cells)) > 2 for line in body):
        return None
    numeric = numeric_columns(body)
    if all(map(is_number, top.filled)) and numeric == list(range(top.width + 1)):
        is_short = all(line.width == top.width + 1 for line in body)
        if is_short and sheet.delimiter.isspace():  # blanks leave no empty corner cell
            top = Line(top.number, ("", *top.cells))
    across = [column for column, cell in enumerate(top.cells) if is_number(cell)]
    side = [column for column in numeric if across and column < across[0]]
    if len(across) < 2 or len(side) not in (1, 2):
        return None
    above = [h for h in sheet.headers[:1] if h.number == top.number - 1]
    if any(len(h.filled) >= len(across) and h[side[0]] and h[across[0]] for h in above):
        return None  # rows under their header, of which the first has a gap
    for column in sorted(set(numeric) - {side[0], *across}):
        is_side = column in side and "\\" not in top[side[0]]
        # A last column may be a sum, or another quantity.
        if is_missing(top[column]) or not (is_side or column > across[-1]):
            cause = (
                f"column {column + 1} of the grid has {top[column]!r} at its top; "
                f"expected a number. {DECIMAL_COMMAS}"
            )
            raise LineError(sheet.path, top.number, cause)
    *titles, corner = (top[column] for column in side)
    down, along = [*_CORNER.split(corner, maxsplit=1), ""][:2]
    labels = [h.filled[0] for h in above if len(h.filled) == 1 and not h[side[0]]]
    lines = [
        Line(line.number, (*(line[c] for c in side), top[column], line[column]))
        for line in body
        for column in across
    ]
    return CrossTable((*titles, down, title or along or "".join(labels)), lines)


def _top(sheet: Sheet) -> tuple[Line, list[Line], str]:
    """The line that may head the columns, those below it, and the name in its titles."""
    for header in sheet.headers[:1]:
        found = [_SETTING.fullmatch(cell) for cell in header.cells]
        settings = [match for match in found if match and is_number(match[2])]
        if len(settings) > 1 and len({match[1] for match in settings}) == 1:
            pairs = zip(found, header.cells, strict=True)
            cells = tuple(match[2] if match else cell for match, cell in pairs)
            return Line(header.number, cells), sheet.lines, settings[0][1]
    return sheet.lines[0], sheet.lines[1:], ""
