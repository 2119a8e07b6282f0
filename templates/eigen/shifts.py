"""The eigenvalues of least size, by shifting and inverting."""

import contextlib
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import linalg as splinalg

from ..core.types import Array, Linear
from ..linear.regularity import _check_regular, _row_scales, _Singular


class _Pencil(NamedTuple):
    """A u = eigenvalue * B u, for flat vectors."""

    a: sparse.csr_matrix
    b: sparse.csr_matrix
    inverse: Callable[[complex], Linear]  # of A - shift * B
    rows: Array  # those in which B has entries; the others add infinite eigenvalues
    largest: float  # about the size of the largest eigenvalue
    rounding: float  # what rounding may move an eigenvalue by, if A is normal


class _Crowded(RuntimeError):
    """Seen from this shift, the eigenvalues lie too close together to tell apart."""


def _pencil(
    a: sparse.csr_matrix,
    b: sparse.csr_matrix,
    inverse: Callable[[complex], Linear] | None = None,
) -> _Pencil:
    rows = np.flatnonzero(abs(b).sum(axis=1))
    noise = np.random.default_rng(0).standard_normal(a.shape[0])
    largest = (
        float(np.median(np.abs((a @ noise)[rows] / (b @ noise)[rows])))
        if rows.size
        else 0
    ) or 1.0
    return _Pencil(
        a,
        b,
        inverse or functools.partial(_shifted_lu, a, b),
        rows,
        largest,
        2e-15 * largest,
    )


def _shifted_lu(a: sparse.csr_matrix, b: sparse.csr_matrix, shift: complex) -> Linear:
    matrix = a - (shift if shift.imag else shift.real) * b
    scales = _row_scales(abs(matrix) @ np.ones(a.shape[0]))
    try:
        solve = splinalg.splu(
            (sparse.diags(scales) @ matrix).tocsc(), diag_pivot_thresh=0.1
        ).solve
    except RuntimeError as error:
        if "singular" not in str(error):
            raise
        _check_regular(np.inf)
    return lambda rows: solve(scales * rows)


def _least(pencil: _Pencil, count: int, patience: int = 1000) -> tuple[Array, Array]:
    """At least `count` eigenvalues, in order of size from the least, and their modes."""
    try:
        values, modes = _near_zero(pencil, count, 30)
    except _Crowded:
        try:
            values, modes = _in_clusters(pencil, count)
        except (_Crowded, _Singular):
            values, modes = _near_zero(pencil, count, patience)
    order = np.argsort(np.abs(values), kind="stable")
    return values[order], modes[order]


def _near_zero(pencil: _Pencil, count: int, restarts: int) -> tuple[Array, Array]:
    """Shift and invert: about 0, unless an eigenvalue is there and swamps the others."""
    shift, wanted, hair = 0.0, count + 3, -1e-11 * pencil.largest
    for _ in range(20):
        try:
            values, modes = _Inverted(pencil, shift).nearest(wanted, restarts)
        except _Singular:
            if abs(shift) > 1e-3 * pencil.largest:
                raise
            shift = 1e3 * shift or hair
            continue
        distances, reach = np.abs(values - shift), np.sort(np.abs(values))[:count][-1]
        if distances.min() < 1e-5 * distances.max() and shift in (0, hair):
            shift = (
                -0.1 * np.sqrt(0.5) * distances[distances > 1e5 * distances.min()].min()
            )
        elif wanted < len(pencil.rows) and reach + abs(shift) > distances.max():
            wanted *= 2  # one of less size may lie on the other side of 0
        else:
            return values, modes
    raise _Crowded("The eigenvalues did not converge. Try another count or n.")


