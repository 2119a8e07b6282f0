"""Deciding how each condition enters: through a ghost node, or in place of a row."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field

import sympy as sp

from fdgen.discretize.conditions.singular_ends import Singularity, singularity
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import partial
from fdgen.discretize.equations.matching import best_matching
from fdgen.discretize.equations.pde import Condition, Pde
from fdgen.errors import SpecError, SpecWarning
from fdgen.schemes.scheme import compact_stencils
from fdgen.spec.notation import text


@dataclass(frozen=True)
class Placement:
    """`condition` takes the place of `balance` at `depth` nodes from the face."""

    condition: Condition
    balance: Balance
    depth: int


@dataclass
class Face:
    """All that happens at one end of one axis."""

    axis: int
    side: int
    slopes: dict[sp.Expr, sp.Expr] = field(default_factory=dict)  # of unknowns, in jets
    natural: list[tuple[Condition, sp.Expr]] = field(
        default_factory=list
    )  # who gave them
    placements: list[Placement] = field(default_factory=list)
    limits: dict[Balance, Singularity] = field(
        default_factory=dict
    )  # rows of their own

    # Set if a condition takes another unknown's row, as a wall's psi = 0 takes that of the
    # vorticity. That unknown then follows from a difference, with nothing to smooth it.
    lends: bool = False
    # Set if a flux vanishes here with its coefficient, so that nothing smooths the error
    # of a half cell. The balance then takes a closure of the full order.
    degenerates: bool = False
    # On a staggered grid: the values on the wall that conditions give to the unknowns that
    # live halfway across it, in jets, and those of them that some difference has read.
    values: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    read: set[sp.Expr] = field(default_factory=set)

    def covered(self, balance: Balance) -> int:
        """How many layers of `balance` are replaced by rows that do not use its terms."""
        return sum(placement.balance == balance for placement in self.placements)


Faces = dict[tuple[int, int], Face]  # by axis and side


def lends(pde: Pde, axis: int, placements: list[Placement]) -> bool:
    """Does a condition stand in the row of an unknown that it does not hold?"""
    return any(
        pde.jets.depth(p.condition.value, axis, p.balance.unknown) < 0
        for p in placements
    )


def lay_out(pde: Pde, axis: int, side: int) -> Face:
    face, conditions = Face(axis, side), pde.on(axis, side)
    principals = dict(zip(pde.balances, pde.principals[axis], strict=True))
    ends = {b: end for b in pde.balances if (end := singularity(pde, b, axis, side))}
    free = {
        balance: (principal.order + 1) // 2 for balance, principal in principals.items()
    }
    for balance, end in ends.items():
        if end.kind in ("axis", "pole"):
            conditions = _regularity(pde, face, balance, end, conditions)
            free[balance] *= balance not in face.limits
    takers = {
        principal.unknown: balance
        for balance, principal in principals.items()
        if principal.order == 2
        and free[balance]
        and not _may_be_singular(pde, balance, axis, side)
        and (balance not in ends or ends[balance].kind == "scaled")
    }
    for condition, unknown in _natural(pde, face, conditions, takers):
        conditions.remove(condition)
        free[takers[unknown]] = 0
    face.placements = place(pde, face, conditions, free)
    face.lends = lends(pde, axis, face.placements)
    for balance, end in ends.items():
        if end.kind in ("reduced", "scaled") and not face.covered(balance):
            face.limits[balance] = end
    return face


def _may_be_singular(pde: Pde, balance: Balance, axis: int, side: int) -> bool:
    """Is the end a parameter, such as an inner radius, whose default is singular?

    The equation cannot then be relied on at the end itself, so its condition needs a row.
    """
    span = pde.model.axes[axis]
    default = pde.model.with_defaults(span.at(side))
    powers = (p for p in balance.value.atoms(sp.Pow) if p.exp.is_negative)
    return default != span.at(side) and any(
        p.base.subs(span.symbol, default) == 0 for p in powers
    )


def _regularity(
    pde: Pde,
    face: Face,
    balance: Balance,
    end: Singularity,
    conditions: list[Condition],
) -> list[Condition]:
    """At r = 0 the slope is zero whether that is stated or not. Returns what is left."""
    jets, unknown = pde.jets, balance.unknown
    own = [c for c in conditions if jets.depth(c.value, face.axis, unknown) >= 0]
    slope, span = jets.of(unknown, face.axis, 1), pde.model.axes[face.axis]
    if own and not (pde.gives_slope(own[0]) and len(own) == 1):
        if end.kind == "axis":
            warnings.warn(
                f"{own[0].boundary.label} stands on an axis of symmetry, where "
                f"{text(unknown)} follows from the equation. Any other value spoils the "
                f"solution: leave the condition out, or give {slope.name} = 0.",
                SpecWarning,
                stacklevel=2,
            )
        return conditions
    if own and own[0].value.xreplace({slope: 0, span.symbol: span.at(face.side)}) != 0:
        raise SpecError(
            f"The condition {own[0].boundary.label} cannot hold: there {balance.label} "
            f"has a bounded solution only with {slope.name} = 0."
        )
    if own and pde.scheme.boundary_order and end.kind == "axis":
        return conditions
    if end.kind == "axis" and not _takes_ghosts(pde, unknown, face.axis, at_axis=True):
        end = Singularity("pole")  # a point with nothing around it: a row for the slope
    face.limits[balance] = end
    if end.kind == "axis":
        face.slopes[unknown] = sp.S.Zero
    face.natural += [(condition, unknown) for condition in own]
    return [condition for condition in conditions if condition not in own]


def _takes_ghosts(pde: Pde, unknown: sp.Expr, axis: int, at_axis: bool = False) -> bool:
    """Can a slope stand in the second derivative of `unknown`, and nowhere else needed?"""
    jets, scheme = pde.jets, pde.scheme
    if scheme.difference is not None or (scheme.boundary_order and not at_axis):
        return False
    compact = compact_stencils(scheme, pde.model.axes[axis].symbol)
    if any(derivative.expr == unknown for derivative in compact):
        return False
    for balance in pde.balances:
        if balance.mass is not None and jets.depth(balance.mass, axis, unknown) > 0:
            return False
        if jets.depth(balance.value, axis, unknown) > 2:
            return False
        held = [jets[s] for s in jets.unknowns(jets.expand(balance.value))]
        if any(
            j.function == unknown
            and j.space[axis] == 2
            and (j.time or sum(j.space) > 2)
            for j in held
        ):
            return False
    return True


def _natural(
    pde: Pde,
    face: Face,
    conditions: list[Condition],
    takers: dict[sp.Expr, Balance],
) -> list[tuple[Condition, sp.Expr]]:
    """Solve the flux conditions for the slopes, where that is safe."""
    jets, axis = pde.jets, face.axis
    slopes = {jets.of(u, axis, 1): u for u in takers if _takes_ghosts(pde, u, axis)}
    stated = [
        condition
        for condition in conditions
        if (held := jets.unknowns(condition.value))
        and (normal := [s for s in held if jets[s].space[axis]])
        and set(normal) <= slopes.keys()
        and not any(partial(condition.value, s).has(*normal) for s in normal)
        and not pde.rates_in(condition.value)
        and _is_safe(pde, face, condition, normal, takers)
    ]
    wanted = [s for s in slopes if any(c.value.has(s) for c in stated)]
    if not stated or len(wanted) != len(stated):
        return []
    matrix = sp.Matrix([[partial(c.value, s) for s in wanted] for c in stated])
    if sp.expand(matrix.det()) == 0:
        return []
    rest = sp.Matrix([-c.value.xreplace(dict.fromkeys(wanted, 0)) for c in stated])
    face.slopes |= dict(
        zip((slopes[s] for s in wanted), matrix.inv() * rest, strict=True)
    )
    columns = best_matching(
        [[None if entry == 0 else 1 for entry in row] for row in matrix.tolist()]
    )
    assert columns is not None
    found = [(c, slopes[wanted[j]]) for c, j in zip(stated, columns, strict=True)]
    face.natural += found
    return found


def _is_safe(
    pde: Pde,
    face: Face,
    condition: Condition,
    normal: list[sp.Symbol],
    takers: dict[sp.Expr, Balance],
) -> bool:
    """May the slope's factor be divided by? In a u + b u_x = g, b may be set to zero."""
    jets, span = pde.jets, pde.model.axes[face.axis]
    if pde.gives_slope(condition):
        return True
    for slope in normal:
        unknown = jets[slope].function
        conductivity = pde.coefficient(takers[unknown], face.axis, 2, unknown)
        at_face = conductivity.subs(span.symbol, span.at(face.side))
        known = {
            f.as_base_exp()[0]
            for c in (conductivity, at_face)
            for f in sp.Mul.make_args(sp.factor_terms(c))
        }
        for factor in sp.Mul.make_args(
            sp.factor_terms(partial(condition.value, slope))
        ):
            base, exponent = factor.as_base_exp()
            if not (
                factor.is_number
                or factor.is_nonzero
                or exponent.is_negative
                or base in known
                or -base in known
            ):
                return False
    return True


