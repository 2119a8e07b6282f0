"""Putting the discrete system together."""

from __future__ import annotations

import dataclasses
from contextlib import suppress
from functools import partial

import sympy as sp

from fdgen.discretize.checks import at_run_time, properties
from fdgen.discretize.checks.well_posed import (
    check_direction,
    check_eigenproblem,
    check_elliptic,
    check_initial_conditions,
)
from fdgen.discretize.closures.search import stable_system
from fdgen.discretize.conditions.counting import check_counts
from fdgen.discretize.conditions.placement import Faces, lay_out
from fdgen.discretize.default_scheme import choose_integrator, choose_stepper
from fdgen.discretize.differences.flux_form import FluxForm, flux_form
from fdgen.discretize.differences.grid import make_axes
from fdgen.discretize.differences.half_cells import CellLowering
from fdgen.discretize.differences.lowering import Lowering
from fdgen.discretize.differences.registry import Registry
from fdgen.discretize.differences.stencil_choice import Operators, Restraint
from fdgen.discretize.differences.upwinding import upwinded
from fdgen.discretize.equations.balances import read_balances
from fdgen.discretize.equations.jets import Jets
from fdgen.discretize.equations.jumps import straddle
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.discretize.equations.removable_zeros import fill_gaps
from fdgen.discretize.rows.boundary import face_rows
from fdgen.discretize.rows.difference_equation import difference_rows, in_turn
from fdgen.discretize.staggered.lowering import StaggeredLowering
from fdgen.discretize.staggered.rows import divisors, with_staggered_rows
from fdgen.discretize.staggered.system import staggered_system
from fdgen.discretize.staggered.walls import check_staggering, staggered_face
from fdgen.discretize.system import Derived, Field, Peak, Row, Slope, System, Term
from fdgen.errors import SpecError
from fdgen.schemes.scheme import ORDERS, Scheme, order_along
from fdgen.spec.model import Model


def assemble_system(model: Model, scheme: Scheme) -> System:
    """The difference equations for `model`, or a `SpecError` that says why there are none."""
    return assembled(model, scheme)[0]


def assembled(model: Model, scheme: Scheme) -> tuple[System, Lowering]:
    """The same, with what turns further expressions into arrays on its grid."""
    pde, faces = laid_out(model, scheme)
    tried: list[Lowering] = []

    def stable(form: FluxForm) -> tuple[System, Lowering]:
        return stable_system(pde, partial(_build, pde, form, tried)), tried[-1]

    if scheme.staggered:
        build = partial(_build, pde, FluxForm({}, faces), tried)
        return staggered_system(pde, faces, build), tried[-1]
    if scheme.difference is None:
        balanced = flux_form(pde, faces)
        # Where no closure of a balance is stable, the conditions keep their rows.
        with suppress(SpecError):
            if balanced.values:
                return stable(balanced)
        return stable(FluxForm({}, faces))
    system = _build(pde, FluxForm({}, faces), tried, [Restraint()] * len(model.axes))
    if len(system.older_levels) > 1:
        starter = assemble_system(model, scheme.replace(difference=None))
        system = dataclasses.replace(system, starter=starter)
    return system, tried[-1]


def laid_out(model: Model, scheme: Scheme) -> tuple[Pde, Faces]:
    """The problem, checked, and how each of its conditions enters."""
    jets = Jets(with_nodal_defaults(model))
    pde = Pde(jets, scheme, read_balances(jets, scheme))
    if scheme.staggered:
        check_staggering(pde)
    check_initial_conditions(pde)
    check_direction(pde)
    check_elliptic(pde)
    check_counts(pde)
    properties.warn_of_layers(pde)
    check_eigenproblem(pde, properties.statements(pde), properties.is_linear(pde))
    faces = {
        (axis, side): (staggered_face if scheme.staggered else lay_out)(pde, axis, side)
        for axis, span in enumerate(model.axes)
        for side in (0, 1)
        if not span.periodic
    }
    return pde, faces


def with_nodal_defaults(model: Model) -> Model:
    """`model` with data functions' defaults that have the right value at every node."""
    defaults = dict(model.parameters)
    for key, value in model.parameters.items():
        if value is not None:
            is_start = any(initial.value.has(key) for initial in model.initials)
            value = straddle(value, [] if is_start else list(model.axes), model)
            defaults[key] = fill_gaps(value, model, lambda _: True)
    return dataclasses.replace(model, parameters=defaults)


