"""`fdgen analyze`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fdgen.cli import options
from fdgen.cli.printing import show

if TYPE_CHECKING:
    from fdgen.analysis.findings import Analysis


@dataclass(frozen=True)
class _WithMatrices:
    """An analysis, followed by the matrix form on one grid."""

    analysis: Analysis
    form: str
    matrices: dict[str, Any]

    def __str__(self) -> str:
        from fdgen.analysis.display import matrices_as_text

        return f"{self.analysis}\n\n{matrices_as_text(self.form, self.matrices)}"

    def to_dict(self) -> dict[str, Any]:
        from fdgen.analysis.display import matrices_as_dict

        matrix = matrices_as_dict(self.form, self.matrices)
        return self.analysis.to_dict() | {"matrix": matrix}


@click.command()
@options.specs
@options.problem
@click.option(
    "--matrix",
    "counts",
    type=options.Several(int, "a whole number, or one for each axis, as in 4,3"),
    metavar="N[,N...]",
    help="Also print the exact matrix form on this many intervals.",
)
@options.as_json
def analyze(
    specs: tuple[Path, ...],
    name: str | None,
    counts: tuple[int, ...] | None,
    as_json: bool,
) -> None:
    """Derive the scheme's equations, order, error terms and stability limit."""
    from fdgen import analyzer
    from fdgen.analysis.matrices import matrix_form
    from fdgen.cli.specs import Stated, load
    from fdgen.problem import discretize

    def analysis(stated: Stated) -> Analysis | _WithMatrices:
        with stated.blamed():
            found = analyzer.analyze(stated.problem)
            if counts is None:
                return found
            n = counts[0] if len(counts) == 1 else counts
            return _WithMatrices(found, *matrix_form(discretize(stated.problem), n))

    show(map(analysis, load(specs, name)), as_json)
