"""Compiling for all methods in the first run, so that no later run has to wait for it."""

from typing import Any

from ..integrators.chooser import _Chooser
from ..integrators.method import _Maker
from ..slots import _Problem


class _CompilingChooser(_Chooser):
    """The first run tries a short step by each method that has compiled parts."""

    has_compiled = False

    def __init__(
        self, problem: _Problem, makers: list[_Maker], **settings: Any
    ) -> None:
        super().__init__(problem, makers, **settings)
        # Implicit steps have compiled parts only on a line.
        self.makers = makers if len(problem.axes) == 1 else makers[:-1]

    def _begin_method(self) -> None:
        stats, dt = dict(self.problem.stats), 1e-9 * self.way * self.length
        for make in () if self.has_compiled else self.makers:
            if (method := make(self.problem)).suits():
                method.goal = self.last
                method.start(self.t, self.state.copy())
                method.attempt(dt, self.tolerance.share)
        _CompilingChooser.has_compiled = True
        self.problem.stats.update(stats)
        super()._begin_method()