def _in_clusters(pencil: _Pencil, count: int) -> tuple[Array, Array]:
    """Move the shift up to each cluster that is about as near to 0 as the nearest."""
    try:
        start = _Inverted(pencil, 0.0)
    except _Singular:
        start = _Inverted(pencil, -1e-8 * pencil.largest)
    found, edges = start.apart(count + 3)
    discs, followed = [(start.shift, *found)], np.zeros(0)
    for edge in edges:
        if (np.abs(followed - edge) > 0.3 * abs(edge)).all():
            followed = np.append(followed, edge)
            discs += _approach(pencil, start.shift, edge, count)
    # Each search is complete out to its furthest value, so later ones add only the rest.
    values, modes = (np.concatenate([disc[k] for disc in discs]) for k in (1, 2))
    is_new, done = np.ones(len(values), bool), 0
    for shift, own, _ in discs:
        done += len(own)
        radius = np.abs(own - shift).max(initial=0) * (1 + 1e-10) + pencil.rounding
        is_new[done:] &= np.abs(values[done:] - shift) > radius
    sizes = np.sort(np.abs(values[is_new]))
    if len(sizes) < count or sizes[count - 1] > 1.2 * np.abs(edges).min(initial=np.inf):
        raise _Crowded  # there may be others in a direction that was not followed
    return values[is_new], modes[is_new]


def _approach(
    pencil: _Pencil, shift: complex, edge: complex, count: int
) -> list[tuple[complex, Array, Array]]:
    """Shifts ever nearer to the `edge` of a cluster, with what is found about each."""
    discs, wanted = [], count + 3
    for _ in range(20):
        shift += 0.9 * (
            edge - shift
        )  # a rough edge may lie a little inside the cluster
        if abs(shift.imag) < 1e-13 * abs(shift):
            shift = shift.real
        inverted = _Inverted(pencil, shift)
        found, edges = inverted.apart(wanted)
        while len(found[0]) == wanted < len(pencil.rows):
            distances = np.abs(found[0] - shift)
            if distances[np.argsort(np.abs(found[0]))[:count]].max() < distances.max():
                break
            wanted *= 2  # the next one out may be of less size too
            found = inverted.nearest(wanted, 100)
        discs.append((shift, *found))
        if len(found[0]) >= min(wanted, len(pencil.rows)) or not edges.size:
            return discs[::-1]
        edge = edges[0]
    raise _Crowded


class _Inverted:
    """B (A - shift B)^-1. Its largest eigenvalues belong to those nearest to the shift."""

    def __init__(self, pencil: _Pencil, shift: complex) -> None:
        self.shift, self.rows, self.weight = shift, pencil.rows, pencil.b[pencil.rows]
        self.inverse, self.scale = pencil.inverse(shift), np.ravel(
            abs(self.weight).sum(axis=1)
        )
        self.dtype = complex if shift.imag or np.iscomplexobj(pencil.a) else float
        self.noise = np.random.default_rng(0).standard_normal(len(self.rows))
        self.unit = 1.0
        self.unit = np.abs(
            self.image(self.noise)
        ).max()  # ARPACK's tolerance is partly absolute
        if not np.isfinite(self.unit):
            _check_regular(np.inf)

    def mode(self, part: Array) -> Array:
        if self.dtype is float and np.iscomplexobj(part):
            return (
                self.mode(part.real) + 1j * self.mode(part.imag)
                if part.imag.any()
                else self.mode(part.real)
            )
        whole = np.zeros(self.weight.shape[1], self.dtype)
        whole[self.rows] = self.scale * part.ravel()
        return self.inverse(whole)

    def image(self, part: Array) -> Array:
        return self.weight @ self.mode(part) / (self.scale * self.unit)

    def nearest(self, count: int, restarts: int) -> tuple[Array, Array]:
        """The eigenvalues nearest to the shift, and their modes."""
        size = len(self.rows)
        if size <= max(100, 3 * count):
            ratios, parts = np.linalg.eig(
                np.stack([self.image(e) for e in np.eye(size)], 1)
            )
        else:
            ratios, parts = _dominant(self.image, size, self.dtype, count, restarts)
        kept = [k for k in np.argsort(-np.abs(ratios))[:count] if ratios[k] != 0]
        return self.shift + 1 / (self.unit * ratios[kept]), np.array(
            [self.mode(parts[:, k]) for k in kept]
        )

    def apart(self, count: int) -> tuple[tuple[Array, Array], Array]:
        """Up to `count` of `nearest` that stand apart, and rough values of the crowd beyond."""
        ratios, resolved = _rough_eigenvalues(self.image, self.noise.astype(self.dtype))
        clear, found = int(np.cumprod(resolved).sum()), (
            np.zeros(0),
            np.zeros((0, self.weight.shape[1])),
        )
        if clear:
            with contextlib.suppress(_Crowded):
                return self.nearest(count, 30), np.zeros(0)
            with contextlib.suppress(_Crowded):
                for number in range(min(clear, count - 1), count):
                    found = self.nearest(number, 10)
        rough = self.shift + 1 / (self.unit * ratios)
        distances = np.abs(rough - self.shift)
        beyond = distances > np.abs(found[0] - self.shift).max(initial=0) * (1 + 1e-12)
        edges = rough[
            beyond & (distances < 1.3 * distances[beyond].min(initial=np.inf))
        ]
        return found, edges[np.argsort(np.abs(edges))]


