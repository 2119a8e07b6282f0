"""The totals that a problem conserves, and how well its scheme keeps them."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fdgen.discretize.assembly import laid_out
from fdgen.discretize.conditions.placement import Face, Faces
from fdgen.discretize.conditions.wall_fluxes import wall_of
from fdgen.discretize.differences.flux_form import conserves_by_terms, walls_of
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.conservation_laws import Law, law_of
from fdgen.discretize.equations.jets import Jets
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.system import System
from fdgen.schemes.scheme import Scheme
from fdgen.spec.model import Model
from fdgen.spec.notation import text


@dataclass(frozen=True)
class Total:
    """The integral of `density` times the `areas`, all in the user's own terms.

    Its rate is the integral of `source`, and of what flows in through each wall.
    """

    density: sp.Expr
    areas: tuple[sp.Expr, ...]
    source: sp.Expr
    inflows: dict[tuple[int, int], sp.Expr]  # by axis and side, per unit area
    is_exact: bool  # the scheme keeps this balance to rounding, on any grid

    @property
    def is_constant(self) -> bool:
        return self.source == 0 and not any(self.inflows.values())

    def integral(self, model: Model) -> sp.Integral:
        limits = ((axis.symbol, axis.start, axis.end) for axis in model.axes)
        return sp.Integral(self.density * sp.Mul(*self.areas), *limits)

    @property
    def name(self) -> str:
        return f"the integral of {text(self.density * sp.Mul(*self.areas))}"

    @property
    def promise(self) -> str:
        what = "changes only by the stated fluxes and sources"
        how = "to rounding" if self.is_exact else "to the order of the scheme"
        return f"{self.name} {'stays constant' if self.is_constant else what}, {how}"


def totals_of(system: System, scheme: Scheme) -> list[Total]:
    """One for each law whose walls all state its flux, and their sums that stay constant."""
    if system.model.time is None:
        return []
    pde, faces = laid_out(system.model, scheme)
    balanced = {
        field.unknown for field in system.fields if field.symbol in system.balanced
    }
    totals = []
    for balance in pde.balances:
        if law := law_of(pde.jets, balance) or _without_flux(pde, balance):
            inflows = _inflows(pde, faces, balance, law)
            if inflows is not None:
                is_balanced = balance.unknown in balanced
                is_exact = all(
                    _is_exact(pde, faces, balance, law, axis, is_balanced)
                    for axis in pde.jets.axes
                )
                density = law.capacity * balance.mass
                totals.append(Total(density, law.areas, law.source, inflows, is_exact))
    found = totals + _constant_sums(pde.jets, totals)
    return [_restored(pde.jets, total) for total in found]


def _without_flux(pde: Pde, balance: Balance) -> Law | None:
    """The law of what stays in place, such as an adsorbed phase, in the others' measure."""
    jets = pde.jets
    is_local = all(jets.depth(balance.whole, axis) < 1 for axis in jets.axes)
    laws = (law_of(jets, other) for other in pde.balances)
    other = next(filter(None, laws), None) if is_local else None
    if other is None or balance.time_order != 1:
        return None
    fluxes = (sp.S.Zero,) * len(other.areas)
    return Law(sp.S.One, other.areas, fluxes, balance.value, True, False)


def _inflows(
    pde: Pde, faces: Faces, balance: Balance, law: Law
) -> dict[tuple[int, int], sp.Expr] | None:
    inflows = {}
    for (axis, side), wall in walls_of(pde, faces, balance, law).items():
        span = pde.model.axes[axis]
        if wall is None and law.areas[axis].subs(span.symbol, span.at(side)) != 0:
            return None
        inflows[axis, side] = (2 * side - 1) * wall.flux if wall else sp.S.Zero
    return inflows


def _is_exact(
    pde: Pde,
    faces: Faces,
    balance: Balance,
    law: Law,
    axis: int,
    is_balanced: bool,
) -> bool:
    scheme, span = pde.scheme, pde.model.axes[axis]
    if scheme.staggered and (
        faces or scheme.grid or pde.jets.varies(law.capacity, axis)
    ):
        return False  # what is kept is a sum between the nodes
    if law.fluxes[axis] == 0:
        return True
    if scheme.difference is not None:
        return False
    if not (span.periodic and span.symbol not in scheme.grid):
        area = pde.model.with_defaults(law.areas[axis])
        ends = (faces.get((axis, side)) for side in (0, 1))
        # Where a coefficient vanishes, the total that is kept has other weights.
        limits = [
            face.limits.get(balance)
            for face in ends
            if face and not _is_axis(pde, face, balance, law)
        ]
        if scheme.order > 2 or scheme.stencils or any(limits):
            return False
        if area not in (1, span.symbol, span.symbol**2):
            return False
    return is_balanced or conserves_by_terms(pde, faces, balance, law, axis)


def _is_axis(pde: Pde, face: Face, balance: Balance, law: Law) -> bool:
    wall = wall_of(pde, face, balance, law)
    return wall is not None and wall.is_axis


def _constant_sums(jets: Jets, totals: list[Total]) -> list[Total]:
    """The sums of totals whose sources cancel, as those of a reaction do."""
    changing = [t for t in totals if not t.is_constant and t.areas == totals[0].areas]
    if len(changing) < 2:
        return []
    rows: dict[tuple[object, sp.Expr], list[sp.Expr]] = {}
    for column, total in enumerate(changing):
        for place, rate in [(None, total.source), *total.inflows.items()]:
            varying = [*jets.within(rate), *jets.model.variables]
            for term in sp.Add.make_args(sp.expand_mul(rate)):
                factor, rest = term.as_independent(*varying, as_Add=False)
                rows.setdefault((place, rest), [sp.S.Zero] * len(changing))[
                    column
                ] += factor
    sums = []
    for vector in sp.Matrix(list(rows.values())).nullspace(simplify=True):
        parts = [(c, t) for c, t in zip(vector, changing, strict=True) if c != 0]
        density = sp.Add(*(c * total.density for c, total in parts))
        is_exact = all(total.is_exact for _, total in parts)
        sums.append(Total(density, totals[0].areas, sp.S.Zero, {}, is_exact))
    return sums


def _restored(jets: Jets, total: Total) -> Total:
    inflows = {key: jets.restore(flux) for key, flux in total.inflows.items()}
    density, source = jets.restore(total.density), jets.restore(total.source)
    return Total(density, total.areas, source, inflows, total.is_exact)
