"""The eigenvalues that boundary rows add to those of the Fourier modes."""

import itertools
from typing import Any

import numpy as np

from ..core.fields import _by_field, _sizes
from ..core.types import Array, Linear
from ..slots import _MOVED, _ORDER, _PERIODIC, _RATES, _obeying, _Problem, _response
from ..time.stages import _Stages
from ..time.storage import _capacities
from .arnoldi import _outlying_modes


def _wall_modes(problem: _Problem, t: float, state: Array, units: Array) -> Array:
    """The outlying eigenvalues of the true operator, from changes of the size `units`.

    A boundary row, such as a strong Robin condition's, can add one that no Fourier mode has.
    """
    moving = problem.differential & _beside_walls(problem)
    apply = _linearized_on(moving, units, *_response(problem, t, state))
    return _outlying_modes(apply, moving)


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

    apply = _linearized_on(moving, units, base, accelerations)
    return _outlying_modes(apply, moving)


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


def _wall_gauges(problem: _Problem, t: float, state: Array, size: float) -> list[Array]:
    """How each field's rates beside the walls answer a rough change of each field."""
    moving = problem.differential & _beside_walls(problem)
    # In powers of 4, so that the change is mostly the same as it was the last time.
    units = size * 4 ** np.round(np.log2(_units(state)) / 2)
    apply = _linearized_on(moving, units, *_response(problem, t, state))
    ends = np.cumsum([np.count_nonzero(nodes) for nodes in _by_field(moving)])
    gauges = []
    # One field at a time, since the answer to a large one would hide that to a small one.
    for start, stop in itertools.pairwise([0, *ends]):
        change = np.zeros(ends[-1], np.int8)
        change[start:stop] = (
            2 * np.random.default_rng(0).integers(2, size=stop - start) - 1
        )
        gauges += np.split(np.abs(apply(change)).astype(np.float32), ends[:-1])
    return gauges


def _linearized_on(
    moving: Array, units: Array, base: Array, rates_of: Linear
) -> Linear:
    """The change in the rates of the `moving` nodes, as a function of one in their values."""

    def rate(change: Any) -> Array:
        values = np.zeros_like(base)
        values[moving] = change
        values *= units
        values += base
        values = rates_of(values)
        values /= units
        return values[moving]

    at_rest = rate(0)
    return lambda change: rate(change) - at_rest


def _beside_walls(problem: _Problem) -> Array:
    """The nodes that a wall's mode can reach. One that goes deeper is hardly an outlier."""
    near, inside = np.ones(problem.shape, bool), slice(_ORDER + 8, -_ORDER - 8)
    near[(..., *(slice(None) if ring else inside for ring in _PERIODIC))] = False
    return near
