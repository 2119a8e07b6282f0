"""Exponential steps in the modes of a problem's linear part."""

import math
from collections.abc import Callable

import numpy as np

from ..core.fields import _by_field, _sizes
from ..core.types import Array
from ..slots import _PERIODIC, _Problem
from .eigenbasis import _eigenbasis
from .exponential import _Exponential
from .method import _NOISE


def _remainder_of(problem: _Problem) -> Callable[..., Array] | None:
    return problem.remainder


def _no_remainder(problem: _Problem) -> None:
    """If conditions hold data, or a kernel gives whole rates, it is found by subtraction."""


def _is_level(fields: Array, faint: Array) -> Array:
    """The nodes that differ by less than `faint` from the one before, along every axis."""
    is_level = np.ones(fields.shape, bool)
    for axis in range(1, fields.ndim):
        is_level &= np.abs(fields - np.roll(fields, 1, axis)) < faint
    return is_level


class _Spectral(_Exponential):
    """Steps whose transforms spread rounding errors to the nodes where a field is quiet.

    There it is tiny, or level and at rest. Ahead of a front that invades an unstable state,
    these errors would start fronts of their own.
    """

    name, stride, growth, looked = "etdrk4", 1.2, 0.0, math.nan
    is_sound, fee = False, 4.0  # until it has its modes

    def cost(self, dt: float, radius: float) -> float:
        return 300 + 2 * self.evaluation + self.size / 26

    def suits(self) -> bool:
        """Does the linear part have sound modes?"""
        problem = self.problem
        if not self.is_sound and (found := _eigenbasis(problem)):
            (self.basis, self.eigenvalues), self.is_sound, self.fee = found, True, 1
            length = abs(problem.span[1] - problem.span[0])
            # Rounding in the eigenvalues cancels if the remainder is found by subtraction.
            is_huge = np.abs(self.eigenvalues).max() * length > 1e6
            self.remainder = None if is_huge else _remainder_of(problem)
        return self.is_sound

    def without_noise(self, state: Array) -> Array:
        noise = _NOISE * _sizes(state).reshape(-1, *[1] * len(_PERIODIC))
        return state * (np.abs(_by_field(state)) > noise).reshape(state.shape)

    def spoils(self, state: Array, last: float, rtol: float) -> bool:
        sizes = _sizes(state).reshape(-1, *[1] * len(_PERIODIC))
        faint = _NOISE / rtol * sizes
        is_quiet = np.abs(_by_field(state)) < faint
        if (is_level := _is_level(_by_field(state), faint) & ~is_quiet).any():
            moves = _by_field(self.problem.residual(self.t, state)) * (last - self.t)
            is_quiet |= is_level & (np.abs(moves) < faint)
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
