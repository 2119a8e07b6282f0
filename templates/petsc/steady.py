"""The solution of a steady problem: linear, nonlinear, or fixed only up to a constant."""

from typing import Any

import numpy as np
from scipy import sparse

from ..core.arguments import _require
from ..core.fields import _grid_max, _sizes
from ..core.types import Array
from ..linear.floating import _errors, _imbalance
from ..linear.regularity import _check_regular
from ..slots import _FIELDS, _FLOATING, _PERIODIC, _quadrature
from .matrices import _balancing_weights, _diagonal_and_sizes, _rows_of, _weighted_rows
from .patch import _in_node_order, _line_product
from .problem import _on_patch
from .ranks import _together, _total
from .slots import _jacobian_rows, _Problem
from .snes import _Snes


def _snes_from_guess(problem: _Problem, guess: Array) -> Array:
    first = [_jacobian_rows(problem, guess)]  # taken out, and so freed, when SNES asks
    solver, weights = _Snes(problem), _balancing_weights(problem, first[0])

    def rows(state: Array) -> sparse.csr_matrix:
        return first.pop() if first else _jacobian_rows(problem, state)

    def load(state: Array) -> None:
        solver.precondition(_weighted_rows(weights, rows(state)))

    return solver.solve(lambda state: weights * problem.residual(state), load, guess)


def _linear_solution(problem: _Problem) -> Array:
    """The state with no residual, if there is just one."""
    _finite_source(problem)
    guess = problem.initial()
    first = [_jacobian_rows(problem, guess)]  # taken out, and so freed, when SNES asks
    solver, weights = _Snes(problem), _balancing_weights(problem, first[0])
    sizes = _sizes_by_field(first[0])
    # A constant must change some row.
    sums = first[0] @ np.ones(first[0].shape[1])
    _check_regular(np.divide(0.1, _grid_max(np.abs(sums) / sizes.sum(axis=1))))
    del sums

    def load(_: Array) -> None:
        if first:
            solver.precondition(_weighted_rows(weights, first.pop()))

    data = _in_node_order(problem.residual(guess))
    state = solver.solve(lambda state: weights * problem.residual(state), load, guess)
    # In some row, the data must stand out from the rounding of the terms.
    terms = sizes @ _sizes(state - guess)
    _check_regular(1 / (_grid_max(np.where(terms > 0, np.abs(data / terms), 0)) or 1))
    return state


def _sizes_by_field(rows: sparse.csr_matrix) -> Array:
    """The sum of the magnitudes in each row, over the columns of each field."""
    owners = np.eye(len(_FIELDS)).repeat(rows.shape[1] // len(_FIELDS), axis=0)
    return abs(rows) @ owners


def _finite_source(problem: _Problem) -> Array:
    with _together():
        source = problem.local.source()[problem.patch.own]
        _require(np.isfinite(source), "A source or boundary value is not finite.")
    return source


def _floating_solution(problem: _Problem) -> Array:
    """The solution of mean zero, once the uniform source in excess is taken off the data."""
    patch, ((name, field),) = problem.patch, _FLOATING.items()
    pinned = _PinnedSolver(problem, field)
    uniform, errors = np.zeros((2, *problem.shape))
    uniform[field] = problem.equations[field]
    data = _finite_source(problem)
    state, response = pinned.solve(data), pinned.solve(uniform)
    unit = pinned.at_middle(response)
    excess = pinned.at_middle(state) / unit
    state -= excess * response

    with_halo = patch.spread(data)[field], patch.spread(state)[field]
    errors[field] = _errors(*with_halo, min(patch.counts))[patch.own]
    allowed = pinned.at_middle(pinned.solve(np.copysign(errors, pinned.weights))) / unit
    if abs(excess) > abs(allowed):
        raise ValueError(_imbalance(name, excess, allowed))
    state[field] -= _mean_on_ranks(problem, state[field])
    return state


class _PinnedSolver:
    """A spring at the middle node of a `field` makes the matrix regular.

    It stays slack just when the data balance.
    """

    def __init__(self, problem: _Problem, field: Any) -> None:
        self.problem, patch = problem, problem.patch
        rows = _jacobian_rows(problem, np.zeros(problem.shape))
        self.solver, self.weights = _Snes(problem), _balancing_weights(problem, rows)
        spikes = (1.0 * (np.arange(count + 1) == count // 2) for count in patch.counts)
        self.middle = np.zeros(problem.shape)
        self.middle[field] = _line_product(patch, spikes)
        self.spring = self.middle * _diagonal_and_sizes(patch, rows)[1]
        spring_rows = _weighted_rows(self.spring, _rows_of(patch, lambda z: z))
        self.unloaded = [_weighted_rows(self.weights, rows) + spring_rows]

    def solve(self, source: Array) -> Array:
        problem, patch = self.problem, self.problem.patch

        def residual(state: Array) -> Array:
            linear = _on_patch(patch, problem.local.operator, state)[patch.own]
            return self.weights * (linear + source) + self.spring * state

        def load(_: Array) -> None:
            if self.unloaded:
                self.solver.precondition(self.unloaded.pop())

        return self.solver.solve(residual, load, np.zeros(problem.shape))

    def at_middle(self, state: Array) -> float:
        return _total(np.sum(self.middle * state))


def _mean_on_ranks(problem: _Problem, values: Array) -> float:
    """The mean over the whole grid, to the scheme's order."""
    shares = [_quadrature(nodes) for nodes in problem.axes.values()]
    for share, ring in zip(shares, _PERIODIC, strict=True):
        share[0] += ring * share[-1]
    weights = _line_product(problem.patch, shares)
    return _total(np.sum(weights * values)) / _total(weights.sum())
