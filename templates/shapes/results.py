"""Between a field's values at the points of a shape, and masked arrays over the grid."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from ..core.arguments import _require
from ..core.fields import _by_field, _checked_start
from ..core.interpolation import _at, _at_stored
from ..core.types import Array, _Callback
from ..slots import _DTYPE, _ORDER, _obeying, _Problem
from ..time.march import _last_stored
from .fits import _Cloud, _exponents, _sparse_batches
from .mesh import _Mesh
from .outline import _Outline
from .rim import _nudged
from .slots import _NUMBERS, _SHOWN


def _masked_fields(mesh: _Mesh, state: Iterable[Array]) -> dict[str, Array]:
    """`state` holds one field after another."""
    return {
        name: values[..., 0][()] if name in _NUMBERS else mesh.on_nodes(values)
        for name, values in zip(_SHOWN, state, strict=False)
    }


def _given_masked(problem: _Problem, callback: _Callback | None) -> _Callback | None:
    """`callback`, to be given the fields as a result has them."""
    if callback is None:
        return None
    return lambda t, arrays: callback(
        t, _masked_fields(problem.mesh, [*arrays.values()])
    )


def _masked_output(grid: tuple[int, ...], axes: tuple[int, ...], piece: Any) -> Any:
    """An output along these `axes`, masked where it has no value."""
    shape = [size if axis in axes else 1 for axis, size in enumerate(grid)]
    values = (piece[1] + np.zeros(shape)).reshape([grid[axis] for axis in axes])
    return (
        np.ma.array(np.nan_to_num(values), mask=~np.isfinite(values))
        if axes
        else values[()]
    )


def _scattering(outline: _Outline, lives: Array, places: Array) -> sparse.csr_matrix:
    """The matrix that takes an array over the grid to `places`, from the nodes that live."""
    own = tuple(slice(-1 if is_ring else None) for is_ring in outline.rings)
    numbers = np.where(lives, np.arange(lives.size).reshape(lives.shape), -1)[own]
    nearest = np.ravel_multi_index(
        tuple(np.rint(places).astype(int)), numbers.shape, "wrap"
    )
    is_node = (np.abs(places - np.rint(places)) < 1e-9).all(axis=0) & (
        numbers.flat[nearest] >= 0
    )
    nodes, others = np.flatnonzero(is_node), np.flatnonzero(~is_node)
    batches = [(nodes, np.ones((len(nodes), 1)), numbers.flat[nearest[nodes]])]
    if others.size:
        places, count = places[:, others], len(_exponents(len(places), _ORDER + 1))
        value = np.broadcast_to(np.eye(count)[0], (len(others), 1, count))
        fits = _Cloud(outline, numbers, places, _ORDER + 1).fitted(
            places, 0 * places, value
        )
        batches += [
            (others[which], weights[:, 0], near) for which, weights, near, _ in fits
        ]
    return _sparse_batches(batches, (len(nearest), lives.size))


def _at_in_shape(
    solution: Any, outline: _Outline, point: dict[str, Any], advice: str | None = None
) -> dict[str, Any]:
    """With `advice`, the first axis is one of stored times or of eigenvalues."""
    _require(point.keys() <= solution.axes.keys(), f"at takes {list(solution.axes)}.")
    found = {}
    for name, values in solution._arrays().items():
        axes = {x: solution.axes[x] for x in solution.dims[name]}
        own = {
            x: place for x, place in point.items() if x in axes and x in outline.axes
        }
        there = np.array(_at({name: np.ma.filled(values, np.nan)}, axes, own)[name])
        if outline.axes.keys() <= axes.keys():
            _mend_near_edge(outline, values, own, there)
        if advice is not None:
            first = dict([*axes.items()][:1])
            there = _at_stored(
                {name: there},
                first,
                {x: point[x] for x in first.keys() & point.keys()},
                advice,
            )[name]
        if np.ma.isMA(values):
            there = np.ma.array(np.nan_to_num(there), mask=np.isnan(there))
        found[name] = there[()]
    return found


def _mend_near_edge(
    outline: _Outline, values: Array, point: dict[str, Any], there: Array
) -> None:
    """Fill in the places of the domain at which the box's interpolation met a masked node."""
    lines = [np.ravel(point.get(x, nodes)) for x, nodes in outline.axes.items()]
    sizes, grid = [*map(len, lines)], tuple(outline.counts + 1)
    flat = there.reshape(-1, np.prod(sizes))
    gaps = np.flatnonzero(np.isnan(flat[-1]))
    x = [
        line[index]
        for line, index in zip(lines, np.unravel_index(gaps, sizes), strict=True)
    ]
    places = (np.array(x) - outline.starts[:, None]) / outline.steps[:, None]
    inside = _nudged(outline, places)[0]
    lives = ~np.ma.getmaskarray(values).reshape(-1, *grid)[-1]
    matrix = _scattering(outline, lives, places[:, inside])
    flat[:, gaps[inside]] = (
        matrix @ np.ma.filled(values, 0).reshape(len(flat), -1).T
    ).T
    there[...] = flat.reshape(there.shape)


