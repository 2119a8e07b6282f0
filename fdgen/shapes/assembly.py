"""Putting together the system of a problem on a shape."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import sympy as sp

from fdgen.calculus.arrays import Arrays
from fdgen.discretize.assembly import with_nodal_defaults
from fdgen.discretize.checks import properties, well_posed
from fdgen.discretize.default_scheme import choose_integrator, choose_stepper
from fdgen.discretize.differences.grid import make_axes
from fdgen.discretize.differences.upwinding import upwinded
from fdgen.discretize.equations.balances import Balance, read_balances
from fdgen.discretize.equations.conservation_laws import Law
from fdgen.discretize.equations.jets import Jets
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import to_jets
from fdgen.discretize.system import (
    Field,
    Report,
    Row,
    Shape,
    System,
)
from fdgen.errors import SpecError
from fdgen.schemes.scheme import Scheme
from fdgen.shapes import at_run_time, closed, damping, scope, traits
from fdgen.shapes.duties import check_covered, duties_of
from fdgen.shapes.geometry import geometry_of
from fdgen.shapes.numbers import Numbers
from fdgen.shapes.reports import report_of
from fdgen.shapes.rows import EdgeRows
from fdgen.shapes.terms import OnMesh, Terms
from fdgen.spec.model import Model
from fdgen.spec.shapes import by_components


def shape_system(model: Model, scheme: Scheme) -> System:
    """The difference equations for `model`, or a `SpecError` that says why there are none."""
    scope.check_scheme(scheme)
    numbers = Numbers(with_nodal_defaults(model))
    pde = _pde(numbers.plain, scheme)
    held = scope.held_unknowns(pde)
    duties, geometry = duties_of(pde, held, numbers.plain.boundaries), geometry_of(
        model
    )
    check_covered(pde, held, duties, geometry)
    floating = numbers.floating(properties.floating_fields(pde), pde.jets)
    _check(pde, floating, numbers)
    short, (lumped, sums) = damping.damped_fields(pde, held), numbers.fields(pde.jets)
    own = _own_fields(pde)
    skeleton = _skeleton(
        pde, numbers.model, (*own, *lumped, *sums, *short.values()), floating
    )
    interior = _interior(
        pde, dataclasses.replace(skeleton, model=numbers.plain, fields=own)
    )
    terms = Terms(pde, Arrays(skeleton))
    numbers.bind(terms)
    fields = (
        dataclasses.replace(
            f, start=numbers.start(terms, f) if f in lumped + sums else _start(terms, f)
        )
        for f in skeleton.fields
    )
    skeleton = dataclasses.replace(
        skeleton,
        fields=tuple(fields),
        transports=tuple(at_run_time.transports(terms, held)),
        requirements=tuple(at_run_time.requirements(terms, duties)),
    )
    follows = [f for f in own if f.unknown in held] + lumped + sums + [*short.values()]
    edges, balances = EdgeRows(terms, {f.symbol for f in follows}), {
        b.unknown: b for b in pde.balances
    }
    has_corners = traits.may_be_reentrant(model, geometry)
    has_notches = has_corners and traits.suits_notches(pde, duties)
    laws = closed.leaky_laws(terms, duties, has_corners and not has_notches)
    rows = list(_equation_rows(terms, held if scheme.order == 2 else [], laws))
    rows += [row for duty in duties for row in edges.of(balances[duty.unknown], duty)]
    rows += numbers.rows(terms)
    system = _with_rows(
        skeleton, terms, damping.with_damping(rows, short, edges, duties)
    )
    terms.rates = dict(zip(terms.arrays.fields, skeleton.report.rates, strict=True))
    shape = Shape(
        interior=interior,
        edges=tuple((duty.unknown.name, duty.edge, duty.part) for duty in duties),
        firm=tuple(dict.fromkeys(duty.part for duty in duties if duty.is_firm)),
        # At order 4 the longer stencils are too far from symmetry for waves and mixed terms.
        degree=scheme.order
        + (scheme.order == 2 or not (short or scope.mixed_terms(pde))),
        is_narrow=traits.may_jump(pde),
        hidden=len(sums) + len(short),
        has_notches=has_notches,
        is_wary=bool(short) or traits.is_oblique(pde, duties),
        numbers=tuple(field.name for field in lumped + sums),
        is_symmetric=traits.is_symmetric(pde),
        corners=traits.reentrant(geometry, duties, has_notches),
    )
    notes = (
        *[shape.corners] * bool(shape.corners),
        *[damping.NOTE] * bool(short),
        *closed.notes(laws),
    )
    named = {n: name for n, name in numbers.names.items() if n not in numbers.taken}
    report = report_of(system, terms, named, numbers.levels)
    return dataclasses.replace(system, shape=shape, report=report, notes=notes)


def _check(pde: Pde, floating: tuple[sp.Symbol, ...], numbers: Numbers) -> None:
    well_posed.check_initial_conditions(pde)
    well_posed.check_direction(pde)
    well_posed.check_elliptic(pde)
    if pde.model.eigenvalue is not None and (numbers.lumped or numbers.live):
        raise SpecError(
            "An eigenproblem with an integral, a value at a point or a lumped unknown"
            " is not supported on a shape."
        )
    well_posed.check_eigenproblem(
        pde, properties.statements(pde), properties.is_linear(pde)
    )
    scope.check_equations(pde, floating)


def _pde(model: Model, scheme: Scheme) -> Pde:
    """In its conditions the normal's components are plain symbols."""
    components = tuple(sp.Dummy(f"n_{axis.symbol}", real=True) for axis in model.axes)
    boundaries = (
        dataclasses.replace(
            b, expression=by_components(b.expression, model, components)
        )
        for b in model.boundaries
    )
    jets = Jets(dataclasses.replace(model, boundaries=tuple(boundaries)))
    return Pde(jets, scheme, read_balances(jets, scheme))


