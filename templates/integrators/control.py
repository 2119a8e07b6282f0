"""Choosing the steps of any method."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.heap import _keep_heap
from ..core.types import Array
from ..slots import _TIME, _enforcer, _Problem, _strays
from .method import _NOISE_GROWS, _UNSUITED, _Maker
from .tolerance import _Tolerance


class _Controller:
    """Steps whose errors stay within the tolerances, by the first of the `makers`.

    No step passes `last` or one of the `switches`. Data are seen only at steps, so if
    the problem is `forced` these number at least 100, and stop at each stored time.
    """

    wanted: float  # the length of its next step

    def __init__(
        self,
        problem: _Problem,
        makers: Sequence[_Maker],
        last: float,
        rtol: float,
        atol: float,
        switches: Sequence[float] | Array = (),
        forced: bool = False,
    ) -> None:
        self.problem, self.last, self.method = problem, last, makers[0](problem)
        self.tolerance = _Tolerance(problem, rtol, atol)
        self.obey = _enforcer(problem)
        self.switches = np.asarray(switches, float)
        self.way = math.copysign(1, problem.span[1] - problem.span[0])
        self.length = abs(problem.span[1] - problem.span[0])
        self.forced, self.longest = forced, self.length / 100 if forced else math.inf
        self.count = self.strays = 0
        _keep_heap(problem.differential.size)

    def begin(self, t: float, state: Array) -> None:
        self.t, self.state, self.dt = t, state, 0.0
        self.before = t, state
        self.tolerance.follow(state, 0)
        self._begin_method()

    def steps(self, t: float, end: float) -> Iterator[tuple[float, Array]]:
        """The time and the state after each step from `t` to `end`, and then at `end`."""
        while self.way * (end - self.t) > 0:
            if self.way * (self.t - t) > 0:
                yield self.t, self.state
            if self.t == self.goal:
                self._begin_stretch()
            self._judge_method()
            self._advance(end if self.forced else self.goal)
        yield end, self._at(end)

    def _at(self, t: float) -> Array:
        if t == self.t:
            return self.obey(t, self.state.copy())
        # An interpolated state is counted as a step, but is none.
        self.problem.stats["steps"] -= 1
        state, (old_t, old) = self.obey(t, self.method.at(t)), self.before
        if _strays(self.problem, t, old, state, self.tolerance.rtol):
            return self.obey(
                t, old + (t - old_t) / (self.t - old_t) * (self.state - old)
            )
        return state

    def _begin_method(self) -> None:
        if not self.method.suits():
            raise ValueError(_UNSUITED)
        self.problem.stats["method"] = self.method.name
        self._begin_stretch()

    def _judge_method(self) -> None:
        if self._is_spoiling():
            warnings.warn(_NOISE_GROWS, stacklevel=2)

    def _is_spoiling(self) -> bool:
        """Would the method's rounding errors grow? That is asked only now and then."""
        is_time = self.count % 16 == 0 or self.count in (1, 2, 4, 8)
        return is_time and self.method.spoils(
            self.state, self.last, self.tolerance.rtol
        )

    def _give_way(self) -> bool:
        """Change to the implicit method, if there is one to change to."""
        return False

    def _begin_stretch(self) -> None:
        """Start afresh, since rates and conditions may jump at a switch."""
        ahead = self.way * (self.switches - self.t) > 4 * self._margin(self.t)
        ahead &= self.way * (self.last - self.switches) > 4 * self._margin(self.last)
        self.goal = self.way * float(
            np.min(self.way * self.switches[ahead], initial=self.way * self.last)
        )
        self.t += self.way * self._margin(self.t)
        self.origin, self.crawl, self.wanted = self.t, 0, self.length / 100
        self.method.goal = self.goal
        self.method.start(self.t, self.obey(self.t, self.state.copy()))

    def _margin(self, t: float) -> float:
        """How far to stay from a switch, so that data take the value of our side."""
        return 8 * math.ulp(t) if self.switches.size else 0.0

    def _advance(self, stop: float) -> None:
        """Take one step toward the goal, and not past `stop`."""
        room = min(self.way * (stop - self.t), self.way * (self.goal - stop))
        stop = stop if room > 4 * self._margin(stop) else self.goal
        inside = stop - self.way * self._margin(stop) * (stop == self.goal)
        tolerance, has_failed = self.tolerance, False
        while True:
            self._check_progress()
            is_last = self._divide(inside - self.t)
            new, error = self._attempt()
            used = tolerance.share(error, new)
            if used <= 1 and _strays(
                self.problem, self.t + self.dt, self.state, new, tolerance.rtol
            ):
                used, self.strays = 30, self.strays + 1
            if used <= 1:
                break
            self.problem.stats["rejected"] += 1
            tolerance.foresee(self.t + self.dt, new, error, self.dt)
            factor = min(max(self.method.factor(used), 0.1), 0.5 if has_failed else 0.8)
            self.wanted = abs(self.dt) * factor
            has_failed = True
        self.before, self.count = (self.t, self.state), self.count + 1
        self.t, self.state = (stop if is_last else self.t + self.dt), new
        tolerance.follow(new, self.dt)
        used = self.method.accept(inside if is_last else self.t, used, tolerance.share)
        factor = min(self.method.factor(used), 1 if has_failed else 10)
        # A new length costs new weights or a new factorization.
        if not (self.method.is_steady or 0.95 < factor < self.method.inertia):
            self.wanted = abs(self.dt) * factor

    def _attempt(self) -> tuple[Array, Array]:
        return self.method.attempt(self.dt, self.tolerance.share)

    def _divide(self, rest: float) -> bool:
        """Choose the step, so that equal ones cover the `rest`. Is it the last?"""
        longest = min(self.wanted, self.longest, self.method.longest)
        count = max(math.ceil(abs(rest) / longest * (1 - 1e-10)), 1)
        if not math.isclose(rest / count, self.dt, rel_tol=1e-12):
            self.dt = rest / count
        return count == 1

    def _check_progress(self) -> None:
        """Give up if the method is stuck, and no other can take over."""
        step = min(self.wanted, self.method.longest)
        self.crawl = self.crawl + 1 if step < 1e-7 * abs(self.t - self.origin) else 0
        is_stuck = self.crawl > 2000 or step < 1e-15 * abs(self.t) + 1e-30 * self.length
        if self.strays > 30 + self.count / 2:
            raise RuntimeError(
                f"At {_TIME} = {self.t:g} the solution runs into a pole or a bound."
            )
        if is_stuck and not self._give_way():
            raise RuntimeError(
                f"At {_TIME} = {self.t:g} the step has shrunk to {step:.3g}. The "
                "solution may blow up there, or the data may not be finite. If a field "
                "is just rounding noise, give an atol."
            )