def _from_nodes(name: str, mesh: _Mesh, values: Any) -> Array:
    """A field's values at the points, from those on the nodes of the domain."""
    lives, values = mesh.all_numbers() >= 0, np.ma.masked_invalid(values)
    _require(
        values.shape == lives.shape,
        f"{name} has values of shape {values.shape}, but needs the shape"
        f" {lives.shape}.",
    )
    if missing := np.sum(lives & np.ma.getmaskarray(values)):
        raise ValueError(
            f"{name} has no value at {missing} nodes of the domain. Use the same shape."
        )
    values = values.filled(0)
    edge = _scattering(mesh.outline, lives, mesh.places) @ values.ravel()
    return np.append(values[tuple(mesh.nodes)], edge)


def _at_points(name: str, data: Any, arguments: list[str], mesh: _Mesh) -> Any:
    """A data function. Values on the nodes become a function of the points."""
    axes = {x: nodes for x, nodes in mesh.outline.axes.items() if x in arguments}
    if callable(data) or np.ndim(data) == 0 or not axes:
        return data
    shape = [len(nodes) if x in axes else 1 for x, nodes in mesh.outline.axes.items()]
    own = tuple(map(len, axes.values()))
    _require(
        np.shape(data) == own,
        f"{name} has values of shape {np.shape(data)}, but needs the shape {own}. A"
        " number or a function will also do.",
    )
    values = _from_nodes(
        name, mesh, np.ma.reshape(data, shape) + np.zeros(mesh.outline.counts + 1)
    )
    if np.isrealobj(values) and (least := np.min(data)) > 0:
        values = np.maximum(
            values, least / 2
        )  # a conductivity that jumps keeps its sign
    return lambda *_: values


def _start_on_shape(problem: _Problem, restart: Any) -> tuple[float, Array]:
    """The first time and state: the problem's own, or the last of an earlier result."""
    mesh, t, state = problem.mesh, problem.span[0], problem.initial()
    if restart is None:
        return t, state
    t, arrays = _last_stored(
        restart,
        _SHOWN,
        problem.axes,
        lambda last: [np.ma.array(a, dtype=_DTYPE) for a in last],
    )
    beside = slice(mesh.inner, mesh.inner + mesh.rim.shape[1])
    shares = mesh.spread.diagonal(mesh.inner)
    for name, values, array in zip(_SHOWN, _by_field(state), arrays, strict=False):
        if name in _NUMBERS:
            values[0] = array
            continue
        values[:] = _from_nodes("restart", mesh, array)
        # A node of the rim tells the very value that its edge point had.
        misses = np.ma.getdata(array)[tuple(mesh.rim)] - mesh.spread @ values
        values[beside] += np.where(shares > 0.1, misses / shares, 0)
    return t, _obeying(problem, t, _checked_start(state))


def _real_modes(
    problem: _Problem, values: Array, modes: Array, is_symmetric: bool
) -> tuple[Array, Array]:
    """Eigenvalues without the imaginary parts that are only an error of the stencils.

    Those are not symmetric at the edge, and can turn a double eigenvalue into a conjugate
    pair. Both parts of its mode are then modes.
    """
    mesh = problem.mesh
    nodal = mesh.on_nodes(modes)
    bends = max(
        np.ma.filled(np.abs(np.diff(nodal, 2, -1 - axis)), 0).max()
        for axis in range(len(mesh.nodes))
    )
    # Where the equation is symmetric, the doubt goes to real eigenvalues.
    error = (1 if is_symmetric else 0.05) * bends ** (_ORDER / 2) * np.abs(values).max()
    if _DTYPE is np.float64 and np.abs(values.imag).max() <= error:
        is_second = (values.imag < 0).reshape(-1, *[1] * (modes.ndim - 1))
        values, modes = values.real, np.where(is_second, modes.imag, modes.real)
    nodal = mesh.on_nodes(modes).filled(0).reshape(len(modes), -1)
    peaks = nodal[np.arange(len(modes)), np.abs(nodal).argmax(axis=1)]
    return values, (modes.T / peaks).T
