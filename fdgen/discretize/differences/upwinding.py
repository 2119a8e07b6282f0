"""Rewriting the terms that carry a field, for the upwind and WENO5 schemes."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.conservation_laws import Law
from fdgen.discretize.equations.jets import Div, between_jumps, combine, partial
from fdgen.discretize.equations.pde import Pde
from fdgen.errors import SpecError
from fdgen.spec.notation import text


class Biased(sp.Function):
    """`Biased(operand, axis, wind)`: a derivative that leans into a wind of 1 or -1.

    With wind 0 it is the central difference that `Damping` turns into an upwind one.
    """

    nargs = 3


class Damping(sp.Function):
    """`Damping(speed, field, axis)`: Rusanov's (step / 2) (speed field_x)_x."""

    nargs = 3


class Largest(sp.Function):
    """The largest value on the grid."""

    nargs = 1


@dataclass(frozen=True)
class Carrier:
    """The term `key` of a balance, read as u_t + factor * flux_x."""

    key: sp.Expr
    factor: sp.Expr
    flux: sp.Expr


def carriers(pde: Pde, balance: Balance, axis: int) -> list[Carrier]:
    """The first derivatives along `axis` of unknowns, and of fluxes made of them."""
    jets, own = pde.jets, balance.unknown
    slopes = {jets.of(u, axis, 1): jets.of(u) for u in pde.model.unknowns}
    slope, found = jets.of(own, axis, 1), []
    for key, coefficient in jets.collect(balance.value).items():
        factor = -pde.orientation(balance) * coefficient
        if key in slopes:
            found.append(Carrier(key, factor, slopes[key]))
        elif isinstance(key, Div) and key.args[1] == axis:
            held = jets.unknowns(jets.expand(key.args[0]))
            if all(s == jets.of(own) or jets[s].function != own for s in held):
                found.append(Carrier(key, factor, key.args[0]))
        elif slope in sp.Mul.make_args(key) and not (key / slope).has(slope):
            found.append(Carrier(key, factor * key / slope, jets.of(own)))  # psi_y w_x
    return found


def speed(pde: Pde, terms: list[Carrier], unknown: sp.Expr) -> sp.Expr:
    value = pde.jets.of(unknown)
    return between_jumps(sp.Add(*(c.factor * partial(c.flux, value) for c in terms)))


def flux_speed(pde: Pde, balance: Balance, law: Law, axis: int) -> sp.Expr:
    """The speed at which the upwind scheme damps a law's flux, in its own units."""
    jets = pde.jets
    terms = {b: carriers(pde, b, axis) for b in pde.balances}
    family = next(family for family in _families(pde, terms) if balance in family)
    if len(family) > 1:
        speeds = [[speed(pde, terms[b], o.unknown) for o in family] for b in family]
        return law.capacity * _radius(sp.Matrix(speeds))
    groups = jets.collect(law.fluxes[axis])
    carried = {
        k: v for k, v in groups.items() if jets.depth(k, axis, balance.unknown) < 1
    }
    return sp.Abs(between_jumps(partial(combine(carried), jets.of(balance.unknown))))


def upwinded(pde: Pde) -> dict[Balance, sp.Expr]:
    """Each balance's value, with its advection as the scheme asks."""
    jets, scheme = pde.jets, pde.scheme
    if scheme.advection == "central":
        return {balance: balance.value for balance in pde.balances}
    if jets.complex or any(balance.time_order == 2 for balance in pde.balances):
        raise SpecError(
            f'advection="{scheme.advection}" is not supported for complex fields or '
            'equations of second order in time. Use advection="central".'
        )
    groups = {balance: jets.collect(balance.value) for balance in pde.balances}
    added = dict.fromkeys(pde.balances, sp.S.Zero)
    for axis in jets.axes:
        terms = {balance: carriers(pde, balance, axis) for balance in pde.balances}
        for family in _families(pde, terms):
            values = [jets.of(balance.unknown) for balance in family]
            own = {b: [c for c in terms[b] if c.flux.has(*values)] for b in family}
            matrix = sp.Matrix(
                [[speed(pde, own[b], o.unknown) for o in family] for b in family]
            )
            for balance in family:
                if len(family) == 1:
                    change = _scalar(pde, balance, own[balance], axis)
                else:
                    change = _coupled(pde, balance, own[balance], axis, _radius(matrix))
                added[balance] -= pde.orientation(balance) * change
                for carrier in own[balance]:
                    del groups[balance][carrier.key]
        _refuse_gradient_laws(pde, groups, axis)
    return {balance: combine(groups[balance]) + added[balance] for balance in groups}


def _families(pde: Pde, terms: dict[Balance, list[Carrier]]) -> list[list[Balance]]:
    """The balances, grouped with those that they exchange waves with."""
    moving = [b for b in terms if b.time_order]
    reach = {
        b: {b}
        | {o for o in moving if b in moving and speed(pde, terms[b], o.unknown) != 0}
        for b in terms
    }
    for middle in terms:
        for balance in terms:
            if middle in reach[balance]:
                reach[balance] |= reach[middle]
    families = [
        tuple(o for o in terms if o in reach[b] and b in reach[o]) for b in terms
    ]
    return [list(family) for family in dict.fromkeys(families)]


