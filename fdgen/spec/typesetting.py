"""A problem's statement in LaTeX."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from fdgen.spec.model import Edge, Interval, Model
from fdgen.spec.notation import latex


def problem_latex(model: Model, equations: Sequence[sp.Basic]) -> str:
    """The statement as a notebook shows it."""
    rows = r" \\[4pt] ".join(
        rf"\displaystyle {formula} & \quad {where}"
        for formula, where in statement(model, equations)
    )
    return rf"$$\begin{{array}}{{ll}} {rows} \end{{array}}$$"


def statement(model: Model, equations: Sequence[sp.Basic]) -> list[tuple[str, str]]:
    """Each equation, condition and default, with where it holds, in LaTeX."""
    spans = model.spans
    domain = r",\; ".join(map(_inside, spans))
    rows = [(_equality(equation), "") for equation in equations]
    rows[0] = (rows[0][0], domain)
    if model.shape is not None:
        rows.append((latex(model.shape), r"\text{the region}"))
    for boundary in model.boundaries:
        where = _at(model.axes[boundary.axis], boundary.side)
        if isinstance(boundary, Edge):
            where = rf"\text{{on the edge of }} {latex(boundary.part)}"
        rows.append((_moved(boundary.expression, model.unknowns), where))
    rows += [(_moved(tie.expression, model.unknowns), "") for tie in model.ties]
    for axis in model.axes:
        rings = [latex(u) for u in model.unknowns if (axis.symbol, u) in model.rings]
        if axis.periodic or rings:
            which = "" if axis.periodic else ", ".join(rings) + r"\;"
            where = rf"\text{{in }} {latex(axis.symbol)}"
            rows.append((rf"{which}\text{{periodic}}", where))
    rows += [(latex(u), _inside(part)) for u, part in model.regions.items()]
    if model.time:
        for initial in model.initials:
            left = initial.unknown.diff(model.time.symbol, initial.order)
            rows.append((f"{latex(left)} = {latex(initial.value)}", _at(model.time, 0)))
    for name, value in model.outputs.items():
        rows.append((f"{latex(sp.Symbol(name))} = {latex(value)}", r"\text{an output}"))
    if model.until is not None:
        rows.append((latex(model.until), r"\text{ends the run}"))
    for parameter, default in model.parameters.items():
        if default is None:
            rows.append((latex(parameter), r"\text{to be given}"))
        else:
            rows.append(
                (f"{latex(parameter)} = {latex(default)}", r"\text{by default}")
            )
    return rows


def _equality(equation: sp.Basic) -> str:
    return latex(equation) if isinstance(equation, sp.Eq) else f"{latex(equation)} = 0"


def _moved(expression: sp.Expr, unknowns: tuple[sp.Expr, ...]) -> str:
    """`expression = 0` with the data on the right."""
    data, rest = expression.as_independent(*unknowns, as_Add=True)
    if rest.could_extract_minus_sign():
        data, rest = -data, -rest
    return f"{latex(rest)} = {latex(-data)}"


def _inside(span: Interval) -> str:
    sign = r"\gt" if (span.end - span.start).is_negative else r"\lt"
    return f" {sign} ".join(map(latex, (span.start, span.symbol, span.end)))


def _at(span: Interval, side: int) -> str:
    return rf"\text{{at }} {latex(span.symbol)} = {latex(span.at(side))}"
