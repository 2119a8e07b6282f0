"""Draw each file of examples/, and write docs/gallery.md. Needs the `plot` extra."""

from __future__ import annotations

import ast
import io
import re
import runpy
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image
from sympy.core.function import AppliedUndef

import fdgen as fd

FOLDER = Path(__file__).resolve().parent
EXAMPLES = sorted((FOLDER.parent.parent / "examples").glob("*.py"))
# The times that are drawn, as shares of the span. Most runs change fastest at first.
SHARES = np.array([0, 0.1, 0.4, 1])

OPENING = """\
# Gallery

To start on a problem of your own, find the example that is most like it, copy the file
and change the equation. Each one runs as it stands:

```sh
fdgen run examples/rod.py --n 20 --plot rod.png
```

The pictures show the default parameters, and the last problem of a file that has several.
A dashed line is the exact solution. Some pictures are cropped to where the curves bend, or
leave the values at a singular corner out of the colour scale.

`python docs/gallery/make.py` draws the pictures, and writes this page from the examples'
docstrings. Name some examples after it to draw only those.
"""


def section(example: Path) -> str:
    """The example's part of the page. Its title is the docstring's first sentence."""
    docstring = ast.get_docstring(ast.parse(example.read_text("utf-8"))) or example.stem
    title, *words = re.split(r"\.(?:\s+|$)", docstring, maxsplit=1)
    link = f"[examples/{example.name}](../examples/{example.name})"
    picture = f"![The solution of {example.name}](gallery/{example.stem}.png)"
    return "\n\n".join(filter(None, [f"## {title}", *words, link, picture])) + "\n"


def page() -> str:
    return "\n".join([OPENING, *map(section, EXAMPLES)])


def solved(problem: Any, data: Path) -> Any:
    """A solution to draw. A steady curve has so few nodes that each can be seen."""
    solve, dimensions = fd.build(problem).solve, len(problem.space)
    laws = [key.name for key, default in problem.parameters.items() if default is None]
    solve = partial(solve, **{name: fd.table(data) for name in laws})
    if problem.eigenvalue is not None:
        return solve(100, count=4)
    if problem.time is None:
        return solve(20 if dimensions == 1 else 48)
    start, end = map(float, sp.Tuple(*problem.time[1:]).subs(problem.parameters))
    unknowns = sp.Tuple(*problem.equations).atoms(AppliedUndef) - {*problem.parameters}
    has_history = any(unknown.args == problem.time[:1] for unknown in unknowns)
    shares = np.linspace(0, 1, 101) if has_history else SHARES
    return solve(400 if dimensions == 1 else 48, t_eval=start + (end - start) * shares)


def drawn(example: Path) -> Figure:
    names = runpy.run_path(str(example))
    *_, problem = (value for value in names.values() if isinstance(value, fd.Problem))
    is_compared = problem.exact is not None and len(problem.space) == 1
    solution = solved(problem, example.with_suffix(".csv"))
    figure = fd.plot(solution, exact=problem if is_compared else None)
    if len(problem.space) > 1:
        tame_spikes(figure)
    elif problem.time is not None and not hasattr(solution, "dims"):
        zoom_to_bends(figure)
    return figure


def tame_spikes(figure: Figure) -> None:
    """Keep a few extreme nodes, as at a singular corner, from taking all the colours."""
    for colours in (mesh for panel in figure.axes for mesh in panel.collections):
        if colours.colorbar is not None:
            values = np.asarray(colours.get_array())
            low, high = np.percentile(values, [3, 97])
            if np.ptp(values) > 5 * (high - low):
                colours.set_clim(low, high)


def zoom_to_bends(figure: Figure) -> None:
    """Leave out the ends of the axis along which the last curve is straight."""
    nodes, last = np.array(figure.axes[0].lines[-1].get_data())
    bends = np.abs(np.diff(last, 2))
    first, final = np.flatnonzero(bends > 0.003 * bends.max())[[0, -1]]
    margin = len(nodes) // 20
    kept = slice(max(first - margin, 0), final + 3 + margin)
    for panel in figure.axes:
        for line in panel.lines:
            line.set_data(np.array(line.get_data())[:, kept])
        panel.relim()
        panel.autoscale_view()


def save_small(figure: Figure, path: Path) -> None:
    """A PNG with a palette, which takes a fraction of the bytes of full colour."""
    full = io.BytesIO()
    figure.savefig(full, format="png", dpi=72, bbox_inches="tight")
    picture = Image.open(full).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    pyplot.switch_backend("agg")
    for example in [Path(name) for name in sys.argv[1:]] or EXAMPLES:
        figure = drawn(example)
        save_small(figure, FOLDER / f"{example.stem}.png")
        pyplot.close(figure)
        print(f"drew {example.name}")
    FOLDER.with_suffix(".md").write_text(page(), "utf-8")


if __name__ == "__main__":
    main()
