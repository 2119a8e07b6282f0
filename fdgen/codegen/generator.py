"""Generating a solver: as text, as a file, or imported."""

from __future__ import annotations

import keyword
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from fdgen.codegen.backends import BACKENDS
from fdgen.codegen.module import module_blocks
from fdgen.codegen.planning.shapes import on_shape
from fdgen.codegen.printing.names import identifier
from fdgen.codegen.writing import checksum
from fdgen.codegen.writing.rendering import formatted
from fdgen.errors import SpecError
from fdgen.files import write_atomically
from fdgen.loading import execute
from fdgen.problem import Problem, discretize
from fdgen.spec.expressions import nearest

# A solver with one of these names would be imported in place of the library.
_LIBRARIES = {"numpy", "scipy", "numba", "petsc4py", "pyamg", "sympy", "fdgen"}


def source(problem: Problem, backend: str = "numpy") -> str:
    """The text of the module that solves `problem`: the same on every run."""
    return checksum.stamped(_joined(map(formatted, _blocks(problem, backend))))


def _blocks(problem: Problem, backend: str) -> list[str]:
    if backend not in BACKENDS:
        raise SpecError(
            f"backend is {backend!r}, but must be one of {', '.join(BACKENDS)}."
            + nearest(str(backend), BACKENDS)
        )
    system = discretize(problem)
    return module_blocks(
        on_shape(system, backend) if system.shape else BACKENDS[backend](system)
    )


def _joined(blocks: Iterable[str]) -> str:
    return "\n\n\n".join(blocks) + "\n"


def file_name(problem: Problem) -> str:
    """The problem's name as a file that can be imported, in no other folder."""
    name = identifier(problem.name[:60])
    is_taken = name in _LIBRARIES or name in sys.stdlib_module_names
    return f"{name}{'_' * (is_taken or keyword.iskeyword(name))}.py"


def generate(
    problem: Problem,
    path: str | os.PathLike[str],
    backend: str = "numpy",
    force: bool = False,
) -> Path:
    """Write the solver of `problem` to `path`, a .py file or a folder, and return where.

    A file that has been edited, or that fdgen did not write, is overwritten only with
    `force`; otherwise that is a `FileExistsError`.
    """
    text, target = source(problem, backend), Path(path)
    if target.is_dir() or not (target.suffix or target.exists()):
        target /= file_name(problem)
    if target.is_file():
        content = target.read_bytes()
        if content == text.encode():
            return target
        if content and not force and (reason := checksum.objection(content)):
            raise FileExistsError(
                f"{target} {reason}, so it is kept. Choose another path, or overwrite "
                "it with --force (in Python, force=True)."
            )
    write_atomically(target, text)
    return target


def build(problem: Problem, backend: str = "numpy") -> ModuleType:
    """The solver of `problem`, imported: the code of `generate`, less black's layout."""
    return execute(_joined(_blocks(problem, backend)), backend)
