"""A problem in the one form that every later stage reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp


@dataclass(frozen=True)
class Interval:
    """An axis, or the time. The ends may hold parameters."""

    symbol: sp.Symbol
    start: sp.Expr
    end: sp.Expr
    periodic: bool = False

    def at(self, side: int) -> sp.Expr:
        """The start for side 0, the end for side 1."""
        return self.end if side else self.start


@dataclass(frozen=True)
class Boundary:
    """`expression = 0` on one face.

    The unknowns and data functions in `expression` keep their own arguments, as in
    `u(x, t).diff(x) - 3`: it is to be evaluated on the face.
    """

    axis: int
    side: int
    expression: sp.Expr
    written: sp.Basic  # the entry of `conditions`
    label: str  # one line for people: "u_x = 3 at x = 1"


@dataclass(frozen=True)
class Edge(Boundary):
    """The same on the edge that `part` of a shape makes. Its axis and its side are -1."""

    part: sp.Basic


@dataclass(frozen=True)
class Initial:
    """The value at the start of an unknown (`order` 0) or of its rate (`order` 1)."""

    unknown: sp.Expr
    order: int
    value: sp.Expr  # may hold the time, which stands for the start
    written: sp.Basic
    label: str


@dataclass(frozen=True)
class Tie:
    """`expression = 0`: a condition of a coupled problem, which says itself where it holds."""

    expression: sp.Expr
    written: sp.Basic
    label: str
    index: int  # in `conditions`


@dataclass(frozen=True)
class Model:
    """The checked content of a `Problem`. Floats have become exact fractions.

    A problem `is_coupled` if its unknowns do not all live on the whole box, or a term or a
    condition reads other places than its own. Then an unknown may lack axes or be a
    symbol, `ties` stand in place of `boundaries`, and all is spelled as in `places.py`.
    """

    name: str
    axes: tuple[Interval, ...]
    time: Interval | None
    unknowns: tuple[sp.Expr, ...]
    equations: tuple[sp.Expr, ...]  # lhs - rhs, in the user's order
    labels: tuple[str, ...]  # one line for each equation
    boundaries: tuple[Boundary, ...]  # periodicity is in `axes`
    initials: tuple[Initial, ...]
    # Defaults. A symbol has a number, or an expression in other symbols of this
    # mapping; a data function has an expression in its arguments and those symbols.
    parameters: Mapping[sp.Expr, sp.Expr | None]
    exact: Mapping[sp.Expr, sp.Expr]
    guess: Mapping[sp.Expr, sp.Expr]
    eigenvalue: sp.Symbol | None
    is_coupled: bool = False
    ties: tuple[Tie, ...] = ()
    rings: frozenset[tuple[sp.Symbol, sp.Expr]] = frozenset()  # axis, periodic unknown
    regions: Mapping[sp.Expr, Interval] = field(
        default_factory=dict
    )  # of some unknowns
    is_block: bool = (
        False  # one group of a coupled problem's unknowns; the rest are data
    )
    outputs: Mapping[str, sp.Expr] = field(default_factory=dict)
    until: sp.Basic | None = None
    shape: sp.Basic = None  # the inequality of a domain that is not the whole box

    @property
    def spans(self) -> tuple[Interval, ...]:
        """The axes, then the time."""
        return (*self.axes, self.time) if self.time else self.axes

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """The axes' symbols, then the time's."""
        return tuple(span.symbol for span in self.spans)

    @property
    def conditions(self) -> tuple[Boundary | Tie, ...]:
        """All but the initial ones, and periodicity."""
        return (*self.boundaries, *self.ties)

    def with_defaults(self, expression: sp.Expr) -> sp.Expr:
        """`expression` with each parameter that has a default replaced by it."""
        known = {k: v for k, v in self.parameters.items() if v is not None}
        for _ in known:  # a default may hold another parameter
            expression, before = sp.sympify(expression).subs(known), expression
            if expression == before:
                break
        return sp.sympify(expression)
