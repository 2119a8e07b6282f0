"""Choosing the steps of any method, and leaving a method that turns out badly."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.heap import _keep_heap
from ..core.types import Array
from ..slots import _TIME, _enforcer, _Problem, _strays
from .contest import _Contest
from .method import _NOISE_GROWS, _UNSUITED, _Maker, _Method
from .regret import _Regret
from .tolerance import _Tolerance


class _Controller:
    """Steps whose errors stay within the tolerances, by the cheapest method that suits.

    The last of several `makers` is implicit, and takes over if the others prove too costly.
    No step passes `last` or one of the `switches`. Data are seen only at steps, so if
    the problem is `forced` these number at least 100, and stop at each stored time.
    """

    method: _Method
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
        self.problem, self.last = problem, last
        self.methods = [make(problem) for make in makers]
        self.tolerance = _Tolerance(problem, rtol, atol)
        self.obey = _enforcer(problem)
        self.switches = np.asarray(switches, float)
        self.way = math.copysign(1, problem.span[1] - problem.span[0])
        self.length = abs(problem.span[1] - problem.span[0])
        self.forced, self.longest = forced, self.length / 100 if forced else math.inf
        self.used: list[str] = []  # the methods that have taken a step
        self.count = self.strays = 0
        _keep_heap(problem.differential.size)

    def begin(self, t: float, state: Array) -> None:
        self.t, self.state, self.dt = t, state, 0.0
        self.before = t, state
        self.tolerance.follow(state, 0)
        self.regret = _Regret(self.tolerance, state, self.methods[-1].cost(0, 0))
        self.contest = _Contest(self.tolerance, self.last)
        radii = (method.gauge(t, state) for method in self.methods)
        self.contest.radius = next(filter(None, radii), 0)
        self._choose()

    def steps(self, t: float, end: float) -> Iterator[tuple[float, Array]]:
        """The time and the state after each step from `t` to `end`, and then at `end`."""
        while self.way * (end - self.t) > 0:
            if self.way * (self.t - t) > 0:
                yield self.t, self.state
            if self.t == self.goal:
                self._begin_stretch()
                self.regret.excess = 0  # implicit steps would have to start anew too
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

    def _choose(self) -> None:
        """Go on with the method that promises to be the cheapest.

        Beyond a line, implicit steps cost too much to be taken on a guess.
        """
        guess, is_line = self.length / 100, len(self.problem.axes) == 1
        while self.methods:
            suited = [
                m for m in self.methods if m.takes_trials or is_line
            ] or self.methods
            method = min(suited, key=lambda m: self.contest.price(m, guess, guess))
            if method.suits():
                return self._take(method)
            self.methods.remove(method)
        raise ValueError(_UNSUITED)

    def _judge_method(self) -> None:
        """Leave a method that has become costly, or whose rounding errors would grow."""
        method, rtol = self.method, self.tolerance.rtol
        is_time = self.count % 16 == 0 or self.count in (1, 2, 4, 8)
        if is_time and method.spoils(self.state, self.last, rtol):
            if not self.methods[1:]:
                return warnings.warn(_NOISE_GROWS, stacklevel=2)
            self.methods.remove(method)
            self._leave()
            self._choose()
        elif self.methods[1:] and self.regret.is_due(self.state, self._ahead()):
            self._go_implicit()
        elif self.methods[2:] and self.count:
            most = min(self.longest, abs(self.goal - self.origin))
            winner, wanted = self.contest.winner(
                method, self.methods, self.t, self.state, self.wanted, most
            )
            if winner is not method:
                self._leave()
                self.method, self.wanted = winner, wanted

    def _ahead(self) -> float:
        """What the rest of the run would cost at the present pace."""
        cost = self.method.cost(self.wanted, self.method.radius)
        return cost / self.wanted * abs(self.last - self.t)

    def _leave(self) -> None:
        if self.method.name in self.used:
            self.state = self.method.without_noise(self.state)

    def _go_implicit(self) -> None:
        self._leave()
        self._take(self.methods[-1])

    def _take(self, method: _Method) -> None:
        self.method = method
        self.problem.stats["method"] = ", then ".join(self.used or [method.name])
        if not method.takes_trials:  # there is no way back
            self.methods = [method]
        self._begin_stretch()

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
            new, error = self.method.attempt(self.dt, tolerance.share)
            self.regret.spent += self.method.cost(abs(self.dt), self.method.radius)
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
        if self.method.name not in self.used:
            self.used.append(self.method.name)
            self.problem.stats["method"] = ", then ".join(self.used)
        self.t, self.state = (stop if is_last else self.t + self.dt), new
        tolerance.follow(new, self.dt)
        used = self.method.accept(inside if is_last else self.t, used, tolerance.share)
        factor = min(self.method.factor(used), 1 if has_failed else 10)
        # A new length costs new weights or a new factorization.
        if not (self.method.is_steady or 0.95 < factor < 1.2):
            self.wanted = abs(self.dt) * factor

    def _divide(self, rest: float) -> bool:
        """Choose the step, so that equal ones cover the `rest`. Is it the last?"""
        longest = min(self.wanted, self.longest, self.method.longest)
        count = max(math.ceil(abs(rest) / longest * (1 - 1e-10)), 1)
        if not math.isclose(rest / count, self.dt, rel_tol=1e-12):
            self.dt = rest / count
        return count == 1

    def _check_progress(self) -> None:
        """Change to the implicit method if this one is stuck, or else give up."""
        step = min(self.wanted, self.method.longest)
        self.crawl = self.crawl + 1 if step < 1e-7 * abs(self.t - self.origin) else 0
        is_stuck = self.crawl > 2000 or step < 1e-15 * abs(self.t) + 1e-30 * self.length
        if self.strays > 30 + self.count / 2:
            raise RuntimeError(
                f"At {_TIME} = {self.t:g} the solution runs into a pole or a bound."
            )
        if is_stuck and self.methods[1:]:
            self._go_implicit()
        elif is_stuck:
            raise RuntimeError(
                f"At {_TIME} = {self.t:g} the step has shrunk to {step:.3g}. The "
                "solution may blow up there, or the data may not be finite. If a field "
                "is just rounding noise, give an atol."
            )
