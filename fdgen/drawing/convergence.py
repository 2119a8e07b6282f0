"""A refinement study on logarithmic axes."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from fdgen.drawing.panels import as_text
from fdgen.verification.display import order_text
from fdgen.verification.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_study(figure: Figure, study: Study) -> None:
    """One panel for each refinement, with a line of the derived order's slope."""
    count = len(study.refinements)
    figure.set_size_inches(4.6 * count, 4)
    panels = figure.subplots(1, count, squeeze=False)[0]
    for panel, refinement in zip(panels, study.refinements, strict=True):
        title = textwrap.fill(as_text(refinement.title), 50)
        panel.set_title(f"{title}\nobserved order: {order_text(refinement.observed)}")
        rows = [row for row in refinement.rows if row.maximum > 0 and row.l2 > 0]
        if not rows:
            verdict = "The error is zero." if refinement.passed else "No run succeeded."
            panel.text(0.5, 0.5, verdict, ha="center", transform=panel.transAxes)
            panel.set_axis_off()
            continue
        steps, maximum, l2 = np.array([(r.step, r.maximum, r.l2) for r in rows]).T
        panel.loglog(steps, maximum, "o-", label="max norm")
        panel.loglog(steps, l2, "s-", label="L2 norm")
        if np.isfinite(refinement.observed):
            slope = 2 * maximum[0] * (steps / steps[0]) ** refinement.expected
            label = f"derived order {refinement.expected:g}"
            panel.loglog(steps, slope, "k--", linewidth=1, label=label)
        marked = steps[:: 1 + len(steps) // 6]
        panel.set_xticks(marked, [f"{step:.2g}" for step in marked])
        panel.set_xticks([], minor=True)
        panel.set(xlabel=f"step in {refinement.direction}", ylabel="error")
        panel.grid(alpha=0.3)
        panel.legend()
