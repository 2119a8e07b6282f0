"""An analysis for the terminal, a notebook or a script."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import sympy as sp

from fdgen.spec.notation import latex, text
from fdgen.spec.symbols import step

if TYPE_CHECKING:
    from fdgen.analysis.api import Analysis

LONGEST = 400  # operations in a formula that is still worth reading


def lines(analysis: Analysis) -> list[tuple[str, Any]]:
    """(title, words or a sympy object), in the order of reading."""
    model = analysis._model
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
    for boundary, order, term in analysis._boundaries:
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
    too_long = "too long to show; it is an attribute of fd.analyze(problem)"
    return [
        (title, v if isinstance(v, str) or sp.count_ops(v) < LONGEST else too_long)
        for title, v in found
    ]


def as_text(analysis: Analysis) -> str:
    rows = [
        textwrap.fill(
            value if isinstance(value, str) else text(value),
            88,
            initial_indent=f"  {title:22}",
            subsequent_indent=" " * 26,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for title, value in lines(analysis)
    ]
    notes = [textwrap.fill(note, 88) for note in analysis.notes]
    return "\n".join([analysis._model.name, *rows, *[""] * bool(notes), *notes])


def as_latex(analysis: Analysis) -> str:
    def words(sentence: str) -> str:
        safe = "".join(
            c if c.isalnum() or c in " .,:;=()+*/-'" else " " for c in sentence
        )
        return rf"\text{{{safe}}}"

    rows = [
        f"{words(title)} & {words(value) if isinstance(value, str) else latex(value)}"
        for title, value in [
            *lines(analysis),
            *(("note", note) for note in analysis.notes),
        ]
        if title != "equation"
    ]
    return r"$$\begin{array}{ll}" + r" \\ ".join(rows) + r"\end{array}$$"


def as_dict(analysis: Analysis) -> dict[str, Any]:
    def spelled(value: Any) -> str | None:
        return None if value is None else text(value)

    def number(order: Any) -> int | None:
        return None if order == sp.oo else int(order)

    return {
        "name": analysis._model.name,
        "order": {x.name: number(order) for x, order in analysis.order.items()},
        "global_order": analysis.global_order,
        "truncation_error": [text(e) for e in _tuple(analysis.truncation_error)],
        "consistent_if": [text(ratio) for ratio in analysis.consistent_if],
        "boundary_order": {
            b.label: number(order) for b, order, _ in analysis._boundaries
        },
        "boundary_error": {b.label: text(term) for b, _, term in analysis._boundaries},
        "modified_equation": [spelled(e) for e in _tuple(analysis.modified_equation)],
        "numerical_diffusion": {
            text(k): text(v) for k, v in analysis.numerical_diffusion.items()
        },
        "numerical_dispersion": {
            text(k): text(v) for k, v in analysis.numerical_dispersion.items()
        },
        "amplification": [text(factor) for factor in analysis.amplification],
        "max_dt": spelled(analysis.max_dt),
        "notes": list(analysis.notes),
    }


def _tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _order(order: Any) -> str:
    return "exact" if order == sp.oo else str(order)
