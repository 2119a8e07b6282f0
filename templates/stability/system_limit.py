"""The step limit of a system of difference equations."""

import math

import numpy as np

from ..core.types import Array
from ..slots import _FIELDS, _Problem
from .fourier_limit import _onset, _phases
from .symbols import _assembled, _frozen


def _system_limit(problem: _Problem, t: float, state: Array, levels: int) -> float:
    """The limit of one difference equation for each field, on so many `levels`."""
    phases, span = _phases(), problem.span[1] - problem.span[0]
    longest, count = np.abs(phases).sum(axis=0).argmin(), len(_FIELDS)

    def growth(dt: float) -> float:
        dt = math.copysign(dt, span)
        entries = problem.symbols(t + dt, state, dt, *[state] * (levels - 1), phases)
        symbols = _assembled(entries, _frozen(entries), (count, count * levels))
        # The matrix that takes the older levels one step on.
        step = np.zeros_like(symbols[..., :1, :1]) + np.eye(
            count * (levels - 1), k=-count
        )
        step[..., :count, :] = -np.linalg.solve(*np.split(symbols, [count], axis=-1))
        factors = np.linalg.eigvals(step)
        # What the longest wave gains is the equation's own growth.
        slow = factors[:, longest]
        own = np.abs(slow).max(axis=-1, initial=1, where=slow.real > np.abs(slow.imag))
        return float(np.max(np.abs(factors).max(axis=(1, 2)) / own) - 1)

    if growth(10 * abs(span)) <= 1e-7:
        return np.inf
    # Rounding splits a double root by about 1e-8.
    tolerance = 1e-9 if levels == 2 else 1e-5
    return _onset(growth, 1e-15 * abs(span), 10 * abs(span), tolerance)
