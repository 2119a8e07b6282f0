"""What the solvers of a box do otherwise on a shape, whose points lie in no array."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, sparse

from ..core.arguments import _require
from ..core.types import Array, Linear
from ..coupled.bordered import _small_inverse
from ..linear.floating import _bordered, _imbalance
from ..linear.krylov import _iterative
from ..slots import _DTYPE, _FIELDS, _FLOATING, _matrix, _Problem
from .slots import _NUMBERS


def _inner_inverse(apply: Linear, problem: _Problem) -> Linear:
    """The inverse for one field. No condition reads another's point, so all are eliminated."""
    matrix, inner = _matrix(apply, problem.shape), problem.mesh.inner
    equations, conditions = matrix[:inner], matrix[inner:]
    own = conditions.diagonal(inner)
    if conditions[:, inner:].count_nonzero() > np.count_nonzero(own) or not own.all():
        return _iterative(matrix, problem.solver, len(problem.axes))
    passed, reads = equations[:, inner:] @ sparse.diags(1 / own), conditions[:, :inner]
    solve = _iterative(
        equations[:, :inner] - passed @ reads, problem.solver, len(problem.axes)
    )

    def inverse(rows: Array) -> Array:
        values = solve(rows[:inner] - passed @ rows[inner:])
        return np.append(values, (rows[inner:] - reads @ values) / own)

    return inverse


def _mean_given(*values: Any) -> Any:
    """The mean of the values that some conditions give."""
    given = np.concatenate([np.ravel(each) for each in values])
    return given.mean() if given.size else 0


def _inner_bump(problem: _Problem) -> Array:
    return 1.0 * (np.arange(problem.mesh.size) < problem.mesh.inner)


def _inner_checkerboard(problem: _Problem) -> Array:
    mesh = problem.mesh
    return np.append((-1.0) ** mesh.nodes.sum(axis=0), np.zeros(mesh.size - mesh.inner))


def _check_inner_peclet(field: str, name: str, ratio: Any, *_: Any) -> None:
    """`ratio` is velocity * spacing / diffusivity. A few points alone do no harm."""
    ratio = np.abs(np.ravel(ratio))
    ratio = ratio[~np.isnan(ratio)]
    if np.sum(ratio > 2 + 1e-9) > ratio.size**0.5 * 2 * (ratio.size > 1):
        warnings.warn(
            f"The cell Peclet number of {field} along {name} reaches {ratio.max():.3g}."
            " Above 2, central differences can oscillate and grow: raise n, or"
            ' generate with advection="upwind".',
            RuntimeWarning,
            stacklevel=2,
        )


def _is_normal(*_: Any) -> bool:
    """For an operator that is symmetric but for its rows at the edge."""
    return True


def _may_not_be_normal(*_: Any) -> bool:
    return False


def _no_scaling(pencil: Any, _: Any) -> Array:
    return np.zeros(pencil.a.shape[0])


def _shape_mean(values: Array, problem: _Problem) -> Array:
    return problem.total(values) / problem.total(np.ones(len(values)))


