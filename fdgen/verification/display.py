"""A heading, sentences and tables, as text or HTML."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any


@dataclass(frozen=True)
class Table:
    caption: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


def order_text(order: float) -> str:
    if math.isnan(order):
        return "none"
    return "exact" if order == math.inf else f"{order:.2f}"


def as_text(parts: Sequence[str | Table]) -> str:
    """The parts, with a blank line between them. Empty ones are left out."""
    return "\n\n".join(
        _aligned(part) if isinstance(part, Table) else textwrap.fill(part, 80)
        for part in parts
        if part
    )


def as_html(parts: Sequence[str | Table]) -> str:
    """The same for a notebook, with the first part in bold."""
    heading, *rest = parts
    blocks = [
        _tabulated(part) if isinstance(part, Table) else f"<p>{escape(part)}</p>"
        for part in rest
        if part
    ]
    return f"<div><p><strong>{escape(str(heading))}</strong></p>{''.join(blocks)}</div>"


def finite(data: Any) -> Any:
    """`data` as strict JSON has it: lists for tuples, and None for inf and NaN."""
    if isinstance(data, dict):
        return {key: finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def _aligned(table: Table) -> str:
    lines = (table.header, *table.rows) if table.rows else ()
    widths = [max(map(len, column)) + 2 for column in zip(*lines, strict=True)]
    body = ("".join(map(str.rjust, line, widths)).rstrip() for line in lines)
    return "\n".join([textwrap.fill(table.caption, 80), *body])


def _tabulated(table: Table) -> str:
    def line(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(c)}</{tag}>' for c in cells)}</tr>"

    return (
        f"<table><caption>{escape(table.caption)}</caption>"
        f"<thead>{line(table.header, 'th')}</thead>"
        f"<tbody>{''.join(line(row, 'td') for row in table.rows)}</tbody></table>"
    )
