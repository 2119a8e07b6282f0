"""Checks of what the parameters and the data can spoil."""

import warnings
from typing import Any

import numpy as np


def _check_diffusivity(field: str, axis: str, diffusivity: Any) -> None:
    values = np.asarray(diffusivity, float)
    values = values[tuple(slice(1, -1) if size > 1 else 0 for size in values.shape)]
    finite = np.isfinite(values)
    least = values.min(initial=0, where=finite)
    if least < -1e-12 * values.max(initial=0, where=finite):
        raise ValueError(
            f"The diffusivity of {field} along {axis} is negative, {least:.3g}. "
            "Like heat run backward, that is ill-posed. Check the parameters' signs."
        )


def _check_peclet(
    field: str, name: str, ratio: Any, grid: tuple[int, ...], axis: int
) -> None:
    """`ratio` is velocity * spacing / diffusivity."""
    layers = np.moveaxis(np.broadcast_to(np.abs(ratio), grid), axis, 0)[1:-1]
    largest = np.fmax.reduce(layers.reshape(len(layers), -1), axis=1)
    # One layer alone, as next to an end where diffusion vanishes, does no harm.
    if np.sum(largest > 2 + 1e-9) >= min(2, len(largest)):
        warnings.warn(
            f"The cell Peclet number of {field} along {name} reaches "
            f"{np.nanmax(largest):.3g}. Above 2, central differences can oscillate: "
            'raise n, stretch the grid, or generate with advection="upwind".',
            RuntimeWarning,
            stacklevel=2,
        )
