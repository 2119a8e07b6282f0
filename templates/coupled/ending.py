"""Ending a run when a test of the solution first holds."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

from scipy import optimize

from ..core.types import Array, _Callback, _Steps
from ..slots import _TIME, _Problem
from .slots import _rate_finder


class _Ending:
    """Its `steps` go up to the event, and its `callback` then stops the run."""

    def __init__(
        self, problem: _Problem, make: Callable[[], _Steps], callback: _Callback | None
    ) -> None:
        self.problem, self.make, self.watcher = problem, make, callback
        self.rates, self.is_over = _rate_finder(problem), False
        self.own: _Steps | None = None

    def margin(self, t: float, state: Array) -> float:
        """Negative until the test holds."""
        return self.problem.margin(t, state, self.rates(t, state))

    def callback(self, t: float, fields: dict[str, Array]) -> bool:
        self.is_over |= self.watcher is not None and self.watcher(t, fields) in (True,)
        return self.is_over

    def steps(
        self, t: float, state: Array, end: float
    ) -> Iterator[tuple[float, Array]]:
        if self.own is None:
            self.own = self.make()
            if self.margin(t, state) >= 0:
                self.is_over, self.problem.stats["steps"] = True, -1
                yield t, state
        for following in self.own(t, state, end):
            if self.margin(*following) >= 0:
                self.is_over, following = True, self._event((t, state), following)
            t, state = following
            yield following

    def _event(self, before: tuple[float, Array], after: tuple[float, Array]) -> Any:
        """The first time at which the test holds, found by taking the step again, shorter."""
        tried, stats = dict([before, after]), dict(self.problem.stats)
        holding = [after]

        def margin(end: float) -> float:
            if end not in tried:
                *_, (_, tried[end]) = self.make()(before[0], before[1].copy(), end)
            found = self.margin(end, tried[end])
            holding[:] = [(end, tried[end])] if found >= 0 else holding
            return found

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the run itself has given them
            hair = 1e-9 * abs(after[0] - before[0])
            optimize.brentq(margin, before[0], after[0], xtol=hair, disp=False)
        self.problem.stats.update(method=stats["method"], steps=stats["steps"])
        return holding[0]

    def judged(self, solution: Any) -> Any:
        if not self.is_over:
            warnings.warn(
                f"The run reached {_TIME} = {solution[_TIME][-1]:g} before `until` held. "
                "To go further, give a later time in t_eval.",
                stacklevel=2,
            )
        return solution
