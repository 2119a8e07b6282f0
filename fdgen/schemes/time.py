"""Time schemes. The order of each is computed from its coefficients."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import sympy as sp

from fdgen.errors import SpecError
from fdgen.schemes.implicit_tableaux import gauss, radau
from fdgen.schemes.numbers import exact_list, vanishes
from fdgen.spec.expressions import nearest, read_expression

MOST_STAGES, MOST_LEVELS, HIGHEST_ORDER = 20, 13, 9
HALF = sp.Rational(1, 2)
Numbers = tuple[sp.Expr, ...]
Tree = tuple["Tree", ...]


@dataclass(frozen=True)
class Theta:
    """u1 = u0 + dt (theta f1 + (1 - theta) f0). `theta` may be a parameter."""

    theta: sp.Expr

    def __post_init__(self) -> None:
        theta = read_expression(self.theta, "theta")
        if theta.is_number and not (theta.is_real and 0 <= theta <= 1):
            raise SpecError(f"theta is {theta}, but must be from 0 to 1.")
        object.__setattr__(self, "theta", theta)

    @property
    def name(self) -> str:
        names = {0: "euler", HALF: "crank-nicolson", 1: "backward-euler"}
        return names.get(self.theta, f"theta = {self.theta}")

    @property
    def order(self) -> int:
        return _multistep_order((-sp.S.One, sp.S.One), (1 - self.theta, self.theta))

    @property
    def explicit(self) -> bool:
        return bool(self.theta == 0)


@dataclass(frozen=True)
class RungeKutta:
    """Any Butcher tableau. Short rows end in zeros."""

    a: tuple[Numbers, ...]
    b: Numbers
    embedded: Numbers | None = field(default=None, kw_only=True)
    name: str = field(default="Runge-Kutta", kw_only=True, compare=False)

    def __post_init__(self) -> None:
        b = _constants(self.b, "b", MOST_STAGES)
        given: Any = self.a.tolist() if hasattr(self.a, "tolist") else self.a
        if not isinstance(given, list | tuple) or len(given) != len(b):
            raise SpecError(
                f"a must be a list with one row for each of the {len(b)} weights in b."
            )
        rows = [_constants(row, "A row of a", len(b)) for row in given]
        a = tuple(row + (sp.S.Zero,) * (len(b) - len(row)) for row in rows)
        if not vanishes(sum(b) - 1):
            raise SpecError(
                f"The weights b add up to {sum(b)}, so the scheme is not consistent. They must add up to 1."
            )
        object.__setattr__(self, "a", a)
        object.__setattr__(self, "b", b)

    @property
    def c(self) -> Numbers:
        return tuple(sp.Add(*row) for row in self.a)

    @property
    def explicit(self) -> bool:
        return not any(any(row[i:]) for i, row in enumerate(self.a))

    @property
    def fully_implicit(self) -> bool:
        """Does some stage need a later one?"""
        return any(any(row[i + 1 :]) for i, row in enumerate(self.a))

    @cached_property
    def order(self) -> int:
        """Butcher's conditions: one for each rooted tree."""
        a, b = sp.Matrix(self.a).evalf(30), sp.Matrix([self.b]).evalf(30)

        @cache
        def stages(tree: Tree) -> sp.Matrix:
            values = sp.ones(len(self.b), 1)
            for branch in tree:
                values = values.multiply_elementwise(a * stages(branch))
            return values

        for size in range(1, HIGHEST_ORDER + 1):
            if not all(
                vanishes((b * stages(tree))[0] * _density(tree) - 1)
                for tree in _trees(size)
            ):
                return size - 1
        return HIGHEST_ORDER