def _is_uniform(pde: Pde, carrier: Carrier, axis: int) -> bool:
    return not pde.jets.varies(carrier.factor, axis)


def _scalar(pde: Pde, balance: Balance, terms: list[Carrier], axis: int) -> sp.Expr:
    value = pde.jets.of(balance.unknown)
    whole = [c for c in terms if _is_uniform(pde, c, axis)]
    if any(c.flux != value for c in whole):
        flux = sp.Add(*(c.factor * c.flux for c in whole))
        terms = [
            Carrier(sp.S.One, sp.S.One, flux),
            *(c for c in terms if c not in whole),
        ]
    velocity = sp.Add(*(c.factor for c in terms if c.flux == value))
    change = sp.Max(velocity, 0) * Biased(value, axis, 1) + sp.Min(
        velocity, 0
    ) * Biased(value, axis, -1)
    for carrier in terms:
        if carrier.flux != value:
            sense = sampling.sign(pde.jets, carrier.factor)
            if not sense:
                raise SpecError(
                    f"In {balance.label}, the factor of the flux "
                    f"{text(pde.jets.restore(carrier.flux))} has no fixed sign, so "
                    "the flux cannot be upwinded. Take the factor into the flux."
                )
            size = sp.Abs(between_jumps(partial(carrier.flux, value)))
            change += (
                sense
                * carrier.factor
                * _split(pde, sense * carrier.flux, value, size, axis)
            )
    return change


def _coupled(
    pde: Pde, balance: Balance, terms: list[Carrier], axis: int, size: sp.Expr
) -> sp.Expr:
    whole = [c for c in terms if _is_uniform(pde, c, axis)]
    others = [c for c in terms if c not in whole]
    if others and pde.scheme.advection == "weno5":
        raise SpecError(
            f'advection="weno5" needs a system in conservation form, but {balance.label} '
            f"has {text(pde.jets.restore(others[0].key))} with a varying factor. "
            'Write each equation as q.diff(t) + sp.Derivative(flux, x), or use "upwind".'
        )
    flux = sp.Add(*(c.factor * c.flux for c in whole))
    change = _split(pde, flux, pde.jets.of(balance.unknown), size, axis)
    return change + sp.Add(*(c.factor * Biased(c.flux, axis, 0) for c in others))


def _split(
    pde: Pde, flux: sp.Expr, value: sp.Symbol, size: sp.Expr, axis: int
) -> sp.Expr:
    """The derivative of `flux`, whose waves are no faster than `size`."""
    if pde.scheme.advection == "upwind":
        return (Biased(flux, axis, 0) if flux != 0 else 0) - Damping(size, value, axis)
    fastest = (
        Largest(size) if any(pde.jets.varies(size, a) for a in pde.jets.axes) else size
    )
    return sum(
        Biased((flux + wind * fastest * value) / 2, axis, wind) for wind in (1, -1)
    )


def _radius(matrix: sp.Matrix) -> sp.Expr:
    """The largest wave speed, or an upper bound where there is no short formula."""
    s = sp.Dummy()
    opaque = {
        part: sp.Dummy(real=True)
        for part in sorted(matrix.atoms(sp.Function, sp.Pow), key=sp.default_sort_key)
        if not (part.is_Pow and part.exp.is_Integer)
    }
    masked = matrix.xreplace(opaque)
    polynomial = sp.numer(
        sp.cancel((s * sp.eye(matrix.rows) - masked).det(method="berkowitz"))
    )
    spreads: dict[sp.Expr, sp.Expr] = {}  # the roots are centre +- spread
    for factor, _ in sp.factor_list(polynomial)[1]:
        terms = sp.Poly(factor, s).all_coeffs()
        if len(terms) > 3:
            return sp.sqrt(sp.Abs((matrix * matrix).trace()))  # the speeds are real
        if len(terms) > 1:
            centre = sp.cancel(-terms[1] / terms[0] / (len(terms) - 1))
            square = (
                sp.factor(centre**2 - terms[2] / terms[0]) if len(terms) == 3 else 0
            )
            spreads[centre] = sp.Max(spreads.get(centre, 0), sp.sqrt(sp.Abs(square)))
    sizes = (sp.Abs(centre) + spread for centre, spread in spreads.items())
    return sp.Max(*sizes).xreplace({dummy: part for part, dummy in opaque.items()})


def _refuse_gradient_laws(
    pde: Pde, groups: dict[Balance, dict[sp.Expr, sp.Expr]], axis: int
) -> None:
    for balance, rest in groups.items():
        slope = pde.jets.of(balance.unknown, axis, 1)
        is_first_order = pde.jets.depth(balance.value, axis, balance.unknown) == 1
        for key in rest:
            if is_first_order and key.has(slope):
                raise SpecError(
                    f"{balance.label} is nonlinear in {slope.name}. Upwinding such "
                    "Hamilton-Jacobi terms is not supported: add a diffusion term."
                )
