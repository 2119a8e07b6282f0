"""Keeping the total of a field that has no flux through the edge."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..core.fields import _by_field
from ..core.types import Array, Linear
from ..slots import _Problem
from .fits import _exponents, _sparse_batches
from .mesh import _Mesh
from .restriction import _Restriction


class _InnerIntegral(_Restriction):
    """The integral over the shape as a total that can be kept: of the values with a rate."""

    def __init__(self, mesh: _Mesh, *spans: Any) -> None:
        super().__init__(mesh, *spans)
        beyond, self.weights = _extrapolation(mesh), self.matrix.toarray().ravel()
        self.weights += self.weights[mesh.inner :] @ beyond
        self.weights[mesh.inner :] = 0
        self.matrix, self.parts = sparse.csr_matrix(self.weights), _pieces(mesh, beyond)


class _Sealing:
    """Takes from the divergence of a flux what it would add to the total of each piece.

    The stencils at an edge leak, by an error of their order. That is small, but it never
    stops, and so it would drain or flood a closed shape in the end.
    """

    def __init__(self, integral: _InnerIntegral, measure: Any = 1) -> None:
        """The total is the `integral` of the field times the `measure`."""
        self.parts, weights = integral.parts, integral.weights * measure
        weights[~np.isfinite(weights)] = 0  # where nothing diffuses
        self.back = self.parts.T
        self.totals = self.parts @ sparse.diags(weights)
        self.sizes = abs(self.totals) / 3

    def __call__(self, rates: Any, field: Array | None = None) -> Any:
        """It is taken evenly, or in proportion to a `field`, which then keeps its sign."""
        if hasattr(rates, "along"):  # a matrix would be full; see `_sealed`
            return rates
        shares = np.ones(self.parts.shape[1]) if field is None else np.abs(field)
        rates = np.broadcast_to(rates, shares.shape)
        # A field that is nowhere but at the edge may have a total of any sign.
        sizes = np.maximum(self.totals @ shares, self.sizes @ shares) + 1e-300
        return rates - self.back @ (self.totals @ rates / sizes) * shares


def _extrapolation(mesh: _Mesh) -> sparse.csr_matrix:
    """The values at the edge points that the inner nodes alone suggest."""
    places, count = mesh.places, mesh.size - mesh.inner
    value = np.eye(len(_exponents(len(places), mesh.degree)))[:1]
    wanted = np.tile(value, (count, 1, 1))
    is_lower = np.full(count, mesh.degree > mesh.order)
    cloud = mesh.cloud(places, mesh.degree)
    fits = cloud.fitted(places, mesh.inward, wanted, None, is_lower)
    batches = [(own, weights[:, 0], nodes) for own, weights, nodes, _ in fits]
    return _sparse_batches(batches, (count, mesh.size))


def _pieces(mesh: _Mesh, beyond: sparse.csr_matrix) -> sparse.csr_matrix:
    """A row for each connected piece of the shape, with ones at its points."""
    following = mesh.following[:, :, : mesh.inner].reshape(-1, mesh.inner)
    ways, nodes = np.nonzero((following >= 0) & (following < mesh.size))
    points, read = beyond.nonzero()
    ends = np.append(nodes, mesh.inner + points), np.append(
        following[ways, nodes], read
    )
    links = sparse.csr_matrix((np.ones(len(ends[0])), ends), (mesh.size, mesh.size))
    pieces = sparse.csgraph.connected_components(links, directed=False)[1]
    return sparse.csr_matrix((np.ones(mesh.size), (pieces, np.arange(mesh.size))))


def _sealed(
    factorize: Callable[[Linear, _Problem], Linear],
) -> Callable[[Linear, _Problem], Linear]:
    """An inverse whose matrix lacks the sealing, and then as much of each piece as restores it."""

    def sealed(apply: Linear, problem: _Problem) -> Linear:
        inverse, answers = factorize(apply, problem), []

        def totals(rows: Array) -> Array:
            fields = _by_field(rows)
            return np.concatenate(
                [s.totals @ fields[k] for k, s in problem.sealings.items()]
            )

        for index, sealing in problem.sealings.items():
            for part in sealing.parts:
                rows = np.zeros(problem.shape)
                _by_field(rows)[index] = part.toarray().ravel()
                answers.append(inverse(rows * problem.differential))
        small = np.linalg.inv(np.column_stack([totals(apply(a)) for a in answers]))
        columns = np.stack(answers, axis=-1)

        def solve(rows: Array) -> Array:
            state = inverse(rows)
            return state + columns @ (small @ totals(rows - apply(state)))

        return solve

    return sealed
