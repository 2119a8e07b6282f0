"""Steps in time that heed the bounds on a field, and the poles of a term."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.fields import _anywhere, _grid_max
from ..core.types import Array, _Step, _Steps
from ..nonlinear.bounds import _Bound, _clipped
from ..slots import _TIME, _crossed, _Problem


class _BoundWatch:
    """Tells a field that overshoots a bound from one that the equations drive past it."""

    def __init__(self, problem: _Problem, bound: _Bound) -> None:
        self.problem, self.bound = problem, bound
        self.size, self.has_warned = 0.0, False
        self.driven: Any = 0.0  # how far beyond the equations have driven each node

    def __call__(self, t: float, dt: float, state: Array) -> None:
        """Judge the `state` that a step has reached, and take its overshoot back if allowed."""
        problem, bound = self.problem, self.bound
        beyond = np.maximum(-bound.room(state), 0)
        self.size = max(self.size, bound.size(state))
        if not _anywhere(beyond > 0):
            self.driven = 0.0
            return
        inside = _clipped([bound], state.copy())
        push = np.maximum(
            -bound.side * dt * problem.residual(t, inside)[bound.place], 0
        )
        driven = (
            np.minimum(beyond, self.driven + push)
            if bound.resets
            else beyond * (push > 0)
        )
        self.driven = np.where(problem.differential[bound.place], driven, beyond)
        if bound.resets:
            bound.put(state, beyond > 0, -self.driven)
        share = _grid_max(self.driven) / self.size
        left = 0 if bound.resets else _grid_max(beyond) / self.size
        when = f"At {_TIME} = {t:g}"
        if share > 1e-2:
            raise RuntimeError(f"{when}, {bound.fault(share)}")
        if (share > 1e-5 or left > 1e-3) and not self.has_warned:
            self.has_warned = True
            warnings.warn(f"{when}, {bound.fault(max(share, left))}", stacklevel=2)


def _within_bounds(problem: _Problem, steps: _Steps) -> _Steps:
    """`steps`, each followed by a look at the bounds."""
    watches = [_BoundWatch(problem, bound) for bound in problem.bounds]

    def watched(t: float, state: Array, end: float) -> Iterator[tuple[float, Array]]:
        for watch in watches:
            watch.size = max(watch.size, watch.bound.size(state))
        for now, new in steps(t, state, end):
            for watch in watches:
                watch(now, now - t, new)
            t = now
            yield now, new

    return watched


def _keeping_signs(problem: _Problem, step: _Step) -> _Step:
    """A `step` that fails if it goes far past a declared bound, where anything may follow."""

    def checked(t: float, state: Array, dt: float) -> Array:
        new = step(t, state, dt)
        for bound in (bound for bound in problem.bounds if not bound.power):
            further = _grid_max(np.minimum(bound.room(state), 0) - bound.room(new))
            if further > 1e-3 * (size := max(bound.size(state), bound.size(new))):
                raise RuntimeError(f"At {_TIME} = {t:g}, {bound.fault(further / size)}")
        return new

    return checked


def _on_one_branch(problem: _Problem, step: _Step, check: bool) -> _Step:
    """An explicit `step` that, with `check`, fails where it would pass a pole."""

    def checked(t: float, state: Array, dt: float) -> Array:
        new = step(t, state, dt)
        if _anywhere(_crossed(problem, state, new, t + dt) & problem.differential):
            raise RuntimeError(
                f"At {_TIME} = {t:g} the solution runs into a pole of a term, or out "
                "of its domain."
            )
        return new

    return checked if check else step
