"""Sums and integrals along an axis, of arrays or of the linear maps that stand in for them."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..core.types import Array
from .quadrature import _cell_integrals, _check_pairs


class _Links:
    """Passes on the sums that many rows read. In a matrix, each would fill those rows.

    So a solver cuts the equations there. While it has `given` values, these take the
    place of the sums that are one number, and the true ones are noted in `found`. While it
    traces a matrix, `hide` makes new unknowns of the others.
    """

    def __init__(self, count: int) -> None:
        self.count = count  # of such sums in the formulas
        self.given: Iterator[Any] | None = None
        self.found: list[Any] = []
        self.hide: Callable[..., Any] | None = None

    def __call__(self, total: Any) -> Any:
        is_array = isinstance(total, np.ndarray)
        if self.given is not None and math.prod(total.shape) == 1:
            self.found.append(total.item() if is_array else 0)
            return np.full_like(total, next(self.given)) if is_array else 0 * total
        if self.hide is not None:
            return self.hide(total)
        if not is_array:
            _check_pairs(total.blocks[0].shape[1] ** 2 / math.prod(total.shape) / 4)
        return total


def _running(nodes: Array, axis: int, links: _Links) -> Callable[[Any], Any]:
    """The integral along an `axis`, counted from the last, from its start to each node."""
    cells = _cell_integrals(nodes.ravel())

    def integral(u: Any) -> Any:
        if isinstance(u, np.ndarray):
            lines = u.swapaxes(0, axis)
            sums = (cells @ lines.reshape(len(lines), -1)).cumsum(axis=0)
            return sums.reshape(lines.shape).swapaxes(0, axis)
        along = axis + len(u.shape)
        if links.hide is not None:
            return links.hide(u.along(along, cells), along)
        _check_pairs(nodes.size * math.prod(u.shape))
        return u.along(along, cells.toarray().cumsum(axis=0))

    return integral


def _moved(u: Any, axis: int, spare: int) -> Any:
    """`u` along a `spare` axis in place of its own. Both count from the last."""
    return u[(None,) * (-spare - len(u.shape))].swapaxes(axis, spare)
