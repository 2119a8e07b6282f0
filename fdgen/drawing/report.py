"""One HTML page, complete in itself: statement, analysis, study and solution."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
from markupsafe import Markup

from fdgen.analysis.coupled import CoupledAnalysis
from fdgen.analysis.display import lines, scheme_lines, typeset
from fdgen.analysis.findings import Analysis, findings
from fdgen.analyzer import analyze
from fdgen.codegen.generator import build
from fdgen.codegen.writing.rendering import TEMPLATES
from fdgen.drawing.convergence import draw_study
from fdgen.drawing.diagrams import diagrams
from fdgen.drawing.exact_fields import exact_fields
from fdgen.drawing.mathml import mathml
from fdgen.drawing.panels import draw, series_of
from fdgen.drawing.plots import new_figure
from fdgen.files import write_atomically
from fdgen.problem import Problem
from fdgen.schemes.time import Fitted
from fdgen.spec.notation import latex
from fdgen.spec.typesetting import statement
from fdgen.verification.verifier import verify
from fdgen.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_report(
    problem: Problem,
    path: Path,
    n: int | tuple[int, ...] | None,
    dt: float | None,
    backend: str,
    status: Callable[[str], None],
) -> str:
    """Write the page. Gives the reason if the study failed, and else nothing."""
    model, convergence = problem._model, new_figure()
    analysis, study = analyze(problem), verify(
        problem, backend=backend, progress=status
    )
    draw_study(convergence, study)
    counts = np.resize(
        (64, 32, 16)[len(model.axes) - 1] if n is None else n, len(model.axes)
    ).tolist()
    pictures, missing = {"convergence": _embedded(convergence)}, ""
    try:
        system = analysis._system
        if model.time and not (system.blocks or isinstance(system.stepper, Fitted)):
            pictures["amplification"] = _embedded(_amplification(analysis, counts, dt))
            if dispersion := _dispersion(analysis, counts, dt):
                pictures["dispersion"] = _embedded(dispersion)
        options = {"dt": dt} if model.time else {}
        solution = build(problem, backend).solve(counts if n is None else n, **options)
        figure = new_figure()
        draw(
            figure,
            solution,
            series_of(solution, exact_fields(problem, solution) if model.exact else {}),
            surface=False,
        )
        pictures["solution"] = _embedded(figure)
    except (ValueError, RuntimeError) as error:  # the rest of the page still holds
        missing = str(error)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES / "report"),
        undefined=jinja2.StrictUndefined,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html.j2").render(
        name=model.name,
        version=__version__,
        statement=[
            [mathml(part) if part else "" for part in row]
            for row in statement(problem._model, problem.equations)
        ],
        **_derived(analysis),
        notes=analysis.notes,
        study=study,
        table=Markup(study._repr_html_()),
        pictures=pictures,
        missing=missing,
        grid=" × ".join(map(str, counts)),
    )
    write_atomically(path, page)
    return study.reason


def _derived(analysis: Analysis) -> dict[str, Any]:
    """What the page shows of the analysis. A coupled problem has it for each block."""
    if isinstance(analysis, CoupledAnalysis):
        found = analysis.lines(with_scheme=False)
        parts = [
            (f"{block.title}: ", block.system, own.blackboard)
            for block, own in analysis.sections()
            if not block.is_lumped
        ]
    else:
        own = findings(analysis)
        found, parts = lines(own), [("", analysis._system, own.blackboard)]
    return {
        "scheme": [
            (name + title, mathml(typeset(equation)))
            for name, _, board in parts
            for title, equation in scheme_lines(board)
        ],
        "legend": " ".join(dict.fromkeys(board.legend for *_, board in parts)),
        "stencils": dict.fromkeys(d for _, each, _ in parts for d in diagrams(each)),
        "findings": [
            (title, value if isinstance(value, str) else mathml(latex(value)))
            for title, value in found
            if title != "equation"
        ],
    }


def _amplification(analysis: Analysis, counts: list[int], dt: float | None) -> Figure:
    """|g| over the phase, for steps on both sides of the limit."""
    model, limit = analysis._model, analysis.stable_dt(counts)
    assert model.time is not None
    if 0 < limit < math.inf:
        steps = [share * limit for share in (0.25, 0.5, 1, 1.05)]
    else:
        span = abs(float(model.with_defaults(model.time.end - model.time.start)))
        steps = [span / count for count in (10**4, 10**3, 10**2)]
    figure, angles = new_figure(), np.linspace(1e-3, np.pi, 200)
    figure.set_size_inches(6.4, 3.6)
    panel: Any = figure.subplots()
    for step in dict.fromkeys([*steps, *([dt] if dt else [])]):
        sizes = analysis._sizes(counts, step, angles).max(axis=1)
        panel.plot(
            angles, sizes, label=f"step {step:.3g}" + " (the limit)" * (step == limit)
        )
    panel.axhline(1, color="black", linewidth=1, linestyle="--")
    panel.set_xticks([0, np.pi / 2, np.pi], ["0", "π/2", "π"])
    panel.set(xlabel="phase per node", ylabel="largest |g|")
    panel.grid(alpha=0.3)
    panel.legend()
    return figure


def _dispersion(
    analysis: Analysis, counts: list[int], dt: float | None
) -> Figure | None:
    """Frequency and phase speed over the phase, beside the exact ones. None without waves."""
    model, limit = analysis._model, analysis.stable_dt(counts)
    assert model.time is not None
    span = abs(float(model.with_defaults(model.time.end - model.time.start)))
    step = dt or (0.9 * limit if 0 < limit < math.inf else span / max(counts))
    angles, first = np.linspace(1e-2, np.pi, 200), model.axes[0].symbol.name
    ways = {f"along {first}": np.eye(len(counts))[0]}
    ways |= {"along the diagonal": np.ones(len(counts))} if counts[1:] else {}
    found = {
        k: analysis._frequencies(counts, step, np.outer(w, angles))
        for k, w in ways.items()
    }
    waves = {name: pair for name, pair in found.items() if pair is not None}
    if not waves:
        return None
    figure = new_figure()
    figure.set_size_inches(9.2, 3.6)
    left, right = figure.subplots(1, 2)
    for place, (name, (exact, numerical)) in enumerate(waves.items()):
        colour, way = f"C{place}", f" {name}" * (len(ways) > 1)
        left.plot(angles, exact, "--", color=colour)[0].set_label(f"exact{way}")
        left.plot(angles, numerical, color=colour)[0].set_label(f"scheme{way}")
        right.plot(angles, numerical / exact, color=colour)
    right.axhline(1, color="black", linewidth=1, linestyle="--")
    for panel, label in ((left, "angular frequency"), (right, "phase speed / exact")):
        panel.set_xticks([0, np.pi / 2, np.pi], ["0", "π/2", "π"])
        panel.set(xlabel="phase per node", ylabel=label)
        panel.grid(alpha=0.3)
    left.legend(title=f"step {step:.3g}")
    return figure


def _embedded(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110, bbox_inches="tight")
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
