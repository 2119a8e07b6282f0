"""An analysis for the terminal, a notebook or a script."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from fdgen.analysis.blackboard import Blackboard, Place, wrapped
from fdgen.analysis.indices import for_typesetting
from fdgen.analysis.totals import Total
from fdgen.spec.model import Boundary, Model
from fdgen.spec.notation import latex, text
from fdgen.spec.symbols import step

LONGEST = 400  # operations in a formula that is still worth reading


@dataclass(frozen=True)
class Findings:
    """All that an analysis shows. The names are those of its attributes."""

    model: Model
    blackboard: Blackboard
    order: dict[sp.Symbol, Any]
    global_order: dict[str, int]
    truncation_error: Any
    consistent_if: tuple[sp.Expr, ...]
    boundaries: list[tuple[Boundary, Any, sp.Expr]]  # each with its order and error
    modified_equation: Any
    numerical_diffusion: dict[sp.Expr, sp.Expr]
    numerical_dispersion: dict[sp.Expr, sp.Expr]
    amplification: list[sp.Expr]
    max_dt: sp.Expr | None
    totals: list[Total]
    notes: tuple[str, ...]


def scheme_lines(board: Blackboard) -> list[tuple[str, sp.Eq]]:
    """(title, equation) for the interior, and then for each boundary row."""
    found = []
    for place in (board.interior, *board.walls):
        title = "interior node" if place is board.interior else f"row {place.where}"
        found += [(title, equation) for equation in place.equations]
        found += [("  where", definition) for definition in place.definitions]
    return found


def typeset(formula: Any) -> str:
    """A line's formula in LaTeX."""
    return latex(for_typesetting(formula) if isinstance(formula, sp.Eq) else formula)


def all_lines(analysis: Findings) -> list[tuple[str, Any]]:
    board, found = analysis.blackboard, lines(analysis)
    count = len(analysis.model.labels)
    scheme = [*scheme_lines(board), ("indices", board.legend)]
    return [*found[:count], *scheme, *found[count:]]


def lines(analysis: Findings) -> list[tuple[str, Any]]:
    """(title, words or a sympy object), in the order of reading."""
    model = analysis.model
    found: list[tuple[str, Any]] = [("equation", label) for label in model.labels]
    found.append(
        (
            "interior order",
            ", ".join(f"{_order(p)} in {x}" for x, p in analysis.order.items()),
        )
    )
    found += [
        ("truncation error", error) for error in _tuple(analysis.truncation_error)
    ]
    for boundary, order, term in analysis.boundaries:
        found.append(
            (
                "condition",
                f"{boundary.label}: {'exact' if order == sp.oo else f'order {order}'}",
            )
        )
        found += [("  its error", term)] * (term != 0)
    found.append(
        (
            "expected order",
            ", ".join(f"{p} in {kind}" for kind, p in analysis.global_order.items()),
        )
    )
    if model.time:
        found += [
            ("modified equation", e)
            for e in _tuple(analysis.modified_equation)
            if e is not None
        ]
        for name in ("diffusion", "dispersion"):
            added = getattr(analysis, f"numerical_{name}")
            found += [
                (f"numerical {name}", sp.Mul(f, term, evaluate=False))
                for term, f in added.items()
            ]
        found += [("amplification", factor) for factor in analysis.amplification]
        words = {
            None: "no closed form",
            sp.oo: "none",
            sp.S.Zero: "unstable at every step",
        }
        limit = words.get(analysis.max_dt) or sp.Le(
            step(model.time.symbol), analysis.max_dt, evaluate=False
        )
        found.append(("step limit", limit))
    found += [("conservation", total.promise) for total in analysis.totals]
    too_long = "too long to show; it is an attribute of fd.analyze(problem)"
    return [
        (title, v if isinstance(v, str) or sp.count_ops(v) < LONGEST else too_long)
        for title, v in found
    ]


def as_text(analysis: Findings) -> str:
    return text_of(analysis.model.name, all_lines(analysis), analysis.notes)


def text_of(name: str, found: list[tuple[str, Any]], remarks: tuple[str, ...]) -> str:
    rows = [
        wrapped(
            value if isinstance(value, str) else text(value), f"  {title:21} ", " " * 26
        )
        for title, value in found
    ]
    notes = [wrapped(note, "", "") for note in remarks]
    return "\n".join([name, *rows, *[""] * bool(notes), *notes])


def as_latex(analysis: Findings) -> str:
    return latex_of(all_lines(analysis), analysis.notes)


def latex_of(found: list[tuple[str, Any]], notes: tuple[str, ...]) -> str:
    def words(sentence: str) -> str:
        safe = "".join(
            c if c.isalnum() or c in " .,:;=()+*/-'" else " " for c in sentence
        )
        return rf"\text{{{safe}}}"

    rows = [
        f"{words(title)} & {words(value) if isinstance(value, str) else typeset(value)}"
        for title, value in [*found, *(("note", note) for note in notes)]
        if title != "equation"
    ]
    return r"$$\begin{array}{ll}" + r" \\ ".join(rows) + r"\end{array}$$"


def as_dict(analysis: Findings) -> dict[str, Any]:
    def spelled(value: Any) -> str | None:
        return None if value is None else text(value)

    def number(order: Any) -> int | None:
        return None if order == sp.oo else int(order)

    def written(place: Place) -> list[str]:
        return [text(formula) for formula in place.formulas]

    board = analysis.blackboard
    return {
        "name": analysis.model.name,
        "difference": written(board.interior),
        "boundary_rows": {place.where: written(place) for place in board.walls},
        "indices": board.legend,
        "order": {x.name: number(order) for x, order in analysis.order.items()},
        "global_order": analysis.global_order,
        "truncation_error": [text(e) for e in _tuple(analysis.truncation_error)],
        "consistent_if": [text(ratio) for ratio in analysis.consistent_if],
        "boundary_order": {
            b.label: number(order) for b, order, _ in analysis.boundaries
        },
        "boundary_error": {b.label: text(term) for b, _, term in analysis.boundaries},
        "modified_equation": [spelled(e) for e in _tuple(analysis.modified_equation)],
        "numerical_diffusion": {
            text(k): text(v) for k, v in analysis.numerical_diffusion.items()
        },
        "numerical_dispersion": {
            text(k): text(v) for k, v in analysis.numerical_dispersion.items()
        },
        "amplification": [text(factor) for factor in analysis.amplification],
        "max_dt": spelled(analysis.max_dt),
        "conservation": [total.promise for total in analysis.totals],
        "notes": list(analysis.notes),
    }


def matrices_as_dict(form: str, matrices: dict[str, sp.Matrix]) -> dict[str, Any]:
    """The equation, and each matrix as rows of text."""
    entries = {
        name: [[text(entry) for entry in row] for row in matrix.tolist()]
        for name, matrix in matrices.items()
    }
    return {"form": form, **entries}


def matrices_as_text(form: str, matrices: dict[str, sp.Matrix]) -> str:
    found = [f"Matrix form: {form}"]
    for name, matrix in matrices.items():
        rows = [[text(entry) for entry in row] for row in matrix.tolist()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        found += ["", f"{name} ="]
        found += [f"  [ {'  '.join(map(str.rjust, row, widths))} ]" for row in rows]
    return "\n".join(found)


def _tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _order(order: Any) -> str:
    return "exact" if order == sp.oo else str(order)
