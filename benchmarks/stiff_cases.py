"""Reaction-diffusion problems, each stated once for fdgen, scipy and py-pde."""

from __future__ import annotations

import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from scipy import sparse

import fdgen as fd

x, y, z, t = sp.symbols("x y z t")
TURN = 2 * sp.pi
BIOT = 2  # of a cooled wall


class Case(NamedTuple):
    """`rates(d, *fields)` on a square box, where `d` has the operators.

    They are `laplace`, `slope` along x, and `spread`, which is div(conductivity grad).
    `starts` and `conductivity` hold x, y and z from 0 to 1.
    """

    rates: Callable[..., list[Any]]
    starts: list[Any]
    dimensions: int
    n: int
    end: float
    method: str  # the fastest of RK23, RK45 and BDF
    side: float = 1
    walls: str = ""  # "insulated", "cooled" or "fixed" at 0; by default it is periodic
    nested: bool = False  # a Laplacian of a Laplacian
    conductivity: Any = 1

    @property
    def axes(self) -> tuple[sp.Symbol, ...]:
        return (x, y, z)[: self.dimensions]

    @property
    def nodes(self) -> slice:
        """Those along an axis whose values are unknown."""
        return slice(int(self.walls == "fixed"), self.n + (self.walls in _FLUXES))

    def problem(self) -> fd.Problem:
        axes, k = self.axes, self._scaled(self.conductivity)
        fields = [sp.Function(name)(*axes, t) for name in "uvw"[: len(self.starts)]]
        operators = SimpleNamespace(
            laplace=lambda f: sum(sp.Derivative(f, a, 2) for a in axes),
            slope=lambda f: sp.Derivative(f, x),
            spread=lambda f: sum(sp.Derivative(k * f.diff(a), a) for a in axes),
            exp=sp.exp,
        )
        rates, conditions = self.rates(operators, *fields), []
        for f, start in zip(fields, self.starts, strict=True):
            conditions.append(sp.Subs(f - self._scaled(start), t, 0))
            conditions += [each for a in axes for each in self._conditions(f, a)]
        return fd.Problem(
            "race",
            [f.diff(t) - rate for f, rate in zip(fields, rates, strict=True)],
            space=[(a, 0, self.side) for a in axes],
            time=(t, 0, self.end),
            conditions=conditions,
        )

    def _scaled(self, formula: Any) -> sp.Expr:
        return sp.sympify(formula).xreplace({a: a / self.side for a in self.axes})

    def _conditions(self, f: sp.Expr, a: sp.Symbol) -> list[Any]:
        if not self.walls:
            return [sp.Eq(f.subs(a, 0), f.subs(a, self.side))]
        if self.walls == "fixed":
            return [sp.Subs(f, a, end) for end in (0, self.side)]
        loss = _FLUXES[self.walls] * f
        return [
            sp.Subs(f.diff(a) - loss, a, 0),
            sp.Subs(f.diff(a) + loss, a, self.side),
        ]

    def sampled(self, formula: Any, lines: list[np.ndarray]) -> np.ndarray:
        mesh = np.ix_(*lines)
        return sp.lambdify(self.axes, formula)(*mesh) + 0 * sum(mesh)

    def first(self, line: np.ndarray) -> np.ndarray:
        """The fields at the start, on the grid that has this `line` along each axis."""
        return np.array(
            [self.sampled(f, [line] * self.dimensions) for f in self.starts]
        )

    def matrices(self) -> dict[str, sparse.csr_matrix]:
        """The operators on the unknown values, by central differences."""
        n, h = self.n, self.side / self.n
        rise = sparse.diags([-1.0, 1], [0, 1], (n, n + 1), format="lil") / h
        if not self.walls:
            rise[-1, 0] = rise[-1, -1]
        rise = rise[:, self.nodes].tocsr()
        cells, loss = np.ones((2, rise.shape[1])) * [[1], [0]]
        if self.walls in _FLUXES:
            cells[[0, -1]], loss[[0, -1]] = 0.5, _FLUXES[self.walls] / h
        line, middles = np.arange(n + 1)[self.nodes] / n, (np.arange(n) + 0.5) / n

        def along(axis: int, matrix: Any) -> sparse.csr_matrix:
            factors = [sparse.eye(len(line))] * self.dimensions
            factors[axis] = matrix
            return sparse.csr_matrix(functools.reduce(sparse.kron, factors))

        def diffusion(k: Any, axis: int) -> sparse.csr_matrix:
            lines, gradient = [line] * self.dimensions, along(axis, rise)
            at_nodes = sparse.diags(self.sampled(k, lines).ravel())
            lines[axis] = middles
            flow = gradient.T @ sparse.diags(self.sampled(k, lines).ravel()) @ gradient
            flow += at_nodes @ along(axis, sparse.diags(loss))
            return -along(axis, sparse.diags(1 / cells)) @ flow

        axes = range(self.dimensions)
        return {
            "laplace": sum(diffusion(1, axis) for axis in axes).tocsr(),
            "spread": sum(diffusion(self.conductivity, axis) for axis in axes).tocsr(),
            "slope": along(0, sparse.diags(h / 2 / cells) @ abs(rise.T) @ rise),
        }


