"""Checking that each face has as many conditions as the equations need there."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from fdgen.discretize.conditions.singular_ends import singularity
from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import partial
from fdgen.discretize.equations.pde import Pde
from fdgen.errors import SpecError, SpecWarning
from fdgen.spec.notation import text


@dataclass
class _Need:
    """The fewest and the most conditions at each end of an axis."""

    fewest: list[int] = field(default_factory=lambda: [0, 0])
    most: list[int] = field(default_factory=lambda: [0, 0])
    either: int = 0  # how many more must stand at one end or the other
    reason: str = ""

    def add(self, side: int, fewest: int, most: int) -> None:
        self.fewest[side] += fewest
        self.most[side] += most


def check_counts(pde: Pde) -> None:
    """Raise `SpecError` for a missing, surplus or misplaced boundary condition."""
    for axis, span in enumerate(pde.model.axes):
        if not span.periodic:
            _check_axis(pde, axis)
    _refuse_free_corners(pde)


def carried(pde: Pde, axis: int) -> list[Balance]:
    """The equations that carry information along `axis` in a direction that is known."""
    pairs = zip(pde.balances, pde.principals[axis], strict=True)
    first = {balance: principal for balance, principal in pairs if principal.order == 1}
    closed = {p.unknown for p in first.values()} == {b.unknown for b in first}
    moving = all(b.time_order == 1 and b.is_pointwise for b in first)
    return (
        list(first)
        if closed and (moving or (len(first) == 1 and len(pde.jets.axes) > 1))
        else []
    )


def velocities(pde: Pde, balances: list[Balance], axis: int) -> sp.ImmutableMatrix:
    """The matrix V of q_t + V q_x = ..., whose eigenvalues are the wave speeds."""
    matrix = sp.ImmutableMatrix(
        [
            [
                -pde.orientation(row) * pde.coefficient(row, axis, 1, column.unknown)
                for column in balances
            ]
            for row in balances
        ]
    )
    if not any(balance.stores for balance in balances):
        return matrix
    masses = sp.Matrix([[partial(b.mass, c.field) for c in balances] for b in balances])
    # A capacity of its own changes a wave's speed but not its direction, and may be zero.
    return matrix if masses.is_diagonal() else masses.LUsolve(matrix).as_immutable()


def _check_axis(pde: Pde, axis: int) -> None:
    need, waves = _Need(), carried(pde, axis)
    for balance, principal in zip(pde.balances, pde.principals[axis], strict=True):
        if balance in waves:
            continue
        half, odd = divmod(principal.order, 2)
        extra = _dispersive_side(pde, balance, axis) if odd and half else None
        ends = [singularity(pde, balance, axis, side) for side in (0, 1)]
        spare = [
            end is not None and end.kind != "scaled" and not end.inflow for end in ends
        ]
        for side in (0, 1):
            if extra is None:
                need.add(side, 0 if spare[side] else half, half + odd)
            else:
                need.add(side, half + (side == extra), half + (side == extra))
        need.either += odd and extra is None and not any(spare)
    if waves:
        for side in (0, 1):
            need.add(side, _incoming(pde, waves, axis, side), len(waves))
        need.reason = " The flow enters there."
    _compare(pde, axis, need)


def _dispersive_side(pde: Pde, balance: Balance, axis: int) -> int | None:
    """The end at which u_t = c u_xxx, or a higher odd order, takes one condition more."""
    order = pde.jets.depth(balance.value, axis, balance.unknown)
    if balance.time_order != 1 or not balance.is_pointwise:
        return None
    factor = (
        (-1) ** (order // 2) * pde.direction * pde.coefficient(balance, axis, order)
    )
    sign = sampling.sign(pde.jets, factor)
    return int(sign > 0) if sign and order % 2 else None


def _incoming(pde: Pde, waves: list[Balance], axis: int, side: int) -> int:
    """How many waves enter through a face. Refuses values given to those that leave."""
    matrix = velocities(pde, waves, axis) * (1 - 2 * side)
    counts = []
    for sample in sampling.samples(pde.jets, matrix, (axis, side)):
        speeds = np.linalg.eigvals(np.array(sample.tolist(), dtype=complex)).real
        small = 1e-9 * np.abs(speeds).max()
        counts.append((int((speeds > small).sum()), int((speeds < -small).sum())))
    if not counts:
        return 0
    entering, leaving = zip(*counts, strict=True)
    own = [balance.field for balance in waves]
    given = [
        condition.boundary.label
        for condition in pde.on(axis, side)
        if set(pde.jets.unknowns(condition.value)) <= set(own)
    ]
    if not pde.jets.unknowns(matrix) and given:
        if len(given) > len(waves) - min(leaving):
            raise SpecError(
                f"The condition {given[-1]} is surplus: the flow leaves through "
                f"{pde.face_name(axis, side)}, and what leaves takes no value from "
                "outside. Advection takes its condition at the inflow only."
            )
        if len(given) > len(waves) - max(leaving):
            warnings.warn(
                f"The flow enters through part of {pde.face_name(axis, side)} and "
                f"leaves through another, or at another time. {given[-1]} is imposed "
                "throughout, so it must agree with what arrives there.",
                SpecWarning,
                stacklevel=2,
            )
    return max(entering)


def _compare(pde: Pde, axis: int, need: _Need) -> None:
    span = pde.model.axes[axis]
    given = [[c.boundary.label for c in pde.on(axis, side)] for side in (0, 1)]
    names = [pde.face_name(axis, side) for side in (0, 1)]
    faults = []
    for side in (0, 1):
        has = (
            f"{len(given[side])} ({'; '.join(given[side])})" if given[side] else "none"
        )
        if len(given[side]) < need.fewest[side]:
            u = text(_least_held(pde, axis, side))
            faults.append(
                f"A boundary condition is missing at {names[side]}: the equations need "
                f"{need.fewest[side]} there, and it has {has}.{need.reason} Add one such "
                f"as sp.Eq({u}, 0).subs({span.symbol}, {text(span.at(side))})."
            )
        elif len(given[side]) > need.most[side]:
            faults.append(
                f"A boundary condition is surplus at {names[side]}: the equations take "
                f"{need.most[side] or 'none'} there, and it has {has}. Remove one."
            )
    total = len(given[0]) + len(given[1])
    fewest, most = sum(need.fewest) + need.either, sum(need.most) - need.either
    if not faults and not fewest <= total <= most:
        faults.append(
            f"A boundary condition is {'missing' if total < fewest else 'surplus'}: the "
            f"equations take {fewest if total < fewest else most} at {names[0]} and "
            f"{names[1]} together, and have {total} ({'; '.join(given[0] + given[1]) or 'none'})."
        )
    if faults:
        raise SpecError(" ".join(faults))


def _least_held(pde: Pde, axis: int, side: int) -> sp.Expr:
    """The unknown that most likely lacks its condition."""
    orders = {p.unknown: p.order for p in pde.principals[axis]}

    def lack(unknown: sp.Expr) -> float:
        held = sum(
            pde.jets.depth(c.value, axis, unknown) >= 0 for c in pde.on(axis, side)
        )
        return orders[unknown] / 2 - held

    return max(pde.model.unknowns, key=lack)


def _refuse_free_corners(pde: Pde) -> None:
    """Where two free edges of a plate meet, it needs a condition at the point itself."""
    jets = pde.jets
    for unknown in pde.model.unknowns:
        free = {
            axis: pde.face_name(axis, side)
            for axis in jets.axes
            for side in (0, 1)
            if len(
                orders := [
                    d
                    for c in pde.on(axis, side)
                    if (d := jets.depth(c.value, axis, unknown)) >= 0
                ]
            )
            > 1
            and min(orders) >= 2
        }
        if len(free) > 1:
            raise SpecError(
                f"The free edges {' and '.join(free.values())} meet in a corner, where "
                f"{text(unknown)} needs a corner condition. Those are not supported."
            )
