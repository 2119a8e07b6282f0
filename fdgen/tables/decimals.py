"""Turning cells into numbers, with one decimal mark for the whole file."""

from __future__ import annotations

import math
from pathlib import Path

from fdgen.tables.delimited import Line, LineError, Sheet
from fdgen.tables.numerals import read_number

_OTHER_MARK = {".": ",", ",": "."}
_SAY_WHICH = "Give the decimal mark, with decimal=',' or '.' (--decimal in fdgen run)."


def numbers(sheet: Sheet, lines: list[Line], decimal: str | None) -> list[list[float]]:
    """The value of each cell of `lines`, which all look like numbers."""
    mark = decimal or _decimal_mark(sheet.path, lines, sheet.delimiter)

    def value(line: Line, cell: str) -> float:
        number = read_number(cell, mark)
        if number is None or not math.isfinite(number):
            cause = f"{cell} is not a finite number with {mark!r} as decimal mark"
            raise LineError(sheet.path, line.number, cause)
        return number

    return [[value(line, cell) for cell in line.cells] for line in lines]


def _decimal_mark(path: Path, lines: list[Line], delimiter: str) -> str:
    """The mark that the numbers themselves settle on. 1,234 alone settles nothing."""
    proofs: dict[str, tuple[int, str]] = {}
    doubts: dict[str, tuple[int, str]] = {}
    grouped = False
    for line in lines:
        for cell in line.cells:
            marks = [mark for mark in ".," if mark in cell]
            fits = [mark for mark in ".," if read_number(cell, mark) is not None]
            if len(fits) == 1:
                proofs.setdefault(fits[0], (line.number, cell))
                grouped |= _OTHER_MARK[fits[0]] in marks
            elif marks:
                doubts.setdefault(marks[0], (line.number, cell))
    if len(proofs) == 2:
        (before, one), (after, other) = sorted(proofs.values())
        cause = f"{other} and {one} (line {before}) have different decimal marks."
        raise LineError(path, after, f"{cause} Use the same one throughout.")
    decimal = next(iter(proofs), ".")
    # Semicolons are the sign of a locale in which 1.234 is a thousand and more.
    if not grouped:
        doubtful = ".," if delimiter == ";" and not proofs else _OTHER_MARK[decimal]
        for mark in doubtful:
            if mark in doubts:
                number, cell = doubts[mark]
                readings = (read_number(cell, m) for m in (mark, _OTHER_MARK[mark]))
                either = " or ".join(f"{reading:g}" for reading in readings)
                raise LineError(path, number, f"{cell} may be {either}. {_SAY_WHICH}")
    return decimal
