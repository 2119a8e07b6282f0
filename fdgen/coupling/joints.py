"""Where coefficients jump, and what is continuous there.

A wide stencil must not reach across a jump. So the axis is divided there, and each unknown
gets the conditions that its equation implies.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import sympy as sp

from fdgen.coupling.layers import Layers, Within
from fdgen.coupling.local_form import LocalForm, Spike
from fdgen.discretize.equations.jets import Div
from fdgen.discretize.equations.jumps import jumps_in_fluxes, switch_points
from fdgen.errors import SpecError
from fdgen.schemes.scheme import Scheme
from fdgen.spec.model import Model, Tie
from fdgen.spec.notation import text
from fdgen.spec.places import placed
from fdgen.spec.regions import joints_of

CONTINUOUS = sp.Dummy(
    "continuous"
)  # is `written` for a tie between an unknown's two values


def layers_of(model: Model, scheme: Scheme) -> Layers:
    """The division that the regions make, and at a high order the jumps too."""
    jumps = _jumps(model, scheme) if scheme.order > 2 else {}
    if model.regions:
        x = next(iter(model.regions.values())).symbol
        if x in scheme.grid or any(axis == x for axis, _ in model.rings):
            raise SpecError(
                f"A stretched or periodic axis is not supported with region, which divides "
                f"{x} into parts that are spaced evenly. Tie its two ends by conditions."
            )
        return Layers(
            model, model.variables.index(x), joints_of(model, jumps.get(x, ()))
        )
    if len(jumps) != 1:
        return Layers(model)
    ((x, points),) = jumps.items()
    axis = model.variables.index(x)
    return Layers(model, axis, (model.axes[axis].start, *points, model.axes[axis].end))


def _jumps(model: Model, scheme: Scheme) -> dict[sp.Symbol, tuple[sp.Expr, ...]]:
    """The places along each axis, in rising order. None if a division would not serve."""
    defaults = (value for value in model.parameters.values() if value is not None)
    stated = sp.Tuple(*model.equations, *defaults)
    points = {a.symbol: switch_points(stated, a.symbol, model) for a in model.axes}
    chosen = scheme.replace(order=2, time=None, grid={}) != Scheme()
    if chosen or stated.has(Spike) or not any(points.values()):
        return {}
    forms = [LocalForm(model, equation) for equation in model.equations]
    in_fluxes = set().union(*(jumps_in_fluxes(f.jets, f.value) for f in forms))
    found = {}
    for axis, span in enumerate(model.axes):
        x, inside = span.symbol, {}
        for point in points[x]:
            share = (point - span.start) / (span.end - span.start)
            # A source's edge that a parameter places may leave the domain at run time.
            value = model.with_defaults(share) if x in in_fluxes else sp.cancel(share)
            if value.is_number and 0 < value < 1:
                inside[point] = value
            elif x in in_fluxes and not value.is_number and len(points[x]) == 1:
                inside[point] = sp.S.Half
        if not inside:
            continue
        orders = [f.jets.depth(f.value, axis) for f in forms]
        diffuses = all(
            k >= 2 and k % 2 == 0 or k < 1 and model.is_coupled for k in orders
        )
        is_ring = span.periodic or any(ring == x for ring, _ in model.rings)
        if (
            is_ring
            or x in scheme.grid
            or not diffuses
            or len({*inside.values()}) < len(inside)
        ):
            return {}
        found[x] = tuple(sorted(inside, key=inside.__getitem__))
    return found


def joining_ties(layers: Layers, owners: list[sp.Expr]) -> Iterator[Tie]:
    """The conditions for each unknown that goes on across a joint."""
    model, x = layers.model, layers.symbol
    for unknown, equation in zip(owners, model.equations, strict=True):
        parts = layers.parts_of([unknown]) if x in unknown.args else []
        if not parts[1:]:
            continue
        form = LocalForm(model, equation)
        quantities = [*map(form.restored, _continuous(form, layers.axis))]
        for pair in pairwise(parts):
            joint = layers.joints[pair[1]]
            for quantity in quantities:
                left, right = (
                    Within(
                        placed(layers.decided(quantity, part), model, {x: joint}), part
                    )
                    for part in pair
                )
                label = f"{text(quantity)} is continuous at {x} = {text(joint)}"
                written = CONTINUOUS if quantity == unknown else quantity
                yield Tie(left - right, written, label, -1)


def _continuous(form: LocalForm, axis: int) -> Iterator[sp.Expr]:
    """What integrating the equation across a joint, again and again, leaves unchanged."""
    jets, value = form.jets, form.value
    while jets.depth(value, axis) > 0:
        groups = jets.collect(value)
        head = max(sp.ordered(groups), key=lambda key: jets.depth(key, axis))
        inner = {
            k: k.args[0] for k in groups if isinstance(k, Div) and k.args[1] == axis
        }
        if head.is_Symbol:
            inner[head] = jets.symbol(
                jets[head].along(axis, jets[head].space[axis] - 1)
            )
        if head not in inner:
            raise SpecError(
                f"It is not clear what is continuous in {text(form.restored(head))} at a "
                "joint. Write it as the derivative of a flux, or give each part an unknown."
            )
        value = inner.pop(head)
        value += sp.Add(*(groups[k] / groups[head] * flux for k, flux in inner.items()))
        yield value
