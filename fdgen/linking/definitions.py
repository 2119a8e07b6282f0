"""The top-level definitions in a module's text, and the names that each one uses."""

from __future__ import annotations

import ast
import re
import symtable
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

_HEADING = re.compile(r"^(?:class \w+\((.*)\):|@([^#\n]*))", re.MULTILINE)


@dataclass(frozen=True)
class Definition:
    """One top-level statement, with the comments above it."""

    name: str
    text: str
    is_constant: bool


@lru_cache(maxsize=256)
def definitions(source: str) -> tuple[Definition, ...]:
    """Those in the text of a module. Its docstring and its imports are left out."""
    lines, found, start = source.split("\n"), [], 0
    for node in ast.parse(source).body:
        text = "\n".join(lines[start : node.end_lineno]).strip("\n")
        start = node.end_lineno or start
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found.append(Definition(node.name, text, False))
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            found.append(Definition(ast.unparse(target), text, True))
    return tuple(found)


@lru_cache(maxsize=2048)
def uses(definition: Definition) -> frozenset[str]:
    """The global names that a definition reads."""

    def walk(scope: symtable.SymbolTable, is_top: bool) -> Iterator[str]:
        for symbol in scope.get_symbols():
            is_global = is_top or not (symbol.is_local() or symbol.is_free())
            if symbol.is_referenced() and is_global:
                yield symbol.get_name()
        for child in scope.get_children():
            yield from walk(child, False)

    return frozenset(
        walk(symtable.symtable(definition.text, definition.name, "exec"), True)
    )


def reached(
    roots: Iterable[str], look_up: Callable[[str], Definition | None]
) -> dict[str, Definition]:
    """The definitions of `roots`, of the names that those use, and so on."""
    found: dict[str, Definition] = {}
    waiting = list(roots)
    while waiting:
        name = waiting.pop()
        if name not in found and (definition := look_up(name)):
            found[name] = definition
            waiting += uses(definition)
    return found


def in_working_order(found: Iterable[Definition]) -> list[Definition]:
    """`found`, with what must run before a definition moved up to where it is needed.

    That is its base classes and its decorators, with all that the decorators use.
    """
    named = {definition.name: definition for definition in found}
    placed: dict[str, Definition] = {}

    def place(name: str, is_called: bool) -> None:
        if name not in named or name in placed:
            return
        for used in sorted(uses(named[name])) if is_called else ():
            place(used, True)
        for bases, decorator in _HEADING.findall(named[name].text):
            for needed in re.findall(r"\w+", bases + decorator):
                place(needed, bool(decorator))
        placed[name] = named[name]

    for name in named:
        place(name, False)
    return list(placed.values())
