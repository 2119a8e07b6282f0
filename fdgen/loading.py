"""Importing a solver from its text, so that it and what it makes can be pickled.

Pickle finds a function or a class by its module's name, and a built solver has no file
to be found in. So its pickles carry their own source. Stored ones call `load` and
`revive`, which must therefore keep their place, their names and their arguments.
"""

from __future__ import annotations

import functools
import hashlib
import linecache
import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from fdgen.extras import require
from fdgen.files import write_atomically
from fdgen.linking.definitions import definitions, reached
from fdgen.linking.imports import imports

# Unlike `sys.modules`, this never shows another thread a module that is half run.
_LOADED: dict[str, ModuleType] = {}


class _Module(ModuleType):
    """A module that is pickled as its text."""

    _origin: tuple[str, str]  # the text and the back end

    def __reduce__(self) -> tuple[Any, ...]:
        return load, self._origin


class _Function:
    """A public function that is pickled with its module. A plain one cannot be."""

    def __init__(self, function: Callable[..., Any], module: ModuleType) -> None:
        functools.update_wrapper(self, function)
        self._function, self._module = function, module

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self._function(*arguments, **keywords)

    def __repr__(self) -> str:
        return repr(self._function)

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self._module, self._function.__name__)


def execute(text: str, backend: str) -> ModuleType:
    """A new module with the source `text`."""
    name, path = _name(text), None
    if backend == "petsc":
        # Once PETSc has started, it leaves the calling program's arguments alone.
        require("petsc4py.PETSc", "The PETSc back end")
    if backend == "numba":  # it keeps its machine code beside a real file
        require("numba", "The numba back end")
        path = _cached(name, text)
    if path is None:
        path = f"<{name}>"
        linecache.cache[path] = (len(text), None, text.splitlines(True), path)
    module = sys.modules[name] = _Module(name)
    module.__file__, module._origin = path, (text, backend)
    exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    _make_picklable(module)
    _LOADED[name] = module
    return module


def load(text: str, backend: str) -> ModuleType:
    """The module with the source `text`, which is run only if it has not been."""
    return _LOADED.get(_name(text)) or execute(text, backend)


def revive(module: str, name: str, text: str, arguments: tuple[Any, ...]) -> Any:
    """A blank instance of the class `name`: that of `module` if it is loaded, or else
    the one that `text` defines."""
    kind = getattr(_LOADED.get(module) or load(text, "numpy"), name)
    return kind.__new__(kind, *arguments)


def _make_picklable(module: _Module) -> None:
    def reduce(instance: Any) -> tuple[Any, ...]:
        name = type(instance).__name__
        # The class alone, so that a stored result needs none of the solver's libraries.
        text = _excerpt(module._origin[0], name)
        arguments = instance.args if isinstance(instance, BaseException) else ()
        return revive, (module.__name__, name, text, arguments), instance.__getstate__()

    for name, value in list(vars(module).items()):
        if getattr(value, "__module__", None) != module.__name__:
            continue
        if isinstance(value, FunctionType) and not name.startswith("_"):
            setattr(module, name, _Function(value, module))
        elif name == "Solution" or _is_error(value):
            value.__reduce__ = reduce


@functools.lru_cache(maxsize=64)
def _excerpt(module: str, name: str) -> str:
    """The text of a module that holds `name`, and what that needs of `module`."""
    named = {definition.name: definition for definition in definitions(module)}
    needed = reached([name], named.get)
    found = [definition for key, definition in named.items() if key in needed]
    return "\n".join([imports(found), *(definition.text for definition in found)])


def _is_error(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, BaseException)


def _name(text: str) -> str:
    return f"fdgen_solver_{hashlib.sha256(text.encode()).hexdigest()[:24]}"


def _cached(name: str, text: str) -> str | None:
    """The path of a file that holds `text`, if the user's cache can be written."""
    try:
        home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        path = Path(home, "fdgen", f"{name}.py")
        if not (path.is_file() and path.read_bytes() == text.encode()):
            write_atomically(path, text)
    except (OSError, RuntimeError):
        return None
    return str(path)
