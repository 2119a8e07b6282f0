"""The axes of the grid, and the metric of a stretched one."""

from __future__ import annotations

import sympy as sp

from fdgen.discretize.equations import sampling
from fdgen.discretize.equations.jets import Jets, between_jumps, partial
from fdgen.discretize.system import Axis
from fdgen.errors import SpecError
from fdgen.schemes.scheme import Scheme
from fdgen.spec.expressions import check_supported
from fdgen.spec.notation import text
from fdgen.spec.reading import check_symbols
from fdgen.spec.symbols import step


def make_axes(jets: Jets, scheme: Scheme) -> list[Axis]:
    model = jets.model
    spans = model.axes
    for symbol in scheme.grid.keys() - {span.symbol for span in spans}:
        raise SpecError(
            f"grid has the key {symbol!r}, but the axes are "
            f"{', '.join(span.symbol.name for span in spans)}."
        )
    axes = []
    for index, span in enumerate(spans):
        x = span.symbol
        midpoints, even, even_midpoints = (
            sp.Dummy(f"{x.name}_{suffix}", real=True)
            for suffix in ("mid", "even", "even_mid")
        )
        mapping = scheme.grid.get(x)
        if mapping is not None:
            _check_mapping(jets, index, mapping)
        stretched = None if mapping in (None, x) else mapping.xreplace({x: even})
        axes.append(
            Axis(span, _step(jets, x), midpoints, even, even_midpoints, stretched, 2)
        )
    return axes


def _step(jets: Jets, x: sp.Symbol) -> sp.Symbol:
    """fd.step(x), unless the user has declared that very symbol for something else."""
    taken = step(x) in (*jets.model.parameters, *jets.model.variables)
    return sp.Dummy(step(x).name, positive=True) if taken else step(x)


def _check_mapping(jets: Jets, index: int, mapping: sp.Expr) -> None:
    model, span = jets.model, jets.model.axes[index]
    x, role = span.symbol, f"The grid {span.symbol}: {text(mapping)}"
    check_supported(mapping, role)
    check_symbols(mapping, role, model)
    others = [v for v in model.variables if v != x]
    if mapping.has(*others, *(key for key in model.parameters if key.args)):
        raise SpecError(f"{role} may hold only {x} and constant parameters.")
    slope = partial(mapping, x)
    for side in (0, 1):
        gap = (mapping - span.at(side)) / (span.end - span.start)
        if any(
            abs(value) > 1e-10 for value in sampling.samples(jets, gap, (index, side))
        ):
            raise SpecError(
                f"{role} takes {x} = {text(span.at(side))} to "
                f"{text(mapping.subs(x, span.at(side)))}, but must leave both ends in place."
            )
    if any(not value.is_nonnegative for value in sampling.samples(jets, slope)):
        raise SpecError(
            f"{role} must increase from {text(span.start)} to {text(span.end)}."
        )
    if span.periodic:
        for derivative in (slope, partial(slope, x) * (span.end - span.start)):
            jump = derivative.subs(x, span.end) - derivative.subs(x, span.start)
            if any(abs(value) > 1e-8 for value in sampling.samples(jets, jump)):
                raise SpecError(
                    f"{role} has a kink where the periodic axis {x} closes. It must be smooth there."
                )


def chain_rule(axis: Axis, derivative: int, even: sp.Expr) -> dict[int, sp.Expr]:
    """{k: factor}: a derivative along the axis as a sum of ones in the even coordinate."""
    if axis.mapping is None:
        return {derivative: sp.S.One}
    metric = sp.Function("metric")(axis.even)
    factors = {0: sp.S.One}
    for _ in range(derivative):
        factors = {
            k: sp.expand(
                (factors.get(k, sp.S.Zero).diff(axis.even) + factors.get(k - 1, 0))
                / metric
            )
            for k in range(len(factors) + 1)
        }
    known, value = {}, axis.mapping
    for count in range(derivative):
        value = between_jumps(partial(value, axis.even))
        known[metric.diff(axis.even, count)] = value.xreplace({axis.even: even})
    return {k: factor.xreplace(known) for k, factor in factors.items() if factor != 0}
