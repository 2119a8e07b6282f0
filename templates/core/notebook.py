"""How a result shows itself in a notebook."""

import html
from typing import Any

import numpy as np


def _as_table(solution: Any) -> str:
    """The shape and the range of each array, in HTML."""
    rows = "<tr><th></th><th>shape</th><th>least</th><th>most</th></tr>"
    for name, values in (solution.axes | solution._arrays()).items():
        if np.iscomplexobj(values):
            name, values = f"|{name}|", abs(values)
        cells = name, np.shape(values), f"{np.min(values):g}", f"{np.max(values):g}"
        rows += f"<tr>{''.join(f'<td>{html.escape(str(c))}</td>' for c in cells)}</tr>"
    return f"<p>{html.escape(repr(solution)[1:-1])}</p><table>{rows}</table>"
