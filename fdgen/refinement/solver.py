"""`fd.solve`: a result with its error."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

from fdgen.codegen.generator import build
from fdgen.errors import SpecError
from fdgen.problem import Problem, discretize
from fdgen.refinement.budget import Budget
from fdgen.refinement.preparation import prepared

TOLERANCE = 1e-6
_TIGHTEST = 1e-12
_PATIENCE = 2.0  # seconds for which a search stays silent

Progress = Callable[[str], object] | bool | None


def solve(
    problem: Problem,
    /,
    n: Any = None,
    *,
    tol: float | None = None,
    max_seconds: float | None = None,
    max_memory: float | None = None,
    progress: Progress = None,
    backend: str | None = None,
    **arguments: Any,
) -> Any:
    """Solve `problem` on a grid, and with steps, that are chosen to meet `tol`.

    tol: the largest error at any node and stored time, relative to the size of each
        field and output. It is 1e-6 by default. The result's `error` is the estimate.
    max_seconds, max_memory: the budget, by default 60 s and 4e9 bytes.
    progress: a function that is given a line for each run, True to print the lines, or
        False. By default a long search prints them on a terminal or in a notebook.
    n: solve on this grid instead, as `fd.build(problem).solve` does.
    arguments: the parameters, and `t_eval`, `count`, `solver` or a longest `dt`.

    If `tol` is not reached, a RuntimeError says why, and its `solution` is the best result.
    Where the problem has a parameter of the same name, write `tol_` and so on.
    """
    own: dict[str, Any] = {
        "tol": tol,
        "max_seconds": max_seconds,
        "max_memory": max_memory,
        "progress": progress,
        "backend": backend,
    }
    for name in own.keys() & {key.name for key in discretize(problem).model.parameters}:
        if own[name] is not None:
            arguments[name] = own[name]
        own[name] = arguments.pop(f"{name}_", None)
    module = build(problem, own.pop("backend") or "numpy")
    if n is None:
        return to_tolerance(problem, module, arguments, **own)
    for name in (name for name, value in own.items() if value is not None):
        raise SpecError(
            f"n= fixes the grid, and {name}= belongs to the search for one. Give only one "
            "of them. fd.richardson estimates the error on a grid of your choice."
        )
    return module.solve(n, **arguments)


def to_tolerance(
    problem: Problem,
    module: Any,
    arguments: Mapping[str, Any],
    tol: float | None,
    max_seconds: float | None,
    max_memory: float | None,
    progress: Progress,
) -> Any:
    """The search, for the `module` of `problem` with the keywords `arguments`."""
    tol = TOLERANCE if tol is None else tol
    if not (isinstance(tol, Real) and _TIGHTEST <= tol < 1):
        raise ValueError(
            f"tol is {tol!r}, but must be a relative error from {_TIGHTEST:g} to below 1."
        )
    for name, limit in (("max_seconds", max_seconds), ("max_memory", max_memory)):
        if not (limit is None or (isinstance(limit, Real) and float(limit) > 0)):
            raise ValueError(f"{name} is {limit!r}, but must be a positive number.")
    budget = Budget(max_seconds, max_memory, len(problem._model.axes))
    report = progress if callable(progress) else _printer(problem, budget, progress)
    return prepared(problem, module, float(tol), budget, arguments, report).result()


def _printer(
    problem: Problem, budget: Budget, wanted: bool | None
) -> Callable[[str], None]:
    is_watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())

    def show(status: str) -> None:
        if wanted or (wanted is None and is_watched and budget.spent > _PATIENCE):
            print(f"{problem.name}, at {budget.spent:.0f} s: {status}", file=sys.stderr)

    return show
