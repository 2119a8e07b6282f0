"""Arguments and options that several commands share."""

from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
NEW_FILE = click.Path(dir_okay=False, path_type=Path)


class Several(click.ParamType):
    """Values separated by commas."""

    name = "list"

    def __init__(self, read: Callable[[str], Any], expected: str) -> None:
        self.read, self.expected = read, expected

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[Any, ...]:
        try:
            return tuple(self.read(part.strip()) for part in value.split(","))
        except (ValueError, ArithmeticError):
            self.fail(f"received {value!r}; expected {self.expected}", param, ctx)


def _one_or_each(
    ctx: click.Context, param: click.Parameter, counts: tuple[int, ...] | None
) -> int | tuple[int, ...] | None:
    return counts[0] if counts and len(counts) == 1 else counts


def intervals(help: str) -> Callable[..., Any]:
    """The option --n, which gives one number or a tuple, as `solve` takes it."""
    whole = Several(int, "a whole number, or one for each axis, as in 64,32")
    return click.option(
        "--n", "-n", type=whole, metavar="N[,N...]", callback=_one_or_each, help=help
    )


def tolerance(command: Callable[..., Any]) -> Callable[..., Any]:
    """The option --tol, and the budget of its search."""
    positive = click.FloatRange(min=0, min_open=True)
    for flag, metavar, help in (
        ("--max-memory", "GB", "The memory that --tol may take: 4 by default."),
        ("--max-seconds", "S", "The time that --tol may take: 60 by default."),
        ("--tol", "TOL", "Choose the grid and the steps for this relative error."),
    ):
        command = click.option(flag, type=positive, metavar=metavar, help=help)(command)
    return command


TIMES = Several(lambda text: float(Fraction(text)), "times such as 0.1,0.5")

spec = click.argument("spec", type=FILE)
specs = click.argument("specs", type=FILE, nargs=-1, required=True, metavar="SPEC...")
problem = click.option(
    "--problem",
    "-p",
    "name",
    metavar="NAME",
    help="Take only the problem of this name.",
)
backend = click.option(
    "--backend",
    default="numpy",
    metavar="NAME",
    help="numpy (the default), numba or petsc.",
)
as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON for scripts."
)
