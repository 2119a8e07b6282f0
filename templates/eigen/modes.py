"""The eigenvalues and modes of a problem."""

from typing import Any

import numpy as np

from ..core.arguments import _MAX_VALUES
from ..core.types import Array, Linear
from ..slots import _DTYPE, _FIELDS, _UNKNOWNS, Solution, _factorize, _matrix, _Problem
from .nonnormal import _is_nearly_normal, _least_by_scaling
from .shifts import _least, _pencil, _shifted_lu


def _modes(problem: _Problem, count: int) -> Any:
    a, b = (
        _matrix(side, problem.shape).astype(_DTYPE)
        for side in (problem.operator, problem.weight)
    )

    def inverse(shift: complex) -> Linear:
        if shift.imag and np.isrealobj(a):
            return _shifted_lu(a, b, shift)
        value = shift if shift.imag else shift.real
        solve = _factorize(
            lambda z: problem.operator(z) - value * problem.weight(z), problem
        )
        return lambda rows: solve(rows.reshape(problem.shape)).ravel()

    pencil, grid = _pencil(a, b, inverse), problem.shape[-len(problem.axes) :]
    most = min(len(pencil.rows), _MAX_VALUES // (3 * a.shape[0]))
    if not (isinstance(count, int | np.integer) and 1 <= count <= most):
        raise ValueError(
            f"count is {count!r}, but on this grid must be a whole number from 1 to "
            f"{most}. Change count or n."
        )
    if _is_nearly_normal(pencil, grid):
        values, modes = (part[:count] for part in _least(pencil, count))
    else:
        values, modes = _least_by_scaling(pencil, count, grid)
    noise = 1e-9 * np.abs(values - values[0]).max() + 10 * pencil.rounding
    if np.abs(values.imag).max() <= min(noise, 1e-9 * np.abs(values).max()):
        if np.isrealobj(a):
            # A double eigenvalue may come as a conjugate pair. Both parts are modes.
            modes = np.where(values.imag[:, None] < 0, modes.imag, modes.real)
        values = values.real
    modes = np.array([mode / _peak(mode) for mode in modes])
    return Solution(problem, modes.reshape(-1, *problem.shape), values)


def _peak(mode: Array) -> Any:
    return mode[np.abs(mode).argmax()]


def _peak_of_unknowns(mode: Array) -> Any:
    """The same, without the fields that hold compact differences."""
    values = mode[: mode.size // len(_FIELDS) * _UNKNOWNS]
    return values[np.abs(values).argmax()]
