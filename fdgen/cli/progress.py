"""A progress bar, shown on a terminal only."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from fdgen.results.labels import printable


class Report(Protocol):
    """Says what is going on, and what share of the work is done if that is known."""

    def __call__(self, status: str, share: float | None = None) -> None: ...


def on_terminal() -> bool:
    """Whether anybody is there to watch."""
    return sys.stderr.isatty()


@contextmanager
def progress(title: str) -> Iterator[Report]:
    """A bar that stands while the block runs."""
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[status]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not on_terminal(),
    )
    task = bar.add_task(printable(title), total=None, status="")

    def report(status: str, share: float | None = None) -> None:
        total = None if share is None else 1
        bar.update(task, total=total, completed=share, status=printable(status))

    with bar:
        yield report