def _rough_eigenvalues(apply: Linear, vector: Array) -> tuple[Array, Array]:
    """Those of a few steps of Arnoldi's method, largest first, and which are resolved."""
    size = 40
    basis, small = [vector / np.linalg.norm(vector)], np.zeros(
        (size + 1, size), vector.dtype
    )
    for k in range(size):
        vector, known = apply(basis[k]), np.array(basis)
        for _ in range(2):  # twice, so that the basis stays orthogonal
            overlaps = known.conj() @ vector
            small[: k + 1, k] += overlaps
            vector = vector - overlaps @ known
        small[k + 1, k] = np.linalg.norm(vector)
        basis.append(vector / (small[k + 1, k] or 1))
    values, vectors = np.linalg.eig(small[:-1])
    gaps = np.sort(np.abs(values[:, None] - values), axis=1)[:, 1]
    resolved = np.abs(small[-1, -1] * vectors[-1]) <= 1e-6 * gaps + 1e-15 * np.abs(
        values
    )
    order = np.argsort(-np.abs(values))
    return values[order], resolved[order]


def _dominant(
    apply: Linear, size: int, dtype: type, count: int, restarts: int
) -> tuple[Array, Array]:
    """At least the `count` largest eigenvalues of a linear function, and their vectors.

    One run of ARPACK can miss copies of a repeated eigenvalue. So it searches again, away
    from all that has been found, until nothing large enough is left.
    """
    random, basis = np.random.default_rng(0), np.zeros((size, 0))

    def rest(vector: Array) -> Array:
        return vector - basis @ (basis.conj().T @ vector)

    def search(number: int, tol: float = 0) -> tuple[Array, Array]:
        step = splinalg.LinearOperator(
            (size, size), lambda v: rest(apply(rest(v))), dtype=dtype
        )
        first: Array = rest(random.standard_normal(size)).astype(dtype)
        with contextlib.suppress(splinalg.ArpackError):
            values, vectors = splinalg.eigs(
                step, number, v0=first, maxiter=restarts, tol=tol
            )
            if len(values) >= number:
                return values, vectors
        raise _Crowded(
            "The eigenvalues did not converge: they lie too close together, or are "
            "too sensitive to rounding. Try another count or n."
        )

    def span(vectors: Array) -> Array:
        return linalg.orth(
            vectors if dtype is complex else np.hstack([vectors.real, vectors.imag]),
            1e-10,
        )

    values, vectors = search(count)
    basis = span(vectors)
    for _ in range(count):
        least = np.sort(np.abs(values))[-count]
        if np.abs(search(3, 1e-2)[0]).max() < 0.95 * least:
            break  # what is left may be a cluster, which only a rough search gets through
        further, others = search(3)
        if np.abs(further).max() <= (1 + 1e-10) * least:
            break
        basis = span(np.hstack([basis, others]))
        if basis.shape[1] < count:
            break  # modes too alike to tell apart, which the check by the adjoint shows
        values, mixtures = np.linalg.eig(
            basis.conj().T @ np.stack([apply(v) for v in basis.T], 1)
        )
        vectors = basis @ mixtures
    return values, vectors
