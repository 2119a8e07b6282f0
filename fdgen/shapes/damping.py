"""The damping that keeps waves bounded on a shape.

The stencils at an edge are not symmetric, so some eigenvalues of the operator J leave the
real axis, the short waves' most. A term in J**2 damps each mode by the square of its own
eigenvalue, whatever its shape. For that the inner J must obey the conditions too, so it is
a further field, which no result shows. At order 4 second differences stand between the two.

Two longer waves of nearly one frequency can also drive each other through the edge. A term
in J itself holds those, and it acts only within a few steps of the edge.
"""

from __future__ import annotations

import dataclasses
import warnings

import sympy as sp

from fdgen.calculus import transform
from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.balances import Balance
from fdgen.discretize.equations.jets import combine
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.system import At, Field, Row
from fdgen.errors import SpecError, SpecWarning
from fdgen.shapes import closed, scope, traits
from fdgen.shapes.duties import Duty
from fdgen.shapes.rows import EdgeRows
from fdgen.shapes.terms import Terms

# How fast the shortest wave decays, as a share of its frequency. The spectra of many shifted
# shapes, in benchmarks/shapes.py, show what is needed.
STRENGTH = {2: sp.Rational(2, 5), 4: sp.Rational(3, 5)}
# The least drag beside an edge whose flux is not along its normal, which is less symmetric.
OBLIQUE = 0.3
NOTE = (
    "Waves are damped a little, since the stencils at the edge could amplify them. The"
    " loss is an error of the scheme's order, and is greatest for waves of a few nodes."
    " At a re-entrant corner with a condition on the slope, two waves of one frequency can"
    " still grow, about as fast as their phases err."
)


def damped_fields(pde: Pde, held: list[sp.Expr]) -> dict[Balance, Field]:
    """The further field of each balance that carries waves."""
    found = {}
    for balance in pde.balances:
        if balance.unknown in held and (
            balance.time_order == 2 or _turns(pde, balance)
        ):
            name = f"{balance.unknown.name}_short"
            function = sp.Function(name)(*pde.model.variables)
            found[balance] = Field(pde.jets.array(name), function, 0, name, None)
    return found


def _turns(pde: Pde, balance: Balance) -> bool:
    """Is it of Schrödinger's kind, with an imaginary diffusivity?"""
    factor = pde.coefficient(balance, 0, 2)
    if balance.time_order != 1 or not factor.has(sp.I):
        return False
    values = sampling.samples(pde.jets, factor) or [
        factor.xreplace(dict.fromkeys(factor.free_symbols, 1))
    ]
    turns = all(abs(sp.re(value)) <= abs(sp.im(value)) / 20 for value in values)
    if turns and pde.scheme.order > 2:
        raise SpecError(
            f"{balance.label} is of Schrödinger's kind. At order 4 that is not"
            " supported on a shape. Use order=2."
        )
    return turns


def with_damping(
    rows: list[Row], fields: dict[Balance, Field], edges: EdgeRows, duties: list[Duty]
) -> list[Row]:
    """`rows` with the damping terms, and then the rows of the further fields."""
    terms, arrays, jets = edges.terms, edges.arrays, edges.jets
    pde, added, further = terms.pde, {}, []
    moving = {jets.of(b.unknown): b.field for b in fields}
    short = {jets.of(b.unknown): field.symbol for b, field in fields.items()}
    for balance, field in fields.items():
        groups = jets.collect(balance.value)
        spatial = {
            k: v
            for k, v in groups.items()
            if any(jets.depth(k, a) > 0 for a in jets.axes)
        }
        operator = terms.nodal(combine(spatial))
        stiffness = sp.Add(
            *(
                4
                * sp.Abs(terms.nodal(pde.coefficient(balance, a, 2)))
                / terms.axes[a].step ** 2
                for a in jets.axes
            )
        )
        if arrays.layout(stiffness):  # where no wave travels there is nothing to damp
            stiffness += sp.Rational(1, 10**100)
        inner = (
            transform.derivative(
                arrays, operator, moving, "rate_of_" * (balance.time_order - 1)
            )
            / stiffness
        )
        own = [duty for duty in duties if duty.unknown == balance.unknown]
        drag = sp.S.Zero
        if balance.time_order == 2:
            drag = _viscosity(terms, own) * sp.sqrt(stiffness) * inner
        if pde.scheme.order > 2:
            inner = terms.mapped("shortest", "shortness", inner)
        outer = transform.derivative(arrays, operator, short, "short_")
        outer = outer if balance.time_order == 1 else -outer / sp.sqrt(stiffness)
        loss = STRENGTH[pde.scheme.order] * outer + drag
        if drag != 0 and not any(duty.is_firm for duty in own):
            # Nothing would stop a level that the drag has set moving.
            law = closed.law_for(pde, balance)
            loss = closed.without_total(terms, balance, law, "damping", loss)
        added[balance.field] = pde.direction * loss
        z, label = (
            field.symbol,
            f"the short waves in {balance.field.name}, which are damped",
        )
        further.append(Row(z, z - inner, None, label, solved=inner))
        if pde.balances[1:] and scope.mixed_terms(pde) and balance.time_order == 2:
            _warn_of_free_edges(balance, own)
        for duty in own:
            condition = terms.condition(duty.boundary, duty.edge)
            value = transform.derivative(arrays, condition, short, "short_")
            value = At(z, 0, duty.edge) if value == 0 else value
            further.append(
                edges.row(
                    z,
                    value,
                    duty,
                    jets.of(balance.unknown),
                    f"as {duty.boundary.label}",
                )
            )
    damped = (
        (
            dataclasses.replace(row, value=row.value + added[row.field])
            if row.face is None and row.field in added
            else row
        )
        for row in rows
    )
    return [*damped, *further]


def _viscosity(terms: Terms, duties: list[Duty]) -> sp.Expr:
    """The strength of the drag beside the edge, for a wave with these conditions."""
    sloped = [duty for duty in duties if not duty.is_firm]
    if not sloped and terms.pde.scheme.order == 2:
        return sp.S.Zero
    least = OBLIQUE * traits.is_oblique(terms.pde, duties)
    given = tuple(duty.edge for duty in sloped), least
    return terms.mapped("viscosity", "viscosity", given=given)


def _warn_of_free_edges(balance: Balance, duties: list[Duty]) -> None:
    if not all(duty.is_firm for duty in duties):
        warnings.warn(
            f"{balance.label} is one of several waves with mixed derivatives, as in"
            " elasticity. At a free edge of a shape these can grow within tens of periods,"
            " above all on a coarse grid. Keep the run short, or add viscosity.",
            SpecWarning,
            stacklevel=2,
        )
