"""Pictures of solutions and of convergence studies."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fdgen.drawing.panels import draw, series_of
from fdgen.drawing.series import Series, evenly
from fdgen.extras import require
from fdgen.files import replacing
from fdgen.results.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from fdgen.problem import Problem

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".gif")
_MOST_FRAMES = 200


def plot(
    result: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    exact: Problem | None = None,
    surface: bool = False,
) -> Figure:
    """Draw a solution or a convergence study, and return the matplotlib figure.

    path: a .png, .svg, .pdf or .jpg file to write, or a .gif, which animates the
        stored times. With none the figure belongs to pyplot, ready for `plt.show()`.
    exact: the problem, to show its `exact` beside the solution.
    surface: draw a 2-D solution as a surface, not as a map.
    """
    target = None if path is None else Path(path)
    check_picture(target)
    animated = target is not None and target.suffix.lower() == ".gif"
    if isinstance(result, Solution):
        series = series_of(result, _exact(exact, result))
        _check_choices(result, series, animated, surface)
        figure = new_figure(managed=target is None)
        if target is not None and animated:
            _animate(figure, result, series, surface, target)
            return figure
        draw(figure, result, series, surface=surface)
    else:
        from fdgen.drawing.convergence import draw_study
        from fdgen.verification.study import Study

        if not isinstance(result, Study):
            raise TypeError(
                f"received a {type(result).__name__}; expected what a generated "
                "module's solve() or fd.verify returns"
            )
        if animated:
            raise ValueError(
                f"a study cannot be animated; end {target} in .png or .svg"
            )
        figure = new_figure(managed=target is None)
        draw_study(figure, result)
    if target is not None:
        with replacing(target) as scratch:
            figure.savefig(scratch, dpi=120, bbox_inches="tight")
    return figure


def check_picture(path: Path | None) -> None:
    """Raise now, before any long work, if such a picture cannot be made."""
    if path is not None and path.suffix.lower() not in _SUFFIXES:
        raise ValueError(
            f"cannot tell the format of {path}; end it in .png, .svg, .pdf, .jpg or .gif"
        )
    require("matplotlib", "Plotting")


def new_figure(managed: bool = False) -> Figure:
    """An empty figure. One that pyplot does not manage needs no screen and no closing."""
    if managed:
        return require("matplotlib.pyplot", "Plotting").figure(layout="constrained")
    return require("matplotlib.figure", "Plotting").Figure(layout="constrained")


def _check_choices(
    solution: Solution, series: list[Series], animated: bool, surface: bool
) -> None:
    if animated and solution.kind != "transient":
        raise ValueError(
            "a .gif animates the time, and this solution has none; use .png"
        )
    most = max((len(field.axes) for field in series), default=0)
    if surface and most < 2:
        raise ValueError(
            f"a surface needs two axes, and this solution has {'one' if most else 'none'}"
        )


def _exact(problem: Problem | None, solution: Solution) -> dict[str, Any]:
    if problem is None:
        return {}
    from fdgen.drawing.exact_fields import exact_fields
    from fdgen.problem import Problem

    if not isinstance(problem, Problem):
        raise TypeError(
            f"exact is a {type(problem).__name__}; expected the fd.Problem that "
            "holds the exact solution"
        )
    return exact_fields(problem, solution)


def _animate(
    figure: Figure, solution: Solution, series: list[Series], surface: bool, path: Path
) -> None:
    writer = require("matplotlib.animation", "Plotting").PillowWriter(fps=10)
    frames = evenly(len(series[0].values), _MOST_FRAMES)
    draw(figure, solution, series, surface=surface, frame=0)  # sets the size
    with replacing(path) as scratch, writer.saving(figure, scratch, dpi=80):
        for frame in frames:
            figure.clear()
            draw(figure, solution, series, surface=surface, frame=frame)
            writer.grab_frame()