_FLUXES = {"insulated": 0, "cooled": BIOT}


def ripple(*others: sp.Symbol) -> sp.Expr:
    slow = sp.sin(TURN * x) * sp.cos(2 * TURN * others[-1])
    return slow + sp.cos(3 * TURN * x + 1) * sp.sin(TURN * sum(others) + 2) / 2


def spot(*axes: sp.Symbol) -> sp.Expr:
    return sp.exp(-12 * sum(sp.cos(sp.pi * a) ** 2 for a in axes))


def arch(*axes: sp.Symbol) -> sp.Expr:
    return sp.Mul(*(sp.sin(sp.pi * a) for a in axes))


def fisher(d: Any, u: Any) -> list[Any]:
    return [d.laplace(u) + u * (1 - u)]


def brusselator(d: Any, u: Any, v: Any) -> list[Any]:
    gain = u * u * v - 3 * u
    return [0.02 * d.laplace(u) + 1 - u + gain, 0.02 * d.laplace(v) - gain]


def allen_cahn(d: Any, u: Any) -> list[Any]:
    return [0.002 * d.laplace(u) + u - u * u * u]


def gray_scott(d: Any, u: Any, v: Any) -> list[Any]:
    uptake = u * v * v
    return [
        2e-5 * d.laplace(u) - uptake + 0.04 * (1 - u),
        1e-5 * d.laplace(v) + uptake - 0.1 * v,
    ]


def cahn_hilliard(d: Any, u: Any) -> list[Any]:
    return [d.laplace(u * u * u - u - d.laplace(u))]


def porous(d: Any, u: Any) -> list[Any]:
    return [d.laplace(u * u) + u * (1 - u)]


def burgers(d: Any, u: Any) -> list[Any]:
    return [0.01 * d.laplace(u) - d.slope(u * u / 2)]


def plume(d: Any, u: Any) -> list[Any]:
    return [0.01 * d.laplace(u) - 0.5 * d.slope(u) + u * (1 - u)]


def ignition(d: Any, u: Any) -> list[Any]:
    return [d.laplace(u) + d.exp(u)]


def habitat(d: Any, u: Any) -> list[Any]:
    return [d.spread(u) + u * (1 - u)]


def nerve(d: Any, u: Any, v: Any) -> list[Any]:
    return [d.spread(u) + u - u * u * u - v, 0.5 * d.spread(v) + 0.1 * (u - 0.5 * v)]


def robertson(d: Any, u: Any, v: Any, w: Any) -> list[Any]:
    back, on = 0.04 * u - 1e4 * v * w, 3e7 * v * v
    rates = -back, back - on, on
    return [0.01 * d.laplace(f) + r for f, r in zip((u, v, w), rates, strict=True)]


