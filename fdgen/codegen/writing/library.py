"""The definitions under templates/, and those among them that a module reaches."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from fdgen.codegen.writing.rendering import TEMPLATES
from fdgen.linking.definitions import (
    Definition,
    definitions,
    reached,
    uses,
)

# The folders of plain Python, in the order in which a module holds their definitions.
FOLDERS = (
    "steady eigen time coupled shapes integrators kernels stability nonlinear petsc linear differences core"
).split()
_DEFINED = re.compile(r"^(?:def |class )?(\w+)(?: =|[(:])", re.MULTILINE)


@cache
def _homes() -> dict[str, Path]:
    """The file of each name in the library. A search is far quicker than parsing all."""
    homes: dict[str, Path] = {}
    for folder in FOLDERS:
        for path in sorted((TEMPLATES / folder).glob("*.py")):
            if path.name == "slots.py":
                continue
            for name in _DEFINED.findall(path.read_text("utf-8").split('"""', 2)[-1]):
                if homes.setdefault(name, path) != path:
                    raise LookupError(
                        f"{name} is defined in {homes[name]} and in {path}."
                    )
    return homes


@cache
def _in_file(path: Path) -> dict[str, Definition]:
    return {found.name: found for found in definitions(path.read_text("utf-8"))}


@cache
def slots() -> dict[str, Definition]:
    """The declarations of the names that differ from module to module."""
    files = sorted(TEMPLATES.rglob("slots.py"))
    return {name: slot for path in files for name, slot in _in_file(path).items()}


def holds(definition: Definition) -> bool:
    return definition.name in _homes()


def constant(name: str, code: str) -> Definition:
    """A slot with a value, under the comment that declares it."""
    *comments, declaration = slots()[name].text.split("\n")
    is_empty = code in ("{}", "[]", "()")  # then its type does not show
    return Definition(
        name,
        "\n".join([*comments, f"{declaration if is_empty else name} = {code}"]),
        True,
    )


def linked(
    roots: Iterable[str], own: Iterable[Definition], choices: Mapping[str, str]
) -> list[Definition]:
    """All that `roots` reach: of the module's `own` definitions, then of the library's.

    `choices` names the function that stands for a slot, or in place of a definition of
    the library. Nothing else takes the place of anything.
    """
    homes, given = _homes(), dict[str, Definition]()
    for definition in own:
        if (
            definition.name in given
            or definition.name in homes
            or definition.name in choices
        ):
            raise LookupError(f"{definition.name} is defined twice.")
        given[definition.name] = definition
    for name, chosen in choices.items():
        if name not in homes and name not in slots():
            raise LookupError(f"{chosen} was chosen for {name}, which nothing calls.")
        given[name] = Definition(name, f"{name} = {chosen}", True)

    def look_up(name: str) -> Definition | None:
        return given.get(name) or (
            _in_file(homes[name])[name] if name in homes else None
        )

    found = reached(roots, look_up)
    return [found[name] for name in given | homes if name in found]


def unfilled(found: Iterable[Definition]) -> set[str]:
    """The slots that these definitions use, and that none of them fills."""
    listed = list(found)
    return set().union(*map(uses, listed)) & slots().keys() - {d.name for d in listed}
