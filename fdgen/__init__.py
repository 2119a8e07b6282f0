"""fdgen turns a PDE written in sympy into a finite-difference solver."""

from importlib import import_module
from typing import Any

from fdgen.version import __version__ as __version__

# Imported on first use, so that `fdgen --help` does not wait for sympy.
_HOMES = {
    "Problem": "problem",
    "Scheme": "schemes.scheme",
    "SpecError": "errors",
    "SpecWarning": "errors",
    "on": "spec.shapes",
    "normal": "spec.shapes",
    "step": "spec.symbols",
    "phase": "spec.symbols",
    "stencil": "schemes.stencils",
    "Stencil": "schemes.stencils",
    "Theta": "schemes.time",
    "RungeKutta": "schemes.time",
    "Multistep": "schemes.time",
    "generate": "codegen.generator",
    "build": "codegen.generator",
    "solve": "refinement.solver",
    "analyze": "analyzer",
    "error_analysis": "verification.error_analysis",
    "verify": "verification.verifier",
    "richardson": "verification.richardson",
    "table": "tables.table",
    "plot": "drawing.plots",
    "save": "results.formats",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fdgen' has no attribute {name!r}")
    return getattr(import_module(f"fdgen.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
