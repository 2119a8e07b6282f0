"""Weights by undetermined coefficients: along a line, and for scattered nodes."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage, sparse, spatial

from ..core.types import Array
from .outline import _Outline


def _line_weights(offsets: Array, is_used: Array, derivative: int) -> Array:
    """For each row, the weights of a derivative at 0 from the `offsets` that are used."""
    powers = np.arange(offsets.shape[1])
    is_met = powers < is_used.sum(axis=1)[:, None]
    rows = offsets[:, None] ** powers[:, None] * is_used[:, None]
    # Each power that is out of reach gives way to a zero weight for an unused offset.
    unused = np.eye(len(powers))[np.argsort(~is_used, axis=1, kind="stable")]
    wanted = math.factorial(derivative) * (is_met & (powers == derivative))
    matrices = np.where(is_met[..., None], rows, unused)
    return np.linalg.solve(matrices, 1.0 * wanted[..., None])[..., 0]


def _sparse_rows(weights: Array, columns: Array, width: int) -> sparse.csr_matrix:
    """The matrix with these weights in these columns, row by row."""
    is_used = weights != 0
    ends = np.append(0, np.cumsum(is_used.sum(axis=1)))
    return sparse.csr_matrix(
        (weights[is_used], columns[is_used], ends), (len(weights), width)
    )


def _exponents(dimensions: int, degree: int) -> Array:
    """The exponents of the monomials up to this degree, the lowest first."""
    every = itertools.product(range(degree + 1), repeat=dimensions)
    return np.array(sorted((p for p in every if sum(p) <= degree), key=sum))


def _monomials(offsets: Array, powers: Array) -> Array:
    """One array for each row of `powers`."""
    values, rows = np.ones((len(powers), *offsets.shape[1:])), powers.tolist()
    for index, power in enumerate(rows[1:], 1):
        axis = int(np.argmax(power))
        lower = [p - (k == axis) for k, p in enumerate(power)]
        np.multiply(values[rows.index(lower)], offsets[axis], out=values[index])
    return values


def _alike(first: Array, second: Array) -> Array:
    """Can two conductivities be of one material?"""
    return (np.abs(first) < 5 * np.abs(second)) == (np.abs(second) < 5 * np.abs(first))


class _Cloud:
    """The numbered nodes about some places, to which polynomials are fitted.

    `numbers` is -1 at the nodes that are not to be used.
    """

    def __init__(
        self, outline: _Outline, numbers: Array, places: Array, degree: int
    ) -> None:
        self.outline, self.degree = outline, degree
        marks = np.zeros(numbers.shape, bool)
        marks.flat[
            np.ravel_multi_index(
                tuple(np.rint(places).astype(int)), marks.shape, "wrap"
            )
        ] = True
        marks = ndimage.maximum_filter(marks, 4 * degree + 17, mode="wrap") & (
            numbers >= 0
        )
        self.nodes, self.numbers = np.argwhere(marks).T, numbers[marks]
        self.tree = spatial.cKDTree(
            self.nodes.T, boxsize=outline.periods, balanced_tree=False
        )

    def fitted(
        self,
        places: Array,
        inward: Array,
        wanted: Array,
        suits: Callable[[Array, Array], Array] | None = None,
        is_lower: Array | None = None,
    ) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Weights that take each monomial about a place to what is `wanted` of it.

        `wanted` is indexed [place, functional, monomial]. Where too few nodes are in
        sight for the full degree, as at a sharp tip, a lower one is used. This gives, batch
        by batch: the places, their weights, the nodes' numbers, and the trust in each.
        `suits` tells, for some places and the numbers of nodes, which of those may serve.
        The places for which `is_lower` holds start from one degree less.
        """
        left = np.arange(places.shape[1])
        for degree, plenty in itertools.product(range(self.degree, -1, -1), (1, 2)):
            powers = _exponents(len(places), degree)
            # More nodes than powers steady the fit. In three dimensions they cost more.
            count = plenty * (3 if len(places) == 2 else 2) * len(powers) + 4
            count = min(count, len(self.numbers))
            failed = [left[:0]]
            if is_lower is not None and degree == self.degree:
                failed, left = [left[is_lower[left]]], left[~is_lower[left]]
            for batch in (
                np.array_split(left, left.size * count * len(powers) // 10**6 + 1)
                if left.size
                else ()
            ):
                centres = places[:, batch] + 0.35 * (degree + 1) * inward[:, batch]
                offsets, numbers, trust = self._near(
                    places[:, batch], inward[:, batch], centres, count, degree
                )
                if suits and degree:
                    fits = suits(batch, numbers) | (trust == 0)
                    # What is left beside a jump is too lopsided for more than a plane.
                    trust *= fits if degree == 1 else fits.all(axis=1)[:, None]
                weights, is_good = _least_weights(
                    offsets, trust, powers, wanted[batch, :, : len(powers)]
                )
                yield batch[is_good], weights[is_good], numbers[is_good], trust[is_good]
                failed.append(batch[~is_good])
            left = np.concatenate(failed)
        if left.size:
            where = self.outline.spelled(places[:, left[0]])
            raise ValueError(
                f"The grid has too few nodes in the shape near {where}. Double n."
            )

    def _near(
        self, places: Array, inward: Array, centres: Array, count: int, degree: int
    ) -> tuple[Array, Array, Array]:
        """The offsets and numbers of the nodes nearest to `centres`, and the trust in them."""
        distances, near = self.tree.query(
            centres.T % self.outline.periods, range(1, count + 2)
        )
        # Trust fades out, so that it does not matter which of two equally far is taken.
        fading = 1 - distances[:, :-1] / distances[:, -1:]
        near, period = near[:, :-1], self.outline.periods[:, None, None]
        offsets = self.nodes[:, near] - places[..., None]
        offsets -= period * np.rint(offsets / period)
        trust = np.minimum(4 * fading, 1) * (fading > 1e-4)
        trust /= (4 + (offsets**2).sum(axis=0)) ** ((degree + 1) / 2)
        eyes = (places + 1e-3 * inward)[..., None]
        for share in (0.2, 0.4, 0.6, 0.8):  # what lies beyond a gap is no neighbour
            trust *= self.outline.holds(eyes + share * offsets, self.outline.region) | (
                degree == 0
            )
        return offsets, self.numbers[near], trust


def _least_weights(
    offsets: Array, trust: Array, powers: Array, wanted: Array
) -> tuple[Array, Array]:
    """The exact weights of least size, and whether there are sound ones."""
    basis = _monomials(offsets, powers).transpose(1, 0, 2)
    trusted = basis * trust[:, None]
    products = trusted @ basis.transpose(0, 2, 1)
    units = np.sqrt(np.einsum("pii->pi", products))[..., None] + 1e-100
    units = units * units.transpose(0, 2, 1)
    inverse = np.linalg.inv(products / units + 1e-14 * np.eye(len(powers))) / units
    weights, misses = np.zeros(1), wanted
    for _ in range(3):  # again, for what rounding has left
        weights = weights + misses @ inverse @ trusted
        misses = wanted - weights @ basis.transpose(0, 2, 1)
    sizes = np.abs(wanted).sum(axis=(1, 2))
    is_exact = np.abs(misses).sum(axis=(1, 2)) <= 1e-8 * sizes
    return weights, is_exact & (
        np.abs(weights).sum(axis=(1, 2)) <= 20 * 3.0 ** powers.max() * sizes
    )


def _sparse_batches(
    batches: list[tuple[Array, Array, Array]], shape: tuple[int, int]
) -> sparse.csr_matrix:
    """One matrix from batches of (rows, their weights, their columns)."""
    parts = [(w.ravel(), r.repeat(w.shape[1]), c.ravel()) for r, w, c in batches]
    none = np.zeros(0, int)
    weights, rows, columns = map(
        np.concatenate, zip((none, none, none), *parts, strict=True)
    )
    is_used = weights != 0
    return sparse.csr_matrix(
        (1.0 * weights[is_used], (rows[is_used], columns[is_used])), shape
    )
