"""A difference given as a table of weights, for stencils too wide to write as slices."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.types import Array


class _Difference(NamedTuple):
    """result[i] = sum(weights[k] * u[i + shift + k]) / divisor, along an axis.

    Near the ends the rows `left` and `right` take over; rows and weights count from
    the end inward. Where there is none, a condition must replace the result. The
    `_data` are the weights in those rows of a slope or flux given at the end.
    """

    weights: Sequence[float]
    shift: int
    divisor: float = 1
    axis: int = 0
    extra: int = 0  # 1 from the midpoints to the nodes, -1 the other way
    period: int = 0  # if the indices wrap around
    left: Sequence[Sequence[float]] = ()
    right: Sequence[Sequence[float]] = ()
    left_data: Sequence[float] = ()
    right_data: Sequence[float] = ()

    def __call__(self, u: Any, left: Any = None, right: Any = None) -> Array:
        # In place of an array, `u` may be a linear map whose matrix is wanted.
        result = self.apply(u) if isinstance(u, np.ndarray) else u.differenced(self)
        ends = (left, self.left_data, 1), (right, self.right_data, -1)
        for datum, weights, way in ends:
            for depth, weight in enumerate(weights if datum is not None else ()):
                layer = (slice(None),) * self.axis + (way * depth - (way < 0),)
                result[layer] += weight / self.divisor * datum
        return result

    def apply(self, u: Array) -> Array:
        weights = np.divide(self.weights, self.divisor)
        shape, width, first = list(u.shape), len(weights), -self.shift
        before = math.prod(shape[: self.axis])
        lines = np.ascontiguousarray(u).reshape(before, shape[self.axis], -1)
        shape[self.axis] += self.extra
        dtype = np.result_type(u, float)
        result = np.zeros((before, shape[self.axis], lines.shape[2]), dtype)
        if self.period:
            points = np.arange(shape[self.axis] + width - 1) + self.shift
            lines, first = lines.take(points % self.period, axis=1), 0
        count = lines.shape[1] - width + 1
        inner = result[:, first : first + count]
        if lines.shape[2] == 1:  # the lines lie end to end: one pass takes them all
            sums = np.correlate(lines.ravel(), weights, "full")[width - 1 :]
            inner[:] = sums.reshape(lines.shape)[:, :count]
        else:
            np.matmul(sliding_window_view(lines, width, axis=1), weights, out=inner)
        for rows, way in ((self.left, 1), (self.right, -1)):
            for depth, row in enumerate(rows):
                layer = np.dot(row, lines[:, ::way][:, : len(row)])
                result[:, ::way][:, depth] = layer / self.divisor
        return result.reshape(shape)


def _mean(u: Any, axis: int) -> Array:
    """The trapezoidal mean along an axis, which is kept with length 1."""
    weights = np.ones(u.shape[axis]) / (u.shape[axis] - 1)
    weights[[0, -1]] /= 2
    if not isinstance(u, np.ndarray):
        return u.along(axis, weights[None])
    return np.expand_dims(np.tensordot(u, weights, (axis, 0)), axis)
