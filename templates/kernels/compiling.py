"""Compiling with numba, and keeping the machine code for the next run."""

import hashlib
import marshal
import sys
from collections.abc import Callable
from typing import Any

import numba

# numba's cache files are named after this digest of the running code and its import
# name. Left to itself, numba can take an older file's machine code for this one's.
_DIGEST = hashlib.sha256(
    marshal.dumps((__name__, numba.__version__, sys._getframe().f_code), 2)
).hexdigest()[:16]


def _compiled(**options: Any) -> Callable[..., Any]:
    """numba's decorator, with a cache wherever one can be kept."""
    options |= {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    # Kernels allocate nothing, and counting references to their arrays would take
    # longer than the arithmetic near the walls.
    options.setdefault("_nrt", False)

    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{_DIGEST}"
        # To read its cache, numba imports the module by name.
        is_importable = __name__ in sys.modules and not __name__.startswith("<")
        try:
            return numba.njit(cache=is_importable, **options)(function)
        except (RuntimeError, OSError):  # no folder can be written
            return numba.njit(**options)(function)

    return decorate


class _Unaliased(numba.core.compiler.Compiler):
    """Tells LLVM that no two arrays overlap, which it would test for on every line."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()
