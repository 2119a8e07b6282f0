"""A state whose fields live on different nodes.

Each field has an array of the whole grid's shape, and fills its `place` in that. The rest
stays zero, so that steps and norms need not know the difference.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..core.fields import _grid_sums
from ..core.types import Array, _Callback
from ..slots import _DTYPE, _FIELDS, _TIME, _Problem
from ..steady.roots import _bump
from .slots import _DOUBLED, _PIECES


def _zeros(shape: tuple[int, ...], *like: Any) -> Any:
    """An array of zeros, or a linear map if one of `like` is that."""
    maps = [part for part in like if hasattr(part, "blank")]
    return maps[0].blank(shape) if maps else np.zeros(shape, _DTYPE)


def _packed(shape: tuple[int, ...], places: list[Any], *parts: Any) -> Array:
    whole = _zeros(shape, *parts)
    for place, part in zip(places, parts, strict=True):
        whole[place] = part
    return whole


def _living(problem: _Problem) -> Array:
    """The entries of the state that belong to a field."""
    marks = np.zeros(problem.shape, bool)
    for place in problem.places:
        marks[place] = True
    return marks


def _over_axes(grid: tuple[int, ...], axes: tuple[int, ...], *pieces: Any) -> Any:
    """An array along these `axes`, from (where, values). It is masked where none is."""
    shape = [size if axis in axes else 1 for axis, size in enumerate(grid)]
    whole = np.zeros(shape, np.result_type(float, *(values for _, values in pieces)))
    outside = np.ones(shape, bool)
    for where, values in pieces:
        whole[where], outside[where] = values, False
    kept = [grid[axis] for axis in axes]
    if outside.any():
        return np.ma.array(whole, mask=outside).reshape(kept)
    return whole.reshape(kept)[()]


def _shown(problem: _Problem, state: Array) -> dict[str, Any]:
    """Each field on its own axes."""
    grid, pieces = problem.shape[1:], dict[Any, list[Any]]()
    for key, place in zip(_PIECES, problem.places, strict=True):
        pieces.setdefault(key, []).append((place[1:], state[place]))
    return {
        name: _over_axes(grid, axes, *own)
        for (name, axes), own in pieces.items()
        if name
    }


def _stacked(each: list[dict[str, Any]]) -> dict[str, Array]:
    """One array for each name, with an axis more in front."""
    stacks = {name: [values[name] for values in each] for name in each[0]}
    return {
        name: (np.ma.stack if np.ma.isMA(arrays[0]) else np.stack)(arrays)
        for name, arrays in stacks.items()
    }


def _showing(problem: _Problem, callback: _Callback | None) -> _Callback | None:
    """`callback`, to be given the fields as a result has them."""
    if callback is None:
        return None
    return lambda t, arrays: callback(t, _shown(problem, np.array([*arrays.values()])))


def _restacked(problem: _Problem, restart: Any) -> Any:
    """An earlier result, with its last fields as the arrays of a state."""
    if restart is None:
        return None
    state, grid = np.zeros(problem.shape, _DTYPE), problem.shape[1:]
    try:
        for (name, axes), place in zip(_PIECES, problem.places, strict=True):
            shape = [size if axis in axes else 1 for axis, size in enumerate(grid)]
            if name:
                state[place] = np.reshape(np.asarray(restart[name][-1]), shape)[
                    place[1:]
                ]
        axes_of = {name: restart[name] for name in (_TIME, *problem.axes)}
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(
            f"restart must be an earlier result of this problem on the same grid, but "
            f"gives {error!r}."
        ) from None
    return axes_of | dict(zip(_FIELDS, state[:, None], strict=True))


def _on_own_nodes(problem: _Problem, parts: Sequence[Any]) -> Any:
    """Matrices and vectors of the state, for each field's own nodes alone."""
    labels, living = np.arange(np.prod(problem.shape)).reshape(problem.shape), _living(
        problem
    )
    stated = living.copy()
    for index, key in enumerate(_PIECES if _DOUBLED else ()):
        labels[index] = labels[_PIECES.index(key)]
    for index, face in _DOUBLED:
        stated[problem.places[index]][face] = False
    numbers = np.unique(labels[living], return_inverse=True)[1].ravel()

    def spread(marks: Array) -> sparse.csr_matrix:
        entries = np.flatnonzero(marks), numbers[marks[living]]
        return sparse.csr_matrix(
            (np.ones(marks.sum()), entries), (marks.size, numbers.max() + 1)
        )

    rows, columns = spread(stated).T, spread(living)
    return tuple(
        (rows @ part @ columns).tocsr() if sparse.issparse(part) else rows @ part
        for part in parts
    )


def _with_idle(
    operator: Callable[..., Array], shape: Any, places: list[Any]
) -> Callable[..., Array]:
    """An eigenproblem's `operator`, which also holds the entries of no field at zero."""
    idle = 1 - _packed(shape, places, *[1] * len(places))
    return lambda state: operator(state) + idle * state


def _own_profiles(problem: _Problem) -> tuple[Any, Any]:
    """A level and a bump, by which to raise a guess. A lumped unknown gets the level."""
    living = _living(problem)
    bump = living * _bump(problem)
    return living, np.where(_grid_sums(bump) > 1e-9, bump, living)
