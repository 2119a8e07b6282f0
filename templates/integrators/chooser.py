"""Steps by whichever of several methods is the cheapest."""

from __future__ import annotations

from typing import Any

from ..core.types import Array
from ..slots import _Problem, _quickened
from .contest import _Contest
from .control import _Controller
from .method import _Maker, _Method
from .regret import _Regret


class _Chooser(_Controller):
    """The last of the `makers` is implicit, and takes over if the others prove too costly.

    That decides only the cost: the error is controlled either way. No clock is read, so
    runs can be repeated.
    """

    def __init__(
        self, problem: _Problem, makers: list[_Maker], **settings: Any
    ) -> None:
        problem = _quickened(problem, **settings)
        super().__init__(problem, makers, **settings)
        self.methods = [self.method, *(make(problem) for make in makers[1:])]
        self.contest = _Contest(self.tolerance, self.last)
        self.used: list[str] = []  # the methods that have taken a step

    def _begin_method(self) -> None:
        radii = (method.gauge(self.t, self.state) for method in self.methods)
        self.contest.radius = next(filter(None, radii), 0)
        # With no diffusion there may be waves, for which implicit steps must be short.
        price = self.methods[-1].cost(0, 0) * (1 if self.contest.radius else 2)
        self.regret = _Regret(self.tolerance, price)
        self._choose()

    def _choose(self) -> None:
        """Go on with the method that promises to be the cheapest.

        Implicit steps are taken on a guess only for diffusion along a line.
        """
        guess = self.length / 100
        may_guess = len(self.problem.axes) == 1 and self.contest.radius
        suited = self.methods if may_guess else self.methods[:-1] or self.methods
        method = min(suited, key=lambda m: self.contest.price(m, guess, guess))
        if method.suits():
            return self._take(method)
        self.methods.remove(method)
        self._choose()

    def _take(self, method: _Method) -> None:
        self.method = method
        self.problem.stats["method"] = ", then ".join(self.used or [method.name])
        if method is self.methods[-1]:  # there is no way back
            self.methods = [method]
        self._begin_stretch()

    def _begin_stretch(self) -> None:
        super()._begin_stretch()
        self.regret.restart(self.t, self.state)  # implicit steps would start anew too

    def _judge_method(self) -> None:
        """Leave a method that has become costly, or whose rounding errors would grow."""
        method, explicit = self.method, self.methods[:-1]
        if not explicit:
            return
        pace = method.cost(self.wanted, method.radius) / self.wanted
        self.regret.settle(self.t, self.state)
        if self._is_spoiling():
            self.methods.remove(method)
            self._leave()
            self._choose()
        elif self.regret.is_due(pace * abs(self.last - self.t)):
            self._give_way()
            self.method.lead(self.regret.slope)
            self.wanted = self.regret.first_step
        elif explicit[1:] and self.count:
            most = min(self.longest, abs(self.goal - self.origin))
            winner, self.wanted = self.contest.winner(
                method, explicit, self.t, self.state, self.wanted, most
            )
            if winner is not method:
                self._leave()
                self.method = winner

    def _leave(self) -> None:
        if self.method.name in self.used:
            self.state = self.method.without_noise(self.state)

    def _give_way(self) -> bool:
        if not self.methods[1:]:
            return False
        self._leave()
        self._take(self.methods[-1])
        return True

    def _attempt(self) -> tuple[Array, Array]:
        self.regret.spent += self.method.cost(abs(self.dt), self.method.radius)
        return super()._attempt()

    def _advance(self, stop: float) -> None:
        super()._advance(stop)
        if self.method.name not in self.used:
            self.used.append(self.method.name)
            self.problem.stats["method"] = ", then ".join(self.used)
