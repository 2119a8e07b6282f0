"""Putting together the system of a problem on a shape."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np
import sympy as sp

from fdgen.calculus.arrays import Arrays
from fdgen.discretize.assembly import with_nodal_defaults
from fdgen.discretize.checks import properties, well_posed
from fdgen.discretize.default_scheme import choose_integrator, choose_stepper
from fdgen.discretize.differences.grid import make_axes
from fdgen.discretize.differences.upwinding import carriers, speed, upwinded
from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.balances import Balance, read_balances
from fdgen.discretize.equations.jets import Div, Jets, partial
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.equations.product_rule import ROUGH, to_jets
from fdgen.discretize.system import Field, Report, Requirement, Row, Shape, System, Transport
from fdgen.schemes.scheme import Scheme
from fdgen.shapes import damping, scope
from fdgen.shapes.duties import Duty, check_covered, duties_of
from fdgen.shapes.geometry import Geometry, geometry_of
from fdgen.shapes.reports import report_of
from fdgen.shapes.rows import EdgeRows
from fdgen.shapes.terms import Terms
from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.spec.shapes import by_components


def shape_system(model: Model, scheme: Scheme) -> System:
    """The difference equations for `model`, or a `SpecError` that says why there are none."""
    scope.check_scheme(scheme)
    model = with_nodal_defaults(model)
    pde = _pde(model, scheme)
    held = scope.held_unknowns(pde)
    duties, geometry = duties_of(pde, held, model.boundaries), geometry_of(model)
    check_covered(pde, held, duties, geometry)
    _check(pde)
    hidden = damping.damped_fields(pde, held)
    skeleton = _skeleton(pde, model, tuple(hidden.values()))
    terms = Terms(pde, Arrays(skeleton))
    fields = tuple(dataclasses.replace(f, start=_start(terms, f)) for f in skeleton.fields)
    skeleton = dataclasses.replace(skeleton, fields=fields, report=Report())
    equations = list(_equation_rows(terms))
    interior = _with_rows(dataclasses.replace(skeleton, fields=fields[: len(equations)]), terms, equations)
    edges = EdgeRows(terms, {f.symbol for f in fields if f.unknown in held or f in hidden.values()})
    balances = {balance.unknown: balance for balance in pde.balances}
    rows = equations + [row for d in duties for row in edges.of(balances[d.unknown], d)]
    checked = dataclasses.replace(
        skeleton,
        transports=tuple(_transports(terms, held, duties)),
        requirements=(*_requirements(terms), *_mildly_mixed(terms)),
    )
    system = _with_rows(checked, terms, damping.with_damping(rows, hidden, edges, duties))
    terms.rates = dict(zip(terms.arrays.fields, terms.arrays.system.report.rates, strict=True))
    corners = _reentrant(geometry)
    shape = Shape(
        interior=_without_edges(interior),
        edges=tuple((duty.unknown.name, duty.edge, duty.part) for duty in duties),
        firm=tuple(dict.fromkeys(duty.part for duty in duties if duty.is_firm)),
        # At order 4 the longer stencils are too far from symmetry for waves and mixed terms.
        degree=scheme.order + (scheme.order == 2 or not (hidden or _mixed(pde))),
        is_narrow=_may_jump(pde),
        hidden=len(hidden),
        is_symmetric=_is_symmetric(pde),
        corners=corners,
    )
    notes = (*[corners] * bool(corners), *[damping.NOTE] * bool(hidden))
    return dataclasses.replace(system, shape=shape, report=report_of(system, terms), notes=notes)


def _pde(model: Model, scheme: Scheme) -> Pde:
    """In its conditions the normal's components are plain symbols."""
    components = tuple(sp.Dummy(f"n_{axis.symbol}", real=True) for axis in model.axes)
    boundaries = (
        dataclasses.replace(b, expression=by_components(b.expression, model, components))
        for b in model.boundaries
    )
    jets = Jets(dataclasses.replace(model, boundaries=tuple(boundaries)))
    return Pde(jets, scheme, read_balances(jets, scheme))


def _check(pde: Pde) -> None:
    well_posed.check_initial_conditions(pde)
    well_posed.check_direction(pde)
    well_posed.check_elliptic(pde)
    well_posed.check_eigenproblem(pde, properties.statements(pde), properties.is_linear(pde))
    scope.check_equations(pde)


