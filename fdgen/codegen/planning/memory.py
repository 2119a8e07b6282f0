"""A lower bound on the memory that a solve takes.

The figures are a little below the peaks of the resident memory on the cheapest problem
of each kind, so that no grid which fits is refused.
"""

from __future__ import annotations

from fdgen.discretize.system import Derived, System
from fdgen.schemes.time import RungeKutta

# Floats for each unknown, by the method of the linear solver.
_FLOATS = {
    "tridiagonal": 8,
    "banded": 8,
    "ring": 8,
    "transforms": 6,
    "modes": 6,
    "lu": 15,
    "general": 15,
}
_FLOATS_PER_AXIS = 8  # of an assembled matrix and its copies, for two neighbours
_ARNOLDI = 30  # ARPACK keeps at least 20 vectors, and the weight is assembled


def node_bytes(system: System, method: str | None) -> int:
    """The least bytes for each node. `method` is None if the steps are explicit."""
    if system.integrator == "auto" and not system.linear:
        floats, method = 8, None  # the steps may turn out to need no matrix
    elif method is None:  # the state, a stored one, and the further stages
        stages = len(system.stepper.b) if isinstance(system.stepper, RungeKutta) else 1
        floats = 1 + min(stages, 4)
    else:
        floats = _FLOATS[method] + _ARNOLDI * (system.model.eigenvalue is not None)
    floats *= len(system.fields)
    if method in ("lu", "general"):
        floats += _FLOATS_PER_AXIS * _coupled_axes(system)
    # Indices do not grow with the values, so a complex run takes less than double.
    return floats * (12 if system.complex else 8)


def fills_in(system: System) -> bool:
    """Is each node coupled along every axis, so that a sparse LU fills in?"""
    return _coupled_axes(system) == len(system.axes)


def _coupled_axes(system: System) -> int:
    return len({t.difference.axis for t in system.terms if isinstance(t, Derived)})
