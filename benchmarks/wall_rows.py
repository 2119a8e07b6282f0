"""Find the free entries of the staggered differences' rows at a wall.

    python benchmarks/wall_rows.py

It prints FREE for fdgen/discretize/staggered/summation.py. The matrix [[M, Q / s], [Q' / s, H]]
is positive definite just if M and H are, and no wave is faster than s. That is a convex set
of the free entries, in which a barrier method makes the leading error small.
"""

from __future__ import annotations

import numpy as np
import sympy as sp
from numpy.polynomial import Legendre

from fdgen.discretize.differences.weights import central
from fdgen.discretize.staggered.summation import BLOCKS, blocks, family

# How much the error counts beside the barrier, and how much the entries of M and H off their
# diagonals do. Those keep a varying coefficient from conserving energy exactly.
WEIGHTS = {4: (30, 0), 6: (30, 30), 8: (3, 0)}


def at(order: int, free: list[sp.Rational]) -> tuple[sp.Matrix, sp.Matrix]:
    """The matrix that must be positive, and the rows' errors for the next degree."""
    q, m, h = blocks(order, free)
    interior = central(1, order, True)[1]
    size, fastest = q.rows, sum(map(abs, interior))
    m, h = (sp.diag(block, sp.eye(size - block.rows)) for block in (m, h))
    mids, nodes = BLOCKS[order]
    lead = sp.Rational(
        Legendre.basis(order, [0, nodes])
        .convert(kind=np.polynomial.Polynomial)
        .coef[-1]
    )

    def powers(first: sp.Rational, count: int) -> sp.Matrix:
        return lead * sp.Matrix([(first + k) ** count for k in range(size)])

    half, zero = sp.S.Half, sp.S.Zero
    errors = sp.Matrix.vstack(
        (q * powers(zero, order) - order * m * powers(half, order - 1))[:mids, :],
        (q.T * powers(half, order) + order * h * powers(zero, order - 1))[:nodes, :],
    )
    return sp.Matrix([[m, q / fastest], [q.T / fastest, h]]), errors


def search(order: int, weight: float, spread: float) -> np.ndarray:
    entries, solved = family(order)
    count = len(entries) - len(solved)
    start, *others = (
        at(order, list(row)) for row in [[0] * count, *sp.eye(count).tolist()]
    )
    whole, error = (np.array(part, float) for part in start)
    slopes, changes = (
        np.array([np.array(other[k] - start[k], float) for other in others])
        for k in (0, 1)
    )
    # The free entries are nearly dependent, so the search runs in an orthonormal basis.
    basis, triangle = np.linalg.qr(slopes.reshape(count, -1).T)
    back, unit = np.linalg.inv(triangle), np.eye(len(whole))
    slopes, changes = basis.T.reshape(slopes.shape), changes[..., 0].T @ back

    places = np.arange(len(whole))
    is_norm = np.equal.outer(*[places < len(whole) // 2] * 2)
    far = np.sqrt(spread / weight) * is_norm * np.abs(np.subtract.outer(places, places))
    error = np.append(error, far * whole)
    changes = np.vstack([changes, (far * slopes).reshape(count, -1).T])

    def matrix(point: np.ndarray) -> np.ndarray:
        return whole + np.tensordot(point, slopes, 1)

    def centred(point: np.ndarray, shift: float, weight: float) -> np.ndarray:
        for _ in range(200):
            root = np.linalg.inv(np.linalg.cholesky(matrix(point) + shift * unit))
            scaled = root @ slopes @ root.T
            slope = weight * changes.T @ (error + changes @ point) + point - near
            slope -= np.trace(scaled, axis1=1, axis2=2)
            flat = scaled.reshape(count, -1)
            bend = flat @ flat.T + weight * changes.T @ changes + np.eye(count)
            step = np.linalg.solve(bend, slope)
            point = point - step / (1 + np.sqrt(slope @ step))
            if slope @ step < 1e-12:
                break
        return point

    # The search starts from, and stays near, the weights of the interior.
    size, weights = len(whole) // 2, np.array(central(1, order, True)[1], float)
    plain = sum(w * np.eye(size, k=k) for k, w in enumerate(weights, 1 - order // 2))
    plain = np.kron([[0, 1], [0, 0]], plain) / np.abs(weights).sum()
    point = near = basis.T @ (unit + plain + plain.T - whole).ravel()
    shift = 0.01 + 1.5 * max(-np.linalg.eigvalsh(matrix(point))[0], 0)
    while (least := np.linalg.eigvalsh(matrix(point))[0]) <= 0:
        shift = 0.2 * shift - 0.8 * least
        point = centred(point, shift, 0)
    return np.asarray(back @ centred(point, 0, weight))


if __name__ == "__main__":
    for order, weights in WEIGHTS.items():
        words = (f"{value:.{2 * order - 4}f}" for value in search(order, *weights))
        print(f'{order}: "{" ".join(words)}",')
