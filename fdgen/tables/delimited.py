"""Cutting a text file into cells, and finding where its numbers begin."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from fdgen.tables.encoding import marked_encoding
from fdgen.tables.numerals import is_number

_DELIMITERS = (";", "\t", ",", "|", " ")
_SAMPLE = 200  # lines that decide the delimiter
# A spreadsheet's #N/A, #DIV/0! or ##### stands for a value: it is not a comment.
_COMMENT = re.compile(r"^\s*(%|//|!).*|#(?!N/A|[A-Z/0]+[!?]|#*[,;\t][-+\d]).*")
# A quoted cell with line breaks, to the end of its row. A ditto mark begins no such cell.
_BROKEN_REMARK = re.compile(
    r'(?<![^,;\t\n])"[^\s",;][^"\n]*(\n(?![-+.\d]+[,;\t])[^"\n]*)+"(?![^,;\t\n]).*'
)
_UNIT_APART = re.compile(r"\s+(\[[^]]*]|\([^)]*\))")


@dataclass(frozen=True)
class Line:
    """The cells of one line of the file. The first line has number 1."""

    number: int
    cells: tuple[str, ...]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> tuple[str, ...]:
        return tuple(filter(None, self.cells))

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones at the end."""
        return max((i + 1 for i, cell in enumerate(self.cells) if cell), default=0)

    def __str__(self) -> str:
        return " | ".join(self.filled)[:60]


@dataclass(frozen=True)
class Sheet:
    """The `lines` of data of a file, and those above that may hold the columns' titles."""

    path: Path
    delimiter: str
    headers: list[Line]  # the nearest first, and comments last
    lines: list[Line]


class LineError(ValueError):
    """A fault in a table, with its place."""

    def __init__(self, path: Path, line: int, cause: str) -> None:
        super().__init__(f"{path}, line {line}: {cause}")
        self._given = path, line, cause

    def __reduce__(self) -> tuple[type, tuple[Path, int, str]]:
        return type(self), self._given


def read_sheet(path: Path) -> Sheet:
    whole = _text_lines(path)
    bare = {number: _COMMENT.sub("", text) for number, text in whole.items()}
    texts = {number: text for number, text in bare.items() if text.strip()}
    sample = list(texts.values())[-_SAMPLE:]
    delimiter = max(_DELIMITERS, key=lambda d: _fit([_split(t, d) for t in sample]))
    lines = [Line(number, _split(text, delimiter)) for number, text in texts.items()]
    lines = [line for line in lines if line.filled]
    first = next((i for i, line in enumerate(lines) if _is_data(line.cells)), None)
    if first is None:
        if not lines:
            raise ValueError(f"{path} holds no data; expected columns of numbers")
        last = lines[-1].number
        cause = f"found {texts[last][:60]!r}, and no line with two columns of numbers"
        raise LineError(path, last, cause)
    while first and _is_broken_row(lines[first - 1].cells, delimiter):
        first -= 1
    above = [number for number in reversed(whole) if number < lines[first].number]
    headers = [
        Line(number, _titles(texts.get(number, whole[number]), delimiter))
        for number in sorted(above, key=lambda number: number not in texts)
    ]
    return Sheet(path, delimiter, [h for h in headers if h.filled], lines[first:])


def _text_lines(path: Path) -> dict[int, str]:
    """The lines that are not blank, by number."""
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
            f"{path} is not a text file; expected columns of numbers. "
            "If it is a spreadsheet, save it as CSV."
        )
    # A broken remark is put on one line, and blank lines keep the count of the others.
    text = _BROKEN_REMARK.sub(
        lambda cell: cell[0].replace("\n", " ") + "\n" * cell[0].count("\n"),
        re.sub(r"\r*\n|\r", "\n", text),
    )
    lines = text.split("\n")
    return {number: line for number, line in enumerate(lines, 1) if line.strip()}


def _split(text: str, delimiter: str) -> tuple[str, ...]:
    if delimiter == " ":
        text = text.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return (text,)
    return tuple(cell.strip() for cell in cells)


def _titles(text: str, delimiter: str) -> tuple[str, ...]:
    """The cells of a header, which may be a comment, as numpy's savetxt makes it."""
    text = re.sub(r"^\s*(#+|%+|//|!) *", "", text)
    if delimiter == " ":
        text = _UNIT_APART.sub(lambda unit: unit[1].replace(" ", ""), text)
    return _split(text, delimiter)


def _fit(lines: list[tuple[str, ...]]) -> tuple[int, int]:
    """How well a delimiter cuts: into many lines of data, with no numbers left joined."""
    cells = (cell for line in lines for cell in line)
    joined = sum(bool(re.fullmatch(r"[\d.,]+[\s;][-+\d\s;.,]+", c)) for c in cells)
    return sum(map(_is_data, lines)), -joined


def _is_data(cells: tuple[str, ...]) -> bool:
    numbers = [is_number(cell) for cell in cells if cell]
    return numbers[:2] == [True, True] or sum(numbers) >= max(2, len(numbers) / 2)


def _is_broken_row(cells: tuple[str, ...], delimiter: str) -> bool:
    """Whether a line above the data is a row with a gap, and not a title or header."""
    filled = [cell for cell in cells if cell]
    if delimiter == " ":  # the words of a title such as "Run 3" are cells too
        return len(cells) == 2 and is_number(cells[0])
    if len(cells) > 2 and cells[-1] == "0" and all(map(str.isidentifier, cells[:-1])):
        return False  # pandas gives the title 0 to values that have no name
    return len(cells) > 1 and any(map(is_number, filled))
