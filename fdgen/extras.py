"""Libraries that only some commands need."""

from importlib import import_module
from types import ModuleType


def require(module: str, purpose: str) -> ModuleType:
    """Import `module`, or say how to install it."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        name = "petsc petsc4py" if package == "petsc4py" else package
        raise ModuleNotFoundError(
            f"{purpose} needs {package}, which is not installed. "
            f"Install it with: pip install {name}",
            name=package,
        ) from None
