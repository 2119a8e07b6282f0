"""The statements of one function, with their comments."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping

from fdgen.codegen.printing.names import doc, literal

Face = tuple[int, int]  # an axis and a layer
WIDTH = 78  # of a line inside a closure


class Lines:
    """`patch` names one rank's part of the grid, if the module is distributed."""

    def __init__(self, patch: str = "") -> None:
        self.patch = patch
        self.lines: list[str] = []

    def add(self, line: str, comment: str = "", face: Face | None = None) -> None:
        """A statement, for the patches that have `face` if it is about one.

        A comment that would not fit beside it stands above.
        """
        if face and self.patch:
            axis, layer = face
            self.add(f"if {self.patch}.walls[{axis}][{int(layer < 0)}]:", comment)
            self.lines.append(f"    {line}")
        elif comment and len(f"{line}# {doc(comment)}") > WIDTH:
            self.remark(comment)
            self.lines.append(line)
        else:
            self.lines.append(f"{line}  # {doc(comment)}" if comment else line)

    def remark(self, comment: str) -> None:
        parts = textwrap.wrap(doc(comment), WIDTH, break_on_hyphens=False)
        self.lines += [f"# {part}" for part in parts]

    def define(self, head: str, body: Iterable[str]) -> None:
        """A function inside this one."""
        self.lines += ["", f"def {head}:", *indented(body), ""]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def tuple_of(items: Iterable[str]) -> str:
    listed = list(items)
    return f"({', '.join(listed)}{',' * (len(listed) == 1)})"


def dictionary_of(codes: Mapping[str, str]) -> str:
    return f"{{{', '.join(f'{literal(key)}: {code}' for key, code in codes.items())}}}"
