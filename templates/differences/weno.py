"""The WENO5 derivative."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.types import Array


class _Weno(NamedTuple):
    """Jiang and Shu's WENO5 derivative, for a wind toward +x (shift -3) or -x (-2).

    `left` and `right` give the ghost points, outward, from the points inward.
    """

    shift: int
    divisor: float
    axis: int = 0
    period: int = 0
    left: Sequence[Sequence[float]] = ()
    right: Sequence[Sequence[float]] = ()
    left_data: Sequence[float] = ()
    right_data: Sequence[float] = ()

    def __call__(self, u: Array, left: Any = 0, right: Any = 0) -> Array:
        u = np.moveaxis(u, self.axis, 0)
        if self.period:
            padded = u[(np.arange(len(u) + 5) + self.shift) % self.period]
        else:
            before = _ghosts(u, self.left, self.left_data, left)
            after = _ghosts(u[::-1], self.right, self.right_data, right)
            padded = np.concatenate([before[::-1], u, after])
        way = 1 if self.shift == -3 else -1
        faces = _weno_faces(padded[::way])[::way]
        return np.moveaxis(np.diff(faces, axis=0) / self.divisor, 0, self.axis)


def _ghosts(
    u: Array, rules: Sequence[Sequence[float]], data: Sequence[float], datum: Any
) -> Array:
    ghosts = np.stack([np.tensordot(rule, u[: len(rule)], 1) for rule in rules])
    for ghost, weight in enumerate(data):
        ghosts[ghost] += weight * datum
    return ghosts


def _weno_faces(f: Array) -> Array:
    """The values just downwind of f[2], ..., f[-3]."""
    # Smoothness is measured against the range of the data, so that units cancel.
    spread = (f.max() - f.min()) or 1.0
    steps = np.diff(f, axis=0) / spread
    a, b, c, d = steps[:-3], steps[1:-2], steps[2:-1], steps[3:]
    w0 = 0.1 / (1e-6 + 13 / 12 * (b - a) ** 2 + (3 * b - a) ** 2 / 4) ** 2
    w1 = 0.6 / (1e-6 + 13 / 12 * (c - b) ** 2 + (b + c) ** 2 / 4) ** 2
    w2 = 0.3 / (1e-6 + 13 / 12 * (d - c) ** 2 + (3 * c - d) ** 2 / 4) ** 2
    rise = w0 * (5 * b - 2 * a) + w1 * (b + 2 * c) + w2 * (4 * c - d)
    return f[2:-2] + spread / 6 * rise / (w0 + w1 + w2)
