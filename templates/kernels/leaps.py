"""Leaps: many steps in one call, when no callback has to see each."""

from collections.abc import Callable, Iterator

from ..core.fields import _is_finite
from ..core.types import Array, _Pace
from ..slots import _Problem
from ..time.fixed_steps import _step_count


def _leaping(problem: _Problem, leap: Callable[..., Array], may_leap: bool) -> _Pace:
    """Equal steps that land on the end. If it `may_leap`, only some are reported."""

    def pace(
        start: float, state: Array, end: float, longest: float
    ) -> Iterator[tuple[float, Array]]:
        count = _step_count(end - start, longest)
        dt, done = (end - start) / count, 0
        # Few enough at a time for Ctrl-C to be felt in a few seconds.
        most = max(2 * 10**9 // (state.size + 2000), 1) if may_leap else 1
        while done < count:
            most = min(most, count - done)
            new = leap(problem, start + done * dt, state, dt, most)
            if most > 1 and not _is_finite(new):
                most //= 2  # close in on the step that fails
                continue
            done, state = done + most, new
            problem.stats["steps"] += most - 1  # the one that is reported counts itself
            yield (start + done * dt if done < count else end), state

    return pace
