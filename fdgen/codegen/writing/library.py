"""Joining rendered fragments: only what the public names reach, and its imports."""

from __future__ import annotations

import ast
import itertools
import symtable
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

IMPORTS = {
    **{
        name: f"import {name}"
        for name in "contextlib difflib functools gc hashlib importlib inspect itertools marshal math numba os petsc4py pickle queue sys threading time warnings zipfile zlib".split()
    },
    **{
        name: f"from collections.abc import {name}"
        for name in "Callable Iterable Iterator Mapping Sequence".split()
    },
    **{n: f"from scipy import {n}" for n in "fft linalg sparse special".split()},
    **{name: f"from typing import {name}" for name in ("Any", "NamedTuple")},
    "dataclass": "from dataclasses import dataclass",
    "deque": "from collections import deque",
    "np": "import numpy as np",
    "sliding_window_view": "from numpy.lib.stride_tricks import sliding_window_view",
    "lapack": "from scipy.linalg import lapack",
    "splinalg": "from scipy.sparse import linalg as splinalg",
}


@dataclass(frozen=True)
class Piece:
    """One top-level statement, with the comments above it."""

    name: str
    text: str
    is_constant: bool


@lru_cache(maxsize=256)
def split(fragment: str) -> tuple[Piece, ...]:
    lines, pieces, start = fragment.split("\n"), [], 0
    for node in ast.parse(fragment).body:
        text = "\n".join(lines[start : node.end_lineno]).strip("\n")
        start = node.end_lineno or start
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            pieces.append(Piece(node.name, text, False))
            continue
        assert isinstance(node, ast.Assign | ast.AnnAssign), f"not a definition: {text}"
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        pieces.append(Piece(ast.unparse(target), text, True))
    return tuple(pieces)


@lru_cache(maxsize=1024)
def uses(piece: Piece) -> frozenset[str]:
    """The global names that a piece reads."""

    def walk(scope: symtable.SymbolTable, is_top: bool) -> Iterator[str]:
        for symbol in scope.get_symbols():
            if symbol.is_referenced() and (
                is_top or not symbol.is_local() and not symbol.is_free()
            ):
                yield symbol.get_name()
        for child in scope.get_children():
            yield from walk(child, False)

    return frozenset(walk(symtable.symtable(piece.text, piece.name, "exec"), True))


def reached(pieces: Iterable[Piece], roots: Iterable[str]) -> list[Piece]:
    """The pieces that `roots` need, in their order. A later one replaces its namesake."""
    named = {piece.name: piece for piece in pieces}
    found, waiting = set(), list(roots)
    while waiting:
        name = waiting.pop()
        if name in named and name not in found:
            found.add(name)
            waiting += uses(named[name])
    return [piece for name, piece in named.items() if name in found]


def imports(pieces: list[Piece]) -> str:
    """The import statements that `pieces` need, in isort's order."""
    needed = set().union(*map(uses, pieces)) - {piece.name for piece in pieces}
    statements = sorted(
        (IMPORTS[name] for name in needed & IMPORTS.keys()),
        key=lambda line: (
            not _is_standard(line),
            line.startswith("from"),
            line.split()[1].lower(),
            " as " in line,
            not line.split()[-1][0].isupper(),
            line,
        ),
    )
    blocks = ["from __future__ import annotations"]
    for _, block in itertools.groupby(statements, _is_standard):
        lines: list[str] = []
        for line in block:
            module, _, name = line.partition(" import ")
            if (
                lines
                and " as " not in line
                and lines[-1].startswith(f"{module} import ")
            ):
                lines[-1] += f", {name}"
            else:
                lines.append(line)
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


@lru_cache(maxsize=64)
def excerpt(module: str, name: str) -> str:
    """The text of a module that holds `name` and what that needs of `module`."""
    kinds = ast.FunctionDef | ast.ClassDef | ast.Assign | ast.AnnAssign
    nodes = [node for node in ast.parse(module).body if isinstance(node, kinds)]
    pieces = reached(split("\n".join(map(ast.unparse, nodes))), [name])
    return "\n".join([imports(pieces), *(piece.text for piece in pieces)])


def _is_standard(statement: str) -> bool:
    return statement.split()[1].partition(".")[0] in sys.stdlib_module_names