def _own_fields(pde: Pde) -> tuple[Field, ...]:
    return tuple(
        Field(
            symbol := pde.jets.of(b.unknown, time=order),
            b.unknown,
            order,
            symbol.name,
            None,
        )
        for b in pde.balances
        for order in range(1 + (b.time_order == 2))
    )


def _skeleton(
    pde: Pde, model: Model, fields: tuple[Field, ...], floating: tuple[sp.Symbol, ...]
) -> System:
    """The grid, the fields and the time scheme, with no rows yet."""
    jets, scheme = pde.jets, pde.scheme
    axes = (
        dataclasses.replace(a, fewest=scheme.order + 2) for a in make_axes(jets, scheme)
    )
    return System(
        model=model,
        order=scheme.order,
        axes=tuple(axes),
        fields=fields,
        samples=(),
        terms=(),
        rows=(),
        slopes=(),
        linear=False,
        complex=jets.complex,
        stepper=choose_stepper(pde),
        integrator=choose_integrator(pde),
        direction=pde.direction,
        floating=floating,
        stores=any(balance.stores for balance in pde.balances),
        report=Report(
            rates=tuple(jets.array(f"{field.name}_rate") for field in fields)
        ),
    )


def _start(terms: Terms, field: Field) -> sp.Expr | None:
    model = terms.model
    given = [
        i.value
        for i in model.initials
        if (i.unknown, i.order) == (field.unknown, field.order)
    ]
    value = (
        given[0] if given else None if field.order else model.guess.get(field.unknown)
    )
    return None if value is None else terms.nodal(to_jets(terms.jets, value))


def _equation_rows(
    terms: Terms, layered: list[sp.Expr], laws: dict[Balance, Law]
) -> Iterator[Row]:
    """The conductivities of the `layered` unknowns may jump. The `laws` are kept exactly."""
    for balance, value in upwinded(terms.pde).items():
        terms.allows_jumps = balance.unknown in layered and balance.time_order < 2
        if balance.time_order == 2:
            u = terms.jets.of(balance.unknown)
            yield Row(
                u, balance.field, u, f"{balance.field.name} is the rate of {u.name}"
            )
        mass = None if balance.mass is None else terms.nodal(balance.mass)
        value = terms.nodal(value)
        if balance in laws:
            value = closed.sealed(terms, balance, laws[balance], value)
        yield Row(
            balance.field,
            value,
            mass,
            balance.label,
            equation=balance.equation,
            scale=balance.scale,
        )
    terms.allows_jumps = False


def _with_rows(skeleton: System, terms: Terms, rows: list[Row]) -> System:
    arrays = terms.arrays
    formulas = [e for row in rows for e in (row.value, row.mass) if e is not None]
    live = [term for term in arrays.needed(formulas)[1] if arrays.is_live(term.symbol)]
    state = {*arrays.fields, *(term.symbol for term in live)}
    is_linear = all(
        properties.is_affine(e, state) for e in (*formulas, *(t.operand for t in live))
    )
    used = [
        *formulas,
        *(t.given for t in live if isinstance(t, OnMesh) and t.role == "conduction"),
    ]
    used += [t.given[1] for t in live if isinstance(t, OnMesh) and t.role == "sealing"]
    used += [*(row.solved for row in rows), *(field.start for field in skeleton.fields)]
    used += [
        part
        for flow in skeleton.transports
        for part in (flow.velocity, flow.diffusivity)
    ]
    used += [requirement.holds for requirement in skeleton.requirements]
    samples, needed = arrays.needed(part for part in used if part is not None)
    return dataclasses.replace(
        skeleton, samples=samples, terms=needed, rows=tuple(rows), linear=is_linear
    )


def _interior(pde: Pde, skeleton: System) -> System:
    """The equations of the fields on a periodic box, as the analysis reads them."""
    skeleton = dataclasses.replace(skeleton, report=Report())
    terms = Terms(pde, Arrays(skeleton))
    system = _with_rows(skeleton, terms, list(_equation_rows(terms, [], {})))
    spans = tuple(
        dataclasses.replace(span, periodic=True) for span in system.model.axes
    )
    model = dataclasses.replace(
        system.model, axes=spans, boundaries=(), outputs={}, until=None
    )
    axes = (
        dataclasses.replace(a, interval=span)
        for a, span in zip(system.axes, spans, strict=True)
    )
    return dataclasses.replace(system, model=model, axes=tuple(axes))
