"""Finding the line of a spec that a message is about."""

from __future__ import annotations

import ast
import os
import sysconfig
import traceback
from pathlib import Path

import fdgen
from fdgen.errors import SpecError

_LIBRARIES = [
    Path(fdgen.__file__).resolve().parent,
    *(Path(sysconfig.get_path(key)).resolve() for key in ("stdlib", "purelib")),
]


def place(path: Path, line: int | None) -> str:
    """`spec.py:12`, which editors and terminals follow."""
    return f"{path}:{line}" if line else str(path)


def assignment_line(tree: ast.Module, variable: str) -> int | None:
    """Where `variable` is last assigned."""
    lines = [
        node.lineno
        for node in ast.walk(tree)
        if isinstance(node, ast.Name)
        and isinstance(node.ctx, ast.Store)
        and node.id == variable
    ]
    return max(lines, default=None)


def fault_line(error: BaseException, path: Path, source: str) -> str:
    """The message of an error from running `path`, with the user's own last line."""
    message = f"{type(error).__name__}: {error}"
    file, line, text = str(path.resolve()), None, ""
    for frame in traceback.extract_tb(error.__traceback__):
        origin = Path(frame.filename)
        in_library = any(map(origin.resolve().is_relative_to, _LIBRARIES))
        if origin == path.resolve() or (origin.is_file() and not in_library):
            file, line, text = frame.filename, frame.lineno, frame.line or ""
    if (
        isinstance(error, SyntaxError)
        and error.filename
        and os.path.isfile(error.filename)
    ):
        message = f"SyntaxError: {error.msg}"
        file, line, text = error.filename, error.lineno, error.text or ""
    elif isinstance(error, SystemExit):
        message = 'the file exits. Put that under `if __name__ == "__main__":`.'
    elif isinstance(error, SpecError):
        message = str(error)
    own = file == str(path.resolve())
    if own and line:
        if entry := getattr(error, "entry", None):
            line = _entry_line(ast.parse(source), line, *entry)
        text = "".join(source.split("\n")[line - 1 : line])
    quoted = f"\n    {text.strip()}" if text.strip() else ""
    return f"{place(path if own else Path(file), line)}: {message}{quoted}"


def _entry_line(tree: ast.Module, line: int, argument: str, index: int | None) -> int:
    """The line of one entry of an argument of the call on `line`, if it is written out."""
    for call in ast.walk(tree):
        if not isinstance(call, ast.Call) or call.lineno != line:
            continue
        given = dict(zip(("name", "equations"), call.args, strict=False))
        given |= {
            keyword.arg: keyword.value for keyword in call.keywords if keyword.arg
        }
        if argument not in given:
            continue
        value = given[argument]
        entries = getattr(value, "elts", [])
        spelled_out = not any(isinstance(entry, ast.Starred) for entry in entries)
        if index is not None and index < len(entries) and spelled_out:
            return int(entries[index].lineno)
        return value.lineno
    return line
