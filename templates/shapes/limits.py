"""The longest stable step on a shape, from the outlying eigenvalues of the true operator."""

from collections.abc import Callable

import numpy as np

from ..core.types import Array
from ..slots import _Problem
from ..stability.fourier_limit import _onset
from ..stability.wall_modes import _units, _wall_accelerations, _wall_modes, _wave_units


def _wave_modes(problem: _Problem, t: float, state: Array, size: float) -> Array:
    """The outlying rates of a wave, and one that stands for all its undamped ones."""
    squares = _wall_accelerations(problem, t, state, size * _units(state))
    fastest = np.sqrt(np.abs(squares).max(initial=1e-300))
    modes = _wall_modes(problem, t, state, size * _wave_units(state, fastest))
    return np.append(modes, 1j * fastest)


def _mode_limit(
    problem: _Problem, modes: Array, factor: Callable[[Array], Array]
) -> float:
    """`factor` is the scheme's amplification, as a function of a rate times the step."""
    fastest = np.abs(modes).max(initial=0)
    if not fastest > 0:
        return np.inf
    # Arnoldi's method falls a little short of the outermost.
    modes = (
        1.02
        * np.sign(problem.span[1] - problem.span[0])
        * modes[np.abs(modes) > fastest / 4]
    )
    modes = (
        np.minimum(modes.real, 0) + 1j * modes.imag
    )  # growth of its own is no instability

    def growth(dt: float) -> float:
        return float(np.abs(factor(dt * modes)).max() - 1)

    short, long = 1e-12 / fastest, 1e8 / fastest
    return np.inf if growth(long) <= 1e-9 else _onset(growth, short, long, 1e-12)