def _skeleton(pde: Pde, model: Model, hidden: tuple[Field, ...]) -> System:
    """The grid, the fields and the time scheme, with no rows yet."""
    jets, scheme = pde.jets, pde.scheme
    own = (
        Field(symbol := jets.of(b.unknown, time=order), b.unknown, order, symbol.name, None)
        for b in pde.balances
        for order in range(1 + (b.time_order == 2))
    )
    fields = (*own, *hidden)
    axes = (dataclasses.replace(a, fewest=scheme.order + 2) for a in make_axes(jets, scheme))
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
        floating=properties.floating_fields(pde),
        stores=any(balance.stores for balance in pde.balances),
        report=Report(rates=tuple(jets.array(f"{field.name}_rate") for field in fields)),
    )


def _start(terms: Terms, field: Field) -> sp.Expr | None:
    model = terms.model
    given = [i.value for i in model.initials if (i.unknown, i.order) == (field.unknown, field.order)]
    value = given[0] if given else None if field.order else model.guess.get(field.unknown)
    return None if value is None else terms.nodal(to_jets(terms.jets, value))


def _equation_rows(terms: Terms) -> Iterator[Row]:
    for balance, value in upwinded(terms.pde).items():
        if balance.time_order == 2:
            u = terms.jets.of(balance.unknown)
            yield Row(u, balance.field, u, f"{balance.field.name} is the rate of {u.name}")
        mass = None if balance.mass is None else terms.nodal(balance.mass)
        yield Row(balance.field, terms.nodal(value), mass, balance.label, equation=balance.equation, scale=balance.scale)


def _with_rows(skeleton: System, terms: Terms, rows: list[Row]) -> System:
    arrays = terms.arrays
    formulas = [e for row in rows for e in (row.value, row.mass) if e is not None]
    live = [term for term in arrays.needed(formulas)[1] if arrays.is_live(term.symbol)]
    state = {*arrays.fields, *(term.symbol for term in live)}
    is_linear = all(properties.is_affine(e, state) for e in (*formulas, *(t.operand for t in live)))
    used = [*formulas, *(row.solved for row in rows), *(field.start for field in skeleton.fields)]
    used += [part for flow in skeleton.transports for part in (flow.velocity, flow.diffusivity)]
    used += [requirement.holds for requirement in skeleton.requirements]
    samples, needed = arrays.needed(part for part in used if part is not None)
    return dataclasses.replace(skeleton, samples=samples, terms=needed, rows=tuple(rows), linear=is_linear)


def _without_edges(system: System) -> System:
    """The same equations on a periodic box, as the analysis reads them."""
    spans = tuple(dataclasses.replace(span, periodic=True) for span in system.model.axes)
    model = dataclasses.replace(system.model, axes=spans, boundaries=(), outputs={}, until=None)
    axes = (dataclasses.replace(a, interval=span) for a, span in zip(system.axes, spans, strict=True))
    return dataclasses.replace(system, model=model, axes=tuple(axes))


def _transports(terms: Terms, held: list[sp.Expr], duties: list[Duty]) -> Iterator[Transport]:
    """The velocity and diffusivity of each field that diffuses by itself."""
    pde, jets = terms.pde, terms.jets
    for balance in () if jets.complex or pde.model.eigenvalue is not None else pde.balances:
        is_plain = balance.is_pointwise and balance.time_order == 1
        for axis in jets.axes if balance.unknown in held and (is_plain or not pde.model.time) else ():
            diffusivity = pde.orientation(balance) * pde.coefficient(balance, axis, 2)
            velocity = speed(pde, carriers(pde, balance, axis), balance.unknown)
            velocity *= int(pde.scheme.advection == "central")
            if diffusivity != 0 and (velocity != 0 or (is_plain and not diffusivity.is_number)):
                parts = map(terms.nodal, (velocity, diffusivity))
                yield Transport(balance.field, axis, *parts, terms.axes[axis].step)


