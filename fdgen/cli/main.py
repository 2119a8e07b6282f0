"""The `fdgen` command and its subcommands."""

import io
import sys

import click

from fdgen.cli.analyze import analyze
from fdgen.cli.failures import Commands
from fdgen.cli.generate import generate
from fdgen.cli.report import report
from fdgen.cli.run import run
from fdgen.cli.stencil import stencil
from fdgen.cli.verify import verify
from fdgen.version import __version__


@click.group(
    "fdgen",
    cls=Commands,
    commands=[generate, verify, analyze, run, report, stencil],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 88},
    epilog="Exit status: 0 done, 1 a check or a solve failed, 2 bad input.",
)
@click.version_option(__version__, prog_name="fdgen")
def main() -> None:
    """Turn a PDE written in sympy into a verified finite-difference solver.

    A SPEC is a Python file that assigns one or more fd.Problem.
    """
    # Names may be Greek, and the terminal may not be.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
