"""Waves on a shape, whose shortest ones are damped so that the edge cannot amplify them."""

import warnings

import numpy as np
from scipy import sparse

from ..core.types import Array, _Step
from ..slots import _MOVED, _RATES, _obeying, _Problem
from .fits import _sparse_rows
from .mesh import _Mesh
from .stencils import _in_line, _Stencils


def _shortness(mesh: _Mesh) -> _Stencils:
    """Second differences among the inner nodes: 1 for the shortest wave, 0 for a constant."""
    total, dimensions = sparse.csr_matrix((mesh.size, mesh.size)), len(mesh.nodes)
    for axis in range(dimensions):
        pairs = _in_line(mesh, np.arange(mesh.inner), axis, 0, 1)
        pairs = pairs[(pairs[:, 1] >= 0) & (pairs[:, 1] < mesh.inner)]
        rises = _sparse_rows(np.tile([-1.0, 1.0], (len(pairs), 1)), pairs, mesh.size)
        total = total + rises.T @ rises
    return _Stencils((total / (4 * dimensions)).tocsr())


def _warn_of_tips(mesh: _Mesh) -> None:
    """The damping does not always hold the wide stencils in a sharp corner."""
    survey = mesh.survey
    for index in np.flatnonzero(survey.angles < 70)[:1]:
        warnings.warn(
            "At order 4, short waves can grow in the corner at"
            f" {mesh.outline.spelled(survey.places[:, index])}. For a long run,"
            " generate with order=2.",
            RuntimeWarning,
            stacklevel=2,
        )


def _leapfrog_with_drag(problem: _Problem) -> _Step:
    """Leapfrog whose pull is taken again with the new rates, so that damping is centred."""
    u, v = _MOVED, _RATES
    latest, pull = None, np.empty(0)

    def step(t: float, state: Array, dt: float) -> Array:
        nonlocal latest, pull
        if state is not latest:
            pull = problem.residual(t, state)[v]
        latest = state.copy()
        half = state[v] + dt / 2 * pull
        latest[u] += dt * half
        latest[v] = half
        for _ in range(2):
            pull = problem.residual(t + dt, _obeying(problem, t + dt, latest))[v]
            latest[v] = half + dt / 2 * pull
        return _obeying(problem, t + dt, latest)

    return step