def place(
    pde: Pde, face: Face, conditions: list[Condition], free: dict[Balance, int]
) -> list[Placement]:
    """Give each condition a row: of an unknown that it holds, if one is free."""
    jets, axis = pde.jets, face.axis
    slots = [
        (balance, depth) for balance, count in free.items() for depth in range(count)
    ]

    def score(condition: Condition, balance: Balance, depth: int) -> float | None:
        rates = {jets[s].function for s in pde.rates_in(condition.value)}
        if rates:
            return 1000 if balance.unknown in rates and not depth else None
        order = jets.depth(condition.value, axis, balance.unknown)
        # Lower derivatives go to the outer layers.
        return (100 - order + depth * (order - 50) / 10) if order >= 0 else -depth

    columns = best_matching([[score(c, *slot) for slot in slots] for c in conditions])
    if columns is None:
        raise SpecError(
            f"The conditions {'; '.join(c.boundary.label for c in conditions)} do not fit "
            f"the equations at {pde.face_name(axis, face.side)}: one is surplus, or "
            "two give the same time derivative."
        )
    _check_independent(pde, face)
    return [Placement(c, *slots[j]) for c, j in zip(conditions, columns, strict=True)]


def _check_independent(pde: Pde, face: Face) -> None:
    """Each condition must fix something that the others at its face do not."""
    conditions = pde.on(face.axis, face.side)
    values = sp.Tuple(*(condition.value for condition in conditions))
    held = pde.jets.unknowns(values)
    if len(conditions) > 1:
        matrix = sp.Matrix([[partial(value, s) for s in held] for value in values])
        if matrix.rank(iszerofunc=lambda entry: sp.expand(entry) == 0) < len(
            conditions
        ):
            raise SpecError(
                f"The conditions {'; '.join(c.boundary.label for c in conditions)} fix the "
                "same thing twice, so another is missing at "
                f"{pde.face_name(face.axis, face.side)}."
            )
    orders = {p.unknown: p.order for p in pde.principals[face.axis]}
    for condition in conditions:
        depths = {u: pde.jets.depth(condition.value, face.axis, u) for u in orders}
        if all(depth < 0 or depth > orders[u] for u, depth in depths.items()) and any(
            orders.values()
        ):
            unknown = max(depths, key=depths.__getitem__)
            if orders[unknown] or len(orders) == 1:
                raise SpecError(
                    f"The condition {condition.boundary.label} has a higher derivative of "
                    f"{text(unknown)} than the equations, which is not supported."
                )
