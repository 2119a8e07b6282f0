"""What a time scheme does to u' = z u / dt, from its coefficients."""

from __future__ import annotations

from functools import cache

import numpy as np
import sympy as sp

from fdgen.schemes.time import (
    Fitted,
    Multistep,
    Newmark,
    RungeKutta,
    StaggeredLeapfrog,
    Theta,
    TimeScheme,
)

Z = sp.Symbol("z")


@cache
def stability_function(scheme: Theta | RungeKutta) -> sp.Expr:
    """The factor by which one step multiplies u."""
    if isinstance(scheme, Theta):
        return (1 + (1 - scheme.theta) * Z) / (1 - scheme.theta * Z)
    if scheme.fully_implicit:
        a = sp.Matrix(scheme.a)
        return _determinant(a - sp.Matrix([scheme.b] * a.rows)) / _determinant(a)
    # Each stage is a polynomial over `below`, which gains a factor from each diagonal entry.
    stages: list[sp.Expr] = []
    below = sp.S.One
    for index, row in enumerate(scheme.a):
        known = below + Z * sum(a * s for a, s in zip(row, stages, strict=False))
        factor = 1 - row[index] * Z
        stages = [*(sp.expand(s * factor) for s in stages), sp.expand(known)]
        below *= factor
    above = below + Z * sum(b * s for b, s in zip(scheme.b, stages, strict=True))
    return sp.horner(sp.expand(above), Z) / below


def _determinant(matrix: sp.Matrix) -> sp.Expr:
    """That of 1 - z * matrix."""
    terms = map(sp.expand, matrix.charpoly(simplify=sp.expand).all_coeffs())
    return sp.Add(*(term * Z**power for power, term in enumerate(terms)))


def _is_stable(
    scheme: Theta | RungeKutta | Multistep, points: np.ndarray, slack: float
) -> bool:
    if isinstance(scheme, Multistep):
        alpha, beta = (np.array(c[::-1], float) for c in (scheme.alpha, scheme.beta))
        factors = np.concatenate([np.roots(alpha - z * beta) for z in points])
    elif isinstance(scheme, Theta):
        factors = (1 + float(1 - scheme.theta) * points) / (
            1 - float(scheme.theta) * points
        )
    else:
        a, b = np.array(scheme.a, float), np.array(scheme.b, float)
        matrices = np.eye(len(b)) - points[:, None, None] * a
        factors = 1 + points * (np.linalg.inv(matrices).sum(axis=2) @ b)
    return bool(np.abs(factors).max() <= 1 + slack)


@cache
def has_limit(scheme: TimeScheme) -> bool:
    """Is there a decaying or oscillating mode that some step amplifies?"""
    if isinstance(scheme, Fitted):
        return False  # none that is known beforehand; each step checks its own error
    if scheme.explicit or isinstance(scheme, Newmark | StaggeredLeapfrog):
        return scheme.explicit
    if isinstance(scheme, Theta) and not scheme.theta.is_number:
        return True
    rays = np.exp(1j * np.pi * np.array([0.5, 0.6, 0.75, 1]))
    return not _is_stable(scheme, np.outer(rays, np.logspace(-2, 6, 65)).ravel(), 1e-9)


@cache
def real_reach(scheme: Theta | RungeKutta | Multistep) -> float:
    """How far the stability region runs along the negative real axis."""
    sizes = np.append(0, np.logspace(-3, 6, 451))
    beyond = (
        k
        for k in range(1, len(sizes))
        if not _is_stable(scheme, -sizes[k : k + 1], 1e-12)
    )
    first = next(beyond, None)
    if first is None or first == 1:
        return 0.0 if first else np.inf
    short, long = sizes[first - 1], sizes[first]
    for _ in range(50):
        middle = (short + long) / 2
        short, long = (
            (middle, long)
            if _is_stable(scheme, np.array([-middle]), 0)
            else (short, middle)
        )
    return float(f"{short:.12g}")
