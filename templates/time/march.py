"""Running from the start, or from an earlier result, through the times to be stored."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.arguments import _MAX_VALUES, _check_memory
from ..core.fields import _checked_start, _is_finite, _named
from ..core.types import Array, _Callback, _Steps
from ..slots import _DERIVED, _DTYPE, _FIELDS, _TIME, Solution, _obeying, _Problem

# What ends a run with its results so far.
_STOPS = (RuntimeError, KeyboardInterrupt)


def _march(
    problem: _Problem,
    steps: _Steps,
    t_eval: Any,
    callback: _Callback | None,
    restart: Any,
    result: Any = Solution,
) -> Any:
    """Step from the start through the times that are to be stored."""
    t, state = _start(problem, restart)
    times = _times(problem, t, t_eval)
    states, stored = np.empty((len(times), *problem.shape), state.dtype), 0

    def so_far() -> Any:
        last = stored - (stored > 0 and times[stored - 1] == t)
        times[last], states[last] = t, state
        return result(problem, states[: last + 1], times[: last + 1])

    if times[0] == t:
        states[0], stored = state, 1
    try:
        state = _obeying(problem, t, state)
        states[:stored, _DERIVED] = state[_DERIVED]
        for end in times[stored:].tolist():
            for following in steps(t, state, end):
                _check_finite(*following)
                t, state = following
                problem.stats["steps"] += 1
                if callback is not None and callback(t, _named(state)) in (True,):
                    return so_far()
            states[stored] = state
            stored += 1
    except _STOPS as stop:
        vars(stop)["solution"] = so_far()
        raise
    return result(problem, states, times)


def _rising(problem: _Problem, start: float, t_eval: Any) -> Array:
    given = [start, problem.span[1]] if t_eval is None else t_eval
    times = np.array(given, ndmin=1)
    if times.ndim > 1 or not times.size or times.dtype.kind not in "iufO":
        raise ValueError(f"t_eval is {t_eval!r}, but must be a list of times.")
    times, way = times.astype(float), np.sign(problem.span[1] - problem.span[0])
    gaps = way * np.diff(times, prepend=start)
    if not (np.isfinite(gaps).all() and gaps[0] >= 0 and (gaps[1:] > 0).all()):
        raise ValueError(
            f"The times to store are {times}, but must {'rise' if way > 0 else 'fall'} "
            f"from the start, {start:g}. Give such a t_eval."
        )
    return times


def _times(problem: _Problem, start: float, t_eval: Any) -> Array:
    times = _rising(problem, start, t_eval)
    values = times.size * len(_FIELDS) * math.prod(map(len, problem.axes.values()))
    if values > 2 * _MAX_VALUES:
        raise ValueError(
            f"{times.size} stored times are past the limit of {2 * _MAX_VALUES:,} values. "
            "Store fewer, or watch the run with a callback."
        )
    _check_memory(f"Storing {times.size} times", values * np.dtype(_DTYPE).itemsize)
    return times


def _start(problem: _Problem, restart: Any) -> tuple[float, Array]:
    """The first time and state: the problem's own, or the last of an earlier result."""
    t, state = problem.span[0], problem.initial()
    if restart is None:
        return t, state
    t, last = _last_stored(
        restart, _FIELDS, problem.axes, lambda a: np.array(a, _DTYPE)
    )
    return t, _checked_start(last.reshape(problem.shape))


def _last_stored(
    restart: Any, names: Any, axes: dict[str, Array], read: Callable[[list[Any]], Any]
) -> tuple[float, Any]:
    """The last time of a result on these `axes`, and what `read` makes of its fields then."""
    try:
        t = float(restart[_TIME][-1])
        last = read([restart[name][-1] for name in names])
        grids = [(restart[name], nodes) for name, nodes in axes.items()]
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(
            f"restart must be an earlier result with the times, the axes and {names}, "
            f"but gives {error!r}."
        ) from None
    for old, nodes in grids:
        _check_same_grid(old, nodes)
    return t, last


def _own_start(problem: _Problem, restart: None) -> tuple[float, Array]:
    return problem.span[0], problem.initial()


def _check_same_grid(old: Array, nodes: Array) -> None:
    if len(old) != len(nodes) or np.abs(old - nodes).max() > 1e-9 * np.ptp(nodes):
        raise ValueError(
            f"restart has {len(old) - 1} intervals from {old[0]:g} to {old[-1]:g}, but this "
            f"run has {len(nodes) - 1} from {nodes[0]:g} to {nodes[-1]:g}. Use the same grid."
        )


def _check_finite(t: float, state: Array) -> None:
    if not _is_finite(state):
        raise RuntimeError(
            f"The solution is no longer finite at {_TIME} = {t:g}. The step may be too "
            "long, the data may not be finite there, or the solution may blow up."
        )