def _build(
    pde: Pde, form: FluxForm, tried: list[Lowering], restraints: list[Restraint]
) -> System:
    jets, scheme, faces = pde.jets, pde.scheme, form.faces
    levels = [
        (balance.unknown, order)
        for balance in pde.balances
        for order in range(
            2 if balance.time_order == 2 and scheme.difference is None else 1
        )
    ]
    symbols = [jets.of(unknown, time=order) for unknown, order in levels]
    registry = Registry(jets, make_axes(jets, scheme), symbols)
    operators = Operators(pde, faces, restraints)
    kind = StaggeredLowering if scheme.staggered else CellLowering
    lowering = kind(pde, registry, operators)
    tried.append(lowering)
    history: tuple[sp.Symbol, ...] = ()
    if scheme.difference is None:
        rows = _equation_rows(lowering, form)
        operators.check_all_chosen_are_used()
    else:
        rows, history = difference_rows(lowering)
    ends = face_rows(lowering, symbols)
    rows += with_staggered_rows(lowering, ends, symbols) if scheme.staggered else ends
    rows = in_turn(rows, registry) if history else rows
    fields = tuple(
        Field(symbol, unknown, order, symbol.name, _start(lowering, unknown, order))
        for symbol, (unknown, order) in zip(symbols, levels, strict=True)
    )
    used = [e for row in rows for e in (row.value, row.mass) if e is not None]
    used += [field.start for field in fields if field.start is not None]
    terms = registry.needed(used)[1]
    # A check is not worth a difference that the equations themselves do not take.
    transports = tuple(
        transport
        for transport in (
            at_run_time.transports(lowering) if scheme.difference is None else ()
        )
        if set(registry.needed([transport.velocity, transport.diffusivity])[1])
        <= set(terms)
    )
    requirements = (*at_run_time.requirements(lowering), *divisors(lowering))
    used += [part for t in transports for part in (t.velocity, t.diffusivity)]
    samples, terms = registry.needed([*used, *(r.holds for r in requirements)])
    state = {*symbols, *history}
    for term in terms:
        state |= {term.symbol} if term.operand.free_symbols & state else set()
    is_smooth = not any(isinstance(t, Derived) and t.difference.weno for t in terms)
    parts = [
        *used[: sum(1 + (row.mass is not None) for row in rows)],
        *(t.operand for t in terms if not isinstance(t, Peak)),
    ]
    parts += [
        d for t in terms if isinstance(t, Derived) for d in t.data if d is not None
    ]
    return System(
        model=pde.model,
        order=_order(pde, terms),
        axes=registry.sized_axes(terms),
        fields=fields,
        samples=samples,
        terms=terms,
        rows=tuple(rows),
        slopes=tuple(
            Slope(condition.boundary, jets.of(unknown))
            for face in faces.values()
            for condition, unknown in face.natural
            if all(row.boundary is not condition.boundary for row in rows)
        ),
        linear=is_smooth and all(properties.is_affine(part, state) for part in parts),
        complex=jets.complex,
        stepper=choose_stepper(pde),
        integrator=choose_integrator(pde),
        direction=pde.direction,
        floating=properties.floating_fields(pde),
        transports=transports,
        requirements=requirements,
        balanced=tuple(balance.field for balance in form.values),
        history=history,
        stores=any(balance.stores for balance in pde.balances),
        notes=properties.notes_on(pde, faces, restraints),
    )


def _order(pde: Pde, terms: tuple[Term, ...]) -> int:
    """The scheme's order. Compact stencils raise it, unless fluxes keep the lower one."""
    if any(isinstance(term, Derived) and term.difference.source for term in terms):
        return pde.scheme.order
    order = min(order_along(pde.scheme, span.symbol) for span in pde.model.axes)
    return min(order - order % 2, max(ORDERS))


def _equation_rows(lowering: Lowering, form: FluxForm) -> list[Row]:
    rows = []
    for balance, value in (upwinded(lowering.pde) | form.values).items():
        if balance.time_order == 2:
            u = lowering.jets.of(balance.unknown)
            rows.append(
                Row(
                    u, balance.field, u, f"{balance.field.name} is the rate of {u.name}"
                )
            )
        mass = None if balance.mass is None else lowering.nodal(balance.mass, balance)
        value = lowering.nodal(value, balance)
        rows.append(
            Row(
                balance.field,
                value,
                mass,
                balance.label,
                equation=balance.equation,
                scale=balance.scale,
            )
        )
    return rows


def _start(lowering: Lowering, unknown: sp.Expr, order: int) -> sp.Expr | None:
    model, lowering = lowering.pde.model, lowering.where(unknown)
    given = [
        i.value for i in model.initials if (i.unknown, i.order) == (unknown, order)
    ]
    value = given[0] if given else None if order else model.guess.get(unknown)
    return None if value is None else lowering.nodal(to_jets(lowering.jets, value))
