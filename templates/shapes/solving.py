"""What the solvers of a box do otherwise on a shape, whose points lie in no array."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..core.types import Array, Linear
from ..linear.floating import _bordered, _imbalance
from ..linear.krylov import _iterative
from ..slots import _DTYPE, _FLOATING, _matrix, _Problem


def _inner_inverse(apply: Linear, problem: _Problem) -> Linear:
    """The inverse for one field. No condition reads another's point, so all are eliminated."""
    matrix, inner = _matrix(apply, problem.shape), problem.mesh.inner
    equations, conditions = matrix[:inner], matrix[inner:]
    own = conditions.diagonal(inner)
    if conditions[:, inner:].count_nonzero() > np.count_nonzero(own) or not own.all():
        return _iterative(matrix, problem.solver, len(problem.axes))
    passed, reads = equations[:, inner:] @ sparse.diags(1 / own), conditions[:, :inner]
    solve = _iterative(equations[:, :inner] - passed @ reads, problem.solver, len(problem.axes))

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
            f"The cell Peclet number of {field} along {name} reaches {ratio.max():.3g}. Above 2, "
            'central differences can oscillate: raise n, or generate with advection="upwind".',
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


def _check_shape_balance(problem: _Problem, residual: Callable[[Array], Array], jacobian: Linear, state: Array) -> None:
    """Refuse data whose excess is more than discretization error can explain."""
    mesh, is_free = problem.mesh, np.zeros(problem.shape, bool)
    for field in _FLOATING.values():
        is_free[field] = True

    def apply(change: Array) -> Array:
        return np.where(is_free, jacobian(np.where(is_free, change, 0)), change)

    inverse, _, excess = _bordered(apply, problem)
    data = residual(state) - jacobian(np.where(is_free, state, 0))
    # A row's sign is that of its own weight. Then the sources of all rows add up.
    signs = np.sign(_matrix(apply, problem.shape).diagonal().real).reshape(problem.shape)
    # A flux that jumps along the edge is placed only to within a step.
    has_corners = (mesh.survey.sides > 1).any()
    for index, (name, field) in enumerate(_FLOATING.items()):
        rows, sizes = np.zeros((2, *problem.shape), _DTYPE)
        rows[field], sizes[field] = residual(state)[field], (signs * np.abs(data))[field]
        nodal = mesh.on_nodes(state[field])
        slopes, bends = (sum(np.ma.filled(np.abs(np.diff(nodal, k, axis)), 0).sum() for axis in range(nodal.ndim)) for k in (1, 3))
        share = 2 * bends / (slopes + 1e-300) + (2 / mesh.inner ** (1 / nodal.ndim)) ** (2 - has_corners)
        found, allowed = (excess(r, inverse(r))[index] for r in (rows, min(share, 0.6) * sizes))
        if abs(found) > abs(allowed):
            raise ValueError(_imbalance(name, found, allowed))
