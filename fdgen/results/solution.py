"""What the `Solution` of every generated module offers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@runtime_checkable
class Solution(Protocol):
    """Arrays by the user's names. `kind` is "steady", "transient" or "eigen".

    Only some solutions have `dims`, `outputs` and `level`, and in others those names
    may be the user's own arrays. Read them with `dims_of`, `outputs_of` and `level_of`.
    """

    kind: str
    axes: Mapping[str, Array]  # in array order: the times or the eigenvalues first
    fields: Mapping[str, Array]
    parameters: Mapping[str, Any]


def checked(solution: object) -> Solution:
    """`solution`, if it is one."""
    if not isinstance(solution, Solution):
        raise TypeError(
            f"received a {type(solution).__name__}; expected the Solution that a "
            "generated module's solve() returns"
        )
    if hasattr(solution, "block"):
        raise TypeError(
            "received one rank's block of a solution; write the whole with its own "
            "save(), or solve with gather=True"
        )
    return solution


def space_axes(solution: Solution) -> dict[str, Array]:
    """The axes, without the times or the eigenvalues."""
    return dict(list(solution.axes.items())[solution.kind != "steady" :])


def state(solution: Solution) -> dict[str, Array]:
    """The fields, and their rates where the equation is of second order in time."""
    return {**solution.fields, **getattr(solution, "rates", {})}


def dims_of(solution: Solution, name: str) -> tuple[str, ...]:
    """The names of the axes of a field, a rate or an output, in array order."""
    dims = getattr(solution, "dims", None)
    stated = dims if isinstance(dims, Mapping) else {}
    return tuple(stated.get(name, solution.axes))


def outputs_of(solution: Solution) -> dict[str, Array]:
    """The named outputs, if there are any."""
    outputs = getattr(solution, "outputs", None)
    return dict(outputs) if isinstance(outputs, Mapping) else {}


def level_of(solution: Solution) -> Callable[..., Array] | None:
    """On a shape, a function of the space coordinates that is positive outside it."""
    level = getattr(solution, "level", None)
    return level if callable(level) else None


def real_parts(arrays: Mapping[str, Array]) -> list[tuple[str, Array]]:
    """Named real arrays: a complex `u` gives `re(u)` and `im(u)`."""
    parts = []
    for name, values in arrays.items():
        if np.iscomplexobj(values):
            parts += [(f"re({name})", values.real), (f"im({name})", values.imag)]
        else:
            parts.append((name, values))
    return parts
