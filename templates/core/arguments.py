"""Checking what a solver is given: the keywords, the numbers and the grid."""

import contextlib
import difflib
import inspect
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..slots import _FIELDS, _NODE_BYTES, PARAMETERS, solve
from .types import Array, Intervals

_MAX_VALUES = 10**9


def _require(holds: Any, message: str) -> None:
    if not np.all(holds):
        raise ValueError(message)


def _refuse(unknown: Mapping[str, Any]) -> None:
    for name in unknown:
        known = [*inspect.signature(solve).parameters][:-1]
        (nearest,) = difflib.get_close_matches(PARAMETERS.get(name, name), known, 1, 0)
        raise ValueError(f"{name} is none of {known}. Did you mean {nearest}?")


def _number(name: str, value: Any) -> float:
    _require(value is not None, f"{name} has no default. Pass {name}=<a number>.")
    is_real = np.ndim(value) == 0 and np.asarray(value).dtype.kind in "iufO"
    if not (is_real and hasattr(value, "__float__") and np.isfinite(float(value))):
        raise ValueError(f"{name} is {value!r}, but must be a finite real number.")
    return np.float64(value)


def _complex(name: str, value: Any) -> complex:
    if np.ndim(value) == 0 and np.iscomplexobj(value):
        return _number(name, value.real) + 1j * _number(name, value.imag)
    return _number(name, value)


def _intervals(n: Intervals, fewest: list[int]) -> list[int]:
    """The number of intervals along each axis."""
    counts = np.ravel(n).tolist() * (1 if np.ndim(n) else len(fewest))
    is_whole = [type(count) for count in counts] == [int] * len(fewest)
    _require(is_whole, f"n is {n!r}, but must be a whole number, or one for each axis.")
    for count, least in zip(counts, fewest, strict=True):
        _require(count >= least, f"n = {n} is too coarse: the stencils need {least}.")
    nodes = math.prod(count + 1 for count in counts)
    if len(_FIELDS) * nodes > _MAX_VALUES:
        raise ValueError(f"n = {n} is past the limit of {_MAX_VALUES:,} unknowns.")
    _check_memory(f"n = {n}", _NODE_BYTES * nodes)
    return counts


def _check_memory(what: str, needed: float) -> None:
    """Refuse `what` if the machine, or its container, has fewer bytes than `needed`."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):  # as on Windows
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    if 0 < min(limits) < needed:
        raise ValueError(
            f"{what} needs at least {needed / 1e9:,.1f} GB of memory, but there are "
            f"{min(limits) / 1e9:,.1f} GB. Ask for less, or use a larger machine."
        )


def _grid(name: str, start: float, end: float, count: int) -> tuple[Array, float]:
    """Evenly spaced nodes, and their step."""
    if not (np.isfinite(end - start) and start < start + (end - start) / count):
        raise ValueError(f"{name} runs from {start:g} to {end:g}, but must increase.")
    nodes = start + (end - start) * np.arange(count + 1.0) / count
    nodes[-1] = end
    return nodes, np.float64(end - start) / count


def _stretch(name: str, even: Array, nodes: Array) -> Array:
    """The mapped `nodes`, if they are a grid for the interval of the `even` ones."""
    ends = even.flat[[0, -1]]
    stays = np.abs(nodes.flat[[0, -1]] - ends) <= 1e-9 * (ends[1] - ends[0])
    if not (stays.all() and np.all(np.diff(nodes.ravel()) > 0)):
        raise ValueError(
            f"With these parameters the grid's map of {name} does not increase from "
            f"{ends[0]:g} to {ends[1]:g}, as it must."
        )
    nodes.flat[[0, -1]] = ends
    return nodes


def _span(name: str, start: float, end: float) -> tuple[float, float]:
    if not (np.isfinite(end - start) and start != end):
        raise ValueError(f"{name} runs from {start:g} to {end:g}, which is no span.")
    return float(start), float(end)
