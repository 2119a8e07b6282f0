"""The import statements that some definitions need."""

from __future__ import annotations

import itertools
import sys

from fdgen.linking.definitions import Definition, uses

_MODULES = """
    contextlib difflib functools gc hashlib html importlib inspect itertools marshal math
    numba os petsc4py pickle queue sys threading time warnings zipfile zlib
"""
_FROM = {
    "collections": "deque",
    "collections.abc": "Callable Iterable Iterator Mapping Sequence",
    "dataclasses": "dataclass",
    "numpy.lib.stride_tricks": "sliding_window_view",
    "pathlib": "Path",
    "scipy": "fft linalg ndimage optimize sparse spatial special",
    "scipy.linalg": "lapack",
    "typing": "Any NamedTuple",
}
# A file under templates/ must import each of these by the same statement.
IMPORTS = {
    **{name: f"import {name}" for name in _MODULES.split()},
    **{
        n: f"from {home} import {n}"
        for home, names in _FROM.items()
        for n in names.split()
    },
    "np": "import numpy as np",
    "splinalg": "from scipy.sparse import linalg as splinalg",
}


def imports(definitions: list[Definition]) -> str:
    """The import statements that `definitions` need, in isort's order."""
    needed = set().union(*map(uses, definitions)) - {
        definition.name for definition in definitions
    }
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


def _is_standard(statement: str) -> bool:
    return statement.split()[1].partition(".")[0] in sys.stdlib_module_names
