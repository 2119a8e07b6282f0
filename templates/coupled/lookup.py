"""A result's values at a point, where its arrays have different axes or parts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arguments import _require
from ..core.interpolation import _at, _at_stored
from ..core.types import Array
from .parts import _in_parts
from .slots import _DIVIDED


def _each_at(
    solution: Any, point: dict[str, Any], advice: str | None = None
) -> dict[str, Any]:
    """With `advice`, the first axis is one of stored times or of eigenvalues."""
    _require(point.keys() <= solution.axes.keys(), f"at takes {list(solution.axes)}.")
    found: dict[str, Any] = {}
    for name, values in solution._arrays().items():
        dims = solution.dims.get(name, solution.axes)
        axes = {x: solution.axes[x] for x in dims}
        own = {x: place for x, place in point.items() if x in axes}
        values, axes, own = _along_parts(
            solution, values, axes, own, advice is not None
        )
        if advice is None:
            found |= _at({name: values}, axes, own)
        else:
            found |= _at_stored({name: values}, axes, own, advice)
    return found


def _undivided(solution: Any, *given: Any) -> Any:
    return given[:3]


def _along_parts(
    solution: Any,
    values: Array,
    axes: dict[str, Array],
    point: dict[str, Any],
    is_stored: bool,
) -> Any:
    """Interpolate along the divided axis, and give what is left to do."""
    name = list(solution.axes)[_DIVIDED + is_stored]
    if name not in point:
        return values, axes, point
    x, nodes = np.asarray(point[name], float), axes[name]
    _at({}, {name: nodes}, {name: x})  # refuses a place outside the box
    joints: Sequence[int] = solution._joints
    values = _in_parts(values, nodes, x, list(axes).index(name), joints)
    # The axes of an array of places now stand where that of the nodes did.
    own = [
        [(key, line)] if key != name else [(f"{k}", x) for k in range(x.ndim)]
        for key, line in axes.items()
    ]
    rest = {key: place for key, place in point.items() if key != name}
    return values, dict(pair for pairs in own for pair in pairs), rest
