"""Fields that are fixed only up to a constant: the solution of mean zero, if there is one."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..core.types import Array, Linear
from ..slots import (
    _DTYPE,
    _FIELDS,
    _FLOATING,
    _GLOBAL_ORDER,
    _ORDER,
    _general,
    _invert,
    _Problem,
    _quadrature,
    _singular_inverse,
)
from .modes import _dividing, _sweeping
from .separable import _checked


def _centred(state: Array, problem: _Problem) -> Array:
    """`state`, with the constants chosen so that the floating fields have mean zero."""
    for field in _FLOATING.values():
        state[field] -= _box_mean(state[field], problem)
    return state


def _box_mean(values: Array, problem: _Problem) -> Array:
    for nodes in problem.axes.values():
        values = np.tensordot(_quadrature(nodes), values, 1)
    return values


def _trapezoid_weights(nodes: Array) -> Array:
    """The weights of the trapezoidal mean."""
    weights = np.convolve(np.diff(nodes), [1, 1])
    return weights / weights.sum()


def _interpolant_weights(nodes: Array) -> Array:
    """Weights for the mean, to the scheme's order: the integral of the interpolant."""
    steps, count = np.diff(nodes), min(_ORDER, len(nodes))
    first = np.clip(np.arange(len(steps)) - count // 2 + 1, 0, len(nodes) - count)
    window = first[:, None] + np.arange(count)
    near = (nodes[window] - nodes[:-1, None]) / steps[:, None]
    moments = np.broadcast_to(1 / np.arange(1, count + 1), near.shape)
    powers = near[:, None] ** np.arange(count)[:, None]
    parts = steps[:, None] * np.linalg.solve(powers, moments[..., None])[..., 0]
    return np.bincount(window.ravel(), parts.ravel()) / steps.sum()


def _floating_inverse(apply: Linear, problem: _Problem) -> Linear:
    """The inverse of a linear function of the state that ignores constants.

    It takes off the uniform source that the data have in excess, and gives mean zero.
    """
    inverse, sources, excess = _bordered(apply, problem)

    def solve(rows: Array) -> Array:
        state = inverse(rows)
        return _centred(state - np.tensordot(excess(rows, state), sources, 1), problem)

    return solve


def _bordered(
    apply: Linear, problem: _Problem
) -> tuple[Linear, Array, Callable[[Array, Array], Array]]:
    """An inverse that is right for balanced rows, and what makes rows balanced.

    That is its answer to a uniform source for each floating field, and a function of
    some rows and its answer to them, which tells how much of each source they hold.
    """
    inverse = _singular_inverse(apply, problem)
    uniform = np.zeros((len(_FLOATING), *problem.shape), _DTYPE)
    for source, field in zip(uniform, _FLOATING.values(), strict=True):
        source[field] = problem.equations[field]
    answers = np.array([inverse(source) for source in uniform])
    left = np.array([s - apply(a) for s, a in zip(uniform, answers, strict=True)])
    # What is left over has one shape, whatever the rows. Only its size varies.
    peaks = [
        np.abs(source * rest).argmax()
        for source, rest in zip(uniform, left, strict=True)
    ]
    sizes = left.reshape(len(left), -1)[:, peaks].T

    def excess(rows: Array, state: Array) -> Array:
        return np.linalg.solve(sizes, (rows - apply(state)).flat[peaks])

    return inverse, answers, excess


def _pinned(apply: Linear, problem: _Problem) -> Linear:
    """`apply` with each floating field tied to zero by a spring at its middle node."""
    springs = np.zeros(problem.shape)
    for field in _FLOATING.values():
        spike = np.zeros(problem.shape, _DTYPE)
        middle = tuple(len(nodes) // 2 for nodes in problem.axes.values())
        spike[field][middle] = 1
        response = apply(spike)[field]
        springs[field][middle] = np.copysign(
            np.abs(response).max(), response[middle].real
        )
    return lambda state: apply(state) + springs * state


def _pinned_inverse(apply: Linear, problem: _Problem) -> Linear:
    return _invert(_pinned(apply, problem), problem)


def _separable_but_constant(apply: Linear, problem: _Problem) -> Linear:
    """The separable inverse, which leaves the data's excess evenly on the equations."""

    def error(rest: Array) -> Array:
        return rest - problem.equations * rest[tuple(size // 2 for size in rest.shape)]

    return _checked(
        apply, problem, lambda: _general(_pinned(apply, problem), problem), error
    )


def _dividing_but_constant(values: Array) -> Linear:
    """The inverse of a diagonal matrix, for all modes but the one that it ignores."""
    constant = np.abs(values).argmin()
    values.flat[constant] = np.abs(values).max()
    divide = _dividing(values)

    def without(known: Array) -> Array:
        result = divide(known)
        result.flat[constant] = 0
        return result

    return without


def _sweeping_with_spring(line: sparse.csr_matrix, axis: int, shifts: Array) -> Linear:
    """`_sweeping`, with the line of the constant mode tied down at its middle."""
    middle = line.shape[0] // 2
    shifts[np.abs(shifts[:, 0]).argmin(), middle] += line[middle, middle]
    return _sweeping(line, axis, shifts)


def _settled(problem: _Problem, solution: Any) -> Any:
    """A run's `solution` with mean zero, if the data balance at its last time."""
    times = next(iter(solution.axes.values()))
    for name in _FLOATING:
        for values in solution[name][1:]:
            values -= _box_mean(values, problem)
    if len(times) > 1:
        t, state = times[-1], np.array([solution[name][-1] for name in _FIELDS])
        residual = functools.partial(problem.residual, t)
        _check_balance(problem, residual, problem.jacobian(t, state), state)
    return solution


def _check_balance(
    problem: _Problem,
    residual: Callable[[Array], Array],
    jacobian: Linear,
    state: Array,
) -> None:
    """Refuse data whose excess is more than discretization error can explain."""
    for index, (name, field) in enumerate(_FLOATING.items()):
        own = np.zeros(problem.shape, bool)
        own[field] = True
        others = ~own
        for other in _FLOATING.values():
            others[other] = False

        def apply(z: Array, others: Array = others) -> Array:
            return np.where(others, z, jacobian(np.where(others, 0, z)))

        inverse, _, excess = _bordered(apply, problem)
        rows = np.where(own, residual(state), 0)
        data = residual(state) - jacobian(np.where(own, state, 0))
        # Signs that make the errors of all rows add up, those of conditions too.
        board = np.where(own, (-1.0) ** np.indices(problem.shape).sum(axis=0), 0)
        signs = np.sign((board * jacobian(board.astype(_DTYPE))).real)
        errors = np.zeros(problem.shape, _DTYPE)
        errors[field] = signs[field] * _errors(
            data[field], state[field], min(state[field].shape) - 1
        )
        found, allowed = (excess(r, inverse(r))[index] for r in (rows, errors))
        if abs(found) > abs(allowed):
            raise ValueError(_imbalance(name, found, allowed))


def _imbalance(name: str, found: float, allowed: float) -> str:
    return (
        f"There is no solution for {name}: its sources and boundary fluxes do "
        f"not balance. They are off by a uniform source of {abs(found):.4g}, "
        f"and discretization error explains {abs(allowed):.2g} at most. Make "
        f"the data compatible, or fix the value of {name} on a face."
    )


def _errors(data: Array, values: Array, intervals: int) -> Array:
    """A generous estimate of each row's truncation error."""
    share = 4 / intervals**_GLOBAL_ORDER + 1e-9
    roughness = np.zeros(data.shape)
    for axis in range(data.ndim):
        # The end rows hold boundary data, which are no continuation of the source.
        edge = min(_ORDER // 2, (data.shape[axis] - 1) // 3 or 1)
        inner = np.moveaxis(data, axis, 0)[edge:-edge]
        padded = np.concatenate([inner[:1], inner, inner[-1:]])
        np.moveaxis(roughness, axis, 0)[edge:-edge] += (
            np.abs(np.diff(padded, 2, axis=0)) / 2
        )
        slopes, bends = (np.abs(np.diff(values, k, axis)).sum() for k in (1, 3))
        share += (
            bends / (slopes + 1e-6 * np.abs(values).sum() + np.finfo(float).tiny) / 2
        )
    return min(share, 0.6) * np.abs(data) + roughness
