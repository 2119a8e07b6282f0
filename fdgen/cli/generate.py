"""`fdgen generate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from fdgen.cli import options
from fdgen.cli.failures import BadInput, Failed

if TYPE_CHECKING:
    from fdgen.cli.specs import Stated


@click.command()
@options.specs
@click.option(
    "--out",
    "-o",
    type=click.Path(path_type=Path),
    default="generated",
    help="A folder (by default generated), or a .py file for a single problem.",
)
@options.problem
@options.backend
@click.option("--check", is_flag=True, help="Write nothing; fail if a file is stale.")
@click.option("--force", is_flag=True, help="Overwrite edited or foreign files.")
def generate(
    specs: tuple[Path, ...],
    out: Path,
    name: str | None,
    backend: str,
    check: bool,
    force: bool,
) -> None:
    """Write a standalone solver module for each problem."""
    from fdgen.cli.specs import load
    from fdgen.codegen import generator

    stale = 0
    for path, stated in _targets(load(specs, name), out, backend).items():
        if path.exists() and any(map(path.samefile, specs)):
            raise BadInput(f"{path} is the spec itself. Choose another place with -o.")
        with stated.blamed():
            if not check:
                generator.generate(stated.problem, path, backend=backend, force=force)
                click.echo(f"wrote {path}")
            elif _is_fresh(path, generator.source(stated.problem, backend)):
                click.echo(f"{path} is up to date")
            else:
                stale += 1
                click.echo(f"{path} is {'stale' if path.exists() else 'missing'}")
    if stale:
        raise Failed(f"{stale} out of date. Run the same command without --check.")


def _is_fresh(path: Path, source: str) -> bool:
    # Read as text, since git may have changed the line ends.
    return path.is_file() and path.read_text("utf-8", errors="replace") == source


def _targets(problems: list[Stated], out: Path, backend: str) -> dict[Path, Stated]:
    """The file of each problem. One that two specs share is written once."""
    from fdgen.codegen.generator import file_name, source

    single = out.suffix == ".py" and not out.is_dir()
    targets: dict[str, tuple[Path, Stated]] = {}
    for stated in problems:
        path = out if single else out / file_name(stated.problem)
        # Some file systems do not tell upper from lower case.
        _, first = targets.setdefault(path.name.casefold(), (path, stated))
        if first is stated or source(first.problem, backend) == source(
            stated.problem, backend
        ):
            continue
        advice = (
            "Give -o a folder, or choose one with --problem" if single else "Rename one"
        )
        raise BadInput(
            f"{first.problem.name!r} ({first.place}) and {stated.problem.name!r} "
            f"({stated.place}) would both be written to {path}. {advice}."
        )
    return dict(targets.values())
