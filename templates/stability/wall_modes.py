"""The eigenvalues that boundary rows add to those of the Fourier modes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.fields import _grid_sums, _overlaps, _sizes
from ..core.types import Array, Linear
from ..slots import _MOVED, _ORDER, _PERIODIC, _RATES, _obeying, _Problem, _response
from ..time.stages import _Stages
from ..time.storage import _capacities


def _wall_modes(problem: _Problem, t: float, state: Array, units: Array) -> Array:
    """The outlying eigenvalues of the true operator, from changes of the size `units`.

    A boundary row, such as a strong Robin condition's, can add one that no Fourier mode has.
    """
    moving = problem.differential & _beside_walls(problem)
    return _modes_on(moving, units, *_response(problem, t, state))


def _wall_accelerations(
    problem: _Problem, t: float, state: Array, units: Array
) -> Array:
    """The same for u_tt as a function of u."""
    moving = problem.differential & _beside_walls(problem)
    moving[_MOVED] &= moving[_RATES]
    moving[_RATES] = False
    base, rates_of = _response(problem, t, state)

    def accelerations(moved: Array) -> Array:
        rates = rates_of(moved)
        rates[_MOVED] = rates[_RATES]
        return rates

    return _modes_on(moving, units, base, accelerations)


def _units(state: Array) -> Array:
    """The size of each field, in a shape that broadcasts to the state."""
    sizes = _sizes(state)
    return np.where(sizes > 0, sizes, 1).reshape(-1, *[1] * (state.ndim - 1))


def _wave_units(state: Array, fastest: float) -> Array:
    """The same, with each rate as large as the `fastest` wave makes it."""
    units = _units(state)
    units[_RATES] = fastest * units[_MOVED]
    return units


def _direct_response(problem: _Problem, t: float, state: Array) -> tuple[Array, Linear]:
    """What the rows give the rates of, and those rates as a function of it."""
    return state, lambda moved: problem.residual(t, _obeying(problem, t, moved))


def _mass_response(problem: _Problem, t: float, state: Array) -> tuple[Array, Linear]:
    """What the rows give the rates of, and those rates as a function of it."""
    stages, mass = _Stages(problem), problem.mass(t, state)
    return mass, lambda moved: problem.residual(t, stages(t, 0, moved, state))


def _storage_response(
    problem: _Problem, t: float, state: Array
) -> tuple[Array, Linear]:
    """The state, and its rates as a function of it, by way of what is stored."""
    stored, rates_of = _mass_response(problem, t, state)
    capacities = problem.differential * _capacities(problem, t, state)
    return (
        state,
        lambda moved: rates_of(stored + (moved - state) * capacities) / capacities,
    )


def _modes_on(moving: Array, units: Array, base: Array, rates_of: Linear) -> Array:
    units = np.broadcast_to(units, base.shape)[moving]

    def rate(change: Any) -> Array:
        moved = base.copy()
        moved[moving] += units * change
        return rates_of(moved)[moving] / units

    start, at_rest = np.random.default_rng(0).standard_normal(len(units)), rate(0)
    size = min(40, int(_grid_sums(moving).sum()))
    return _arnoldi(
        lambda change: rate(change) - at_rest, start.astype(base.dtype), size
    )


def _arnoldi(apply: Callable[[Array], Array], vector: Array, size: int) -> Array:
    """The eigenvalues that `size` steps of Arnoldi's method settle."""
    basis = np.zeros((size, len(vector)), vector.dtype)
    small = np.zeros((size + 1, size), vector.dtype)
    for k in range(size + 1):
        before = np.sqrt(_overlaps(vector, vector).real)
        for _ in range(2 if k else 0):  # twice, so that the basis stays orthogonal
            overlaps = _overlaps(basis[:k], vector)
            small[:k, k - 1] += overlaps
            vector -= overlaps @ basis[:k]
        small[k, k - 1] = left = np.sqrt(_overlaps(vector, vector).real) * (k > 0)
        if k == size or (k and not left > 1e-8 * before):
            break
        basis[k] = vector / (left if k else before)
        vector = apply(basis[k])
    values, vectors = np.linalg.eig(np.nan_to_num(small[:k, :k]))
    doubt = np.abs(left * vectors[-1]) if k else 0
    values = np.where(np.abs(values.real) > doubt, values, 1j * values.imag)
    return values[doubt < 0.05 * np.abs(values)]


def _beside_walls(problem: _Problem) -> Array:
    """The nodes that a wall's mode can reach. One that goes deeper is hardly an outlier."""
    near, inside = np.ones(problem.shape, bool), slice(_ORDER + 8, -_ORDER - 8)
    near[(..., *(slice(None) if ring else inside for ring in _PERIODIC))] = False
    return near
