"""What takes the place of core/fields.py, and others, on a grid that ranks share."""

from typing import Any

import numpy as np

from ..core.types import Array
from ..nonlinear.poles import _changed
from ..slots import _FIELDS, _PERIODIC
from ..stability.fourier_limit import _phases, _Spectrum
from ..stability.symbols import _assembled, _frozen, _rates
from .patch import _line_product
from .problem import _on_patch
from .ranks import _largest, _together, _total
from .slots import _Problem


def _sizes_on_ranks(state: Array) -> Array:
    """The largest magnitude in each field."""
    return _largest(np.abs(state).reshape(len(_FIELDS), -1).max(axis=1))


def _is_finite_on_ranks(state: Array) -> bool:
    return bool(np.isfinite(_total(state.sum())))


def _anywhere_on_ranks(nodes: Any) -> bool:
    return bool(_largest(np.any(nodes)))


def _grid_max_on_ranks(values: Any) -> float:
    return float(_largest(np.max(values)))


def _grid_sums_on_ranks(values: Array) -> Array:
    """The sum over the grid of each field, in a shape that broadcasts to the state."""
    return _total(values.sum(tuple(range(-len(_PERIODIC), 0)), keepdims=True))


def _overlaps_on_ranks(rows: Array, vector: Array) -> Array:
    """The inner products of `rows` with `vector`."""
    return _total(rows @ vector)


def _unchecked_memory(what: str, needed: float) -> None:
    """The ranks may be on many machines, so the memory of one is no limit."""


def _bump_on_ranks(problem: _Problem) -> Array:
    waves = [np.sin(np.linspace(0, np.pi, len(x))) for x in problem.axes.values()]
    return _line_product(problem.patch, waves)


def _past_poles_on_ranks(
    problem: _Problem, state: Array, trial: Array, *when: float
) -> Array:
    """The nodes at which `trial` lies beyond a pole, as seen from `state`."""
    patch, branches = problem.patch, problem.local.branches
    before, after = (_on_patch(patch, branches, *when, u) for u in (state, trial))
    return _changed(before, after, patch.grid)[patch.own]


def _spectrum_on_ranks(
    problem: _Problem, t: float, state: Array, shape: tuple[int, ...]
) -> _Spectrum:
    """The modes of this rank's patch. `shape` is that of one mode's symbol."""
    phases, way = _phases(), np.sign(problem.span[1] - problem.span[0])

    def rates_at(angles: Array | None) -> Array:
        return way * _rates(_assembled(entries, coefficients, shape, angles))

    with_halo = problem.patch.spread(state)
    with _together():
        entries = problem.local.symbols(t, with_halo, phases)
        coefficients = _frozen(entries)
        rates = rates_at(None)
    return _Spectrum(phases, rates, rates_at, _largest(np.abs(rates).max()), way)
