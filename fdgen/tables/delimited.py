"""Finding the two columns of numbers in a text file."""

from __future__ import annotations

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

from fdgen.tables.encoding import marked_encoding
from fdgen.tables.numerals import is_number, read_number

_DELIMITERS = (";", "\t", ",", "|", " ")
_SAMPLE = 200  # lines that decide the delimiter
# A spreadsheet's #N/A, #DIV/0! or ##### stands for a value: it is not a comment.
_COMMENT = re.compile(r"^\s*(%|//|!).*|#(?!N/A|[A-Z/0]+[!?]|#*[,;\t][-+\d]).*")
_OTHER_MARK = {".": ",", ",": "."}
_SAY_WHICH = "Give the decimal mark, with decimal=',' or '.' (--decimal in fdgen run)."


@dataclass(frozen=True)
class Line:
    """The cells of one line of the file. The first line has number 1."""

    number: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Row:
    """A line of data."""

    line: int
    point: float
    value: float


class LineError(ValueError):
    """A fault in a table, with its place."""

    def __init__(self, path: Path, line: int, cause: str) -> None:
        super().__init__(f"{path}, line {line}: {cause}")
        self._given = path, line, cause

    def __reduce__(self) -> tuple[type, tuple[Path, int, str]]:
        return type(self), self._given


class NoSuchColumns(ValueError):
    """The header does not name the columns that were asked for."""


def read_rows(
    path: Path, columns: tuple[str, str] | None, decimal: str | None
) -> list[Row]:
    """The two columns of these names, or the only two, in the file's order."""
    texts = _text_lines(path)
    sample = list(texts.values())[-_SAMPLE:]
    delimiter = max(
        _DELIMITERS, key=lambda d: sum(_is_data(_split(text, d)) for text in sample)
    )
    lines = [Line(number, _split(text, delimiter)) for number, text in texts.items()]
    lines = [line for line in lines if any(line.cells)]
    first = next((i for i, line in enumerate(lines) if _is_data(line.cells)), None)
    if first is None:
        if not lines:
            raise ValueError(f"{path} holds no data; expected two columns of numbers")
        last = lines[-1].number
        cause = f"found {texts[last][:60]!r}, and no line with two columns of numbers"
        raise LineError(path, last, cause)
    while first and _is_broken_row(lines[first - 1].cells, delimiter):
        first -= 1
    header, lines = lines[first - 1].cells if first else (), lines[first:]
    pairs = _pairs(path, _named(path, header, lines, columns) if columns else lines)
    decimal = decimal or _decimal_mark(path, pairs, delimiter)
    return [_row(path, pair, decimal) for pair in pairs]


def _text_lines(path: Path) -> dict[int, str]:
    """The lines that hold more than a comment, by number."""
    data = path.read_bytes()
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong one only garbles titles.
        text = data.decode(encoding or "cp1252", errors="replace")
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        raise ValueError(
            f"{path} is not a text file; expected two columns of numbers. "
            "If it is a spreadsheet, save it as CSV."
        )
    lines = (_COMMENT.sub("", line) for line in re.split(r"\r*\n|\r", text))
    return {number: line for number, line in enumerate(lines, 1) if line.strip()}


def _split(text: str, delimiter: str) -> tuple[str, ...]:
    if delimiter == " ":
        text = text.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return (text,)
    return tuple(cell.strip() for cell in cells)


def _is_data(cells: tuple[str, ...]) -> bool:
    filled = [cell for cell in cells if cell]
    return sum(map(is_number, filled)) >= max(2, len(filled) / 2)


def _is_broken_row(cells: tuple[str, ...], delimiter: str) -> bool:
    """Whether a line above the data is a row with a gap, and not a title or header."""
    filled = [cell for cell in cells if cell]
    if delimiter == " ":  # the words of a title such as "Run 3" are cells too
        return len(cells) == 2 and is_number(cells[0])
    return len(cells) > 1 and any(map(is_number, filled))


def _named(
    path: Path, header: tuple[str, ...], lines: list[Line], columns: tuple[str, str]
) -> list[Line]:
    """`lines` cut down to the named columns. A unit may follow a name: x [m]."""
    bare = [re.sub(r"\s*(\[.*]|\(.*\))$", "", title) for title in header]
    titles = header if set(columns) <= set(header) else bare
    if len(header) > len(lines[0].cells) or any(titles.count(c) != 1 for c in columns):
        found = " | ".join(header) or "no header"
        raise NoSuchColumns(
            f"{path}: expected one column each called {columns[0]!r} and "
            f"{columns[1]!r}, but above line {lines[0].number} found {found}"
        )
    for line in lines:
        if len(line.cells) < len(header) or any(line.cells[len(header) :]):
            cause = (
                f"found {len(line.cells)} columns ({' | '.join(line.cells)[:60]}), "
                f"but the header has {len(header)}"
            )
            raise LineError(path, line.number, cause)
    places = [titles.index(column) for column in columns]
    return [Line(line.number, tuple(line.cells[i] for i in places)) for line in lines]


def _pairs(path: Path, lines: list[Line]) -> list[Line]:
    """`lines` without their empty cells, each checked to hold two numbers."""
    pairs = [Line(line.number, tuple(filter(None, line.cells))) for line in lines]
    for line in pairs:
        found = " | ".join(line.cells)[:60]
        if len(line.cells) > 2:
            cause = (
                f"found {len(line.cells)} columns ({found}); expected two, the "
                "variable and the value. Remove the others, or name the two in the "
                "header and in columns=. With decimal commas, separate the columns "
                "by semicolons."
            )
            raise LineError(path, line.number, cause)
        if len(line.cells) < 2 or not all(map(is_number, line.cells)):
            cause = (
                f"a gap: found {found!r}, expected two numbers. Correct the line, "
                "delete it, or start it with # to make it a comment."
            )
            raise LineError(path, line.number, cause)
    return pairs


def _decimal_mark(path: Path, pairs: list[Line], delimiter: str) -> str:
    """The mark that the numbers themselves settle on. 1,234 alone settles nothing."""
    proofs: dict[str, tuple[int, str]] = {}
    doubts: dict[str, tuple[int, str]] = {}
    grouped = False
    for line in pairs:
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


def _row(path: Path, pair: Line, decimal: str) -> Row:
    numbers = []
    for cell in pair.cells:
        number = read_number(cell, decimal)
        if number is None or not math.isfinite(number):
            cause = f"{cell} is not a finite number with {decimal!r} as decimal mark"
            raise LineError(path, pair.number, cause)
        numbers.append(number)
    return Row(pair.number, *numbers)