def _requirements(terms: Terms) -> Iterator[Requirement]:
    """Time must run as stated, and waves must travel."""
    pde, jets, time = terms.pde, terms.jets, terms.model.time
    if time and not (length := pde.direction * (time.end - time.start)).is_number:
        way = "forward" if pde.direction > 0 else "backward"
        message = f"{time.symbol} must run {way} from {text(time.start)} to {text(time.end)}."
        yield Requirement(sp.Gt(length, 0, evaluate=False), message)
    for balance in (b for b in pde.balances if b.time_order == 2 and not jets.complex):
        for stiffness in dict.fromkeys(pde.coefficient(balance, a, 2) for a in jets.axes):
            if not (stiffness.is_number or jets.unknowns(stiffness)) and sampling.sign(jets, stiffness) > 0:
                yield Requirement(
                    sp.Ge(terms.nodal(stiffness), 0, evaluate=False),
                    f"{balance.label} is ill-posed: the square of its wave speed, "
                    f"{pde.spelled(stiffness)}, is negative. Check the parameters' signs.",
                )


def _mixed(pde: Pde) -> list[tuple[Balance, sp.Symbol]]:
    """Each mixed derivative, with the balance that holds it."""
    jets = pde.jets
    return [
        (balance, symbol)
        for balance in pde.balances
        for symbol in jets.unknowns(jets.expand(balance.value))
        if max(jets[symbol].space) == 1 < sum(jets[symbol].space)
    ]


def _mildly_mixed(terms: Terms) -> Iterator[Requirement]:
    """Beyond this, the stencils of order 4 at an edge have modes that grow."""
    pde, jets = terms.pde, terms.jets
    for balance, symbol in _mixed(pde) if pde.scheme.order > 2 else ():
        a, c = (pde.coefficient(balance, k, 2) for k in jets.axes if jets[symbol].space[k])
        is_own = jets[symbol].function == balance.unknown
        most = sp.Rational(13, 20) * (4 * a * c if is_own else (a + c) ** 2)
        sides = (sp.Abs(terms.nodal(side)) for side in (partial(jets.expand(balance.value), symbol) ** 2, most))
        yield Requirement(
            sp.Le(*sides, evaluate=False),
            f"In {balance.label}, {symbol.name} is too strong for order 4 on a shape: that is supported up "
            "to a ratio of 9 between the diffusivities along and across. Generate with order=2.",
        )


def _may_jump(pde: Pde) -> bool:
    """Can a conductivity differ by far between neighbours? A weight that is negative would
    then outweigh the others."""
    jets = pde.jets
    fluxes = (term.args[0] for balance in pde.balances for term in balance.value.atoms(Div))
    return pde.scheme.order == 2 and any(
        flux.has(*ROUGH) or any(not any(jets[s].space) for s in jets.within(flux))
        for flux in fluxes
        if any(jets.depth(flux, axis) > 0 for axis in jets.axes)
    )


def _is_symmetric(pde: Pde) -> bool:
    """Is it one real field, with no drift, and no slope along the edge in a condition?"""
    jets = pde.jets
    if pde.model.eigenvalue is None or jets.complex or pde.balances[1:]:
        return False
    (balance,) = pde.balances
    u, bends = balance.unknown, {pde.coefficient(balance, a, 2) for a in jets.axes}
    has_drift = any(
        sp.expand(pde.coefficient(balance, a, 1) - jets.total(pde.coefficient(balance, a, 2), a)) != 0
        for a in jets.axes
    )
    slopes = [{c.value.has(jets.of(u, a, 1)) for a in jets.axes} for c in pde.conditions]
    is_slanted = any(True in own for own in slopes) and len(bends) > 1
    return not (has_drift or _mixed(pde) or is_slanted or any(len(own) > 1 for own, c in zip(slopes, pde.conditions, strict=True) if c.boundary.axis < 0))


def _reentrant(geometry: Geometry | None) -> str:
    found = [] if geometry is None else np.flatnonzero(geometry.survey.shares > 0.5)
    if geometry is None or not len(found):
        return ""
    return (
        f"The shape has a re-entrant corner at {geometry.where(found[0])}. A solution is in general "
        "singular there, and that lowers the order of any scheme: at a right angle, to 2/3 "
        "beside the corner and to 4/3 elsewhere and in eigenvalues. Round the corner off, or "
        "compare several grids."
    )
