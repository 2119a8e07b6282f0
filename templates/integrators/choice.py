"""Running the methods that suit a problem, one after another as each gives up."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..core.fields import _sizes
from ..core.types import Array, _Step, _Steps
from ..slots import _TIME, _controller, _Problem
from .method import _NOISE_GROWS, _UNSUITED, _Maker


def _controlled_steps(
    problem: _Problem,
    makers: Sequence[_Maker],
    t_eval: Any,
    rtol: float,
    atol: float,
    **limits: Any,
) -> _Steps:
    """Steps by the cheapest of `makers` that suits, which pass over the times to be stored."""
    started: list[Any] = []

    def steps(t: float, state: Array, end: float) -> Iterator[tuple[float, Array]]:
        if not started:
            last = problem.span[1] if t_eval is None else float(np.ravel(t_eval)[-1])
            started.append(
                _controller(problem, makers, last=last, rtol=rtol, atol=atol, **limits)
            )
            started[0].begin(t, state)
        return started[0].steps(t, end)

    return steps


def _or_else(problem: _Problem, first: _Steps, second: _Steps) -> _Steps:
    """The `first` steps until they fail, and from there the `second`."""
    name, has_failed = problem.stats["method"], False

    def steps(t: float, state: Array, end: float) -> Iterator[tuple[float, Array]]:
        nonlocal has_failed
        try:
            for following in () if has_failed else first(t, state, end):
                t, state = following
                yield following
        except RuntimeError:
            has_failed = True
            problem.stats["method"] += f", then {name}"
        if has_failed:
            yield from second(t, state, end)

    return steps


def _uncontrolled(problem: _Problem, maker: _Maker) -> _Step:
    """A step of the given length. It fails if its error is large, as when it is unstable."""
    method, has_looked = maker(problem), False
    if not method.suits():
        raise ValueError(_UNSUITED)
    method.goal = problem.span[1]

    def step(t: float, state: Array, dt: float) -> Array:
        nonlocal has_looked
        method.start(t, state)
        if not has_looked and method.spoils(state, problem.span[1], 1e-7):
            warnings.warn(_NOISE_GROWS, stacklevel=2)
        has_looked = True
        if abs(dt) <= method.longest:
            new, error = method.attempt(dt, lambda error, new: math.nan)
            sizes = np.maximum(_sizes(state), _sizes(new))
            if np.all(
                _sizes(error) <= np.where(_sizes(state) > 0, 0.03 * sizes, np.inf)
            ):
                return new
        raise RuntimeError(
            f"At {_TIME} = {t:g}, dt = {abs(dt):.3g} is too long for {method.name}."
        )

    return step
