"""Linear systems with a border: a few unknowns and sums that reach all over the grid.

Without them the matrix is that of plain differences, and has a fast solver. They are then
found from a small dense system, Schur's complement, at one solve for each.
"""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ..core.types import Array, Linear
from ..linear.regularity import _check_regular, _field_scales, _probe, _row_scales
from ..linear.sparse_lu import _sparse_lu
from ..linear.tracing import _map
from ..slots import _DTYPE, _FIELDS, _REACH, _line_inverse, _Problem
from .pieces import _living
from .slots import _LINES, _core_inverse


def _border(
    shape: tuple[int, ...], places: list[Any], *nodes: tuple[int, Any]
) -> list[int]:
    """The flat index of each (field, node). With None for the node, it is the middle one."""
    found = []
    for field, node in nodes:
        ranges: Any = [
            range(size)[cut] for size, cut in zip(shape, places[field], strict=True)
        ]
        index = [
            r if isinstance(r, int) else r[len(r) // 2 if node is None else node]
            for r in ranges
        ]
        found.append(int(np.ravel_multi_index(index, shape)))
    return sorted(set(found))


def _bordered_inverse(apply: Linear, problem: _Problem) -> Linear:
    border, links = problem.border, problem.links

    def cut(state: Array, sums: Iterable[Any] = ()) -> Array:
        links.given, links.found = itertools.chain(sums, itertools.repeat(0)), []
        try:
            return apply(state)
        finally:
            links.given = None

    def miss(state: Array, extra: Array) -> tuple[Array, Array]:
        """All rows, and those of the border, for these `extra` values of its unknowns."""
        state.flat[border], sums = extra[: len(border)], extra[len(border) :]
        rows = cut(state, sums)
        return rows, np.append(rows.flat[border], links.found - sums)

    core = _core_inverse(cut, problem)
    count = len(border) + len(links.found)
    if not count:
        return core
    answers, (direct, schur) = [], np.zeros((2, count, count), _DTYPE)
    for k, unit in enumerate(np.eye(count)):
        rows, direct[:, k] = miss(np.zeros(problem.shape, _DTYPE), -unit)
        answers.append(core(rows))
        schur[:, k] = miss(answers[k], unit)[1]
    inverse = _small_inverse(
        schur, np.abs(direct) + np.abs(schur + direct), max(problem.shape)
    )

    def solve(rows: Array) -> Array:
        state = core(rows)
        wanted = np.append(rows.flat[border], np.zeros(count - len(border)))
        extra = inverse @ (wanted - miss(state, np.zeros(count))[1])
        for share, answer in zip(extra, answers, strict=True):
            state += share * answer
        return state

    return solve


def _small_inverse(matrix: Array, sizes: Array, length: int) -> Array:
    """`sizes` are those of the terms of each entry, beside which it may be mere rounding."""
    rows, columns = np.ones((2, len(matrix)))
    for _ in range(10):
        rows = _row_scales(sizes @ columns)
        columns = _row_scales(rows @ sizes)
    scaled = rows[:, None] * matrix * columns
    _check_regular(
        length / 5 / np.linalg.svd(np.nan_to_num(scaled), compute_uv=False)[-1]
    )
    return columns[:, None] * np.linalg.inv(scaled) * rows


def _banded_core(apply: Linear, problem: _Problem) -> Linear:
    """For fields along one line, which only the border ties together."""
    size = problem.shape[-1]
    shape = (_LINES, size)[_LINES == 1 :]
    held = [entry for entry in problem.border if entry < _LINES * size]

    def as_state(lines: Array) -> Array:
        state = np.zeros(problem.shape, _DTYPE)
        state.reshape(-1)[: lines.size] = lines.ravel()
        state.flat[held] = 0
        return state

    def as_lines(state: Array) -> Array:
        return state.reshape(-1)[: _LINES * size].reshape(shape)

    def on_lines(lines: Array) -> Array:
        rows = as_lines(apply(as_state(lines)))
        rows.flat[held] = lines.flat[held]
        return rows

    inverse = _line_inverse(on_lines, problem._replace(shape=shape), _REACH)
    return lambda rows: as_state(inverse(as_lines(rows)))


def _traced_core(apply: Linear, problem: _Problem) -> Linear:
    """By sparse LU. An integral that is no single number gets unknowns of its own."""
    shape, links, size = problem.shape, problem.links, math.prod(problem.shape)
    width, hidden = size * (1 + 2 * links.count), list[sparse.csr_matrix]()

    def hide(value: Any, running: int | None = None) -> Any:
        """New unknowns that equal `value`, or rise by it from node to node along an axis."""
        first = size + sum(rows.shape[0] for rows in hidden)
        new = own = _map(
            sparse.eye(math.prod(value.shape), width, first, _DTYPE, "csr"), value.shape
        )
        if running is not None:
            own = new - new.along(running, sparse.eye(value.shape[running], k=-1))
        hidden.append((own - value).matrix(value.shape))
        return new

    links.hide = hide
    try:
        image: Any = apply(_map(sparse.eye(size, width, 0, _DTYPE, "csr"), shape))  # type: ignore[arg-type]
    finally:
        links.hide = None
    matrix = sparse.vstack([image.matrix(shape), *hidden], "csr")
    matrix.eliminate_zeros()
    is_kept = np.append(_living(problem), np.ones(matrix.shape[0] - size, bool))
    is_kept[problem.border] = False
    kept = np.flatnonzero(is_kept)
    units = _unit_of_each(matrix, size)[kept]
    matrix = matrix[kept][:, kept] @ sparse.diags(units)
    solve = (_dense_lu if matrix.nnz > 0.1 * len(kept) ** 2 else _sparse_lu)(matrix)

    def inverse(rows: Array) -> Array:
        whole = np.zeros(len(is_kept), _DTYPE)
        whole[:size] = rows.ravel()
        whole[kept], whole[~is_kept] = units * solve(whole[kept]), 0
        return whole[:size].reshape(shape)

    return inverse


def _unit_of_each(matrix: sparse.csr_matrix, size: int) -> Array:
    """A unit for each field that suits the couplings. A hidden unknown takes its terms'."""
    count, sizes = len(_FIELDS), abs(matrix[:, :size])
    owners = sparse.kron(sparse.identity(count), np.ones((size // count, 1)), "csr")
    units = owners @ _field_scales(
        (sizes[:size] @ owners).toarray().T.reshape(count, count, -1)
    )
    terms = sizes[size:] @ units
    return np.append(units, np.full(len(terms), terms.max(initial=0) or 1))


def _dense_lu(matrix: sparse.csr_matrix) -> Linear:
    scales = _row_scales(abs(matrix) @ np.ones(matrix.shape[0]))
    factor, substitute = linalg.get_lapack_funcs(("getrf", "getrs"), dtype=matrix.dtype)
    lu, pivots, _ = factor(scales[:, None] * matrix.toarray(), overwrite_a=True)
    _check_regular(substitute(lu, pivots, _probe(len(scales)))[0])
    return lambda rows: substitute(lu, pivots, scales * rows)[0]
