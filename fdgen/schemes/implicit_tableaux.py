"""Fully implicit tableaux: those of collocation, and how the stages of any can be parted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

Numbers = tuple[sp.Expr, ...]
_S = sp.Symbol("s")


def gauss(stages: int) -> tuple[tuple[Numbers, ...], Numbers]:
    return _collocation(sp.legendre(stages, 2 * _S - 1))


def radau(stages: int) -> tuple[tuple[Numbers, ...], Numbers]:
    """Radau IIA, whose last stage stands at the end of the step."""
    return _collocation(
        sp.legendre(stages, 2 * _S - 1) - sp.legendre(stages - 1, 2 * _S - 1)
    )


def _collocation(polynomial: sp.Expr) -> tuple[tuple[Numbers, ...], Numbers]:
    """(a, b) of the method whose stages stand at the roots of `polynomial`."""
    nodes = sorted(sp.roots(sp.expand(polynomial), _S), key=float)
    integrals = []
    for node in nodes:
        others = sp.Poly(sp.prod(_S - c for c in nodes if c != node), _S)
        integrals.append(others.integrate() * sp.radsimp(1 / others.eval(node)))
    *a, b = (tuple(sp.expand(p.eval(end)) for p in integrals) for end in (*nodes, 1))
    return tuple(a), b


def has_eigenbasis(a: Sequence[Numbers]) -> bool:
    """Is `a` regular, with eigenvectors that cost few digits?"""
    matrix = np.array(a, float)
    return bool(max(map(np.linalg.cond, (matrix, np.linalg.eig(matrix)[1]))) < 1e3)


def sweeping_tableau(a: Sequence[Numbers]) -> list[list[float]]:
    """A triangular tableau whose sweeps converge to the stages of `a`.

    With the L of a = L U, where U has a unit diagonal, they are done with the stiffest
    modes after one sweep for each stage. Four digits of it serve as well as all.
    """
    matrix = np.array(a, float)
    rest, lower = matrix.copy(), np.zeros_like(matrix)
    for k in range(len(matrix)):
        lower[k:, k] = rest[k:, k]
        if abs(rest[k, k]) > 1e-12:
            rest -= np.outer(rest[:, k], rest[k] / rest[k, k])
    diagonals = (share * np.eye(len(matrix)) for share in (0.25, 0.5, 1, 2, 4))
    candidates = [lower.round(4) + 0.0, *diagonals]
    rates = [_contraction(matrix, candidate) for candidate in candidates]
    return list(candidates[0 if rates[0] < 0.8 else np.argmin(rates)].tolist())


def _contraction(a: np.ndarray, lower: np.ndarray) -> float:
    """The most of its error that a sweep leaves, in any mode that does not grow."""
    if lower.diagonal().min() < 0:
        return np.inf
    z = 1j * np.logspace(-1, 4, 60)[:, None, None]
    sweeps = np.linalg.solve(np.eye(len(a)) - z * lower, z * (a - lower))
    return float(np.abs(np.linalg.eigvals(sweeps)).max())
