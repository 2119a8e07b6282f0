"""Searching for the root of a steady nonlinear problem, from one guess after another."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..core.fields import _grid_max, _grid_sums
from ..core.types import Array
from ..nonlinear.bounds import _clipped, _judged
from ..nonlinear.poles import _short_of_poles
from ..slots import _DTYPE, _guesses, _Problem, _searches, _steady_root, _toward


def _first_root(problem: _Problem, searches: Any = None) -> Array:
    """The state with no residual, by the first search that finds it from any guess."""
    failures = []
    for search in searches or _searches:
        for guess in _guesses(problem):
            try:
                return search(problem, guess)
            except RuntimeError as failure:
                failures.append(failure)
    raise failures[0]


def _root_within_bounds(problem: _Problem) -> Array:
    def within(search: Callable[..., Array]) -> Callable[..., Array]:
        bounds = problem.bounds
        return lambda _, guess: _judged(
            bounds, search(problem, _clipped(bounds, guess.copy()))
        )

    return _first_root(problem, [within(search) for search in _searches])


def _from_guess(problem: _Problem, guess: Array) -> Array:
    return _steady_root(problem, problem.residual, problem.jacobian, guess, 100)


def _given_guess(problem: _Problem) -> Iterator[Array]:
    yield problem.initial()


def _made_up_guesses(problem: _Problem) -> Iterator[Array]:
    """The guess from the boundary values; then that, raised by a level or a bump.

    At 0, terms such as T**4 have no slope. The height is the one at which the residual
    changes sign, as it does where the fluxes balance.
    """
    start, heights = problem.initial(), 10.0 ** np.arange(-30, 31)
    yield start
    for profile in _profiles(problem):
        residuals = (problem.residual(start + h * profile).real for h in heights)
        signs = np.sign([_grid_sums(rows).sum() for rows in residuals])
        crossings = heights[1:][signs[1:] * signs[:-1] < 0]
        height = crossings[0] if crossings.size else _grid_max(np.abs(start)) or 1
        yield _toward(problem, start, start + height * profile)


def _all_the_way(problem: _Problem, start: Array, goal: Array) -> Array:
    return goal


def _on_this_side(problem: _Problem, start: Array, goal: Array) -> Array:
    """As near `goal` as the poles allow, unless `start` is itself on one."""
    is_defined = np.isfinite(_grid_sums(problem.residual(start)).sum())
    return _short_of_poles(problem, start, goal) if is_defined else goal


def _profiles(problem: _Problem) -> tuple[Any, Any]:
    return 1, _bump(problem)


def _bump(problem: _Problem) -> Any:
    waves = [np.sin(np.linspace(0, np.pi, len(x))) for x in problem.axes.values()]
    return math.prod(np.ix_(*waves))


def _blend(
    shape: tuple[int, ...], walls: dict[tuple[int, int], Any], places: Any = None
) -> Array:
    """The mean of the values on some (axis, end), weighted by their nearness.

    `places` are the nodes' shares of each axis, unless they run from 0 to 1.
    """
    places = np.ix_(*places or (np.linspace(0, 1, size) for size in shape))
    total = weights = np.zeros(shape, _DTYPE)
    for (axis, end), values in walls.items():
        nearness = 1 / np.maximum(np.abs(places[axis] + end), 1e-30)
        face = np.broadcast_to(values, shape[:axis] + shape[axis + 1 :])
        total = total + nearness * np.expand_dims(face, axis)
        weights = weights + nearness
    return total / weights
