"""The values of data functions: on the nodes, between them, and their rates."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..slots import _midway
from .arguments import _require
from .interpolation import _interpolate
from .types import Array, Data


def _sample(
    name: str, data: Data | complex, points: tuple[Any, ...], real: bool = True
) -> Array:
    """The values of a data function at `points`, its arguments on an open mesh."""
    _require(data is not None, f"{name} has no default. Pass {name}=<a function>.")
    shape = np.broadcast_shapes(*map(np.shape, points))
    own = tuple(size for size in shape if size > 1)
    if callable(data):
        kept = tuple(slice(None) if size > 1 else 0 for size in shape)
        arguments = [p[kept] if np.ndim(p) else np.float64(p) for p in points]
        values = _call(name, data, arguments)
    else:
        values = np.asarray(data)
    if values.dtype == object:  # fractions, for instance
        with contextlib.suppress(TypeError):
            values = values.astype(float)
    sizes = zip(values.shape, own, strict=False)
    spreads = callable(data) and all(size in (1, full) for size, full in sizes)
    if values.shape not in ((), own) and not (spreads and values.ndim == len(own)):
        raise ValueError(
            f"{name} has values of shape {values.shape}, but needs the shape {own}: "
            "n + 1 nodes along each of its axes. A number or a function will also do."
        )
    if values.dtype.kind not in ("biuf" if real else "biufc"):
        raise ValueError(
            f"{name} must give {'real ' * real}numbers, not {values.dtype}."
        )
    values = values.astype(np.result_type(values, float), copy=False)
    values = np.broadcast_to(values, own).reshape(shape)
    if not np.isfinite(values).all():
        first = tuple(np.argwhere(~np.isfinite(values))[0])
        where = ", ".join(f"{np.broadcast_to(p, shape)[first]:g}" for p in points)
        raise ValueError(f"{name}({where}) is {values[first]}, but must be finite.")
    return values


def _as_function(name: str, data: Any) -> Any:
    """`data`, which is wanted away from the nodes."""
    fault = (
        f"{name} is taken away from the nodes, so it must be a function or a number."
    )
    _require(callable(data) or np.ndim(data) == 0, fault)
    return data


def _call(name: str, function: Callable[..., Any], arguments: list[Any]) -> Array:
    """A function's values: point by point if it cannot take arrays."""
    try:
        return np.asarray(function(*(argument.copy() for argument in arguments)))
    except (TypeError, ValueError, IndexError):
        if hasattr(function, "domain"):  # a table, which explains its own range
            raise
    try:
        values = np.frompyfunc(function, len(arguments), 1)(*arguments)
    except TypeError as error:
        count = len(arguments)
        raise ValueError(f"{name} must take {count} argument(s): {error}") from error
    return np.array(np.asarray(values).tolist())


def _between(
    name: str,
    data: Data | complex,
    nodes: tuple[Any, ...],
    points: tuple[Any, ...],
    real: bool = True,
) -> Array:
    """The values of a data function at `points` midway between `nodes`."""
    if callable(data) or np.asarray(data).ndim == 0:
        return _sample(name, data, points, real)
    values = _sample(name, data, nodes, real)
    for axis, size in enumerate(np.broadcast_shapes(*map(np.shape, points))):
        if size < values.shape[axis]:
            values = _midway(values, axis)
    return values


def _series_mean(values: Array, axis: int) -> Array:
    """Between neighbours. Conductivities in series add by the harmonic mean."""
    a, b = np.delete(values, -1, axis), np.delete(values, 0, axis)
    is_harmonic = np.isrealobj(values) and values.min() > 0
    return 2 / (1 / a + 1 / b) if is_harmonic else (a + b) / 2


def _polynomial_mean(values: Array, axis: int) -> Array:
    """Between neighbours, to the order of the scheme."""
    even = np.arange(float(values.shape[axis]))
    return _interpolate(values, even, even[1:] - 0.5, axis)


def _rate(
    sample: Callable[[float], Array], t: float, span: tuple[float, float], order: int
) -> Array:
    """A derivative in time of a data function, from five values within the span."""
    step = abs(span[1] - span[0]) * 10.0 ** (order - 6)
    middle = np.clip(t, min(span) + 2 * step, max(span) - 2 * step)
    times = np.clip(middle + step * np.arange(-2, 3), min(span), max(span))
    weights = np.linalg.inv(np.vander((times - t) / step, increasing=True))[order]
    values = np.stack([sample(moment) for moment in times])
    return (
        math.factorial(order)
        * np.tensordot(weights, values - values[2], 1)
        / step**order
    )


def _declared(name: str, values: Array, sign: str) -> Array:
    """`values`, if they have the sign with which the problem declared the function."""
    test = np.greater if sign.endswith("positive") else np.less
    holds = test(values, 0) != sign.startswith("non")
    _require(holds, f"{name} was declared {sign}, but is not so at every node.")
    return values
