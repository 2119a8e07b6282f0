"""Exponential steps in the modes of a problem's linear part."""

import math

import numpy as np

from ..core.fields import _by_field, _sizes
from ..core.types import Array
from ..slots import _PERIODIC, _Problem
from .eigenbasis import _eigenbasis
from .exponential import _Exponential
from .method import _NOISE


def _etdrk4(problem: _Problem) -> _Exponential | None:
    """Exponential steps, if the linear part has sound modes."""
    found = _eigenbasis(problem)
    if found is None:
        return None
    # Rounding in the eigenvalues cancels if the remainder is found by subtracting them.
    is_huge = np.abs(found[1]).max() * abs(problem.span[1] - problem.span[0]) > 1e6
    return _Spectral(problem, *found, None if is_huge else problem.remainder)


def _etdrk4_with_data(problem: _Problem) -> _Exponential | None:
    """The same where conditions hold data, which the linear part reads beside the modes."""
    found = _eigenbasis(problem)
    return None if found is None else _Spectral(problem, *found, None)


class _Spectral(_Exponential):
    """Steps whose transforms spread rounding errors to the nodes where a field is tiny.

    Ahead of a front that invades an unstable state, these would start fronts of their own.
    """

    name, growth, looked = "etdrk4", 0.0, math.nan

    def spoils(self, state: Array, last: float, rtol: float) -> bool:
        sizes = _sizes(state).reshape(-1, *[1] * len(_PERIODIC))
        is_quiet = np.abs(_by_field(state)) < _NOISE / rtol * sizes
        is_quiet &= _by_field(self.problem.differential)
        rate = 0.0
        if is_quiet.any():
            jacobian = self.problem.jacobian(self.t, state)
            # A level change shows the reactions, and one of the quiet nodes alone shows
            # whether they are enough to outgrow their losses.
            level = np.broadcast_to(sizes, is_quiet.shape).astype(state.dtype)
            rates = [
                _by_field(jacobian(change.reshape(state.shape))).real / level.real
                for change in (level, level * is_quiet)
            ]
            way = math.copysign(1, last - self.t)
            rate = np.minimum(*(way * r for r in rates)).max(initial=0, where=is_quiet)
        self.growth += rate * np.nan_to_num(abs(self.t - self.looked))
        self.looked = self.t
        return self.growth + rate * abs(last - self.t) > math.log(10 * rtol / _NOISE)
