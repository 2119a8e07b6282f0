"""Waves on a shape, whose shortest ones are damped so that the edge cannot amplify them."""

import warnings

import numpy as np
from scipy import ndimage, sparse

from ..core.types import Array, _Step
from ..slots import _MOVED, _RATES, _obeying, _Problem
from .fits import _sparse_rows
from .mesh import _Mesh
from .stencils import _in_line, _Stencils

_UNEVEN = (
    "The cells are more than twice as long as they are wide. At order 4, waves can then grow "
    "at an edge with a condition on a slope. Give each axis an n that evens them out."
)


def _shortness(mesh: _Mesh) -> _Stencils:
    """Second differences among the inner nodes: 1 for the shortest wave, 0 for a constant."""
    total, dimensions = sparse.csr_matrix((mesh.size, mesh.size)), len(mesh.nodes)
    for axis in range(dimensions):
        pairs = _in_line(mesh, np.arange(mesh.inner), axis, 0, 1)
        pairs = pairs[(pairs[:, 1] >= 0) & (pairs[:, 1] < mesh.inner)]
        rises = _sparse_rows(np.tile([-1.0, 1.0], (len(pairs), 1)), pairs, mesh.size)
        total = total + rises.T @ rises
    return _Stencils((total / (4 * dimensions)).tocsr())


def _viscosity(mesh: _Mesh, *sloped: Array, least: float = 0) -> Array:
    """The strength of a drag beside the edge, which holds the longer waves.

    It grows with the bend of the edge, and fades with the step as fast as the stencils become
    symmetric. At the `sloped` points, whose values are not given, it is at the `least` so
    much. The others need less, and at order 2 none.
    """
    fading = min(16 / mesh.inner ** (1 / len(mesh.nodes)), 1)
    needed = fading * np.minimum(mesh.bends, 0.3)
    # On uneven cells, the normal is oblique to the grid.
    if (ratio := np.ptp(np.log(mesh.outline.steps))) > 0.8 and sloped:
        if mesh.order > 2:
            warnings.warn(_UNEVEN, RuntimeWarning, stacklevel=2)
        else:
            least = max(least, min(0.5 * ratio, 1))
    strengths = needed / 2 * (mesh.order > 2)
    for points in sloped:
        strengths[points - mesh.inner] = np.maximum(needed[points - mesh.inner], least)
    grid = np.zeros(mesh.numbers.shape)
    nodes = np.rint(mesh.places).astype(int) % np.array(grid.shape)[:, None]
    np.maximum.at(grid, tuple(nodes), strengths)
    modes = ["wrap" if is_ring else "nearest" for is_ring in mesh.outline.rings]
    spread = ndimage.maximum_filter(grid, 5, mode=modes)[tuple(mesh.nodes)]
    return np.append(spread, np.zeros(mesh.size - mesh.inner))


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
