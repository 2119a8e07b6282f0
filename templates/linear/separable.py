"""Solving axis by axis, where the operator is a sum of one for each axis."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..core.types import Array, Linear
from ..slots import _DTYPE, _PERIODIC, _REACH, _WALLS, _diagonalized, _general, _Problem
from .combs import _combs, _teeth


def _separable_inverse(apply: Linear, problem: _Problem) -> Linear:
    """The inverse of a linear function of the state: axis by axis, if that is right."""
    return _checked(apply, problem, lambda: _general(apply, problem), lambda rest: rest)


def _checked(
    apply: Linear, problem: _Problem, fallback: Callable[[], Linear], error: Linear
) -> Linear:
    """The separable inverse, with the `error` of each answer checked against `apply`.

    Should that have been edited so that it does not separate, or the modes be
    ill-conditioned, the `fallback` takes over.
    """
    general = functools.cache(fallback)
    parts = _separated(apply, problem.shape) if problem.solver == "separable" else None
    if parts is None:
        return general()
    inverse, scales = parts

    def solve(rows: Array) -> Array:
        if general.cache_info().currsize:
            return general()(rows)
        state = inverse(rows)
        for _ in range(3):
            rest = error(apply(state) - rows)
            if not np.abs(scales * rest).max() > 1e-13 * np.abs(state).max():
                return state
            state -= inverse(rest)
        return general()(rows)

    return solve


def _separated(apply: Linear, shape: tuple[int, ...]) -> tuple[Linear, Array] | None:
    """The inverse of a sum of one operator for each axis, and 1 / the size of each row."""
    if min(shape) < 2 * _REACH + 3:
        return None
    sums = apply(np.ones(shape, _DTYPE))
    lines = [_line(apply, sums, axis) for axis in range(len(shape))]
    walls = [(axis, end, lines[axis][end % shape[axis]]) for axis, end in _WALLS]
    pivots = [row[0, end] for _, end, row in walls]
    if not (all(pivots) and all(np.isfinite(line.data).all() for line in lines)):
        return None
    inner = tuple(
        slice(int((axis, 0) in _WALLS), size - ((axis, -1) in _WALLS))
        for axis, size in enumerate(shape)
    )
    # Every line holds the terms with no derivative, but the sum may only once.
    surplus = sums[tuple(size // 2 for size in shape)] * (len(shape) - 1) / len(shape)
    reduced, columns = list(lines), []
    for (axis, end, row), pivot in zip(walls, pivots, strict=True):
        column = lines[axis][:, end % shape[axis]] / pivot
        reduced[axis] = reduced[axis] - column @ row
        columns.append(column[inner[axis]].tocoo())
    reduced = [line[part, part] for line, part in zip(reduced, inner, strict=True)]
    reduced = [line - surplus * sparse.identity(line.shape[0]) for line in reduced]
    solve_inner = _diagonalized(reduced)
    if solve_inner is None:
        return None
    scales = np.full(shape, 1 / sum(abs(line).sum(axis=1).max() for line in reduced))
    for axis, end, row in walls:
        scales.swapaxes(0, axis)[end] = 1 / abs(row).sum()

    def inverse(rows: Array) -> Array:
        known = rows[inner].copy()
        for (axis, end, _), column in zip(walls, columns, strict=True):
            face = np.moveaxis(rows, axis, 0)[end][inner[:axis] + inner[axis + 1 :]]
            for layer, weight in zip(column.row, column.data, strict=True):
                np.moveaxis(known, axis, 0)[layer] -= weight * face
        state, found = np.zeros(shape, rows.dtype), solve_inner(known)
        state[inner] = found if np.iscomplexobj(state) else found.real
        for (axis, end, row), pivot in zip(walls, pivots, strict=True):
            layers = state.swapaxes(0, axis)
            rest = rows.swapaxes(0, axis)[end] - np.tensordot(
                row.data, layers[row.indices], 1
            )
            layers[end] += rest / pivot
        return state

    return inverse, scales


def _line(apply: Linear, sums: Array, axis: int) -> sparse.csr_matrix:
    """The matrix of `apply` on the middle line along `axis`, with these row sums.

    Several combs go side by side in one array, as far apart as their teeth.
    """
    shape, beside = sums.shape, (axis + 1) % sums.ndim
    size, labels = shape[axis], _combs(shape[axis], _PERIODIC[axis])
    combs = labels == np.unique(labels)[:, None]
    middle = [slice(None) if a == axis else n // 2 for a, n in enumerate(shape)]
    places = range(_REACH, shape[beside] - _REACH - 1, 2 * _REACH + 1)
    spots = [(*middle[:beside], place, *middle[beside + 1 :]) for place in places]
    line = sparse.csr_matrix((size, size))
    for first in range(0, len(combs), len(spots)):
        state, batch = np.zeros_like(sums), list(
            zip(combs[first:], spots, strict=False)
        )
        for comb, spot in batch:
            state[spot] = comb
        image = apply(state)
        for comb, spot in batch:
            entries = np.arange(size), _teeth(comb, _PERIODIC[axis])
            line += sparse.csr_matrix(
                (np.where(comb, 0, image[spot]), entries), line.shape
            )
    return line + sparse.diags(sums[tuple(middle)] - line @ np.ones(size))
