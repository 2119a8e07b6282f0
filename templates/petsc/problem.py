"""Sharing a problem out, and calling a patch's formulas for a rank's own nodes."""

import gc
import sys
from collections.abc import Callable
from typing import Any

from petsc4py import PETSc

from ..core.arguments import _intervals
from ..core.types import Array, Intervals, Linear
from .patch import _Patch
from .ranks import _agree, _end_all, _largest, _together
from .slots import _FEWEST, _Formulas, _Problem


def _distributed(
    n: Intervals, discretize: Callable[[_Patch], _Formulas], gather: bool = True
) -> _Problem:
    """This rank's part of the problem, if all ranks were given the same one."""
    if PETSc.COMM_WORLD.size > 1 and sys.excepthook is sys.__excepthook__:
        sys.excepthook = _end_all
    gc.collect()
    PETSc.garbage_cleanup()  # an earlier solve's objects, which ranks free together
    with _together():
        counts = _intervals(n, _FEWEST)
    _agree({"n": counts, "gather": gather})
    patch = _Patch(counts, gather)
    with _together():
        local = discretize(patch)
    _agree(local.parameters)
    return _Problem(patch, local)


def _on_patch(patch: _Patch, formula: Callable[..., Any], *arguments: Any) -> Any:
    """Call `formula`. The last argument is a state, and is given its halo."""
    with_halo = patch.spread(arguments[-1])
    with _together():
        return formula(*arguments[:-1], with_halo)


def _own_rows(patch: _Patch, formula: Callable[..., Array]) -> Callable[..., Array]:
    """`formula`, as a function from and to this rank's own nodes."""
    return lambda *arguments: _on_patch(patch, formula, *arguments)[patch.own]


def _own_values(patch: _Patch, formula: Callable[[], Array]) -> Array:
    """What a formula that takes no state gives on this rank's own nodes."""
    with _together():
        return formula()[patch.own].copy()


def _own_derivative(
    patch: _Patch, formula: Callable[..., Linear]
) -> Callable[[float, Array], Linear]:
    """`formula`, such that the function that it gives is one of this rank's own nodes."""

    def derivative(t: float, state: Array) -> Linear:
        apply = _on_patch(patch, formula, t, state)
        return lambda change: apply(patch.spread(change))[patch.own]

    return derivative


def _own_assignments(
    patch: _Patch, formula: Callable[..., None]
) -> Callable[[float, Array], None]:
    """`formula`, which changes a state in place, for this rank's own nodes."""

    def assign(t: float, state: Array) -> None:
        with_halo = patch.spread(state)
        with _together():
            formula(t, with_halo)
        state[...] = with_halo[patch.own]

    return assign


def _largest_of(patch: _Patch, formula: Callable[..., float]) -> Callable[..., float]:
    """`formula`, with the largest value that it has on any patch."""
    return lambda *arguments: _largest(_on_patch(patch, formula, *arguments))


def _kept(problem: _Problem, name: str, make: Callable[[], Any]) -> Any:
    """What `make` gives, made only once for this problem."""
    if name not in problem.kept:
        problem.kept[name] = make()
    return problem.kept[name]
