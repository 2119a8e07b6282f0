"""What the printed formulas of a problem may call."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from .types import Array


def _constant(source: Callable[[], Array]) -> Callable[..., Array]:
    """A source that is the same at all times, computed when it is first needed."""
    once = functools.cache(source)
    return lambda *_: once()


def _lambert(z: Any, branch: int = 0) -> Array:
    """Lambert's W, where it is real."""
    w = special.lambertw(z, branch)
    return np.where(w.imag == 0, w.real, np.nan)
