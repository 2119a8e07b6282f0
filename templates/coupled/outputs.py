"""The outputs of a run, and keeping their history without the fields."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..core.types import Array, _Callback, _Steps
from ..slots import _TIME, Solution, _obeying, _Problem
from ..time.march import _march, _rising
from ..time.stages import _Stages
from .pieces import _stacked
from .slots import _rate_finder

# Takes a time and a state to the time derivative of that state.
_Rates = Callable[[float, Array], Any]


def _no_rates(problem: _Problem) -> _Rates:
    return lambda t, state: None


def _slope(problem: _Problem, t: float, path: Callable[[float], Array]) -> Array:
    """The derivative at 0 of a `path` in time, from values inside the span."""
    start, end = problem.span
    dt = np.copysign(1e-5 * abs(end - start), (start + end) / 2 - t)
    return (4 * path(dt) - path(2 * dt) - 3 * path(0)) / (2 * dt)


def _assigned_rates(problem: _Problem) -> _Rates:
    """The rates that the rows give, and where they give none, those of the conditions."""

    def rates(t: float, state: Array) -> Array:
        rows = (
            problem.residual(t, _obeying(problem, t, state.copy()))
            * problem.differential
        )
        slope = _slope(
            problem, t, lambda dt: _obeying(problem, t + dt, state + dt * rows)
        )
        return np.where(problem.differential, rows, slope)

    return rates


def _solved_rates(problem: _Problem) -> _Rates:
    """The same where they have to be solved for."""
    stages = _Stages(problem)

    def rates(t: float, state: Array) -> Array:
        mass = problem.mass(t, state)
        state = stages(t, 0, mass, state)
        rows = problem.residual(t, state)
        return _slope(problem, t, lambda dt: stages(t + dt, 0, mass + dt * rows, state))

    return rates


def _outputs_in_time(problem: _Problem) -> Callable[[float, Array], dict[str, Any]]:
    rates = _rate_finder(problem)
    return lambda t, state: problem.outputs(t, state, rates(t, state))


def _march_outputs(
    problem: _Problem,
    steps: _Steps,
    t_eval: Any,
    callback: _Callback | None,
    restart: Any,
) -> Any:
    """`_march`, but of each stored time only the outputs are kept."""
    outputs, kept = _outputs_in_time(problem), dict[float, Any]()

    def keeping(t: float, state: Array, _: float) -> Iterator[tuple[float, Array]]:
        for end in _rising(problem, t, t_eval).tolist():
            for following in steps(t, state, end) if end != t else ():
                t, state = following
                yield following
            kept[t] = outputs(t, state)

    def history(problem: _Problem, states: Array, times: Array) -> Any:
        kept[times[-1]] = outputs(times[-1], states[-1])
        last = Solution(problem, states[-1:], times[-1:])
        return _History(last, np.array([*kept]), _stacked([*kept.values()]))

    end = problem.span[1] if t_eval is None else np.ravel(t_eval)[-1:]
    return _march(problem, keeping, end, callback, restart, history)


class _History(Solution):
    """A result with outputs and no fields. `last` is the whole one at its last time."""

    def __init__(self, last: Any, times: Array, outputs: dict[str, Array]) -> None:
        self.axes, self.outputs, self.last = last.axes | {_TIME: times}, outputs, last
        self.fields = self.rates = dict[str, Array]()
        names = {
            id(values): name for name, values in (last.axes | last._arrays()).items()
        }
        for attribute, value in vars(last).items():
            if id(value) not in names and not hasattr(self, attribute):
                setattr(self, attribute, value)
            elif names.get(id(value)) in self.axes | outputs:
                setattr(self, attribute, self[names[id(value)]])
