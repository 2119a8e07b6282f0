"""`fdgen verify`."""

from pathlib import Path
from typing import Any

import click

from fdgen.cli import options
from fdgen.cli.failures import BadInput, Failed
from fdgen.cli.printing import show


@click.command()
@options.specs
@options.problem
@click.option(
    "--solver", type=options.FILE, help="Check this module in place of a fresh one."
)
@click.option(
    "--plot", type=options.NEW_FILE, help="Draw the errors as .png, .svg or .pdf."
)
@click.option(
    "--richardson",
    "three_grids",
    is_flag=True,
    help="Estimate order and error from three grids, on the problem as it stands.",
)
@options.intervals("The coarsest of those three grids.")
@options.backend
@options.as_json
def verify(
    specs: tuple[Path, ...],
    name: str | None,
    solver: Path | None,
    plot: Path | None,
    three_grids: bool,
    n: int | tuple[int, ...] | None,
    backend: str,
    as_json: bool,
) -> None:
    """Measure the solver's order, and fail if it falls short."""
    from fdgen.cli.progress import progress
    from fdgen.cli.specs import Stated, choose, load, run_file
    from fdgen.drawing import plots
    from fdgen.verification import verifier
    from fdgen.verification.richardson import richardson

    if three_grids and (solver or plot):
        raise BadInput("--richardson cannot be combined with --solver or --plot.")
    if n is not None and not three_grids:
        raise BadInput(
            "--n goes with --richardson. Otherwise verify chooses the grids."
        )
    if plot:
        plots.check_picture(plot)
    problems = load(specs, name)
    if solver or plot:
        problems = [choose(problems, solver or specs[0])]
    module = run_file(solver)[0] if solver else None
    if module and not hasattr(module, "solve"):
        raise BadInput(
            f"{solver} has no solve(); expected a module from fdgen generate."
        )

    def measure(stated: Stated) -> Any:
        problem = stated.problem
        with stated.blamed(), progress(problem.name) as report:
            if three_grids:
                return richardson(problem, n, backend, progress=report)
            return verifier.verify(
                problem, solver=module, backend=backend, progress=report
            )

    studies = show(map(measure, problems), as_json)
    if plot:
        plots.plot(studies[0], plot)
    if not three_grids and (failed := [s.name for s in studies if not s.passed]):
        raise Failed(f"verification failed for {', '.join(failed)}")
