"""The WENO5 derivative at one node, for numba."""

from typing import Any

import numpy as np

from ..core.types import Array
from ..differences.weno import _ghosts, _Weno
from .compiling import _compiled
from .inputs import _taps


def _weno_taps(length: int, width: int, weno: _Weno) -> tuple[Array, Array, Array]:
    """The table that pads `length` points with WENO's five ghosts."""
    names = "left", "right", "left_data", "right_data"
    ends = {name: getattr(weno, name)[::-1] for name in names}
    return _taps(length, width, [1], weno.shift, 1, 5, weno.period, **ends)


def _weno_spread(weno: _Weno, u: Array, left: Any, right: Any) -> float:
    """The range of `u` and its ghosts, against which smoothness is measured."""
    u = np.moveaxis(u, weno.axis, 0)
    parts = [u[: weno.period or None]]
    if not weno.period:
        parts.append(_ghosts(u, weno.left, weno.left_data, left))
        parts.append(_ghosts(u[::-1], weno.right, weno.right_data, right))
    return float(max(p.max() for p in parts) - min(p.min() for p in parts)) or 1.0


@_compiled(forceinline=True)
def _weno_rise(
    f0: float, f1: float, f2: float, f3: float, f4: float, f5: float, spread: float
) -> float:
    """The value just downwind of f3, less that just downwind of f2."""
    unit = 1 / spread
    a, b, c = unit * (f1 - f0), unit * (f2 - f1), unit * (f3 - f2)
    d, e = unit * (f4 - f3), unit * (f5 - f4)
    return f3 - f2 + spread * (_weno_face(b, c, d, e) - _weno_face(a, b, c, d))


@_compiled(forceinline=True)
def _weno_face(a: float, b: float, c: float, d: float) -> float:
    """The rise from a node to its face, given the four differences around it."""
    r0 = (1e-6 + 13 / 12 * (b - a) ** 2 + (3 * b - a) ** 2 / 4) ** 2
    r1 = (1e-6 + 13 / 12 * (c - b) ** 2 + (b + c) ** 2 / 4) ** 2
    r2 = (1e-6 + 13 / 12 * (d - c) ** 2 + (3 * c - d) ** 2 / 4) ** 2
    w0, w1, w2 = 0.1 * r1 * r2, 0.6 * r0 * r2, 0.3 * r0 * r1
    rise = w0 * (5 * b - 2 * a) + w1 * (b + 2 * c) + w2 * (4 * c - d)
    return rise / (6 * (w0 + w1 + w2))
