"""An integral that fixes the level which the other conditions leave free.

Then there is one equation more than there are unknowns. The differences satisfy all of them
only up to their error, so a uniform source, the slack, takes that up. A module checks that
the slack is no larger than such an error.
"""

from __future__ import annotations

import dataclasses

import sympy as sp

from fdgen.coupling.duties import Surplus
from fdgen.coupling.integrals import Integrals
from fdgen.coupling.links import Scope
from fdgen.discretize.system import Slack
from fdgen.errors import SpecError
from fdgen.spec.model import Model
from fdgen.spec.places import occurrences


def with_slack(
    model: Model, owners: list[sp.Expr], surplus: Surplus
) -> tuple[Model, sp.Expr]:
    """`model` with the surplus condition as the equation of a new unknown, and that unknown."""
    tie, time = surplus.tie, model.variables[len(model.axes) :]
    held = {unknown for unknown, places in occurrences(tie.expression, model) if places}
    # Each level of a system takes the slack of another equation.
    taken = [u for u in model.unknowns if u.name.startswith("slack of ")]
    free = [
        index
        for index, (unknown, equation) in enumerate(
            zip(owners, model.equations, strict=True)
        )
        if unknown in held
        and not equation.has(*taken)
        and not any(
            term.has(unknown) and set(term.variables) & set(time)
            for term in equation.atoms(sp.Derivative)
        )
    ]
    if not free or model.eigenvalue is not None or not tie.expression.has(sp.Integral):
        raise SpecError(str(surplus)) from None
    name = f"slack of {owners[free[0]].name}"
    slack = sp.Function(name)(*time) if time else sp.Symbol(name)
    equations = list(model.equations)
    equations[free[0]] += slack
    return (
        dataclasses.replace(
            model, unknowns=(*model.unknowns, slack), equations=tuple(equations)
        ),
        slack,
    )


def slack_of(slack: sp.Expr, links: Integrals) -> Slack:
    """What a module needs to judge `slack`: the terms of its equation, on each part."""
    (grid,) = (grid for grid in links.grids if slack in grid.group.own)
    terms = []
    for other in links.grids:
        for balance in other.lowering.pde.balances:
            if other is not grid and other.jets.restore(balance.value).has(slack):
                parts = sp.Add.make_args(balance.value)
                terms += [
                    other.lift(other.lowering.nodal(part, balance)) for part in parts
                ]
    (label,) = (
        b.label
        for b in grid.lowering.pde.balances
        if b.unknown == grid.group.own[slack]
    )
    field = links.resolve(slack, Scope())
    return Slack(field, tuple(t for t in terms if links.arrays.layout(t)), label)