def dimer(d: Any, u: Any, v: Any) -> list[Any]:
    joining = 1e4 * (u * u - v)
    return [0.05 * d.laplace(u) - 2 * joining, 0.01 * d.laplace(v) + joining - v]


def oregonator(d: Any, u: Any, v: Any) -> list[Any]:
    gain = 50 * (u - u * u - 1.4 * v * (u - 0.002) / (u + 0.002))
    return [d.laplace(u) + gain, 0.6 * d.laplace(v) + u - v]


def schnakenberg(d: Any, u: Any, v: Any) -> list[Any]:
    gain = 100 * u * u * v
    return [0.05 * d.laplace(u) + 13.05 - 100 * u + gain, d.laplace(v) + 76.95 - gain]


def flame_front(d: Any, u: Any) -> list[Any]:
    return [-d.laplace(u + d.laplace(u)) - d.slope(u * u / 2)]


def prey(d: Any, u: Any, v: Any) -> list[Any]:
    eaten = u * v / (u + 0.4)
    return [
        d.spread(u) - d.slope(u) + u * (1 - u) - eaten,
        d.spread(v) + 2 * eaten - 0.6 * v,
    ]


PATCHY = 1 + sp.sin(TURN * x) * sp.cos(TURN * y) / 2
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
        brusselator, [0.5 + y, 1 + 5 * x], 2, 64, 10, "RK23", walls="insulated"
    ),
    "porous-walls": Case(
        porous, [0.05 + spot(x, y)], 2, 96, 1, "BDF", walls="insulated"
    ),
}
# Other walls, varying coefficients, advection and stiff reactions. py-pde sits these out.
FURTHER = {
    "fisher-walls": Case(
        fisher, [spot(x) ** 8], 1, 400, 10, "RK23", side=100, walls="fixed"
    ),
    "burgers-1d": Case(burgers, [sp.sin(TURN * x)], 1, 400, 1, "BDF", walls="fixed"),
    "brusselator-cooled": Case(
        brusselator, [1 + arch(x), 3], 1, 500, 10, "BDF", walls="cooled"
    ),
    "robertson-1d": Case(
        robertson, [1 + spot(x), 0, 0], 1, 200, 10, "BDF", walls="insulated"
    ),
    "schnakenberg-1d": Case(
        schnakenberg, [0.9 + spot(x) / 10, 0.95], 1, 300, 1, "BDF", walls="insulated"
    ),
    "flame-front-1d": Case(
        flame_front,
        [sp.cos(TURN * x) * (1 + sp.sin(TURN * x))],
        1,
        256,
        30,
        "BDF",
        100,
        nested=True,
    ),
    "plume-2d": Case(plume, [spot(x, y)], 2, 96, 2, "RK23", walls="fixed"),
    "burgers-2d": Case(burgers, [ripple(y) / 2], 2, 128, 1, "RK23"),
    "ignition-2d": Case(ignition, [0], 2, 96, 1, "BDF", walls="cooled"),
    "habitat-2d": Case(
        habitat, [spot(x, y)], 2, 96, 10, "RK23", 30, "cooled", conductivity=PATCHY
    ),
    "nerve-2d": Case(
        nerve, [ripple(y), 0], 2, 128, 50, "RK23", 100, conductivity=PATCHY
    ),
    "prey-2d": Case(
        prey,
        [0.3 + spot(x, y) / 2, 0.3],
        2,
        80,
        20,
        "RK23",
        60,
        "cooled",
        conductivity=PATCHY,
    ),
    "oregonator-2d": Case(
        oregonator,
        [0.01 + 0.8 * spot(x, y) ** 2, 0.01],
        2,
        64,
        1,
        "RK23",
        20,
        "insulated",
    ),
    "dimer-2d": Case(dimer, [1 + spot(x, y), 0], 2, 48, 2, "BDF", walls="insulated"),
    "habitat-3d": Case(
        habitat, [arch(x, y, z) / 4], 3, 40, 5, "RK23", 15, "fixed", conductivity=PATCHY
    ),
}
