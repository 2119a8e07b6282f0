"""A difference along one axis: an interior stencil and a closure at each end."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import zip_longest

import sympy as sp

Weights = tuple[sp.Rational, ...]


@dataclass(frozen=True)
class Closure:
    """How the points past one end follow from those inside.

    Everything counts from the end inward, or outward for ghosts: ghost `g` is
    `sum(ghosts[g][j] * point[j]) + datum[g] * d`. Here `d` is the step times the slope
    along the axis (not the normal) for an operand on nodes, and the value at the end
    for one on midpoints. `datum` is empty if the closure takes none.

    A closure that no ghosts lead to has the `rows` of the last results themselves, in their
    place. Then `datum` holds its weight in each of those.
    """

    ghosts: tuple[Weights, ...] = ()
    datum: Weights = ()
    degree: int = 0  # polynomials up to this degree are continued exactly
    unused: bool = False  # conditions replace every result that the ghosts reach
    rows: tuple[Weights, ...] = ()


@dataclass(frozen=True)
class Difference:
    """`result[i] = sum(weights[k] * operand[i + shift + k]) / step**derivative`.

    `source` and `target` tell whether operand and result live on midpoints; midpoint
    `i` lies between nodes `i` and `i + 1`. Derivative 0 interpolates. On a periodic
    axis `closures` is None and indices wrap modulo n.

    With `weno` the weights are the smooth limit of Jiang and Shu's WENO5 derivative,
    (F[i + 1/2] - F[i - 1/2]) / step, which is what a solver computes on the ghosted
    operand. The wind blows toward +x if `shift` is -3, and toward -x if it is -2.

    A compact difference gives not the result itself, but the `implicit` mean of it.

    On a staggered grid, `halfway` tells whether operand and result stand half a step past
    their indices. Such an array is as long as one on the nodes, and its last entry is spare.
    """

    name: str  # a hint for the printer
    axis: int
    derivative: int
    shift: int
    weights: Weights
    closures: tuple[Closure, Closure] | None
    source: bool = False
    target: bool = False
    weno: bool = False
    implicit: Difference | None = None
    halfway: tuple[bool, bool] = (False, False)

    @property
    def takes_values(self) -> bool:
        """Is a datum the operand's value at the end, and not its slope?"""
        return self.source or self.halfway[0]

    @property
    def lag(self) -> sp.Rational:
        """What staggering adds to the offsets that the indices tell."""
        return sp.Rational(self.halfway[0] - self.halfway[1], 2)

    @property
    def offsets(self) -> Weights:
        """Where the weights stand, in steps from the point of the result."""
        first = self.shift + sp.Rational(self.source - self.target, 2) + self.lag
        return tuple(first + k for k in range(len(self.weights)))

    def reach(self, side: int) -> int:
        """How many ghosts the stencil needs past an end. May be negative."""
        last = self.shift + len(self.weights) - 1
        return last + self.source - self.target if side else -self.shift

    def depth(self, side: int) -> int:
        """How many results at an end are not the stencil's own. May be negative."""
        own = self.closures[side].rows if self.closures else ()
        return len(own) or self.reach(side)

    def rows(self, side: int) -> tuple[tuple[Weights, sp.Rational], ...]:
        """The results that ghosts reach, with the ghosts eliminated.

        Each is (weights, weight of the datum). Results and weights both count from
        the end inward, and are for a unit step.
        """
        assert self.closures is not None
        closure, reach = self.closures[side], self.reach(side)
        if closure.rows:
            return tuple(zip_longest(closure.rows, closure.datum, fillvalue=sp.S.Zero))
        stencil = self.weights[::-1] if side else self.weights
        rows = []
        for i in range(reach):
            width = max(len(closure.ghosts[0]), i - reach + len(stencil))
            row, datum = [sp.S.Zero] * width, sp.S.Zero
            for j, weight in enumerate(stencil, i - reach):
                if j >= 0:
                    row[j] += weight
                    continue
                for m, part in enumerate(closure.ghosts[-j - 1]):
                    row[m] += weight * part
                if closure.datum:
                    datum += weight * closure.datum[-j - 1]
            rows.append((tuple(row), datum))
        return tuple(rows)

    def used_rows(self, side: int) -> tuple[list[Weights], Weights]:
        """The `rows` that no condition replaces, without their trailing zeros, and apart
        from them the weights of the datum."""
        assert self.closures is not None
        if self.closures[side].unused:
            return [], ()
        rows = self.rows(side)
        lengths = [
            max((j for j, w in enumerate(r) if w), default=0) + 1 for r, _ in rows
        ]
        trimmed = [row[:length] for (row, _), length in zip(rows, lengths, strict=True)]
        return trimmed, tuple(datum for _, datum in rows)
