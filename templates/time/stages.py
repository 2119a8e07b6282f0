"""Solving for the state at one stage of an implicit step."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..core.types import Array, Linear
from ..linear.banded import _tridiagonal_lu
from ..linear.regularity import _Singular
from ..slots import (
    _KEPT,
    _TIME,
    _factorize,
    _Problem,
    _solve_stage,
    _stage_inverse,
    _step_root,
)


class _Stages:
    """Solves mass(u) - weight * rate(t, u) = known, with the conditions at time t."""

    def __init__(self, problem: _Problem, share: Any = 1) -> None:
        self.problem, self.share = problem, share  # of the weight, row by row
        self.kept: dict[float, tuple[Array, Any]] = {}  # for the latest weights

    def __call__(self, t: float, weight: float, known: Array, guess: Array) -> Array:
        problem, weight = self.problem, _same(weight, self.kept)
        if weight not in self.kept:
            self.kept[weight] = (
                np.where(problem.differential, weight * self.share, 1),
                None,
            )
        weights, inverse = self.kept.pop(weight)
        known = np.where(problem.differential, known, 0)
        try:
            state, self.inverse = _solve_stage(
                problem, t, weights, known, guess, inverse
            )
        except (_Singular, RuntimeError) as failure:
            raise RuntimeError(
                f"The step to {_TIME} = {t:g} failed. {failure}"
            ) from None
        self.kept = dict(
            [*self.kept.items(), (weight, (weights, self.inverse))][-_KEPT:]
        )
        return state


def _linear_stage(
    problem: _Problem, t: float, weights: Array, known: Array, _: Array, inverse: Any
) -> tuple[Array, Linear]:
    """For a matrix that never changes, so that an earlier `inverse` serves again."""
    inverse = inverse or _stage_inverse(problem, t, weights)
    return inverse(known + weights * problem.source(t)), inverse


def _moving_stage(
    problem: _Problem, t: float, weights: Array, known: Array, guess: Array, _: Any
) -> tuple[Array, Linear]:
    """For a matrix that changes in time."""
    return _linear_stage(problem, t, weights, known, guess, None)


def _newton_stage(
    problem: _Problem,
    t: float,
    weights: Array,
    known: Array,
    guess: Array,
    inverse: Any,
) -> tuple[Array, Linear]:
    def residual(state: Array) -> Array:
        return problem.mass(t, state) - weights * problem.residual(t, state) - known

    def linearize(state: Array) -> Linear:
        capacity, jacobian = problem.capacity(t, state), problem.jacobian(t, state)
        return lambda z: capacity(z) - weights * jacobian(z)

    return _step_root(problem, t, residual, linearize, guess, inverse)


def _operator_inverse(problem: _Problem, t: float, weights: Array) -> Linear:
    return _factorize(
        lambda z: problem.mass(t, z) - weights * problem.operator(t, z), problem
    )


def _diagonals_inverse(problem: _Problem, t: float, weights: Array) -> Linear:
    problem.stats["factorizations"] += 1
    lower, diagonal, upper = (-weights * band for band in problem.diagonals(t))
    return _tridiagonal_lu(lower, problem.differential + diagonal, upper)


def _same(step: float, earlier: Iterable[float]) -> float:
    """An earlier step that differs from `step` only by rounding, if there is one."""
    return next(
        (old for old in earlier if math.isclose(old, step, rel_tol=1e-10)), step
    )


def _assigned(problem: _Problem, t: float, state: Array) -> Array:
    """`state`, changed in place to obey the boundary conditions at time `t`."""
    problem.impose(t, state)
    return state


def _solved_for(problem: _Problem, t: float, state: Array) -> Array:
    """`state`, with the values that have no rate solved for at time `t`."""
    return _Stages(problem)(t, 0, problem.mass(t, state), state)


def _assigner(problem: _Problem) -> Callable[[float, Array], Array]:
    return functools.partial(_assigned, problem)


def _solver_for(problem: _Problem) -> Callable[[float, Array], Array]:
    """`_solved_for`, with one factorization for as many states as it serves."""
    stages = _Stages(problem)
    return lambda t, state: stages(t, 0, problem.mass(t, state), state)
