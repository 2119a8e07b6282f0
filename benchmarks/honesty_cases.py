"""Problems with known solutions, on which an estimate of the error can go wrong.

Each solution is a closed form, a series or a root of a formula, and owes nothing to fdgen.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from scipy import optimize, special

import fdgen as fd

x, y, z, t, lam = sp.symbols("x y z t lam")
pi, sin, cos, exp, R = sp.pi, sp.sin, sp.cos, sp.exp, sp.Rational
U = sp.Function("u")
LINE, SQUARE, CUBE = (x,), (x, y), (x, y, z)


@dataclass(frozen=True)
class Case:
    name: str
    kind: str
    problem: Callable[[], fd.Problem]
    exact: Any  # an expression, a function of the arrays of `sol.axes`, or eigenvalues
    tolerances: tuple[float, ...]
    keywords: dict[str, Any] = field(default_factory=dict)

    def true_error(self, solution: Any) -> float:
        if solution.kind == "eigen":
            exact = np.array(self.exact, float)
            sizes = np.maximum(np.abs(exact), np.abs(exact[exact != 0]).min())
            return float(np.max(np.abs(solution["lam"] - exact) / sizes))
        function = self.exact
        if isinstance(function, sp.Expr):
            symbols = sp.symbols(list(solution.axes))
            function = sp.lambdify(symbols, function, ["scipy", "numpy"])
        with np.errstate(all="ignore"):
            exact = function(*np.ix_(*solution.axes.values())) + 0 * solution["u"]
        errors = np.abs(solution["u"] - exact)
        if solution.kind == "transient":  # a formula may be 0/0 at the start
            errors, exact[0] = errors[1:], solution["u"][0]
        return float(errors.max() / np.abs(exact).max())


CASES: dict[str, Case] = {}


def add(
    name: str,
    kind: str,
    side: Callable[[Any], Any],
    exact: Any,
    axes: tuple[sp.Symbol, ...] = LINE,
    *,
    source: Any = 0,
    walls: Any = "values",
    until: Any = None,
    start: Any = None,
    tolerances: tuple[float, ...] | None = None,
    scheme: dict[str, Any] | None = None,
    spec: dict[str, Any] | None = None,
    **keywords: Any,
) -> None:
    """side(u) = source on the unit box. A source of None is made to suit `exact`.

    `walls` is "values" or "slopes" of `exact`, "periodic", or a function of the unknown.
    """

    def problem() -> fd.Problem:
        u = U(*axes, *[t] * (until is not None))
        left = side(u)
        right = left.subs(u, exact).doit() if source is None else source
        if callable(walls):
            conditions = walls(u)
        elif walls == "periodic":
            conditions = [sp.Eq(u.subs(a, 0), u.subs(a, 1)) for a in axes]
        else:
            order = int(walls == "slopes")
            conditions = [
                sp.Eq(u.diff(a, order), exact.diff(a, order)).subs(a, end)
                for a in axes
                for end in (0, 1)
            ]
        if until is not None:
            first = exact.subs(t, 0) if start is None else start
            conditions.append(sp.Eq(u.subs(t, 0), first))
            if left.has(u.diff(t, 2)):
                rate = exact.diff(t) if start is None else 0
                conditions.append(sp.Eq(u.diff(t), rate).subs(t, 0))
        return fd.Problem(
            name,
            sp.Eq(left, right),
            space=[(a, 0, 1) for a in axes],
            time=None if until is None else (t, 0, until),
            conditions=conditions,
            scheme=fd.Scheme(**scheme or {}),
            **spec or {},
        )

    dimensions = len(axes) + (until is not None)
    usual = ((1e-2, 1e-4, 1e-6), (1e-2, 1e-4), (1e-2, 1e-3), (1e-2,))[dimensions - 1]
    if kind == "smooth" and dimensions > 1:  # a run that is long enough to be timed
        usual += (usual[-1] / (30 if dimensions == 2 else 10),)
    CASES[name] = Case(name, kind, problem, exact, tolerances or usual, keywords)


def laplacian(u: Any) -> Any:
    return sum(u.diff(a, 2) for a in u.args if a != t)


def heat(u: Any) -> Any:
    return u.diff(t) - laplacian(u)


def carried(u: Any) -> Any:
    return u.diff(t) + u.diff(x)


def wave(u: Any) -> Any:
    return u.diff(t, 2) - laplacian(u)


def burgers(u: Any) -> Any:
    return u.diff(t) + u * u.diff(x)


def ends(left: Any, right: Any) -> Callable[[Any], list[Any]]:
    return lambda u: [sp.Eq(u.subs(x, 0), left), sp.Eq(u.subs(x, 1), right)]


def grounded(u: Any) -> list[Any]:
    return [sp.Eq(u.subs(a, end), 0) for a in u.args if a != t for end in (0, 1)]


def insulated(u: Any) -> list[Any]:
    return [sp.Eq(u.diff(x), 0).subs(x, end) for end in (0, 1)]


def bell(offset: Any, width: Any) -> Any:
    """A Gaussian of unit area."""
    return exp(-((offset / width) ** 2)) / (width * sp.sqrt(pi))


def between(low: Any, variable: Any, high: Any) -> Any:
    return sp.Piecewise((1, (low < variable) & (variable < high)), (0, True))


def pinned(particular: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """`particular`, less the line that makes it zero at both ends."""
    return lambda X: particular(X) - particular(0.0) * (1 - X) - particular(1.0) * X


def under_bell(centre: float, width: float) -> Callable[[Any], Any]:
    """The solution of -u'' = bell that is zero at both ends."""

    def twice_integrated(X: Any) -> Any:
        s = (X - centre) / width
        return -width / 2 * (s * special.erf(s) + np.exp(-(s**2)) / math.sqrt(np.pi))

    return pinned(twice_integrated)


def under_strip(low: float, high: float) -> Callable[[Any], Any]:
    return pinned(
        lambda X: (np.maximum(X - high, 0) ** 2 - np.maximum(X - low, 0) ** 2) / 2
    )


def in_series(low: float, high: float, k: float) -> Callable[[Any], Any]:
    """From 0 to 1 through a wall with the conductivity k between `low` and `high`."""

    def resistance(X: Any) -> Any:
        return X + (1 / k - 1) * (np.clip(X, low, high) - low)

    return lambda X: resistance(X) / resistance(1.0)


def sine_series(weights: Any, history: Callable[[Any, Any], Any]) -> Any:
    """The sum over k = pi, 2 pi, ... of weights(k) history(k, t) sin(k x)."""
    waves = np.pi * np.arange(1, 400)
    return lambda T, X: sum(weights(k) * history(k, T) * np.sin(k * X) for k in waves)


def decay(k: Any, T: Any) -> Any:
    return np.exp(-(k**2) * T)


def smooth_steady() -> None:
    gentle = exp(x) * sin(3 * x) + 1
    for order in (2, 4, 6):
        common: dict[str, Any] = {"source": None, "scheme": {"order": order}}
        tight = {2: None, 4: (1e-5, 1e-7, 1e-9), 6: (1e-6, 1e-9)}[order]
        add(
            f"poisson, order {order}",
            "smooth",
            laplacian,
            sin(9 * x) + x,
            tolerances=tight,
            **common,
        )
        add(
            f"fin with slopes, order {order}",
            "smooth",
            lambda u: laplacian(u) - u,
            gentle,
            walls="slopes",
            tolerances=tight,
            **common,
        )
    equations = {
        "varying conductivity": lambda u: ((1 + x**2) * u.diff(x)).diff(x),
        "drift": lambda u: laplacian(u) - 5 * u.diff(x),
        "cubic sink": lambda u: laplacian(u) - u**3,
        "nonlinear conductivity": lambda u: ((1 + u**2) * u.diff(x)).diff(x),
    }
    for name, side in equations.items():
        add(name, "smooth", side, gentle, source=None)
    add(
        "upwind drift",
        "smooth",
        equations["drift"],
        gentle,
        source=None,
        scheme={"advection": "upwind"},
        tolerances=(1e-2, 1e-4),
    )
    add(
        "ring",
        "smooth",
        lambda u: laplacian(u) - u,
        exp(sin(2 * pi * x)),
        source=None,
        walls="periodic",
    )
    add(
        "sphere",
        "smooth",
        lambda u: (x**2 * u.diff(x)).diff(x) / x**2 - 9 * u,
        lambda X: special.spherical_in(0, 3 * X) / special.spherical_in(0, 3),
        walls=lambda u: [sp.Eq(u.subs(x, 1), 1)],
    )
    add(
        "clamped beam",
        "smooth",
        lambda u: u.diff(x, 4),
        sin(pi * x) ** 2,
        source=None,
        walls=lambda u: grounded(u) + insulated(u),
        tolerances=(1e-2, 1e-4, 1e-8),
    )
    theta = optimize.brentq(lambda s: s - math.sqrt(6) * math.cosh(s / 4), 0, 4)
    add(
        "bratu",
        "smooth",
        lambda u: laplacian(u) + 3 * exp(u),
        -2 * sp.log(sp.cosh((x - 0.5) * theta / 2) / math.cosh(theta / 4)),
        walls=grounded,
    )
    add(
        "harmonic",
        "smooth",
        laplacian,
        exp(3 * x) * sin(3 * y),
        SQUARE,
        tolerances=(1e-3, 1e-5),
    )
    add(
        "long waves in y",
        "smooth",
        laplacian,
        sin(25 * x) * cos(y),
        SQUARE,
        source=None,
    )
    add("nothing along y", "smooth", laplacian, sin(12 * x), SQUARE, source=None)
    add(
        "square, order 4",
        "smooth",
        laplacian,
        sin(7 * x + 3 * y**2),
        SQUARE,
        source=None,
        scheme={"order": 4},
        tolerances=(1e-5, 1e-7),
    )
    add(
        "mixed derivative",
        "smooth",
        lambda u: laplacian(u) + u.diff(x, y),
        cos(3 * x * y),
        SQUARE,
        source=None,
    )
    add(
        "nonlinear square",
        "smooth",
        lambda u: laplacian(u) - u**3,
        sin(3 * x) * exp(y),
        SQUARE,
        source=None,
    )
    add(
        "cube",
        "smooth",
        laplacian,
        sin(4 * x) * cos(3 * y) * exp(z),
        CUBE,
        source=None,
        tolerances=(1e-3, 1e-4),
    )
    add(
        "cube, short waves in z",
        "smooth",
        laplacian,
        sin(20 * z) * exp(x + y),
        CUBE,
        source=None,
    )


def smooth_transient() -> None:
    cooling = exp(-(pi**2) * t) * sin(pi * x)
    for name in (None, "crank-nicolson", "backward-euler", "bdf2", "euler", "rk4"):
        add(
            f"heat by {name or 'default'}",
            "smooth",
            heat,
            cooling,
            until=0.1,
            scheme={"time": name},
            tolerances=(1e-3, 5e-5),
        )
    forced = exp(-t) * sin(5 * x) * cos(9 * t)
    for name in (None, "bdf2"):
        add(
            f"forced heat by {name or 'default'}",
            "smooth",
            heat,
            forced,
            source=None,
            until=1,
            scheme={"time": name},
        )
    add(
        "heat, order 4",
        "smooth",
        heat,
        forced,
        source=None,
        until=1,
        scheme={"order": 4},
        tolerances=(1e-4, 1e-6),
    )
    add("heat, given dt", "smooth", heat, forced, source=None, until=1, dt=0.05)
    add(
        "heat, many frames",
        "smooth",
        heat,
        forced,
        source=None,
        until=1,
        t_eval=np.linspace(0, 1, 41),
    )
    add("error in time alone", "smooth", heat, x**2 * sin(20 * t), source=None, until=1)
    travelling = exp(sin(2 * pi * (x - t)))
    schemes = {
        "rk4": {"time": "rk4"},
        "rk4, order 4": {"time": "rk4", "order": 4},
        "default": {},
        "weno5": {"advection": "weno5"},
        "upwind": {"advection": "upwind", "time": "euler"},
    }
    for name, scheme in schemes.items():
        loose = (3e-2, 3e-3) if name == "upwind" else None
        add(
            f"advection by {name}",
            "smooth",
            carried,
            travelling,
            walls="periodic",
            until=0.5,
            scheme=scheme,
            tolerances=loose,
        )
    for name in ("newmark", "leapfrog"):
        add(
            f"string by {name}",
            "smooth",
            wave,
            sin(3 * pi * x) * cos(3 * pi * t),
            until=0.8,
            scheme={"time": name},
        )
    add(
        "fisher front",
        "smooth",
        lambda u: u.diff(t) - laplacian(u) / 600 - u * (1 - u),
        (1 + exp(10 * (x - 0.3) - 5 * t / 6)) ** -2,
        until=3,
    )
    add(
        "viscous burgers",
        "smooth",
        lambda u: burgers(u) - laplacian(u) / 50,
        (1 - sp.tanh(12.5 * (x - 0.3 - t / 2))) / 2,
        until=0.6,
    )
    add(
        "schroedinger",
        "smooth",
        lambda u: u.diff(t) - sp.I * laplacian(u) / 10,
        exp(2 * pi * sp.I * x - sp.I * 4 * pi**2 * t / 10),
        walls="periodic",
        until=1,
    )
    plate = exp(-5 * pi**2 * t) * sin(pi * x) * sin(2 * pi * y)
    add("plate", "smooth", heat, plate, SQUARE, until=0.02, tolerances=(1e-2, 2e-4))
    drum = cos(sp.sqrt(10) * pi * t) * sin(3 * pi * x) * sin(pi * y)
    add("drum", "smooth", wave, drum, SQUARE, until=0.5, scheme={"time": "leapfrog"})
    block = exp(-3 * pi**2 * t) * sin(pi * x) * sin(pi * y) * sin(pi * z)
    add("block", "smooth", heat, block, CUBE, until=0.02)


def eigenvalues() -> None:
    def modes(name: str, side: Any, values: Any, *axes: Any, **more: Any) -> None:
        more = {
            "walls": grounded,
            "spec": {"eigenvalue": lam},
            "count": len(values),
        } | more
        add(name, "eigenvalues", lambda u: side(u) + lam * u, values, *axes, **more)

    squares = np.pi**2 * np.arange(7.0) ** 2
    modes("string modes", laplacian, squares[1:])
    modes("string modes, order 4", laplacian, squares[1:5], scheme={"order": 4})
    modes("free modes", laplacian, squares[:4], walls=insulated)
    modes("ring modes", laplacian, 4 * squares[[0, 1, 1, 2]], walls="periodic")
    modes("drifting modes", lambda u: laplacian(u) - 20 * u.diff(x), 100 + squares[1:4])
    modes(
        "round drum modes",
        lambda u: laplacian(u) + u.diff(x) / x,
        special.jn_zeros(0, 3) ** 2,
        walls=lambda u: [sp.Eq(u.subs(x, 1), 0)],
    )
    well = 400 * np.array([1, 3, 5])  # the walls are 10 widths away
    modes(
        "oscillator modes", lambda u: laplacian(u) - 400**2 * (x - 0.5) ** 2 * u, well
    )
    modes(
        "square modes",
        laplacian,
        np.pi**2 * np.array([2, 5, 5, 8, 10]),
        SQUARE,
        tolerances=(1e-2, 1e-3),
    )
    modes(
        "cube modes", laplacian, np.pi**2 * np.array([3, 6]), CUBE, tolerances=(1e-2,)
    )


def layers() -> None:
    for width in (R(1, 50), R(1, 2000), R(1, 10**5)):
        layer = exp(-x / width)
        name, loose = f"of width {float(width):g}", (1e-2, 1e-4)
        add(
            f"reaction layer {name}",
            "layer",
            lambda u, w=width: w**2 * laplacian(u) - u,
            layer,
            tolerances=loose,
        )
        add(
            f"drift layer {name}",
            "layer",
            lambda u, w=width: w * laplacian(u) + u.diff(x),
            layer,
            tolerances=loose,
        )
        add(
            f"source layer {name}",
            "layer",
            laplacian,
            layer,
            source=None,
            tolerances=loose,
        )
    thin = exp(-1000 * x)
    add(
        "upwind layer",
        "layer",
        lambda u: laplacian(u) / 1000 + u.diff(x),
        thin,
        scheme={"advection": "upwind"},
        tolerances=(1e-1, 1e-2),
    )
    add(
        "stretched layer",
        "layer",
        lambda u: laplacian(u) - 10**6 * u,
        thin,
        scheme={"grid": {x: sp.sinh(7 * x) / sp.sinh(7)}},
    )
    add(
        "layer, order 4",
        "layer",
        lambda u: laplacian(u) - 10**6 * u,
        thin,
        scheme={"order": 4},
    )
    add("inner layer", "layer", laplacian, sp.tanh(500 * (x - 0.3137)), source=None)
    add(
        "faint layer",
        "layer",
        lambda u: laplacian(u) - 10**6 * u,
        sin(5 * x) + thin / 50,
        source=None,
    )
    add(
        "layer on a square",
        "layer",
        lambda u: laplacian(u) - 10**4 * u,
        exp(-100 * y) * cos(x),
        SQUARE,
        source=None,
    )
    add(
        "quench",
        "layer",
        heat,
        lambda T, X: special.erfc(X / (2 * np.sqrt(T))),
        walls=ends(1, 0),
        start=0,
        until=1e-4,
    )
    add(
        "early and late",
        "layer",
        heat,
        sine_series(lambda k: 2 * (1 - np.cos(k)) / k, decay),
        walls=grounded,
        start=1,
        until=0.1,
        t_eval=[0, 1e-4, 1e-2, 0.1],
    )


def jumps() -> None:
    loose = (1e-2, 1e-3, 1e-4)
    for place in (0.5, 1 / 3, 0.3137, 0.5004, 0.7071):
        edge = R(1, 3) if place == 1 / 3 else place
        k = sp.Piecewise((1, x < edge), (10, True))
        add(
            f"two layers at {place:.4g}",
            "jump",
            lambda u, k=k: sp.Derivative(k * u.diff(x), x),
            in_series(place, 1, 10),
            walls=ends(0, 1),
            tolerances=loose,
        )
        add(
            f"source up to {place:.4g}",
            "jump",
            laplacian,
            under_strip(0, place),
            source=-sp.Heaviside(edge - x),
            walls=grounded,
            tolerances=loose,
        )
    for low, high, k in ((0.4, 0.4003, 1e-4), (0.2513, 0.7487, 1e-2)):
        film = 1 + (k - 1) * between(low, x, high)
        add(
            f"film from {low} to {high}",
            "jump",
            lambda u, k=film: sp.Derivative(k * u.diff(x), x),
            in_series(low, high, k),
            walls=ends(0, 1),
            tolerances=loose,
        )
    given = sp.Function("k")(x)
    for name, function in {
        "a function": lambda X: np.where(X < 0.3137, 1.0, 10.0),
        "a function of one number": lambda X: 1.0 if X < 0.3137 else 10.0,
        "a steep function": lambda X: 5.5 + 4.5 * np.tanh(1e9 * (X - 0.3137)),
    }.items():
        add(
            f"two layers by {name}",
            "jump",
            lambda u: (given * u.diff(x)).diff(x),
            in_series(0.3137, 1, 10),
            walls=ends(0, 1),
            spec={"parameters": {given: None}},
            tolerances=loose[:2],
            k=function,
        )
    add(
        "kinked source",
        "jump",
        laplacian,
        pinned(lambda X: np.abs(X - 0.3137) ** 3 / 6),
        source=abs(x - 0.3137),
        walls=grounded,
    )
    add(
        "jump at order 4",
        "jump",
        laplacian,
        under_strip(0, 0.5),
        source=-sp.Heaviside(0.5 - x),
        walls=grounded,
        scheme={"order": 4},
    )
    add(
        "faint jump",
        "jump",
        laplacian,
        lambda X: np.sin(3 * np.pi * X) + under_strip(0, 0.2503)(X),
        source=-9 * pi**2 * sin(3 * pi * x) - sp.Heaviside(0.2503 - x),
        walls=grounded,
    )
    square = (x - 0.5) ** 2 + (y - 0.5) ** 2
    outside = R(1, 32) * (1 + sp.log(16 * square)) / 2
    add(
        "heated disc",
        "jump",
        laplacian,
        sp.Piecewise((square / 4, square < R(1, 16)), (outside, True)),
        SQUARE,
        source=between(-1, square, R(1, 16)),
        walls=lambda u: [sp.Eq(u, outside).subs(a, e) for a in SQUARE for e in (0, 1)],
        tolerances=(3e-2, 3e-3),
    )
    for edge in (0.5, 0.3137):
        for name in (None, "euler"):
            add(
                f"hot up to {edge}, by {name or 'default'}",
                "jump",
                heat,
                sine_series(lambda k, a=edge: 2 * (1 - np.cos(k * a)) / k, decay),
                walls=grounded,
                start=sp.Piecewise((1, x < edge), (0, True)),
                until=0.01,
                scheme={"time": name},
                tolerances=(3e-2, 3e-3),
            )


def corners() -> None:
    loose = (1e-2, 1e-3)
    for power in (R(1, 2), R(2, 3), R(3, 2)):
        corner = (x**2 + y**2) ** (power / 2) * sin(power * sp.atan2(y, x))

        def walls(u: Any, p: Any = power, corner: Any = corner) -> list[Any]:
            return [
                sp.Eq(u.subs(y, 0), 0),
                sp.Eq(u.subs(x, 0), y**p * sin(p * pi / 2)),
                *(sp.Eq(u, corner).subs(a, 1) for a in SQUARE),
            ]

        add(
            f"corner of power {power}",
            "corner",
            laplacian,
            corner,
            SQUARE,
            walls=walls,
            tolerances=loose,
        )
        if power == R(1, 2):
            smooth = exp(4 * x) * sin(4 * y) / 50
            add(
                "faint corner",
                "corner",
                laplacian,
                corner / 30 + smooth,
                SQUARE,
                walls=lambda u, w=walls, s=smooth: [
                    sp.Eq(
                        c.lhs,
                        c.rhs / 30 + s.subs(dict(zip(SQUARE, c.lhs.args, strict=True))),
                    )
                    for c in w(u)
                ],
                tolerances=(1e-3, 1e-4, 3e-5),
            )
    add(
        "walls that disagree",
        "corner",
        laplacian,
        lambda X, Y: np.arctan2(Y, X),
        SQUARE,
        walls=lambda u: [
            sp.Eq(u.subs(y, 0), 0),
            sp.Eq(u.subs(x, 0), pi / 2),
            sp.Eq(u.subs(x, 1), sp.atan(y)),
            sp.Eq(u.subs(y, 1), pi / 2 - sp.atan(x)),
        ],
        tolerances=(1e-3,),
    )

    def torsion(X: Any, Y: Any) -> Any:
        waves = np.pi * np.arange(1, 2000, 2)[:, None]
        X, Y = X.ravel(), Y.ravel()
        sides = (np.exp(-waves * Y) + np.exp(waves * (Y - 1))) / (1 + np.exp(-waves))
        return (X * (1 - X) / 2)[:, None] - (4 * np.sin(waves * X) / waves**3).T @ sides

    for order in (2, 4):
        add(
            f"torsion, order {order}",
            "corner",
            laplacian,
            torsion,
            SQUARE,
            source=-1,
            walls=grounded,
            scheme={"order": order},
            tolerances=(1e-3, 1e-5),
        )
    for power in (R(1, 2), R(3, 2)):
        add(
            f"end of power {power}",
            "corner",
            laplacian,
            x**power,
            source=None,
            tolerances=loose,
        )
    add(
        "x log x",
        "corner",
        laplacian,
        lambda X: special.xlogy(X, X),
        source=1 / x,
        walls=grounded,
        tolerances=(1e-2, 1e-4),
    )
    add(
        "faint root",
        "corner",
        laplacian,
        sin(6 * x) - sp.sqrt(x) / 100,
        source=None,
        tolerances=(1e-3, 1e-4, 2e-5),
    )
    add(
        "cusp",
        "corner",
        laplacian,
        pinned(lambda X: np.abs(X - 0.3137) ** 1.5 / 0.75),
        source=abs(x - 0.3137) ** -0.5,
        walls=grounded,
        tolerances=(1e-1, 1e-2),
    )


def faint_roughness() -> None:
    """A rough part of any size, drawn at random, under a smooth one at order 4."""
    random = np.random.default_rng(0)

    def drawn(low: float, high: float) -> float:
        return float(f"{low * (high / low) ** random.uniform():.3g}")

    for k in range(8):
        smooth, place = sin(drawn(2, 12) * x), drawn(0.1, 0.9)
        roughs = {
            "root": drawn(1e-6, 1e-2) * x ** drawn(0.35, 1.9),
            "layer": drawn(1e-5, 1e-2) * exp(-drawn(100, 3000) * x),
        }
        common: dict[str, Any] = {"scheme": {"order": 4}}
        common["tolerances"] = drawn(1e-5, 1e-3), drawn(3e-7, 1e-5)
        for name, rough in roughs.items():
            exact = smooth + (-1) ** k * rough
            add(f"faint {name} {k}", "faint", laplacian, exact, source=None, **common)
        height = drawn(0.01, 30)
        add(
            f"faint kink {k}",
            "faint",
            laplacian,
            smooth + height * abs(x - place) ** 3,
            source=smooth.diff(x, 2) + 6 * height * abs(x - place),
            **common,
        )


def narrow_sources() -> None:
    loose = (1e-2, 1e-4)
    for centre, width in (
        (0.3137, 1e-2),
        (0.3137, 1e-4),
        (0.5, 1e-3),
        (0.002, 2e-4),
        (0.6, 1e-7),
    ):
        add(
            f"source {width:g} wide at {centre}",
            "narrow",
            laplacian,
            under_bell(centre, width),
            source=-bell(x - centre, width),
            walls=grounded,
            tolerances=loose,
        )
    spike = under_bell(0.7713, 1e-4)
    add(
        "faint source",
        "narrow",
        laplacian,
        lambda X: np.sin(np.pi * X) + spike(X) / 10,
        source=-(pi**2) * sin(pi * x) - bell(x - 0.7713, 1e-4) / 10,
        walls=grounded,
        tolerances=loose,
    )
    add(
        "narrow strip",
        "narrow",
        laplacian,
        under_strip(0.6131, 0.6137),
        source=sp.Heaviside(x - 0.6137) - sp.Heaviside(x - 0.6131),
        walls=grounded,
        tolerances=(1e-1, 1e-2),
    )
    add(
        "lorentzian",
        "narrow",
        laplacian,
        pinned(
            lambda X: (s := X - 0.3137) * np.arctan(s / 1e-4)
            - 5e-5 * np.log(s**2 + 1e-8)
        ),
        source=1e-4 / ((x - 0.3137) ** 2 + 1e-8),
        walls=grounded,
        tolerances=loose,
    )
    given = sp.Function("f")(x)
    add(
        "source by a function",
        "narrow",
        laplacian,
        spike,
        source=-given,
        walls=grounded,
        spec={"parameters": {given: None}},
        tolerances=loose,
        f=lambda X: np.exp(-(((X - 0.7713) / 1e-4) ** 2)) / (1e-4 * math.sqrt(np.pi)),
    )
    for width in (2e-2, 1e-5):
        spot = exp(-((x - 0.3137) ** 2 + (y - 0.58) ** 2) / width**2)
        add(
            f"spot {width:g} wide",
            "narrow",
            laplacian,
            spot + x,
            SQUARE,
            source=None,
            tolerances=(1e-2,),
        )
    add(
        "ridge",
        "narrow",
        laplacian,
        exp(-(((y - 0.58) / 1e-3) ** 2)) * cos(x),
        SQUARE,
        source=None,
        tolerances=(1e-2,),
    )
    spread = 1e-6 + 4 * t
    add(
        "hot spot",
        "narrow",
        heat,
        exp(-((x - 0.4137) ** 2) / spread) / sp.sqrt(spread),
        walls=grounded,
        until=1e-3,
        tolerances=(1e-3, 1e-5),
    )


def pulses() -> None:
    def after(centre: float, width: float) -> Any:
        """The solution of u_t = u_xx + bell(t) sin(pi x), once the pulse is over."""
        return exp(-(pi**2) * (t - centre) + pi**4 * width**2 / 4) * sin(pi * x)

    common: dict[str, Any] = {"walls": grounded, "start": 0, "until": 0.2}
    for name, width in (
        (None, 1e-3),
        (None, 1e-6),
        ("crank-nicolson", 1e-5),
        ("bdf2", 1e-3),
        ("euler", 1e-3),
    ):
        add(
            f"pulse of {width:g} by {name or 'default'}",
            "pulse",
            heat,
            after(0.1137, width),
            source=bell(t - 0.1137, width) * sin(pi * x),
            scheme={"time": name},
            tolerances=(1e-2, 1e-3),
            **common,
        )
    given = sp.Function("g")(t)
    add(
        "pulse by a function",
        "pulse",
        heat,
        after(0.1137, 1e-5),
        source=given * sin(pi * x),
        spec={"parameters": {given: None}},
        g=lambda T: np.exp(-(((T - 0.1137) / 1e-5) ** 2)) / (1e-5 * math.sqrt(np.pi)),
        **common,
    )
    add(
        "two pulses",
        "pulse",
        heat,
        after(0.05, 1e-3) + after(0.1537, 1e-6),
        source=(bell(t - 0.05, 1e-3) + bell(t - 0.1537, 1e-6)) * sin(pi * x),
        **common,
    )
    for name, length in ((None, 1e-5), ("bdf2", 0.0213)):
        total = (exp(pi**2 * length) - 1) / pi**2
        add(
            f"switch by {name or 'default'}",
            "pulse",
            heat,
            total * after(0.1137, 0),
            source=between(0.1137, t, 0.1137 + length) * sin(pi * x),
            scheme={"time": name},
            tolerances=(3e-2, 3e-3),
            **common,
        )
    add(
        "flash on a wall",
        "pulse",
        heat,
        lambda T, X: 1
        + 2
        * sum(
            np.cos(k * X) * np.exp(-(k**2) * (T - 0.1137) + k**4 * 1e-8 / 4)
            for k in np.pi * np.arange(1, 12)
        ),
        walls=lambda u: [
            sp.Eq(-u.diff(x), bell(t - 0.1137, 1e-4)).subs(x, 0),
            sp.Eq(u.diff(x), 0).subs(x, 1),
        ],
        start=0,
        until=0.2,
    )


def oscillations() -> None:
    loose = (1e-2, 1e-4)
    for k in (40, 1000):
        add(
            f"helmholtz, k = {k}",
            "oscillation",
            lambda u, k=k: laplacian(u) + k**2 * u,
            sin(k * x) / sin(k),
            tolerances=loose,
        )
    add(
        "near resonance",
        "oscillation",
        lambda u: laplacian(u) + 3.14**2 * u,
        sin(3.14 * x),
    )
    add(
        "waves that fit the grid",
        "oscillation",
        laplacian,
        sin(512 * pi * x) + x,
        source=None,
        tolerances=loose,
    )
    add(
        "crests that fit the grid",
        "oscillation",
        lambda u: laplacian(u) - u,
        cos(256 * pi * x),
        source=None,
        tolerances=loose,
    )
    add(
        "chirp",
        "oscillation",
        laplacian,
        sin(1 / (x + 0.02)),
        source=None,
        tolerances=loose,
    )
    add(
        "fine laminate",
        "oscillation",
        lambda u: sp.Derivative(u.diff(x) / (2 + sin(256 * pi * x)), x),
        x + (1 - cos(256 * pi * x)) / (512 * pi),
        tolerances=loose,
    )
    add(
        "helmholtz on a square",
        "oscillation",
        lambda u: laplacian(u) + 400 * u,
        sin(12 * x) * cos(16 * y),
        SQUARE,
        tolerances=(1e-1, 1e-2),
    )
    add(
        "fast forcing",
        "oscillation",
        heat,
        sin(200 * pi * t + 1) * sin(pi * x),
        source=None,
        until=1,
        tolerances=(1e-2,),
    )
    long_run: dict[str, Any] = {"walls": "periodic", "tolerances": (1e-1,)}
    ripple = sin(20 * pi * (x - t))
    add(
        "ripple that upwinding wipes out",
        "oscillation",
        carried,
        ripple,
        until=5,
        scheme={"advection": "upwind", "time": "ssprk3"},
        **long_run,
    )
    add(
        "ripple on a level",
        "oscillation",
        carried,
        1 + ripple / 5,
        until=5,
        scheme={"advection": "upwind"},
        **long_run,
    )
    add(
        "many turns by bdf2",
        "oscillation",
        carried,
        sin(2 * pi * (x - t)),
        until=100,
        scheme={"time": "bdf2"},
        **long_run,
    )
    add(
        "many turns by rk4",
        "oscillation",
        carried,
        sin(2 * pi * (x - t)),
        until=20,
        scheme={"time": "rk4"},
        **long_run,
    )


def shocks() -> None:
    loose = (1e-1, 1e-2)
    for advection in ("upwind", "weno5"):
        common: dict[str, Any] = {
            "walls": insulated,
            "until": 0.4,
            "scheme": {"advection": advection, "time": "ssprk3"},
        }
        step = sp.Piecewise((1, x < 0.3), (R(1, 5), True))
        add(
            f"shock by {advection}",
            "shock",
            burgers,
            lambda T, X: np.where(X < 0.3 + 0.6 * T, 1, 0.2),
            start=step,
            tolerances=(1e-1,),
            **common,
        )
        add(
            f"fan by {advection}",
            "shock",
            burgers,
            lambda T, X: np.clip((X - 0.3) / T, 0.2, 1),
            start=R(6, 5) - step,
            tolerances=loose,
            **common,
        )
        add(
            f"weak shock by {advection}",
            "shock",
            burgers,
            lambda T, X: np.where(X < 0.3 + 1.012 * T, 1.02, 1.004),
            start=1 + step / 50,
            tolerances=(1e-1, 5e-3),
            **common,
        )
        hat = sp.Max(0, 1 - 8 * abs(x - t - 0.25))
        add(
            f"hat by {advection}",
            "shock",
            carried,
            lambda T, X: np.maximum(0, 1 - 8 * np.abs(X - T - 0.25)),
            start=hat.subs(t, 0),
            tolerances=loose,
            **common | {"walls": "periodic"},
        )

    def steepened(T: Any, X: Any) -> Any:
        """u = sin(2 pi (x - u t)), by bisection, before the wave breaks."""
        low, high = -1 + 0 * (T + X), 1 + 0 * (T + X)
        for _ in range(50):
            u = (low + high) / 2
            is_high = u > np.sin(2 * np.pi * (X - u * T))
            low, high = np.where(is_high, low, u), np.where(is_high, u, high)
        return u

    add(
        "about to break",
        "shock",
        burgers,
        steepened,
        walls="periodic",
        start=sin(2 * pi * x),
        until=0.14,
        scheme={"advection": "weno5"},
        tolerances=(1e-2, 1e-3),
    )
    add(
        "plucked string",
        "shock",
        wave,
        lambda T, X: sum(np.maximum(0, 1 - 8 * np.abs(X - 0.5 + s)) for s in (T, -T))
        / 2,
        walls=grounded,
        start=sp.Max(0, 1 - 8 * abs(x - 0.5)),
        until=0.3,
        scheme={"time": "leapfrog"},
        tolerances=(1e-2, 2e-3),
    )
    age = t + R(1, 1000)
    add(  # Barenblatt's solution
        "porous front",
        "shock",
        lambda u: u.diff(t) - (2 * u * u.diff(x)).diff(x),
        sp.Max(0, R(1, 20) - (x - 0.5) ** 2 / (12 * age ** R(2, 3))) / age ** R(1, 3),
        walls=insulated,
        until=0.02,
        tolerances=(1e-2, 2e-3),
    )


for family in (
    smooth_steady,
    smooth_transient,
    eigenvalues,
    layers,
    jumps,
    corners,
    faint_roughness,
    narrow_sources,
    pulses,
    oscillations,
    shocks,
):
    family()
