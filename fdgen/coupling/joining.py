"""The system of any problem: its groups' own, with each link replaced by what it reads."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterator
from typing import Any

import sympy as sp

from fdgen.calculus.arrays import Arrays
from fdgen.coupling import whole_checks
from fdgen.coupling.duties import Surplus, share_out
from fdgen.coupling.grids import Grid
from fdgen.coupling.groups import Duties, Group, groups_of
from fdgen.coupling.integrals import Integrals
from fdgen.coupling.joints import joining_ties, layers_of
from fdgen.coupling.layers import Layers
from fdgen.coupling.levels import slack_of, with_slack
from fdgen.coupling.links import WallKey
from fdgen.coupling.ownership import owners
from fdgen.coupling.reports import with_report
from fdgen.coupling.sources import with_spikes
from fdgen.coupling.wall_slopes import with_rate_in_mass
from fdgen.discretize.assembly import assembled, with_nodal_defaults
from fdgen.discretize.default_scheme import choose_integrator, choose_stepper
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.system import Axis, Block, Field, Mapped, Row, System
from fdgen.errors import SpecError
from fdgen.schemes.scheme import Scheme
from fdgen.spec.model import Model, Tie
from fdgen.spec.places import placed


def system_of(model: Model, scheme: Scheme) -> System:
    """The difference equations for `model`, or a `SpecError` that says why there are none."""
    if model.is_coupled:
        whole_checks.check_scheme(model, scheme)
        return _coupled(with_spikes(model, owners(model)), model, scheme)
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        system, lowering = assembled(model, scheme)
    if not system.floating and layers_of(model, scheme).joints:
        try:
            divided = _coupled(_tied(model), _tied(model), scheme)
            return dataclasses.replace(divided, undivided=system)
        except SpecError:
            pass  # the warning that the order is lost stands
    for warning in given:
        warnings.warn(warning.message, stacklevel=4)
    layers = Layers(model)
    grids = [Grid(group, system, lowering) for group in groups_of(layers)]
    return _sized(with_report(system, layers, grids), grids, grow_only=True)


def _tied(model: Model) -> Model:
    """A plain model in the spelling of a coupled one."""
    ties = []
    for index, boundary in enumerate(model.boundaries):
        span = model.axes[boundary.axis]
        there = placed(
            boundary.expression, model, {span.symbol: span.at(boundary.side)}
        )
        ties.append(Tie(there, boundary.written, boundary.label, index))
    return dataclasses.replace(model, boundaries=(), ties=tuple(ties), is_coupled=True)


def _coupled(
    model: Model, stated: Model, scheme: Scheme, slacks: tuple[sp.Expr, ...] = ()
) -> System:
    """`model` is the `stated` one with its spikes, and with these unknowns as `slacks`."""
    layers, own = layers_of(model, scheme), owners(model)
    groups, ties = groups_of(layers), [*model.ties, *joining_ties(layers, own)]
    try:
        duties = share_out(layers, groups, own, ties, scheme)
    except Surplus as surplus:
        model, slack = with_slack(model, own, surplus)
        return _coupled(model, stated, scheme, (*slacks, slack))
    grids = [_laid_out(group, duties[group], scheme) for group in groups]
    skeleton, one_sided = _skeleton(stated, scheme, layers, grids), set[WallKey]()
    while True:
        links = Integrals(layers, grids, Arrays(skeleton), one_sided)
        rows = [row for grid in grids for row in _rows(grid, duties[grid.group])]
        for wall, slope in links.slopes.items():
            if slope is None:
                continue
            moved = [with_rate_in_mass(links.arrays, row, slope) for row in rows]
            if None in moved:
                one_sided.add(wall)
                break
            rows = [new or old for new, old in zip(moved, rows, strict=True)]
        else:
            break
    system = _joined(
        skeleton, links.arrays, grids, rows, [slack_of(s, links) for s in slacks]
    )
    blocks = (_block(grid, duties[grid.group]) for grid in grids)
    system = whole_checks.checked(dataclasses.replace(system, blocks=tuple(blocks)))
    return _sized(with_report(_sized(system, grids), layers, grids), grids)


def _laid_out(group: Group, duties: Duties, scheme: Scheme) -> Grid:
    problem = group.problem(duties)
    return Grid(group, *assembled(problem, group.scheme(scheme, problem)))


def _block(grid: Grid, duties: Duties) -> Block:
    group = grid.group
    links = {**{own: u for u, own in group.own.items() if own != u}, **group.links}
    indices = tuple(equation.index for equation in duties.equations)
    return Block(
        grid.system,
        grid.lowering.pde.scheme,
        group.title,
        tuple(links.items()),
        indices,
        not grid.axes,
    )


def _skeleton(
    model: Model, scheme: Scheme, layers: Layers, grids: list[Grid]
) -> System:
    """The grid, the fields and the time scheme, with no rows yet."""
    axes, parts = [], []
    for index, span in enumerate(model.axes):
        grid = next(grid for grid in grids if index in grid.axes)
        axes.append(
            dataclasses.replace(grid.system.axes[grid.axes.index(index)], interval=span)
        )
    for part in range(len(layers.joints) - 1):
        parts.append(_part(axes[layers.axis], layers, part))
    fields = [field for grid in grids for field in _fields(grid, len(axes))]
    fields.sort(key=lambda f: (len(f.lacks), layers.model.unknowns.index(f.unknown)))
    balances = [balance for grid in grids for balance in grid.lowering.pde.balances]
    pde = Pde(grids[0].jets, scheme, balances)
    if model.time and not any(balance.time_order for balance in balances):
        raise SpecError(
            f"No equation has a derivative in {model.time.symbol}. For a steady problem "
            f"leave out time=, and make {model.time.symbol} a parameter if data hold it."
        )
    return System(
        model=with_nodal_defaults(model),
        order=scheme.order,
        axes=tuple(axes),
        fields=tuple(fields),
        samples=(),
        terms=(),
        rows=(),
        slopes=(),
        linear=False,
        complex=grids[0].system.complex,
        stepper=choose_stepper(pde),
        integrator=choose_integrator(pde),
        direction=grids[0].system.direction,
        stores=any(grid.system.stores for grid in grids),
        notes=tuple(
            dict.fromkeys(note for grid in grids for note in grid.system.notes)
        ),
        divided=layers.axis,
        parts=tuple(parts),
    )


def _part(whole: Axis, layers: Layers, part: int) -> Axis:
    name = f"{whole.nodes.name}_{part + 1}"
    nodes, midpoints = sp.Dummy(name, real=True), sp.Dummy(f"{name}_mid", real=True)
    span = dataclasses.replace(layers.span(layers.axis, part), symbol=nodes)
    return Axis(
        span,
        sp.Dummy(f"d{name}", positive=True),
        midpoints,
        sp.Dummy(),
        sp.Dummy(),
        None,
        2,
    )


def _fields(grid: Grid, dimensions: int) -> Iterator[Field]:
    stated = {own: unknown for unknown, own in grid.group.own.items()}
    lacks = tuple(axis for axis in range(dimensions) if axis not in grid.axes)
    for field in grid.system.fields:
        yield dataclasses.replace(
            field, unknown=stated[field.unknown], lacks=lacks, part=grid.part
        )


def _rows(grid: Grid, duties: Duties) -> Iterator[Row]:
    for row in grid.system.rows:
        if row.face and not grid.axes:
            continue
        axis = row.face and grid.axes[row.face[0]]
        value, mass, solved = (
            None if part is None else grid.lift(part, axis)
            for part in (row.value, row.mass, row.solved)
        )
        index = None if row.equation is None else duties.equations[row.equation].index
        face = row.face and (grid.axes[row.face[0]], row.face[1])
        yield dataclasses.replace(
            row, value=value, mass=mass, solved=solved, face=face, equation=index
        )


def _joined(
    skeleton: System,
    arrays: Arrays,
    grids: list[Grid],
    rows: list[Row],
    slacks: list[Any],
) -> System:
    grid_of = {field.symbol: grid for grid in grids for field in grid.system.fields}
    fields = tuple(
        dataclasses.replace(
            f, start=None if f.start is None else grid_of[f.symbol].lift(f.start)
        )
        for f in skeleton.fields
    )
    transports = tuple(
        dataclasses.replace(
            flow,
            axis=grid.axes[flow.axis],
            velocity=grid.lift(flow.velocity),
            diffusivity=grid.lift(flow.diffusivity),
            spacing=grid.lift(flow.spacing),
        )
        for grid in grids
        for flow in grid.system.transports
    )
    requirements = {}
    for grid in grids:
        for each in grid.system.requirements:
            face = each.face and (grid.axes[each.face[0]], each.face[1])
            sides = (grid.lift(side, face and face[0]) for side in each.holds.args)
            holds = each.holds.func(*sides, evaluate=False)
            requirements[holds] = dataclasses.replace(each, holds=holds, face=face)
    # A check goes without the rate at a wall, which only a mass can take.
    known = {*arrays.terms, *arrays.samples, *arrays.state}

    def is_free(value: sp.Basic) -> bool:
        return not any(
            s.name == "rate" and s.is_Dummy for s in arrays.sources(value) - known
        )

    transports = tuple(
        t for t in transports if is_free(sp.Tuple(t.velocity, t.diffusivity))
    )
    rows.sort(
        key=lambda row: (
            (len(fields), 0) if row.face else (arrays.fields.index(row.field), 0)
        )
    )
    used = [part for row in rows for part in (row.value, row.mass) if part is not None]
    used += [field.start for field in fields if field.start is not None]
    used += [part for flow in transports for part in (flow.velocity, flow.diffusivity)]
    used += [
        *filter(is_free, requirements),
        *(term for slack in slacks for term in slack.terms),
    ]
    samples, terms = arrays.needed(used)
    lumped = {
        field.symbol for field in fields if len(field.lacks) == len(skeleton.axes)
    }
    shared = arrays.sources(
        sp.Tuple(
            *(p for r in rows if r.field not in lumped for p in (r.value, r.mass or 0))
        )
    )
    terms = tuple(
        (
            dataclasses.replace(term, kind="link")
            if isinstance(term, Mapped)
            and term.kind == "sum"
            and term.symbol in shared
            and arrays.is_live(term.symbol)
            and term.axis < len(skeleton.axes)
            and all(axis < len(skeleton.axes) for axis in arrays.layout(term.symbol))
            else term
        )
        for term in terms
    )
    return dataclasses.replace(
        skeleton,
        fields=fields,
        samples=samples,
        terms=terms,
        rows=tuple(rows),
        transports=transports,
        requirements=tuple(r for holds, r in requirements.items() if is_free(holds)),
        slacks=tuple(slacks),
    )


def _sized(system: System, grids: list[Grid], grow_only: bool = False) -> System:
    """`system` with the fewest intervals on which all of its formulas fit."""
    if grow_only and not (system.report.outputs or system.report.margins):
        return system
    axes, parts = list(system.axes), list(system.parts)
    for grid in grids:
        for index, fewest in zip(grid.axes, grid.fewest(), strict=False):
            is_cut = grid.part is not None and index == system.divided
            held, place = (parts, grid.part or 0) if is_cut else (axes, index)
            least = max(held[place].fewest, fewest, system.order + 1)
            held[place] = dataclasses.replace(held[place], fewest=least)
    if parts:
        total = sum(part.fewest for part in parts)
        axes[system.divided] = dataclasses.replace(axes[system.divided], fewest=total)
    return dataclasses.replace(system, axes=tuple(axes), parts=tuple(parts))
