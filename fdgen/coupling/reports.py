"""The arrays of a problem's outputs, and of the test that ends its run."""

from __future__ import annotations

import dataclasses

import sympy as sp

from fdgen.calculus.arrays import Arrays, report_on
from fdgen.coupling.grids import Grid
from fdgen.coupling.integrals import Integrals
from fdgen.coupling.layers import Layers
from fdgen.coupling.links import Scope
from fdgen.coupling.ownership import held_in_place
from fdgen.discretize.system import Output, Report, System
from fdgen.discretize.unfolding import compact_terms
from fdgen.errors import SpecError, blaming
from fdgen.spec.notation import text
from fdgen.spec.places import free_axes, occurrences


def with_report(system: System, layers: Layers, grids: list[Grid]) -> System:
    model = layers.model
    if not model.outputs and model.until is None:
        return system
    if system.is_staggered or compact_terms(system):
        raise SpecError(
            "outputs and until are not supported with a staggered grid or a compact "
            "stencil. Compute them from the fields, in a callback or after the run."
        )
    if model.until is not None and len(system.older_levels) > 1:
        raise SpecError(
            "until is not supported with a difference equation on three levels, whose "
            "step cannot be cut short. Stop the run with a callback."
        )
    rates = tuple(
        sp.Dummy(f"{f.name}_rate", **f.symbol.assumptions0) for f in system.fields
    )
    system = dataclasses.replace(system, report=Report(rates=rates))
    arrays = Arrays(system)
    links = Integrals(layers, grids, arrays, None)
    if not system.history:
        links.rates = dict(zip(arrays.fields, rates, strict=True))

    def output(name: str, expression: sp.Expr) -> Output:
        x = layers.symbol
        along = [u for u, places in occurrences(expression, model) if x not in places]
        parts = layers.homes_of(expression, along)
        if not parts:
            names = " and ".join(map(text, held_in_place(expression, model)))
            raise SpecError(
                f"{text(expression)} holds {names}, which share no part of {x}."
            )
        values = [
            (p, links.resolve(layers.decided(expression, p), Scope(p))) for p in parts
        ]
        return Output(name, free_axes(expression, model), tuple(values))

    with blaming("outputs"):
        outputs = tuple(output(name, value) for name, value in model.outputs.items())
    tests = [] if model.until is None else list(sp.ordered(model.until.atoms(sp.Ge)))
    with blaming("until"):
        margins = tuple(output(f"{text(test.lhs)} >= 0", test.lhs) for test in tests)
    report = report_on(system, arrays, outputs, margins, rates)
    return dataclasses.replace(system, report=report)
