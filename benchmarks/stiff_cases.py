"""Reaction-diffusion problems, each stated once for fdgen, scipy and py-pde."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy import sparse

import fdgen as fd

x, y, z, t = sp.symbols("x y z t")
TURN = 2 * sp.pi


class Case(NamedTuple):
    """`rates(laplace, *fields)` on a square box. `starts` hold x, y and z from 0 to 1."""

    rates: Callable[..., list[Any]]
    starts: list[Any]
    dimensions: int
    n: int
    end: float
    method: str  # the fastest of solve_ivp's
    side: float = 1
    walls: bool = False  # insulated ones; otherwise the box is periodic
    nested: bool = False  # a Laplacian of a Laplacian

    def problem(self) -> fd.Problem:
        axes = (x, y, z)[: self.dimensions]
        fields = [sp.Function(name)(*axes, t) for name in "uv"[: len(self.starts)]]
        rates = self.rates(lambda f: sum(sp.Derivative(f, a, 2) for a in axes), *fields)
        conditions = []
        for f, start in zip(fields, self.starts, strict=True):
            scaled = sp.sympify(start).xreplace({a: a / self.side for a in axes})
            conditions.append(sp.Subs(f - scaled, t, 0))
            for a in axes:
                closed = [sp.Subs(f.diff(a), a, end) for end in (0, self.side)]
                joined = [sp.Eq(f.subs(a, 0), f.subs(a, self.side))]
                conditions += closed if self.walls else joined
        return fd.Problem(
            "race",
            [f.diff(t) - rate for f, rate in zip(fields, rates, strict=True)],
            space=[(a, 0, self.side) for a in axes],
            time=(t, 0, self.end),
            conditions=conditions,
        )

    def first(self, line: np.ndarray) -> np.ndarray:
        """The fields at the start, on the grid that has this `line` along each axis."""
        axes, mesh = (x, y, z)[: self.dimensions], np.ix_(*[line] * self.dimensions)
        return np.array(
            [sp.lambdify(axes, f)(*mesh) + 0 * sum(mesh) for f in self.starts]
        )

    def laplacian(self, size: int) -> sparse.csr_matrix:
        line = sparse.diags([1.0, -2, 1], [-1, 0, 1], (size, size), format="lil")
        line[0, 1 if self.walls else -1] += 1
        line[-1, -2 if self.walls else 0] += 1
        whole = line
        for _ in range(self.dimensions - 1):
            whole = sparse.kronsum(whole, line)
        return sparse.csr_matrix(whole) * (self.n / self.side) ** 2


def ripple(*others: sp.Symbol) -> sp.Expr:
    slow = sp.sin(TURN * x) * sp.cos(2 * TURN * others[-1])
    return slow + sp.cos(3 * TURN * x + 1) * sp.sin(TURN * sum(others) + 2) / 2


def spot(*axes: sp.Symbol) -> sp.Expr:
    return sp.exp(-12 * sum(sp.cos(sp.pi * a) ** 2 for a in axes))


def fisher(laplace: Any, u: Any) -> list[Any]:
    return [laplace(u) + u * (1 - u)]


def brusselator(laplace: Any, u: Any, v: Any) -> list[Any]:
    gain = u * u * v - 3 * u
    return [0.02 * laplace(u) + 1 - u + gain, 0.02 * laplace(v) - gain]


def allen_cahn(laplace: Any, u: Any) -> list[Any]:
    return [0.002 * laplace(u) + u - u * u * u]


def gray_scott(laplace: Any, u: Any, v: Any) -> list[Any]:
    uptake = u * v * v
    return [
        2e-5 * laplace(u) - uptake + 0.04 * (1 - u),
        1e-5 * laplace(v) + uptake - 0.1 * v,
    ]


def cahn_hilliard(laplace: Any, u: Any) -> list[Any]:
    return [laplace(u * u * u - u - laplace(u))]


def porous(laplace: Any, u: Any) -> list[Any]:
    return [laplace(u * u) + u * (1 - u)]


CASES = {
    "fisher-1d": Case(fisher, [spot(x) ** 8], 1, 400, 10, "RK23", side=100),
    "brusselator-1d": Case(brusselator, [1 + sp.sin(TURN * x), 3], 1, 500, 10, "BDF"),
    "brusselator-2d": Case(brusselator, [1 + ripple(y) / 2, 3], 2, 64, 10, "RK23"),
    "allen-cahn-2d": Case(allen_cahn, [ripple(y) / 2], 2, 256, 5, "RK23"),
    "gray-scott-2d": Case(
        gray_scott, [1 - spot(x, y) / 2, spot(x, y) / 4], 2, 128, 500, "RK23"
    ),
    "allen-cahn-3d": Case(allen_cahn, [ripple(y, z) / 2], 3, 48, 5, "RK23"),
    "cahn-hilliard-2d": Case(
        cahn_hilliard, [ripple(y) / 4], 2, 64, 20, "BDF", side=32, nested=True
    ),
    "brusselator-walls": Case(
        brusselator, [0.5 + y, 1 + 5 * x], 2, 64, 10, "RK23", walls=True
    ),
    "porous-walls": Case(porous, [0.05 + spot(x, y)], 2, 96, 1, "BDF", walls=True),
}
