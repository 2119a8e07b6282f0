"""A progress bar, shown on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from fdgen.present.labels import printable

Report = Callable[[str, float | None], None]


def on_terminal() -> bool:
    """Whether anybody is there to watch."""
    return sys.stderr.isatty()


@contextmanager
def progress(title: str) -> Iterator[Report]:
    """Yields `report(status, share)`: the share done is None where it is not known."""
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

    def report(status: str, share: float | None) -> None:
        total = None if share is None else 1
        bar.update(task, total=total, completed=share, status=printable(status))

    with bar:
        yield report
