"""`fdgen report`."""

from pathlib import Path

import click

from fdgen.cli import options
from fdgen.cli.failures import BadInput, Failed


@click.command()
@options.spec
@options.problem
@click.option(
    "--out", "-o", type=options.NEW_FILE, help="The .html file; by default NAME.html."
)
@options.intervals("The grid of the pictures.")
@click.option("--dt", type=float, help="The time step of the pictures.")
@options.backend
def report(
    spec: Path,
    name: str | None,
    out: Path | None,
    n: int | tuple[int, ...] | None,
    dt: float | None,
    backend: str,
) -> None:
    """Write analysis, verification and solution as one HTML page."""
    from fdgen.cli.progress import progress
    from fdgen.cli.specs import choose, load
    from fdgen.codegen.generator import file_name
    from fdgen.drawing.report import write_report

    stated = choose(load((spec,), name), spec)
    out = out or Path(file_name(stated.problem)).with_suffix(".html")
    if out.suffix.lower() not in (".html", ".htm"):
        raise BadInput(f"--out is {out}; expected a name that ends in .html.")
    with stated.blamed(), progress(stated.problem.name) as status:
        failure = write_report(stated.problem, out, n, dt, backend, status)
    click.echo(f"wrote {out}")
    if failure:
        raise Failed(failure)
