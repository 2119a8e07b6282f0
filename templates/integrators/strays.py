"""Telling a step that has passed a pole or a bound, however small its error seems."""

from ..core.fields import _anywhere
from ..core.types import Array
from ..slots import _crossed, _Problem


def _never_strays(*_: object) -> bool:
    return False


def _passes_pole(problem: _Problem, t: float, old: Array, new: Array, _: float) -> bool:
    return _anywhere(_crossed(problem, old, new, t) & problem.differential)


def _passes_pole_or_bound(
    problem: _Problem, t: float, old: Array, new: Array, rtol: float
) -> bool:
    return _passes_pole(problem, t, old, new, rtol) or any(
        _anywhere(bound.room(new) < -min(rtol, 1e-6) * bound.size(new))
        for bound in problem.bounds
    )
