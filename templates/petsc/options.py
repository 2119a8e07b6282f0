"""Calling PETSc with options of our own, and naming its reasons to stop."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

from petsc4py import PETSc


@contextlib.contextmanager
def _petsc_options(defaults: Mapping[str, Any]) -> Iterator[None]:
    """Run PETSc with some more options, where the user has given none of that name."""
    options = PETSc.Options()
    added = [name for name in defaults if not options.hasName(name)]
    for name in added:
        options.setValue(name, defaults[name])
    try:
        yield
    except PETSc.Error as error:
        # Newer petsc4py wraps what a callback raises. PETSc's own error may be on one rank
        # alone, so nothing here may catch it as a RuntimeError and go on.
        raise error.__cause__ or SystemError(f"PETSc failed with {error}") from None
    finally:
        for name in added:
            options.delValue(name)


def _reason_name(solver: Any, code: int) -> str:
    """PETSc's name for why a solver stopped."""
    reasons = vars(solver.ConvergedReason)
    return next((name for name in reasons if reasons[name] == code), str(code))


def _is_given(*names: str) -> bool:
    """Has the user set any of these options?"""
    return any(map(PETSc.Options().hasName, names))