def _pinned_inside(apply: Linear, problem: _Problem) -> Linear:
    """`apply` with each floating field tied to zero by a spring at a node far from the edge."""
    mesh, springs = problem.mesh, np.zeros(problem.shape)
    is_deep = np.ones(mesh.numbers.shape, bool)
    is_deep[tuple(mesh.near)] = False
    deep = np.flatnonzero(is_deep[tuple(mesh.nodes)])
    node = deep[len(deep) // 2] if deep.size else mesh.inner // 2
    for field in _FLOATING.values():
        spike = np.zeros(problem.shape, _DTYPE)
        spike[field][node] = 1
        springs[field][node] = apply(spike)[field][node].real
    return lambda state: apply(state) + springs * state


def _check_shape_balance(
    problem: _Problem,
    residual: Callable[[Array], Array],
    jacobian: Linear,
    state: Array,
) -> None:
    """Refuse data whose excess is more than discretization error can explain."""
    mesh, is_free = problem.mesh, np.zeros(problem.shape, bool)
    for field in _FLOATING.values():
        is_free[field] = True

    def apply(change: Array) -> Array:
        return np.where(is_free, jacobian(np.where(is_free, change, 0)), change)

    inverse, _, excess = _bordered(apply, problem)
    data = residual(state) - jacobian(np.where(is_free, state, 0))
    # A row's sign is that of its own weight. Then the sources of all rows add up.
    signs = np.sign(_matrix(apply, problem.shape).diagonal().real).reshape(
        problem.shape
    )
    # A flux that jumps along the edge is placed only to within a step.
    has_corners = (mesh.survey.sides > 1).any()
    for index, (name, field) in enumerate(_FLOATING.items()):
        rows, sizes = np.zeros((2, *problem.shape), _DTYPE)
        rows[field], sizes[field] = (
            residual(state)[field],
            (signs * np.abs(data))[field],
        )
        nodal = mesh.on_nodes(state[field])
        slopes, bends = (
            sum(
                np.ma.filled(np.abs(np.diff(nodal, k, axis)), 0).sum()
                for axis in range(nodal.ndim)
            )
            for k in (1, 3)
        )
        share = 2 * bends / (slopes + 1e-300) + (
            2 / mesh.inner ** (1 / nodal.ndim)
        ) ** (2 - has_corners)
        found, allowed = (
            excess(r, inverse(r))[index] for r in (rows, min(share, 0.6) * sizes)
        )
        if abs(found) > abs(allowed):
            raise ValueError(_imbalance(name, found, allowed))


def _inverse_with_numbers(apply: Linear, problem: _Problem) -> Linear:
    """For a state with fields that are one number each, and so have a full row and column.

    Those are found last, from Schur's complement. So is one node of each other field, which
    may be free but for them.
    """
    matrix, size = _matrix(apply, problem.shape), problem.mesh.size
    is_number = np.isin(_FIELDS, _NUMBERS)
    border = size * np.arange(len(_FIELDS)) + np.where(
        is_number, 0, problem.mesh.inner // 2
    )
    core = np.setdiff1d(
        np.flatnonzero(~is_number.repeat(size)), border, assume_unique=True
    )
    idle = np.setdiff1d(
        np.flatnonzero(is_number.repeat(size)), border, assume_unique=True
    )
    own, reads, direct = (
        matrix[core],
        matrix[border][:, core],
        matrix[border][:, border].toarray(),
    )
    solve = _iterative(own[:, core], problem.solver, len(problem.axes))
    answers = np.column_stack([solve(column) for column in own[:, border].T.toarray()])
    small = _small_inverse(
        direct - reads @ answers, np.abs(direct) + abs(reads) @ np.abs(answers), size
    )
    weights = matrix.diagonal()[idle]

    def inverse(rows: Array) -> Array:
        rows, state = rows.ravel(), np.empty(rows.size, _DTYPE)
        first = solve(rows[core])
        state[border] = small @ (rows[border] - reads @ first)
        state[core], state[idle] = first - answers @ state[border], rows[idle] / weights
        return state.reshape(problem.shape)

    return inverse


def _levelled(problem: _Problem, state: Array) -> Array:
    """`state`, with the constants at which the floating fields meet the conditions on them."""

    def moved(shifts: Array) -> Array:
        new = state.copy()
        for field, shift in zip(_FLOATING.values(), shifts, strict=True):
            new[field] += shift
        return new

    start = np.full(len(_FLOATING), np.abs(state).max() or 1.0)
    found = optimize.root(
        lambda shifts: problem.levels(moved(shifts * start)), start / start, tol=1e-13
    )
    first, last = (
        np.abs(problem.levels(moved(k * start))) for k in (found.x + 1, found.x)
    )
    _require(
        last < 1e-9 * first,
        f"No constant in {', '.join(_FLOATING)} meets the condition on its level.",
    )
    return moved(found.x * start)
