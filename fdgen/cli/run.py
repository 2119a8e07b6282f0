"""`fdgen run`: its options. The work is in `fdgen.cli.solving`."""

from pathlib import Path
from typing import Any

import click

from fdgen.cli import options


@click.command()
@options.spec
@options.problem
@options.intervals("Intervals on each axis: 64 by default, 32 in 3-D.")
@options.tolerance
@click.option("--dt", type=float, help="The largest time step.")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="A parameter: a number, or for a data function or a law the file of a table.",
)
@click.option(
    "--decimal", type=click.Choice([".", ","]), help="The decimal mark of those files."
)
@click.option(
    "--out",
    "-o",
    "outs",
    type=options.NEW_FILE,
    multiple=True,
    help="Save the result as .csv, .npz, .nc, .vtu or .vtk.",
)
@click.option(
    "--plot",
    "plots",
    type=options.NEW_FILE,
    multiple=True,
    help="Draw it as .png, .svg or .pdf, or animate it as .gif.",
)
@click.option("--surface", is_flag=True, help="Draw a 2-D result as a surface.")
@click.option(
    "--t-eval", type=options.TIMES, metavar="T[,T...]", help="The times to store."
)
@click.option(
    "--frames",
    type=click.IntRange(2, 100_000),
    metavar="K",
    help="Store K evenly spaced times: 2 by default, 41 for a .gif.",
)
@click.option("--restart", type=options.FILE, help="Go on from a saved .npz file.")
@click.option("--rtol", type=float, help="Relative tolerance of the adaptive step.")
@click.option("--atol", type=float, help="Absolute tolerance of the adaptive step.")
@click.option(
    "--no-check-stability",
    "check_stability",
    flag_value=False,
    default=None,
    help="Allow a --dt past the stability limit.",
)
@click.option("--count", type=int, help="How many eigenvalues to find.")
@options.backend
def run(
    spec: Path,
    name: str | None,
    settings: tuple[str, ...],
    decimal: str | None,
    outs: tuple[Path, ...],
    plots: tuple[Path, ...],
    surface: bool,
    frames: int | None,
    backend: str,
    tol: float | None,
    max_seconds: float | None,
    max_memory: float | None,
    **for_solve: Any,
) -> None:
    """Solve a problem, and save or plot the result."""
    from fdgen.cli.outputs import Outputs
    from fdgen.cli.parameter_values import read_settings
    from fdgen.cli.searching import goal_of
    from fdgen.cli.solving import remarks, solve
    from fdgen.cli.specs import choose, load
    from fdgen.codegen.generator import build
    from fdgen.tables.table import Table

    stated = choose(load((spec,), name), spec)
    problem = stated.problem
    with stated.blamed():
        module = build(problem, backend=backend)
    values = read_settings(settings, problem._model, module.PARAMETERS, decimal)
    tables = [value.path for value in values.values() if isinstance(value, Table)]
    outputs = Outputs(problem, outs, plots, surface)
    outputs.check(inputs=[spec, *tables])
    given = {key: value for key, value in for_solve.items() if value is not None}
    if frames is None and outputs.animated and "t_eval" not in given:
        frames = 41
    goal = goal_of(tol, max_seconds, max_memory, given)
    solution = solve(problem, module, given, values, frames, outputs, goal)
    if solution is not None:  # under mpirun only rank 0 has it
        outputs.write(solution)
        for remark in remarks(solution, goal):
            click.echo(remark)
