"""The times at which data switch, which no step may pass over."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..core.types import Array, _Steps
from ..slots import _Problem


def _between_switches(problem: _Problem, steps: _Steps) -> _Steps:
    """`steps` that also stop at each time at which the data switch."""
    near = 1e-12 * abs(problem.span[1] - problem.span[0])

    def stopping(t: float, state: Array, end: float) -> Iterator[tuple[float, Array]]:
        times = problem.switches()
        ahead = times[(min(t, end) + near < times) & (times < max(t, end) - near)]
        for goal in [*ahead[:: 1 if t < end else -1].tolist(), end]:
            for following in steps(t, state, goal):
                yield following
            t, state = following

    return stopping


def _switch_times(
    span: tuple[float, float], known: list[float], tests: Callable[[Array], list[Any]]
) -> Callable[[], Array]:
    """A function that gives the times at which data switch, in rising order.

    Some are `known`. The others are where one of `tests` changes between 100,000 samples.
    """

    @functools.cache
    def times() -> Array:
        samples, found = np.linspace(*span, 100_001), [np.array(known, float)]
        for index, values in enumerate(tests(samples)):
            changes = np.flatnonzero(values[1:] != values[:-1])
            early, late = samples[changes], samples[changes + 1]
            for _ in range(40):
                middle = (early + late) / 2
                is_early = tests(middle)[index] == values[changes]
                early, late = np.where(is_early, middle, early), np.where(
                    is_early, late, middle
                )
            found.append(late)
        every = np.sort(np.concatenate(found))
        return every[np.diff(every, prepend=-np.inf) > 1e-12 * abs(span[1] - span[0])]

    return times
