"""Choosing the stencil and the closures of each difference.

A closure may be one order less accurate than the interior without lowering the global
order, if the equation's own derivative along that axis smooths its error. Such closures
are the narrower and the more stable ones, and at order 2 they conserve exactly.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import sympy as sp

from fdgen.discretize.conditions.placement import Face
from fdgen.discretize.difference import Closure, Difference, Weights
from fdgen.discretize.differences.compact import closed, compact
from fdgen.discretize.differences.weights import central, extrapolation
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import Jet
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.errors import SpecError
from fdgen.schemes.scheme import order_along
from fdgen.schemes.stencils import Stencil, stencil
from fdgen.spec.notation import text

Ends = tuple[sp.Expr | None, sp.Expr | None]


@dataclass(frozen=True)
class Use:
    """What a difference is wanted for."""

    axis: int
    balance: Balance | None  # set if the result goes straight into that equation
    derivative: int = 0
    source: bool = False
    target: bool = False
    wind: int | None = None  # set for the parts of an upwind or WENO scheme
    chosen: Stencil | None = None
    nested: int = 0  # how often the result is differenced again along this axis


@dataclass(frozen=True)
class Restraint:
    """What stability allows at the walls of one axis."""

    degree: int = 99  # of extrapolation
    extra: int = 0  # further points, which make its weights smaller
    rows: int = 99  # the order of one-sided differences in conditions
    coupled: bool = True  # a compact difference stays implicit up to the wall


class Operators:
    def __init__(
        self,
        pde: Pde,
        faces: dict[tuple[int, int], Face],
        restraints: list[Restraint],
    ) -> None:
        self.pde, self.faces, self.restraints = pde, faces, restraints
        self._stencils = {
            to_jets(pde.jets, d): s for d, s in pde.scheme.stencils.items()
        }
        self._unused = dict(zip(self._stencils, pde.scheme.stencils, strict=True))

    def chosen(self, jet: Jet, use: Use) -> Stencil | None:
        """The user's stencil for this derivative, if there is one."""
        if use.target:
            return None
        symbol = self.pde.jets.symbol(jet)
        found = self._stencils.get(symbol)
        if found and found.implicit_weights and use.balance is None:
            return None  # a condition must not hang on a whole line
        self._unused.pop(symbol, None)
        return found

    def check_all_chosen_are_used(self) -> None:
        for derivative in self._unused.values():
            raise SpecError(
                f"stencils has one for {text(derivative)}, but no equation differences "
                "that as a term of its own. It may be absent, inside a flux, or taken "
                "over by advection=. Remove the stencil, or write the term out."
            )

    def takes_slope(self, use: Use, face: Face, balance: Balance | None) -> bool:
        """Does this difference close with what a flux condition gives?"""
        if balance is None:
            return False
        index = self.pde.balances.index(balance)
        if self.pde.principals[use.axis][index].order != 2:
            return False
        if use.derivative == 2 or (use.derivative == 1 and (use.source or use.target)):
            return True
        # Next to r = 0 a first derivative is divided by r, and needs the accuracy.
        on_axis = balance in face.limits and face.limits[balance].kind == "axis"
        return bool(use.wind and self.pde.scheme.advection == "upwind") or (
            on_axis and use.wind is None and not use.target
        )

    def make(self, use: Use, ends: Ends) -> Difference:
        order, first, weights = self._stencil(use)
        x = self.pde.model.axes[use.axis].symbol.name
        name = f"d{use.derivative}{x}" if use.derivative else f"mean_{x}"
        name += "_to_mid" * use.target + "_from_mid" * use.source
        name += ("", "_backward", "_forward")[use.wind or 0]
        shift = int(first - sp.Rational(use.source - use.target, 2))
        weno = bool(use.wind) and self.pde.scheme.advection == "weno5"
        difference = Difference(
            name,
            use.axis,
            use.derivative,
            shift,
            weights,
            None,
            use.source,
            use.target,
            weno,
        )
        if use.chosen and use.chosen.implicit_weights:
            difference = compact(difference, use.chosen)
        if self.pde.model.axes[use.axis].periodic:
            return difference
        if difference.implicit:
            restraint = self.restraints[use.axis]
            degrees = [self._degree(use, order, side) for side in (0, 1)]
            return closed(difference, degrees, restraint.extra, restraint.coupled)
        left, right = (
            self._closure(use, order, difference, side, ends[side] is not None)
            for side in (0, 1)
        )
        return dataclasses.replace(difference, closures=(left, right))

    def _stencil(self, use: Use) -> tuple[int, sp.Rational, Weights]:
        """(order, first offset, weights at consecutive offsets)."""
        chosen = use.chosen
        if use.wind:
            behind, ahead = (3, 2) if self.pde.scheme.advection == "weno5" else (1, 0)
            chosen = stencil(1, sorted(use.wind * k for k in range(-behind, ahead + 1)))
        if chosen is None:
            order = self.pde.scheme.order if use.wind is None else 2
            return order, *central(use.derivative, order, use.source != use.target)
        weights = dict(zip(map(int, chosen.offsets), chosen.weights, strict=True))
        span = range(min(*weights, 0), max(*weights, 0) + 1)
        return (
            int(chosen.order),
            sp.Integer(span[0]),
            tuple(weights.get(k, sp.S.Zero) for k in span),
        )

    def _closure(
        self, use: Use, order: int, difference: Difference, side: int, datum: bool
    ) -> Closure:
        reach, face = difference.reach(side), self.faces[use.axis, side]
        if reach <= 0:
            return Closure()
        if datum:
            degree, extra = _full_degree(use, order), 0
            is_last = use.derivative == 2 or (use.derivative == 1 and use.source)
            degree -= is_last and not (face.lends or face.degenerates)
        else:
            degree = self._degree(use, order, side)
            extra = self.restraints[use.axis].extra
            if use.source and use.wind == 0:
                degree = extra = 0  # so that nothing is damped at an outflow
            elif difference.weno and self.is_open(face, use.balance):
                degree, extra = (
                    1,
                    0,
                )  # the condition's own slope, which lets a shock out
        closure = extrapolation(reach, degree, side, use.source, datum, extra)
        unused = use.balance is not None and face.covered(use.balance) >= reach
        return dataclasses.replace(closure, unused=unused and not datum)

    def _degree(self, use: Use, order: int, side: int) -> int:
        """That of a closure which takes no datum."""
        is_smoothed = use.derivative <= 2 and self._smooths(
            use, self.faces[use.axis, side]
        )
        degree = _full_degree(use, order) - is_smoothed
        return max(min(degree, self.restraints[use.axis].degree), use.derivative)

    def _smooths(self, use: Use, face: Face) -> bool:
        balance = use.balance
        if balance is None or (
            balance in face.limits and face.limits[balance].kind == "reduced"
        ):
            return False
        principal = self.pde.principals[use.axis][self.pde.balances.index(balance)]
        is_own = balance.time_order or principal.unknown == balance.unknown
        return bool(is_own) and principal.order >= max(use.derivative, 1)

    def is_open(self, face: Face, balance: Balance | None) -> bool:
        """Is this an upwinded first-order equation whose condition gives just a slope?"""
        if balance is None or self.pde.scheme.advection == "central":
            return False
        principal = self.pde.principals[face.axis][self.pde.balances.index(balance)]
        own = [p.condition for p in face.placements if p.balance == balance]
        return principal.order == 1 and any(map(self.pde.gives_slope, own))

    def row_order(self, face: Face, balance: Balance) -> int:
        """The order of the one-sided differences in a condition's row."""
        scheme = self.pde.scheme
        if scheme.boundary_order:
            return int(scheme.boundary_order)
        order = order_along(scheme, self.pde.model.axes[face.axis].symbol)
        return (
            1
            if self.is_open(face, balance)
            else min(order, self.restraints[face.axis].rows)
        )


def _full_degree(use: Use, order: int) -> int:
    """Each further difference divides a closure's error by the step. One is smoothed."""
    return order + use.derivative - 1 + max(use.nested - 1, 0)
