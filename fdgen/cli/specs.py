"""Loading the problems of a spec file."""

from __future__ import annotations

import ast
import io
import sys
import tokenize
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from fdgen.cli.failures import BadInput, placed
from fdgen.cli.spec_lines import assignment_line, fault_line, place
from fdgen.problem import Problem
from fdgen.spec.expressions import nearest
from fdgen.tables.encoding import marked_encoding


@dataclass(frozen=True)
class Stated:
    """A problem, with the file and line that state it."""

    problem: Problem
    place: str  # as "spec.py:12"

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Faults of the statement that show up in the block point at its line."""
        with placed(self.place):
            yield


def load(paths: tuple[Path, ...], name: str | None) -> list[Stated]:
    """The problems of these files; with `name`, only those so called."""
    found = [stated for path in paths for stated in _problems(path)]
    chosen = [stated for stated in found if name in (None, stated.problem.name)]
    if not chosen:
        names = [stated.problem.name for stated in found]
        hint = nearest(str(name), names)
        raise BadInput(
            f"no problem is called {name!r}; found {', '.join(names)}.{hint}"
        )
    return chosen


def choose(problems: list[Stated], file: Path) -> Stated:
    """The one problem to work on: the only one, or else the one named like `file`."""
    namesakes = [stated for stated in problems if stated.problem.name == file.stem]
    for candidates in (problems, namesakes):
        if len(candidates) == 1:
            return candidates[0]
    names = ", ".join(stated.problem.name for stated in problems)
    raise BadInput(f"found several problems: {names}. Choose one with --problem NAME.")


def run_file(path: Path) -> tuple[ModuleType, ast.Module]:
    """Run a Python file as a module that can import its siblings."""
    module = ModuleType(f"_fdgen_file_{path.stem}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module  # dataclasses look themselves up there
    source = _source(path)
    try:
        tree = ast.parse(source, module.__file__)
        code = compile(tree, module.__file__, "exec", dont_inherit=True)
        # What a spec prints must not end up in the output of --json.
        with _siblings(path.resolve().parent), redirect_stdout(sys.stderr):
            exec(code, vars(module))
    except (Exception, SystemExit) as error:
        raise BadInput(fault_line(error, path, source)) from error
    return module, tree


def _source(path: Path) -> str:
    data = path.read_bytes()
    try:
        encoding = marked_encoding(data)
        encoding = encoding or tokenize.detect_encoding(io.BytesIO(data).readline)[0]
        text = data.decode(encoding)
    except (SyntaxError, UnicodeDecodeError):
        # Names may hold any letter, so a guess at the code page could change them.
        before = data.decode(errors="replace").partition("\ufffd")[0]
        where = place(path, before.count("\n") + 1)
        raise BadInput(f"{where}: this is not UTF-8. Save the file as UTF-8.") from None
    return io.StringIO(text.rstrip("\x1a"), newline=None).read()


@contextmanager
def _siblings(folder: Path) -> Iterator[None]:
    """Let the block import from `folder`; the next spec may have others of those names."""
    known = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        for name in set(sys.modules) - known:
            top = name.partition(".")[0]
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            beside = file == folder / f"{top}.py" or file.is_relative_to(folder / top)
            if beside and top not in known:
                del sys.modules[name]


def _problems(path: Path) -> list[Stated]:
    module, tree = run_file(path)
    found: dict[int, Stated] = {}
    for variable, value in vars(module).items():
        if variable.startswith("_"):
            continue
        values = list(value.values()) if isinstance(value, dict) else value
        for item in values if isinstance(values, list | tuple) else [values]:
            if isinstance(item, Problem):
                stated = Stated(item, place(path, assignment_line(tree, variable)))
                found.setdefault(id(item), stated)
    if not found:
        raise BadInput(
            f"{path} holds no problem. Assign one at the top level of the file, "
            "as in heat = fd.Problem(...)."
        )
    return list(found.values())