@dataclass(frozen=True)
class Multistep:
    """sum(alpha[k] u[k]) = dt sum(beta[k] f[k]), with the oldest level first."""

    alpha: Numbers
    beta: Numbers
    name: str = field(default="multistep", kw_only=True, compare=False)

    def __post_init__(self) -> None:
        alpha, beta = (
            _constants(getattr(self, n), n, MOST_LEVELS) for n in ("alpha", "beta")
        )
        if len(alpha) != len(beta) or len(alpha) < 2 or alpha[-1] == 0:
            raise SpecError(
                f"alpha has {len(alpha)} entries and beta {len(beta)}. Give both for the same "
                "two or more levels, the oldest first, and the newest alpha not zero."
            )
        if _multistep_order(alpha, beta) < 1:
            raise SpecError(
                f"alpha = {list(alpha)} and beta = {list(beta)} are not consistent with "
                "u' = f: sum(alpha) must be 0, and sum(k alpha[k]) must be sum(beta)."
            )
        for factor, count in sp.Poly(
            alpha[::-1], sp.Dummy(), extension=True
        ).sqf_list()[1]:
            for root in factor.nroots(maxsteps=500):
                if abs(root) > (1 + 1e-9 if count == 1 else 1 - 1e-9):
                    raise SpecError(
                        f"alpha = {list(alpha)} is not zero-stable: its polynomial has the "
                        f"{'root' if count == 1 else 'multiple root'} {root.evalf(4)}, so errors grow at every step size."
                    )
        object.__setattr__(self, "alpha", alpha)
        object.__setattr__(self, "beta", beta)

    @property
    def order(self) -> int:
        return _multistep_order(self.alpha, self.beta)

    @property
    def explicit(self) -> bool:
        return bool(self.beta[-1] == 0)


@dataclass(frozen=True)
class Newmark:
    """For u'' = f, with gamma = 1/2: beta = 0 is leapfrog, and 1/4 the trapezoidal rule."""

    beta: sp.Expr

    def __post_init__(self) -> None:
        object.__setattr__(self, "beta", read_expression(self.beta, "beta"))

    @property
    def name(self) -> str:
        return "leapfrog" if self.explicit else "newmark"

    @property
    def order(self) -> int:
        """That of the velocity, which is stepped by the trapezoidal rule."""
        return Theta(HALF).order

    @property
    def explicit(self) -> bool:
        return bool(self.beta == 0)


@dataclass(frozen=True)
class Fitted:
    """An explicit scheme whose coefficients are fitted to the problem and to the step."""

    name: str
    order: int
    explicit = True


@dataclass(frozen=True)
class StaggeredLeapfrog:
    """Leapfrog with the fields at the places `halved` taken between the others' levels."""

    halved: tuple[int, ...]
    name = "staggered leapfrog"
    order = 2
    explicit = True


TimeScheme = Theta | RungeKutta | Multistep | Newmark | Fitted | StaggeredLeapfrog


def _constants(given: Any, role: str, most: int) -> Numbers:
    values = exact_list(given, role, most)
    if not all(value.is_number and value.is_real for value in values):
        raise SpecError(f"{role} is {list(values)}, but must hold real numbers only.")
    return values


def _multistep_order(alpha: Numbers, beta: Numbers) -> int:
    """The highest degree of polynomial that the formula integrates exactly."""
    for degree in range(2 * len(alpha) + 1):
        nodes = [sp.Rational(k, len(alpha) - 1) for k in range(len(alpha))]
        change = sum(a * s**degree for a, s in zip(alpha, nodes, strict=True)) * (
            len(alpha) - 1
        )
        rate = sum(
            b * degree * s ** max(degree - 1, 0)
            for b, s in zip(beta, nodes, strict=True)
        )
        if not vanishes((change - rate) / alpha[-1]):
            break
    return degree - 1


@cache
def _trees(size: int) -> frozenset[Tree]:
    """The rooted trees with `size` vertices, each as the sorted tuple of its branches."""
    if size == 1:
        return frozenset({()})
    return frozenset(grown for tree in _trees(size - 1) for grown in _grow(tree))


