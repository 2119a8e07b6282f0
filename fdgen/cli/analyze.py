"""`fdgen analyze`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from fdgen.cli import options
from fdgen.cli.printing import show

if TYPE_CHECKING:
    from fdgen.analysis.api import Analysis


@click.command()
@options.specs
@options.problem
@options.as_json
def analyze(specs: tuple[Path, ...], name: str | None, as_json: bool) -> None:
    """Derive the scheme's order, error terms and stability limit."""
    from fdgen.analysis import api
    from fdgen.cli.specs import Stated, load

    def analysis(stated: Stated) -> Analysis:
        with stated.blamed():
            return api.analyze(stated.problem)

    show(map(analysis, load(specs, name)), as_json)
