"""Point sources: each delta becomes a spike whose total is exact.

g(x) delta(x - a) is g(a) delta(x - a). Around an axis or a centre the total is weighted by
a power of the radius, so it is the product of g and that power which is taken at a.
"""

from __future__ import annotations

import dataclasses

import sympy as sp

from fdgen.coupling.local_form import LocalForm, Spike
from fdgen.discretize.equations.jets import partial
from fdgen.discretize.equations.removable_zeros import UNDEFINED
from fdgen.errors import SpecError
from fdgen.spec.model import Model
from fdgen.spec.notation import text
from fdgen.spec.places import occurrences, placed, point_sources

Powers = dict[sp.Symbol, tuple[int, int]]  # of the radius: in a volume, in the equation


def with_spikes(model: Model, owners: list[sp.Expr]) -> Model:
    """`model` with a `Spike` for each delta. `owners` has the unknown of each equation."""
    stated = sp.Tuple(*model.equations, *(tie.expression for tie in model.ties))
    if not sp.Tuple(stated, *(i.value for i in model.initials)).has(sp.DiracDelta):
        return model
    pairs = zip(owners, model.equations, strict=True)
    powers = {unknown: _powers(model, unknown, equation) for unknown, equation in pairs}

    def in_data(expression: sp.Expr, unknown: sp.Expr) -> sp.Expr:
        plain = {x: (m, 0) for x, (m, _) in powers.get(unknown, {}).items()}
        return _sifted(expression, model, plain)

    return dataclasses.replace(
        model,
        equations=tuple(
            _sifted(equation, model, powers[unknown])
            for unknown, equation in zip(owners, model.equations, strict=True)
        ),
        ties=tuple(
            dataclasses.replace(
                tie,
                expression=in_data(
                    tie.expression, next(occurrences(tie.expression, model))[0]
                ),
            )
            for tie in model.ties
        ),
        initials=tuple(
            dataclasses.replace(i, value=in_data(i.value, i.unknown))
            for i in model.initials
        ),
    )


def _powers(model: Model, unknown: sp.Expr, equation: sp.Expr) -> Powers:
    """In r**p (u_rr + m u_r / r), the volume has the power m."""
    form, powers = LocalForm(model, equation), {}
    value = form.jets.expand(form.value)
    for axis, span in enumerate(model.axes):
        r = span.symbol
        if r not in unknown.args or model.with_defaults(span.start).is_negative:
            continue
        first, second = (partial(value, form.jets.of(unknown, axis, k)) for k in (1, 2))
        if second == 0 or not first.has(r) and not second.has(r):
            continue
        ratio = sp.factor_terms(sp.expand_mul(r * first)) / sp.factor_terms(second)
        m = model.with_defaults(sp.cancel(ratio).subs(r, 0))
        if m in (1, 2):
            own = (f.as_base_exp() for f in sp.Mul.make_args(sp.factor_terms(second)))
            powers[r] = int(m), int(
                model.with_defaults(sum(p for base, p in own if base == r))
            )
    return powers


def _sifted(expression: sp.Expr, model: Model, powers: Powers) -> sp.Expr:
    sources = point_sources(expression, model)
    if not sources:
        return expression
    delta, slot = sources[0], sp.Dummy()
    masked = expression.xreplace({delta: slot})
    outer = masked.atoms(sp.Derivative, sp.Integral, sp.Subs)
    factor = masked.diff(slot)
    if delta.args[1:] or factor.has(slot) or any(part.has(slot) for part in outer):
        raise SpecError(
            f"{text(delta)} is supported only as a factor of a source: not differentiated, "
            "not under an integral and not inside a function."
        )
    x, place, slope = _place(delta, model)
    m, p = powers.get(x, (0, 0))
    strength = sp.expand_mul(_sifted(factor, model, powers) * x ** (m - p))
    there = placed(strength, model, {x: place})
    if there.has(*UNDEFINED):
        raise SpecError(
            f"The factor of {text(delta)}, {text(factor)}, is not finite at {x} = {text(place)}."
        )
    if there == 0:
        raise SpecError(
            f"The source {text(factor * delta)} has the total zero. At {x} = 0, divide "
            f"it by the area, as in DiracDelta({x}) / (2 * pi * {x})."
        )
    spike = there * x**p * Spike(x, place, m, 0) / abs(slope)
    return _sifted(masked.xreplace({slot: sp.S.Zero}), model, powers) + spike


def _place(delta: sp.DiracDelta, model: Model) -> tuple[sp.Symbol, sp.Expr, sp.Expr]:
    """The axis across which the delta lies, its place there, and its argument's slope."""
    level = delta.args[0]
    axes = [span.symbol for span in model.axes if level.has(span.symbol)]
    if not axes:
        raise SpecError(
            f"{text(delta)} varies along no axis. An impulse in time is not supported: "
            "end the run there, add the jump, and go on with restart=."
        )
    x, slope = axes[0], level.diff(axes[0])
    if axes[1:] or slope.has(x) or level.has(*model.unknowns):
        raise SpecError(
            f"{text(delta)} is not supported. Its argument must be one axis less a place, "
            "which may hold parameters and the time. For a point, multiply one for each axis."
        )
    return x, sp.expand(-level.subs(x, 0) / slope), slope