def _grow(tree: Tree) -> Iterator[Tree]:
    yield tuple(sorted((*tree, ())))
    for i, branch in enumerate(tree):
        for grown in _grow(branch):
            yield tuple(sorted((*tree[:i], grown, *tree[i + 1 :])))


def _size(tree: Tree) -> int:
    return 1 + sum(map(_size, tree))


def _density(tree: Tree) -> sp.Integer:
    return _size(tree) * sp.Mul(*map(_density, tree))


_D, _W = 1 - sp.sqrt(2) / 2, sp.sqrt(2) / 4
# Hosea and Shampine's form of Bank and others' scheme, with weights of third order.
TR_BDF2 = RungeKutta(
    ((), (_D, _D), (_W, _W, _D)),
    (_W, _W, _D),
    embedded=((1 - _W) / 3, (3 * _W + 1) / 3, _D / 3),
    name="TR-BDF2",
)


def _fractions(text: str) -> Numbers:
    return tuple(map(sp.Rational, text.split()))


def _explicit(name: str, rows: str, b: str) -> RungeKutta:
    return RungeKutta(((), *map(_fractions, rows.split(","))), _fractions(b), name=name)


def _rk4(name: str) -> RungeKutta:
    return _explicit(name, "1/2, 0 1/2, 0 0 1", "1/6 1/3 1/3 1/6")


def _bdf2(name: str) -> Multistep:
    return Multistep(_fractions("1/2 -2 3/2"), _fractions("0 0 1"), name=name)


_BY_NAME: dict[str, Callable[[], TimeScheme]] = {
    "euler": lambda: Theta(0),
    "backward-euler": lambda: Theta(1),
    "crank-nicolson": lambda: Theta(HALF),
    "heun": lambda: _explicit("heun", "1", "1/2 1/2"),
    "ssprk3": lambda: _explicit("ssprk3", "1, 1/4 1/4", "1/6 1/6 2/3"),
    "rk4": lambda: _rk4("rk4"),
    "bdf2": lambda: _bdf2("bdf2"),
    "leapfrog": lambda: Multistep(
        _fractions("-1 0 1"), _fractions("0 2 0"), name="leapfrog"
    ),
    "newmark": lambda: Newmark(HALF / 2),
    "tr-bdf2": lambda: TR_BDF2,
    "gauss2": lambda: RungeKutta(*gauss(1), name="gauss2"),
    "gauss4": lambda: RungeKutta(*gauss(2), name="gauss4"),
    "gauss6": lambda: RungeKutta(*gauss(3), name="gauss6"),
    "radau3": lambda: RungeKutta(*radau(2), name="radau3"),
    "radau5": lambda: RungeKutta(*radau(3), name="radau5"),
    "gauss": lambda: _BY_NAME["gauss4"](),
    "radau": lambda: _BY_NAME["radau5"](),
    "rk43": lambda: _rk4("rk43"),
    "bdf": lambda: _bdf2("bdf"),
    "etdrk4": lambda: Fitted("etdrk4", 4),
    "rkj4": lambda: Fitted("rkj4", 4),
    "rkc2": lambda: Fitted("rkc2", 2),
}
# With no dt these go by an estimate of their error, and bdf varies its order too.
CONTROLLED = ("rk43", "bdf", "etdrk4", "rkj4", "rkc2")


@cache
def named(name: str, second_order: bool) -> TimeScheme:
    """The scheme of this name, for equations of first or second order in time."""
    if name not in _BY_NAME:
        raise SpecError(
            f"time is {name!r}, but must be one of {', '.join(_BY_NAME)}.{nearest(name.lower(), _BY_NAME)}"
        )
    if name == "newmark" and not second_order:
        raise SpecError(
            'time="newmark" needs an equation of second order in time. Its counterpart for first order is "crank-nicolson".'
        )
    return Newmark(0) if name == "leapfrog" and second_order else _BY_NAME[name]()
